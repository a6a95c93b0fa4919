import math

import numpy as np
import pytest

from spatialeco import formula
from spatialeco.formula.functions import POINTWISE
from spatialeco.solvers.ibm.bounds import EARLIEST, INFINITY, LATEST, highest

T = formula.name("t")
ARGUMENTS = [T - 0.3, formula.parse("2*cos(t)"), formula.parse("floor(t)"), formula.number(2)]


def bound(tree, earliest, latest):
    return formula.evaluate(highest(tree), {EARLIEST: earliest, LATEST: latest, INFINITY: math.inf})


@pytest.mark.parametrize("op", POINTWISE)
def test_no_value_in_a_span_exceeds_the_bound(op):
    rng = np.random.default_rng(0)
    earliest = rng.uniform(-7, 7, 300)
    latest = earliest + 10 ** rng.uniform(-3, 1, 300)
    times = np.linspace(earliest, latest, 60)
    for _ in range(8):
        args = rng.choice(len(ARGUMENTS), len(POINTWISE[op].partials))
        tree = formula.apply(op, *(ARGUMENTS[n] for n in args))
        for signed in (tree, -tree):
            values = np.broadcast_to(formula.evaluate(signed, {"t": times}), times.shape)
            defined = np.isfinite(values).all(axis=0)
            top = np.where(defined, values, 0).max(axis=0)
            exceeded = top - 1e-9 * (1 + abs(top)) > bound(signed, earliest, latest)
            assert not exceeded[defined].any(), tree


def test_bounds_close_in_on_the_value():
    tree = formula.parse("exp(-(t - 1)^2)*(1 + sin(t))/(1 + t) + where(t > 5, 9, mod(t, 2))")
    assert bound(tree, 2.5, 2.5001) == pytest.approx(formula.evaluate(tree, {"t": 2.5}), rel=1e-3)
