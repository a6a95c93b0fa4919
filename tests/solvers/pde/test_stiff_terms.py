"""Every term where it is stiff. The slopes are the solver's own, which other tests check."""

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from spatialeco.solvers.pde.drivers.jacobian import JacobianPattern
from spatialeco.solvers.pde.drivers.jobs import Job
from spatialeco.solvers.pde.schemes.procedure import FACTOR, SOLVE, WORK, Operation
from tests.solvers.pde.controlled import Run, only, spec_of

# In these, @ is the axis along which things happen.
TERMS = {
    "cross-diffusion": {
        "u": "u*(1 - u - 0.5*v) + lap((0.1 + 20*v)*u)",
        "v": {"growth": "1 - v - 0.5*u", "diffusion": "0.01 + 0.1*u"},
    },
    "fourth order": {
        "u": "lap((u - 1)^3 - (u - 1) - 0.3*lap(u))",
        "v": "1e4*(u - v)",
    },
    "taxis": {
        "u": {"growth": "1 - u", "diffusion": 0.05, "advection": "8*dd@(v)"},
        "v": {"rate": "100*(u - v)", "diffusion": 300},
    },
    "fast current": {
        "u": {"rate": "1 - u - u*v^2", "advection": "150"},
        "v": {"growth": "u*v - 0.45", "diffusion": 0.1},
    },
    "convolution": {
        "u": {"growth": "1 - smooth(v, exp(-distance^2))", "diffusion": 0.01},
        "v": {"rate": "1e4*(smooth(u, exp(-distance^2)) - v)", "diffusion": 1},
    },
    "mean": {
        "u": {"growth": "1 + 0.5*sin(@) - v", "diffusion": 0.1},
        "v": "1e4*(0.2*u + 0.8*mean(v) - v)",
    },
    "shading": {
        "u": {"growth": "3*v - 1", "diffusion": 0.5},
        "v": "1e4*(exp(-cumulative(u)) - v)",
    },
    "habitat": {
        "u": {"growth": "1 + sin(t) - v", "diffusion": "5*(1.1 + sin(@))"},
        "v": {"rate": "1e4*(u^2 - v)", "diffusion": 1},
    },
}
SPACES = {
    "line": ([24], "reflecting"),
    "ring": ([23], "periodic"),
    "plane along x": ([12, 5], {"x": "periodic", "y": "reflecting"}),
    "plane along y": ([5, 12], {"y": "periodic", "x": "reflecting"}),
}
CASES = [
    ("cross-diffusion", "plane along y"),
    ("fourth order", "ring"),
    ("taxis", "ring"),
    ("fast current", "ring"),
    ("convolution", "ring"),
    ("mean", "line"),
    ("shading", "line"),
    ("habitat", "plane along x"),
]


def is_lumped(term, where):
    """Whether the Jacobian leaves out non-local or mixed derivatives."""
    return term in ("convolution", "mean", "shading") or (
        term == "fourth order" and "plane" in where
    )


def stiff_spec(term, where, time=None):
    cells, boundary = SPACES[where]
    along, across = ("y", "x") if where.endswith("y") else ("x", "y")

    def written(key, text):
        text = str(text).replace("@", along)
        return (
            [text if x == along else 0 for x in "xy"[: len(cells)]] if key == "advection" else text
        )

    species = {
        label: {key: written(key, text) for key, text in rules.items()}
        if isinstance(rules, dict)
        else written("rate", rules)
        for label, rules in TERMS[term].items()
    }
    space = {"size": [n / max(cells) * 6 for n in cells], "cells": cells, "boundary": boundary}
    if term == "habitat":
        space["habitat"] = {"where": f"abs({along} - 2) > 0.3", "edge": "absorbing"}
    tilt = f" + 0.1*cos(2*{across})" * (len(cells) - 1)
    start = {"u": f"1 + 0.3*cos({along} - 1){tilt}", "v": f"1 + 0.2*sin(2*{along}){tilt}"}
    return spec_of(species, start, 3, space, time)


class Probe:
    """The driver's slopes and solves, at any state."""

    def __init__(self, spec):
        self.solver = make_solver(spec, 1)
        self.solver.start()
        self.driver = self.solver.control.driver

    def _put(self, number, values):
        for field, each in zip(self.driver.state(number).fields.values(), values, strict=True):
            field[...] = each

    def _get(self, number):
        return np.array([*self.driver.state(number).fields.values()])

    def slope(self, time, u):
        self._put(WORK, u)
        self.driver.slope(WORK, WORK + 1, time)
        return self._get(WORK + 1)

    def solve(self, u, step, right):
        """Divide by 1 - step J."""
        self.slope(0, u)
        self._put(WORK + 1, right)
        operations = [Operation(FACTOR, WORK, gamma=1), Operation(SOLVE, out=WORK + 1)]
        self.driver.carry_out(Job(self.driver.table("probe", operations), 0, 0, step, 0, 0, 0))
        return self._get(WORK + 1)

    def jacobian(self, u):
        nudges = 1e-6 * np.eye(u.size).reshape(-1, *u.shape)
        columns = [self.slope(0, u + each) - self.slope(0, u - each) for each in nudges]
        return np.reshape(columns, (u.size, -1)).T / 2e-6


@pytest.mark.parametrize(("term", "where"), CASES)
def test_the_default_and_the_implicit_scheme_agree_with_scipy(monkeypatch, term, where):
    run = Run(spec := stiff_spec(term, where))
    exact = run.by_scipy(Probe(spec).slope, rtol=1e-7, atol=1e-10)
    assert run.error(exact) < 1e-3, run.details
    assert not any("tolerance" in each for each in run.warnings)
    if not JacobianPattern(make_solver(spec, 1).discretisation).exact:
        return
    implicit = Run(stiff_spec(term, where, only(monkeypatch, "rodas4")))
    assert implicit.error(exact) < 1e-3, implicit.details


@pytest.mark.parametrize(("term", "where"), [each for each in CASES if not is_lumped(*each)])
def test_solves_with_the_jacobian_agree_with_a_dense_matrix_of_differences(term, where):
    probe, generator = Probe(stiff_spec(term, where)), np.random.default_rng(1)
    u = np.array([*probe.solver.fields().values()])
    u *= generator.uniform(0.9, 1.1, u.shape)
    right, matrix = u * generator.normal(size=u.shape), probe.jacobian(u)
    inside = u.ravel() > 0

    def error(step):
        dense = np.linalg.solve(np.eye(u.size) - step * matrix, right.ravel())
        return abs(probe.solve(u, step, right).ravel() - dense)[inside].max() / abs(dense).max()

    if u.ndim == 2:
        assert JacobianPattern(probe.solver.discretisation).exact
        assert error(0.01) < 1e-5
    else:
        step = 1e-3 / abs(matrix).max()  # the two factors differ from the whole by a product
        assert error(step) / error(step / 2) == pytest.approx(4, rel=0.1)
