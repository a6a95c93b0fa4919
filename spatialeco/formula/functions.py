"""The operations of the formula language: their values and their derivatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Function:
    """`partials` holds one formula per argument, of the arguments a, b, c and the value f."""

    compute: Callable[..., Any]
    partials: tuple[str, ...]


def _test(compare: Callable[..., Any], arguments: int = 2) -> Function:
    return Function(lambda *values: compare(*values) * 1.0, ("0",) * arguments)


def _erf(values: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom needed

    return erf(values)


ARITHMETIC = {
    "+": Function(np.add, ("1", "1")),
    "-": Function(np.subtract, ("1", "-1")),
    "*": Function(np.multiply, ("b", "a")),
    "/": Function(np.divide, ("1/b", "-f/b")),
    "^": Function(np.power, ("b*a^(b - 1)", "where(f == 0, 0, f*log(a))")),
    "neg": Function(np.negative, ("-1",)),
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
    "and": _test(np.logical_and),
    "or": _test(np.logical_or),
}

FUNCTIONS = {
    "abs": Function(np.abs, ("sign(a)",)),
    "sign": Function(np.sign, ("0",)),
    "floor": Function(np.floor, ("0",)),
    "ceil": Function(np.ceil, ("0",)),
    "round": Function(np.rint, ("0",)),
    "mod": Function(np.mod, ("1", "-floor(a/b)")),
    "min": Function(np.minimum, ("a <= b", "a > b")),
    "max": Function(np.maximum, ("a >= b", "a < b")),
    "where": Function(lambda a, b, c: np.where(a != 0, b, c), ("0", "a != 0", "a == 0")),
    "not": _test(np.logical_not, 1),
    "sqrt": Function(np.sqrt, ("0.5/f",)),
    "exp": Function(np.exp, ("f",)),
    "expm1": Function(np.expm1, ("exp(a)",)),
    "log": Function(np.log, ("1/a",)),
    "log1p": Function(np.log1p, ("1/(1 + a)",)),
    "log2": Function(np.log2, (f"{1 / math.log(2)!r}/a",)),
    "log10": Function(np.log10, (f"{1 / math.log(10)!r}/a",)),
    "sin": Function(np.sin, ("cos(a)",)),
    "cos": Function(np.cos, ("-sin(a)",)),
    "tan": Function(np.tan, ("1 + f^2",)),
    "asin": Function(np.arcsin, ("1/sqrt(1 - a^2)",)),
    "acos": Function(np.arccos, ("-1/sqrt(1 - a^2)",)),
    "atan": Function(np.arctan, ("1/(1 + a^2)",)),
    "atan2": Function(np.arctan2, ("b/(a^2 + b^2)", "-a/(a^2 + b^2)")),
    "sinh": Function(np.sinh, ("cosh(a)",)),
    "cosh": Function(np.cosh, ("sinh(a)",)),
    "tanh": Function(np.tanh, ("1 - f^2",)),
    "erf": Function(_erf, (f"{2 / math.sqrt(math.pi)!r}*exp(-a^2)",)),
}

POINTWISE = ARITHMETIC | FUNCTIONS

# These have no value of their own: the part of the spec that allows them supplies one.
# Each maps to its number of arguments.
OPERATORS = {"lap": 1, "ddx": 1, "ddy": 1, "mean": 1, "cumulative": 1, "convolve": 2, "delayed": 2}
DERIVATIVES = ("lap", "ddx", "ddy")
RANDOM = {"random": 0, "normal": 0}
DRAWS = {"poisson": 1, "binomial": 2}

# Other spellings, as formulas of the arguments a, b and c.
SYNONYMS = {
    "ln": "log(a)",
    "pow": "a^b",
    "arcsin": "asin(a)",
    "arccos": "acos(a)",
    "arctan": "atan(a)",
    "hypot": "sqrt(a^2 + b^2)",
    "clip": "min(max(a, b), c)",
}
