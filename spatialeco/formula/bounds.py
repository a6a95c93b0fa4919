"""Interval arithmetic (Moore 1966): formulas for the lowest and highest value of a formula.

While each name stays in its interval, every defined value of the formula lies between the bounds,
up to round-off. The bounds are formulas themselves, so they can be compiled, or evaluated on
arrays that hold many intervals. They are NaN only where the formula is undefined throughout.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

from spatialeco.formula.tree import ONE, ZERO, Node, apply, number, walk, where

INFINITY = apply("/", 1, 0)  # generated source has no literal for it
POLES = "poles"  # in `loose`: a divisor or base that reaches 0 is taken to pass through it

_RISING = (
    *("+", "min", "max", "sign", "floor", "ceil", "round", "exp", "expm1"),
    *("log", "log1p", "log2", "log10", "asin", "atan", "sinh", "tanh", "erf"),
)
_LOGICAL = ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not")
# These are undefined at some finite arguments, and the second lot only at infinite ones.
_PARTIAL = ("/", "^", "mod", "sqrt", "log", "log1p", "log2", "log10", "asin", "acos")
_PARTIAL_AT_INFINITY = ("+", "-", "*", "sin", "cos", "tan")

_any, _all, _not = (partial(apply, op) for op in ("or", "and", "not"))


class Interval(NamedTuple):
    """The ends of a range of values, as formulas."""

    low: Node
    high: Node
    undefined: Node = ZERO  # not 0 if some of the values may be NaN
    finite: bool = False  # whether the ends are sure to be, which allows shorter formulas

    @property
    def ends(self) -> tuple[Node, ...]:
        """The ends that are different formulas."""
        return (self.low,) if self.low is self.high else (self.low, self.high)

    @property
    def holds_zero(self) -> Node:
        """Whether 0 lies in the range."""
        return _all(apply("<=", self.low, 0), apply(">=", self.high, 0))


_ANYTHING = Interval(-INFINITY, INFINITY)
_NOUGHT = Interval(ZERO, ZERO)
_ANGLE = Interval(number(-math.pi), number(math.pi))


def enclosure(tree: Node, ranges: Mapping[str, Interval], loose: Collection[str] = ()) -> Interval:
    """The bounds of a formula. A name that is not in `ranges` stands for one finite value.

    `loose` asks for wider bounds on some operations: see `_loose`, `_where` and `POLES`. Thinning
    is exact with any bound, but the run that a seed gives depends on it, so each solver keeps to
    its choice.
    """
    known: dict[Node, Interval] = {}
    for node in walk(tree):
        args = [known[arg] for arg in node.args]
        if not args:
            known[node] = ranges.get(node.name, Interval(node, node, finite=True))
        elif node.op == "where":
            known[node] = _where(*args, wary="where" in loose)
        else:
            known[node] = _applied(node.op, args, loose)
    return known[tree]


def _applied(op: str, args: list[Interval], loose: Collection[str]) -> Interval:
    """The operation's rule, but exact on single values, and unbounded where an end is NaN."""
    finite = all(arg.finite for arg in args)
    fallible = op in _PARTIAL or (op in _PARTIAL_AT_INFINITY and not finite)
    finite = finite and op not in (*_PARTIAL, "tan")
    exact = apply(op, *(arg.low for arg in args))
    if all(arg.low is arg.high for arg in args):
        return Interval(exact, exact, ZERO if finite else _is_nan(exact), finite)
    bounds = _one(op, *args) if len(args) == 1 else _two(op, *args, poles=POLES in loose)
    wide = _some(apply("<", arg.low, arg.high) for arg in args if arg.low is not arg.high)
    point, undefined = Interval(exact, exact), [arg.undefined for arg in args]
    if op in loose:
        bounds = _either(wide, _loose(op, *args), bounds if op in _LOGICAL else point)
    if fallible:
        given = _not(_some(_is_nan(arg.low) for arg in args))
        low = where(_all(given, _is_nan(bounds.low)), -INFINITY, bounds.low)
        high = where(_all(given, _is_nan(bounds.high)), INFINITY, bounds.high)
        bounds = Interval(low, high)
        if not (POLES in loose and op in ("/", "^")):
            bounds = _either(wide, bounds, point)
        undefined += _hazards(op, args)
    elif op in _LOGICAL:
        undefined, finite = [], True
    return Interval(bounds.low, bounds.high, _some(undefined), finite)


