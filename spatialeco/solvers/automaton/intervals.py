"""The range of a formula over boxes of its inputs, by interval arithmetic.

The range found always contains the true one, up to round-off.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.functions import POINTWISE

Range = tuple[Any, Any]  # arrays of lowest and highest values, one of each for every box

_RISING = ("sign", "floor", "ceil", "round", "exp", "expm1", "atan", "sinh", "tanh", "erf")
_LOWEST = {"sqrt": 0, "log": 0, "log2": 0, "log10": 0, "log1p": -1}  # rising, from here on


def _corners(compute: Callable[..., Any], a: Range, b: Range) -> Range:
    values = np.broadcast_arrays(*(compute(x, y) for x in a for y in b))
    return np.fmin.reduce(values), np.fmax.reduce(values)


def _unless(doubt: Any, found: Range, widest: Range = (-np.inf, np.inf)) -> Range:
    return np.where(doubt, widest[0], found[0]), np.where(doubt, widest[1], found[1])


def _has_zero(a: Range) -> Any:
    return (a[0] <= 0) & (a[1] >= 0)


def _size(a: Range) -> Range:
    low, high = abs(a[0]), abs(a[1])
    return np.where(_has_zero(a), 0, np.minimum(low, high)), np.maximum(low, high)


def _power(a: Range, b: Range) -> Range:
    whole = (b[0] == b[1]) & (b[0] == np.rint(b[0]))
    even = whole & (b[0] % 2 == 0)
    base = _unless(~whole, _unless(even, a, _size(a)), (np.maximum(a[0], 0), a[1]))
    pole, any_sign = whole & (b[0] < 0) & _has_zero(a), (a[0] < 0) & (b[0] != b[1])
    return _unless(pole | any_sign, _corners(np.power, base, b))


def _where(test: Range, yes: Range, no: Range) -> Range:
    either = np.fmin(yes[0], no[0]), np.fmax(yes[1], no[1])
    return _unless((test[0] == 0) & (test[1] == 0), _unless(_has_zero(test), yes, either), no)


def _range(op: str, args: list[Range]) -> Range:
    compute, a, b = POINTWISE[op].compute, args[0], args[-1]
    if op in _RISING:
        return compute(a[0]), compute(a[1])
    if op in _LOWEST:
        return compute(np.maximum(a[0], _LOWEST[op])), compute(a[1])
    match op:
        case "+" | "-" | "*" | "min" | "max" | "<" | "<=" | ">" | ">=":
            return _corners(compute, a, b)
        case "/":
            return _unless((b[0] < 0) & (b[1] >= 0), _corners(compute, a, (b[0] + 0.0, b[1])))
        case "^":
            return _power(a, b)
        case "neg":
            return -a[1], -a[0]
        case "abs" | "cosh":
            return compute(_size(a)[0]), compute(_size(a)[1])
        case "==" | "!=":
            apart = (a[1] < b[0]) | (b[1] < a[0])
            return _unless(apart, (0.0, 1.0), (float(op == "!="),) * 2)
        case "and" | "or" | "not":
            return 0.0, 1.0
        case "sin" | "cos":  # their slope is at most 1
            middle, reach = compute((a[0] + a[1]) / 2), (a[1] - a[0]) / 2
            return np.fmax(middle - reach, -1), np.fmin(middle + reach, 1)
        case "tan":
            pole = np.floor(a[0] / np.pi + 0.5) != np.floor(a[1] / np.pi + 0.5)
            return _unless(pole, (compute(a[0]), compute(a[1])))
        case "asin" | "acos" | "atan2":
            return -np.pi, np.pi
        case "mod":
            return np.minimum(b[0], 0), np.maximum(b[1], 0)
    return -np.inf, np.inf


def _checked_range(op: str, args: list[Range]) -> Range:
    """Exact where the arguments are, and unbounded where the ends alone are undefined."""
    low, high = _range(op, args)
    defined = sum(np.isnan(arg[0]) for arg in args) == 0
    low = np.where(np.isnan(low) & defined, -np.inf, low)
    high = np.where(np.isnan(high) & defined, np.inf, high)
    exact = POINTWISE[op].compute(*(arg[0] for arg in args))
    return _unless(sum(arg[0] < arg[1] for arg in args) == 0, (low, high), (exact, exact))


def formula_range(tree: Node, boxes: Mapping[str, Range]) -> Range:
    """`boxes` has the range of every name. A box where the formula is undefined gets NaN."""
    found: dict[Node, Range] = {}
    with np.errstate(all="ignore"):
        for node in formula.walk(tree):
            if not node.args:
                ends = boxes[node.name] if node.op == "name" else (node.value, node.value)
                found[node] = np.asarray(ends[0], float), np.asarray(ends[1], float)
                continue
            args = [found[arg] for arg in node.args]
            found[node] = _where(*args) if node.op == "where" else _checked_range(node.op, args)
    return found[tree]
