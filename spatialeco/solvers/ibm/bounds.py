"""Interval arithmetic on formulas: how high a rate can go between two times."""

import math
from collections.abc import Sequence
from functools import partial, reduce

from spatialeco.formula import ZERO, Node, apply, name, number, walk, where

# No formula of the user's can hold these names.
EARLIEST, LATEST, INFINITY = "t.earliest", "t.latest", "t.infinity"

Range = tuple[Node, Node]

_RISING = (
    *("sign", "floor", "ceil", "round", "exp", "expm1", "log1p"),
    *("asin", "atan", "sinh", "tanh", "erf"),
)
_RISING_FROM_ZERO = ("sqrt", "log", "log2", "log10")
_ANYTHING = (-name(INFINITY), name(INFINITY))


def _hull(values: Sequence[Node]) -> Range:
    distinct = list(dict.fromkeys(values))
    return reduce(partial(apply, "min"), distinct), reduce(partial(apply, "max"), distinct)


def _either(test: Node, yes: Range, no: Range) -> Range:
    return where(test, yes[0], no[0]), where(test, yes[1], no[1])


def _holds_zero(a: Range) -> Node:
    return apply("and", apply("<=", a[0], 0), apply(">=", a[1], 0))


def _truth(a: Range) -> Range:
    """Whether it is surely true, and whether it may be."""
    return apply("not", _holds_zero(a)), apply("or", *a)


def _passes(a: Range, phase: float, period: float) -> Node:
    """Whether the range holds phase + n period, for a whole n."""
    return apply("<=", apply("ceil", (a[0] - phase) / period), (a[1] - phase) / period)


def _one(op: str, a: Range) -> Range:
    ends = apply(op, a[0]), apply(op, a[1])
    if op in _RISING:
        return ends
    if op in _RISING_FROM_ZERO:
        return apply(op, apply("max", a[0], 0)), ends[1]
    if op in ("neg", "acos"):
        return ends[1], ends[0]
    if op == "not":
        surely, maybe = _truth(a)
        return apply("not", maybe), apply("not", surely)
    if op == "tan":
        return _either(_passes(a, math.pi / 2, math.pi), _ANYTHING, ends)
    low, high = _hull(ends)
    if op in ("abs", "cosh"):
        return where(_holds_zero(a), apply(op, 0), low), high
    if op in ("sin", "cos"):
        peak = math.pi / 2 if op == "sin" else 0.0
        low = where(_passes(a, peak + math.pi, math.tau), -1, low)
        return low, where(_passes(a, peak, math.tau), 1, high)
    return _ANYTHING


def _two(op: str, a: Range, b: Range) -> Range:
    if op in ("+", "min", "max"):
        return apply(op, a[0], b[0]), apply(op, a[1], b[1])
    if op in ("-", ">", ">="):
        return apply(op, a[0], b[1]), apply(op, a[1], b[0])
    if op in ("<", "<="):
        return apply(op, a[1], b[0]), apply(op, a[0], b[1])
    if op in ("==", "!="):
        differ = _truth(_two("-", a, b))
        return differ if op == "!=" else _one("not", differ)
    if op in ("and", "or"):
        a, b = _truth(a), _truth(b)
        return apply(op, a[0], b[0]), apply(op, a[1], b[1])
    corners = _hull([apply(op, first, second) for first in a for second in b])
    if op == "*":
        return corners
    if op == "/":
        return corners if b[0] is b[1] else _either(_holds_zero(b), _ANYTHING, corners)
    if op == "^":
        at_zero = _either(apply("<", b[0], 0), _ANYTHING, _hull([*corners, ZERO]))
        found = corners if a[0] is a[1] else _either(_holds_zero(a), at_zero, corners)
        size = _hull([apply("^", first, second) for first in _one("abs", a) for second in b])[1]
        either_sign = apply("and", apply("<", a[0], 0), apply("<", *b))  # as in (-1)^floor(t)
        return _either(either_sign, (-size, size), found)
    if op == "mod":
        low, high = _one("floor", _two("/", a, b))
        return _either(apply("==", low, high), corners, _hull([*b, ZERO]))
    if op == "atan2":
        crosses_cut = apply("and", _holds_zero(a), apply("<=", b[0], 0))
        return _either(crosses_cut, (number(-math.pi), number(math.pi)), corners)
    return _ANYTHING


def highest(tree: Node) -> Node:
    """A formula that `tree` does not exceed while t runs from EARLIEST to LATEST."""
    found: dict[Node, Range] = {}
    for node in walk(tree):
        args = [found[arg] for arg in node.args]
        if node.name == "t":
            found[node] = name(EARLIEST), name(LATEST)
        elif all(found[arg] == (arg, arg) for arg in node.args):
            found[node] = node, node
        elif node.op == "where":
            (surely, maybe), yes, no = _truth(args[0]), args[1], args[2]
            both = apply("min", yes[0], no[0]), apply("max", yes[1], no[1])
            found[node] = _either(surely, yes, _either(maybe, both, no))
        else:
            found[node] = _one(node.op, *args) if len(args) == 1 else _two(node.op, *args)
    return found[tree][1]
