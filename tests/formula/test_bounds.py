"""Bounds enclose sampled values, for every function and under each solver's choice of rules."""

import numpy as np
import pytest

from spatialeco import formula
from spatialeco.formula import name, parse
from spatialeco.formula.bounds import POLES, Interval, enclosure
from spatialeco.formula.functions import POINTWISE
from spatialeco.formula.signs import Signs

RULES = {
    "tight": (),
    "poles": (POLES, "where"),
    "loose": ("sin", "cos", "asin", "acos", "atan2", "mod", "^", "and", "or", "not"),
}
ARGUMENTS = [parse(text) for text in ("t - 0.3", "2*cos(t)", "floor(t)", "2", "sqrt(t) - 1")]


def bounds(tree, ends, loose=(), finite=False):
    ranges = {key: Interval(name(f"{key}0"), name(f"{key}1"), finite=finite) for key in ends}
    values = {f"{key}{end}": pair[end] for key, pair in ends.items() for end in (0, 1)}
    return formula.evaluator(enclosure(tree, ranges, loose)[:2])(values)


def assert_enclosed(tree, values, low, high):
    defined = np.isfinite(values)
    slack = 1e-9 * (1 + abs(np.where(defined, values, 0)))
    assert ((low - slack <= values) & (values <= high + slack))[defined].all(), tree


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("op", POINTWISE)
def test_ranges_contain_every_value(op, rules):
    rng, labels = np.random.default_rng(0), "abc"[: len(POINTWISE[op].partials)]
    tree = formula.apply(op, *map(name, labels))
    ends = np.sort(rng.choice([-3, -2, -1, -0.4, 0, 0.1, 0.3, 1, 2, 3, 5], (3, 2, 3000)), axis=1)
    low, high = bounds(tree, dict(zip(labels, ends, strict=False)), RULES[rules])
    for part in rng.choice([0, 1, 0.5, 0.25, 0.9], (40, 3, 1)):
        points = np.clip(ends[:, 0] + part * (ends[:, 1] - ends[:, 0]), ends[:, 0], ends[:, 1])
        values = formula.evaluate(tree, dict(zip(labels, points, strict=False)))
        inside = (low - 1e-9 <= values) & (values <= high + 1e-9)
        assert inside[np.isfinite(values)].all()


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("op", POINTWISE)
def test_no_value_in_a_span_escapes_the_bounds(op, rules):
    """The arguments are formulas themselves, and one is undefined in part of some spans."""
    rng = np.random.default_rng(0)
    earliest = rng.uniform(-7, 7, 300)
    latest = earliest + 10 ** rng.uniform(-3, 1, 300)
    times = np.linspace(earliest, latest, 60)
    for _ in range(8):
        args = rng.choice(len(ARGUMENTS), len(POINTWISE[op].partials))
        tree = formula.apply(op, *(ARGUMENTS[n] for n in args))
        values = np.broadcast_to(formula.evaluate(tree, {"t": times}), times.shape)
        if op == "^" and len(ARGUMENTS) - 1 in args:
            values = np.where(times < 0, np.nan, values)  # NaN^0 and 1^NaN count as undefined
        assert_enclosed(tree, values, *bounds(tree, {"t": (earliest, latest)}, RULES[rules], True))


def test_bounds_close_in_on_the_value():
    tree = parse("exp(-(t - 1)^2)*(1 + sin(t))/(1 + t) + where(t > 5, 9, mod(t, 2))")
    value = formula.evaluate(tree, {"t": 2.5})
    assert bounds(tree, {"t": (2.5, 2.5001)}) == pytest.approx([value, value], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("mod(t, 0.1) < 0.02", (1, 1.05)),  # 1/0.1 is 10, though 1 is under ten times 0.1
        ("asin(t) > 0.5", (0, 2)),
        ("log1p(t) < -1", (-2, 0)),
        ("not(sqrt(t) >= 0)", (-1, 1)),
        ("t*(1/(t - 1)) > 3", (0, 2)),
    ],
)
@pytest.mark.parametrize("rules", RULES)
def test_a_test_that_holds_in_part_of_a_span_is_not_missed(text, span, rules):
    assert formula.evaluate(parse(text), {"t": np.linspace(*span, 100)}).max() == 1
    assert bounds(parse(text), {"t": span}, RULES[rules], True) == [0, 1]


def test_bounds_are_undefined_only_where_the_formula_is_throughout():
    low, high = bounds(parse("a/a"), {"a": (np.array([0, 0, 2]), np.array([0, 1, 2]))})
    np.testing.assert_equal([low, high], [[np.nan, 0, 1], [np.nan, np.inf, 1]])


@pytest.mark.parametrize(
    ("text", "positive", "defined"),
    [
        ("1 + a*u", True, True),
        ("a + v^2", True, True),
        ("u/(a + abs(v))", False, True),
        ("1 + exp(v) + u/a", True, False),
        ("u/(u + z)", False, False),
        ("1 + b*u", False, True),
        ("1 + u*v", False, True),
        ("1 + u - u", False, True),
    ],
)
def test_signs(text, positive, defined):
    signs = Signs({"a": 2, "b": -1, "z": 0}, ["u"])
    assert (signs.positive(parse(text)), signs.defined(parse(text))) == (positive, defined)
