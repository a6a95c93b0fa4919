"""The order of each scheme that estimates its error, of that estimate, and of its dense output.

The procedures are carried out here by a plain twin of the compiled interpreter.
"""

from collections import defaultdict

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from spatialeco.solvers.pde.schemes import first_scheme
from spatialeco.solvers.pde.schemes import procedure as p
from tests.solvers.pde.controlled import SCHEMES

PAIRS = SCHEMES | {name: first_scheme(name) for name in ("euler", "heun", "rk4", "crank_nicolson")}
ORDERS = {  # of a step's end, and of the times within it
    "dormand_prince": (5, 4),
    "rkc": (2, 2),
    "rkg2": (2, 2),
    "rodas4": (4, 3),
    "ros34pw2": (3, 2),
    "euler": (1, 1),
    "heun": (2, 2),
    "rk4": (4, 4),
    "crank_nicolson": (2, 2),
}


def attempt(procedure, slope, jacobian, time, u, step):
    """The end, the error estimate, and the dense output as a function of theta."""
    states = defaultdict(float, {p.START: u, p.START_SLOPE: slope(time, u)})

    def total(terms, theta=0):
        return sum(polyval(theta, t.factors) * step**t.per_step * states[t.state] for t in terms)

    for each in procedure.operations:
        if each.kind == p.FACTOR:
            matrix = np.eye(len(u)) - each.gamma * step * jacobian(time, states[each.source])
        elif each.kind == p.SOLVE:
            states[each.out] = np.linalg.solve(matrix, states[each.out])
        elif each.kind == p.RECUR:  # its slope is never stored
            states["slope"] = slope(time + each.time * step, states[each.source])
            states[each.out] = total([each.terms[0]._replace(state="slope"), *each.terms[1:]])
        else:
            if each.source != p.NONE:
                states[each.slope] = slope(time + each.time * step, states[each.source])
            states[each.out] = total(each.terms)
    return states[p.END], states[procedure.errors[0]], lambda at: total(procedure.dense, at)


def solution(t):
    return np.array([np.exp(np.sin(t)), 1 / (2 + t * t)])


def coupling(u):
    return np.array([u[0] * u[1] - u[0] ** 2, np.sin(u[0]) - 2 * u[1] ** 3])


def slope(t, u):
    """Non-linear and forced, and made so that `solution` solves it."""
    a, b = exact = solution(t)
    return np.array([np.cos(t) * a, -2 * t * b * b]) + coupling(u) - coupling(exact)


def jacobian(_, u):
    return np.array([[u[1] - 2 * u[0], u[0]], [np.cos(u[0]), -6 * u[1] ** 2]])


def local_orders(scheme, stiffness, matrix):
    def errors(step):
        procedure = scheme.procedure(stiffness, True)
        end, estimate, dense = attempt(procedure, slope, matrix, 0.4, solution(0.4), step)
        np.testing.assert_allclose(dense(0), solution(0.4), rtol=1e-12)
        assert np.linalg.norm(dense(1) - end) < 1e-12 + 10 * np.linalg.norm(estimate)
        misses = end - solution(0.4 + step), dense(0.3) - solution(0.4 + 0.3 * step), estimate
        return np.linalg.norm(misses, axis=1)

    return np.log2(errors(0.04) / errors(0.02)) - 1


@pytest.mark.parametrize("stiffness", [0, 30, 3000])
@pytest.mark.parametrize("name", PAIRS)
def test_orders(name, stiffness):
    end, within, estimate = local_orders(PAIRS[name], stiffness, jacobian)
    assert round(end) == ORDERS[name][0]
    assert within > ORDERS[name][1] - 0.25
    assert estimate == pytest.approx(PAIRS[name].order, abs=0.25)


def test_only_the_w_method_keeps_its_order_with_a_wrong_jacobian():
    def wrong(*_):
        return np.array([[-1, 0.5], [0, -2]])

    assert local_orders(PAIRS["ros34pw2"], 0, wrong)[0] == pytest.approx(3, abs=0.25)
    assert local_orders(PAIRS["rodas4"], 0, wrong)[0] < 2


@pytest.mark.parametrize("name", PAIRS)
def test_no_decay_within_the_stated_stability_is_amplified(name):
    scheme = PAIRS[name]
    for stiffness in np.geomspace(1, min(scheme.stability, 1e9), 12):
        procedure = scheme.procedure(stiffness, False)
        assert procedure.suits[0] <= stiffness <= procedure.suits[1] * (1 + 1e-6)
        z = -np.linspace(0, procedure.suits[1] if procedure.suits[1] < np.inf else stiffness, 50)
        decay, matrix = lambda _, u, z=z: z * u, lambda *_, z=z: np.diag(z)
        end, *_ = attempt(procedure, decay, matrix, 0, np.ones(50), 1)
        assert abs(end).max() <= 1 + 1e-6
