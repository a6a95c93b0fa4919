import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialeco.formula import FUNCTIONS, FormulaError, differentiate, evaluate, names, parse
from tests.formula.strategies import formulas


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.466*10^3", 466),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("2^-1*4", 2),
        ("8/4/2", 1),
        ("8-4-2", 2),
        ("1e-3 + .5 + 010 + 1E+3", 1010.501),
        ("3\u00a0\u2212 2 \u00d7 4 \u00b7 2", -13),
        ("3² + 10⁻¹", 9.1),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("(1 < 2) + (2 <= 2)", 2),
        ("1 < 2 and 2 < 1 or not(0)", 1),
        ("where(2 > 1, 5, 1/0)", 5),
        ("max(1, 7, 3) + clip(9, 0, 2) + mod(-1, 3)", 11),
        ("cos(pi)", -1),
        ("1 - exp(-1e-20)", 1e-20),
        ("exp(1e-20) - 1", 1e-20),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), {}) == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2r", "2*r"),
        ("a(1 - r)", "a*(...)"),
        ("(a + b)(c)", ")*("),
        ("a b", "a*b"),
        ("0,01", "decimal comma"),
        ("epx(u)", "did you mean 'exp'"),
        ("max(u)", "takes 2 arguments"),
        ("(a + b", "never closed"),
        ("a + b)", "no '('"),
        ("a +", "missing at the end"),
        ("", "empty"),
        ("du/dt = u", "right-hand side"),
        ("__import__('os')", "no meaning"),
        ("u.real", "no meaning"),
        ("1e999", "too large"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("-" * 500 + "1", "nested"),
        ("1+" * 6000 + "1", "limit"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert message in str(caught.value)


def test_a_name_is_a_function_only_before_a_bracket():
    tree = parse("exp*exp(lambda) + β + E + I + and")
    assert names(tree) == ["exp", "lambda", "β", "E", "I", "and"]


def test_equal_trees_are_one_object_even_through_pickle():
    assert pickle.loads(pickle.dumps(parse("a*(b + 1)"))) is parse("a * (b+1.0)")


def test_a_long_sum_needs_no_deep_recursion():
    tree = parse("+".join(["u*u"] * 2000))
    assert evaluate(differentiate(tree, "u"), {"u": 1.0}) == 4000


@given(formulas(["u", "v"]))
def test_random_formulas_match_numpy(pair):
    text, function = pair
    values = {"u": np.linspace(-2, 3, 7), "v": np.linspace(1, -1, 7)}
    np.testing.assert_allclose(evaluate(parse(text), values), function(values), 1e-12, 1e-14)


@settings(max_examples=300)
@given(st.text("uv12.e+-*/^(),<=> ²−", max_size=15) | st.text(max_size=8))
def test_any_text_is_a_formula_or_a_formula_error(text):
    try:
        tree = parse(text)
    except FormulaError as error:
        assert str(error)
    else:
        assert isinstance(float(evaluate(tree, dict.fromkeys(names(tree), 1.5))), float)


SMOOTH = {"log2": "log({})/log(2)", "log10": "log({})/log(10)", "log1p": "log(1 + {})"}
SMOOTH |= {"expm1": "exp({}) - 1"}
SMOOTH |= {
    key: key + "({})"
    for key, function in FUNCTIONS.items()
    if function.partials not in (("0",), ("sign(a)",)) and len(function.partials) == 1
    if key not in SMOOTH
}


@pytest.mark.parametrize("function", SMOOTH)
def test_derivatives_match_sympy(function):
    tree, exact = (
        parse(f"{function}(u^2/(1 + u))"),
        sympy.sympify(SMOOTH[function].format("u**2/(1 + u)")),
    )
    for _ in range(2):
        tree, exact = differentiate(tree, "u"), exact.diff("u")
        assert evaluate(tree, {"u": 0.7}) == pytest.approx(float(exact.subs("u", 0.7)), rel=1e-11)


@pytest.mark.parametrize(
    ("text", "at", "slope"),
    [
        ("u^u", 2, 4 * (math.log(2) + 1)),
        ("atan2(u, 2*u + 1)", 1, 0.1),
        ("max(u^2, 1) + min(3*u, 9) + abs(-u)", 2, 8),
        ("where(u > 0, sqrt(u), 3*u)", -1, 3),
        ("u^2", 0, 0),
    ],
)
def test_other_derivatives(text, at, slope):
    assert evaluate(differentiate(parse(text), "u"), {"u": at}) == pytest.approx(slope)