def _hazards(op: str, args: list[Interval]) -> list[Node]:
    """If an operation is undefined anywhere, it is so at an end or at 0, as 0/0 and 0*inf are."""
    points = [(*arg.ends, apply("min", apply("max", arg.low, 0), arg.high)) for arg in args]
    inside = [_either_sign(*args)] if op == "^" else []
    return [*(_is_nan(apply(op, *point)) for point in product(*points)), *inside]


def _one(op: str, a: Interval) -> Interval:
    at_low, at_high = apply(op, a.low), apply(op, a.high)
    if op in _RISING:
        return Interval(at_low, at_high)
    match op:
        case "sqrt":
            return Interval(apply(op, apply("max", a.low, 0)), at_high)
        case "neg" | "acos":
            return Interval(at_high, at_low)
        case "not":
            return _two("==", a, _NOUGHT)
        case "abs" | "cosh":
            size = _hull([at_low, at_high])
            return Interval(where(a.holds_zero, apply(op, 0), size.low), size.high)
        case "tan":
            return _either(_passes(a, math.pi / 2, math.pi), _ANYTHING, Interval(at_low, at_high))
        case "sin" | "cos":
            peak, ends = math.pi / 2 if op == "sin" else 0.0, _hull([at_low, at_high])
            low = where(_passes(a, peak + math.pi, math.tau), -1, ends.low)
            return Interval(low, where(_passes(a, peak, math.tau), 1, ends.high))
    return _ANYTHING


def _two(op: str, a: Interval, b: Interval, *, poles: bool = False) -> Interval:
    if op in _RISING:
        return Interval(apply(op, a.low, b.low), apply(op, a.high, b.high))
    defined = _not(_some([a.undefined, b.undefined]))  # a comparison with NaN is false
    match op:
        case "-":
            return Interval(apply(op, a.low, b.high), apply(op, a.high, b.low))
        case ">" | ">=":
            return Interval(_all(apply(op, a.low, b.high), defined), apply(op, a.high, b.low))
        case "<" | "<=":
            return _two(op.replace("<", ">"), b, a)
        case "==":
            above, below = _two(">=", a, b), _two("<=", a, b)
            return Interval(_all(above.low, below.low), _all(above.high, below.high))
        case "!=":
            equal = _two("==", a, b)
            return Interval(_not(equal.high), _not(equal.low))
        case "and" | "or":
            a, b = _two("!=", a, _NOUGHT), _two("!=", b, _NOUGHT)
            return Interval(apply(op, a.low, b.low), apply(op, a.high, b.high))
        case "*":
            return _corners(op, a, b)
        case "/" if b.low is b.high:
            return _corners(op, a, b)
        case "/":
            corners = _corners(op, a, Interval(apply("+", b.low, 0), b.high))  # never -0.0
            through = _all(apply("<", b.low, 0), apply(">=", b.high, 0))
            return _either(b.holds_zero if poles else through, _ANYTHING, corners)
        case "^":
            return _power(a, b, poles)
        case "mod":
            return _remainder(a, b)
        case "atan2":
            on_cut = _all(a.holds_zero, apply("<=", b.low, 0))
            return _either(on_cut, _ANGLE, _corners(op, a, b))
    return _ANYTHING


def _power(a: Interval, b: Interval, poles: bool) -> Interval:
    whole = _all(apply("==", b.low, b.high), apply("==", b.low, apply("round", b.low)))
    base = Interval(where(whole, a.low, apply("max", a.low, 0)), a.high)
    bounds = _corners("^", base, b)
    if a.low is not a.high:
        least = ZERO if poles else apply("^", 0, b.high)
        at_zero = Interval(apply("min", bounds.low, least), bounds.high)
        pole = _all(apply("<", b.low, 0), ONE if poles else whole)
        bounds = _either(a.holds_zero, _either(pole, _ANYTHING, at_zero), bounds)
    if b.low is b.high:
        return bounds
    size = _corners("^", _one("abs", a), b).high
    return _either(_either_sign(a, b), Interval(-size, size), bounds)


def _either_sign(base: Interval, exponent: Interval) -> Node:
    """As in (-1)^floor(t)."""
    return _all(apply("<", base.low, 0), apply("<", exponent.low, exponent.high))


def _remainder(a: Interval, b: Interval) -> Interval:
    """Linear between wraps. 1/0.1 rounds up to 10, though mod(1, 0.1) has not yet wrapped."""
    turns = _one("floor", _two("/", a, b, poles=True))
    taken = _hull(apply("round", (x - apply("mod", x, y)) / y) for x in a.ends for y in b.ends)
    linear = _all(apply("==", turns.low, turns.high), apply("==", taken.low, taken.high))
    return _either(linear, _corners("mod", a, b), _loose("mod", a, b))


def _loose(op: str, *args: Interval) -> Interval:
    a, b = args[0], args[-1]
    match op:
        case "sin" | "cos":  # their slope is at most 1
            middle, reach = apply(op, (a.low + a.high) / 2), (a.high - a.low) / 2
            return Interval(_best(">", middle - reach, -ONE), _best("<", middle + reach, ONE))
        case "asin" | "acos" | "atan2":
            return _ANGLE
        case "mod":
            return Interval(apply("min", b.low, 0), apply("max", b.high, 0))
        case "and" | "or" | "not":
            return Interval(ZERO, ONE)
        case "^":
            return _either(_either_sign(a, b), _ANYTHING, _power(a, b, False))
    return _ANYTHING


def _where(test: Interval, yes: Interval, no: Interval, *, wary: bool) -> Interval:
    """If `wary`, a branch that may be taken and is undefined leaves the value unbounded."""
    truth = _two("!=", test, _NOUGHT)
    both = Interval(_best("<", yes.low, no.low), _best(">", yes.high, no.high))
    if wary and not (yes.finite and no.finite):
        both = _either(_some([_is_nan(yes.low), _is_nan(no.low)]), _ANYTHING, both)
    otherwise = no if test.low is test.high else _either(truth.high, both, no)
    bounds = _either(test.low if test.low is test.high else truth.low, yes, otherwise)
    undefined = _any(_all(truth.high, yes.undefined), _all(_not(truth.low), no.undefined))
    finite = yes.finite and no.finite
    return Interval(bounds.low, bounds.high, ZERO if finite else undefined, finite)


def _corners(op: str, a: Interval, b: Interval) -> Interval:
    values = [apply(op, x, y) for x in a.ends for y in b.ends]
    return _hull(values, skip_nan=op != "*" or not (a.finite and b.finite))


def _hull(values: Iterable[Node], skip_nan: bool = False) -> Interval:
    distinct = list(dict.fromkeys(values))
    lower = partial(_best, "<") if skip_nan else partial(apply, "min")
    higher = partial(_best, ">") if skip_nan else partial(apply, "max")
    return Interval(reduce(lower, distinct), reduce(higher, distinct))


def _best(order: str, first: Node, second: Node) -> Node:
    """The lower (<) or the higher (>) of two values; if one is NaN, the other."""
    return where(_any(apply(order, second, first), _is_nan(first)), second, first)


def _either(test: Node, yes: Interval, no: Interval) -> Interval:
    return Interval(where(test, yes.low, no.low), where(test, yes.high, no.high))


def _passes(a: Interval, phase: float, period: float) -> Node:
    """Whether the range holds phase + n period, for a whole n."""
    return apply("<=", apply("ceil", (a.low - phase) / period), (a.high - phase) / period)


def _is_nan(value: Node) -> Node:
    return ZERO if value.op == "number" else apply("!=", value, value)


def _some(tests: Iterable[Node]) -> Node:
    """Whether any holds."""
    open_tests = [test for test in dict.fromkeys(tests) if test is not ZERO]
    return reduce(_any, open_tests) if open_tests else ZERO
