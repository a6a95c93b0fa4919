"""Where formulas of one variable jump, kink or turn, by bisection with interval arithmetic.

Samples cannot show a narrow pulse that falls between them, but bounds can (Moore 1966). An interval
is set aside once the bounds prove that a test keeps its value there, or that a formula only rises
or only falls. Between two landmarks, then, each formula lies between its values at the two ends.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialeco.formula.bounds import Interval, enclosure
from spatialeco.formula.derivative import differentiate
from spatialeco.formula.evaluate import Evaluator, evaluator
from spatialeco.formula.tree import (
    ONE,
    ZERO,
    Node,
    apply,
    depending_only_on,
    hoistable,
    name,
    names,
    substitute,
    walk,
)

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Values = dict[str, _Floats | float]

RESOLUTION = 2e-15  # of a switch, relative to where it is
_SHORTEST = 1e-30  # an interval is never divided further, which matters at 0
_FLAT = 1e-5  # a formula that changes by less than this share of itself has nothing to hide
_MOST_PLACES, _FEW_PLACES = 2**16, 8
_GOLDEN = 0.6180339887498949
_LOW, _HIGH = name("@low"), name("@high")
_ORDERS = ("<", "<=", ">", ">=")
_STAIRS = ("floor", "ceil", "round", "sign")
_MONOTONE = ("+", "-", "*", "neg", "exp", "tanh")  # in any one argument


class Landmarks(NamedTuple):
    """All that there are after the start of a search, up to `end`, in order."""

    at: _Floats
    switch: _Flags  # a jump or a kink; otherwise a peak or a trough
    end: float


class _Verdict(NamedTuple):
    """For each interval."""

    undecided: _Flags
    marked: _Flags  # whether it holds a landmark, once it is decided or too short to divide


class _Target(NamedTuple):
    judge: Callable[[_Values, _Floats, _Floats], _Verdict]
    places: dict[str, _Floats]
    smooth: Evaluator | None  # the value, if its turns are wanted and not its switches


class _Found(NamedTuple):
    """The intervals that hold a landmark, and how far the search got."""

    low: _Floats
    high: _Floats
    place: NDArray[np.int64]
    end: float


def _guard(node: Node) -> Node | None:
    """A formula that is constant wherever `node` is smooth."""
    if node.op in _ORDERS or node.op in _STAIRS:
        return node
    if node.op == "mod":
        return apply("floor", apply("/", *node.args))
    if node.op in ("min", "max"):
        return apply("<", *node.args)
    return apply("<", node.args[0], ZERO) if node.op in ("abs", "atan2") else None


class SwitchFinder:
    """Searches the parts of `trees` that depend on `variable`, constants and places alone.

    `places` has flat arrays of one length, with a value for each cell. A part that holds them is
    searched at each distinct place, or at a spread of them if they are very many.
    """

    def __init__(
        self,
        trees: Sequence[Node],
        variable: str,
        constants: Mapping[str, float],
        places: Mapping[str, _Floats] | None = None,
    ) -> None:
        self._variable, self._constants, self._places = variable, constants, places or {}
        self._range = {variable: Interval(_LOW, _HIGH, finite=True)}
        parts = hoistable(trees, {variable}, {*constants, *self._places})
        nodes = walk(*parts)
        fixed = depending_only_on(parts, lambda node: node.name != variable)
        guards = dict.fromkeys(g for node in nodes if node not in fixed and (g := _guard(node)))
        smooth = [*parts, *hoistable(parts, {variable}, constants)]
        cores = {self._core(part, fixed): part for part in reversed(smooth)}
        self._targets = [self._switches(g) for g in sorted(guards, key=lambda g: g.op in _ORDERS)]
        self._targets += [self._turns(core, part) for core, part in cores.items() if core.args]
        self.by_place = any(target.places for target in self._targets)

    def __bool__(self) -> bool:
        """Whether there is anything to search."""
        return bool(self._targets)

    @staticmethod
    def _core(node: Node, fixed: set[Node]) -> Node:
        """The innermost formula that turns where `node` does."""
        while node.op in _MONOTONE or (node.op == "/" and node.args[1] in fixed):
            varying = [arg for arg in node.args if arg not in fixed]
            if len(varying) > 1:
                break
            (node,) = varying
        return node

    def _distinct_places(self, tree: Node) -> dict[str, _Floats]:
        """In such an order that the first few are spread over them all."""
        if not (used := [label for label in names(tree) if label in self._places]):
            return {}
        cells = len(self._places[used[0]])
        spread = (np.arange(_MOST_PLACES) * _GOLDEN % 1 * cells).astype(int)
        chosen = spread if cells > 4 * _MOST_PLACES and len(used) > 1 else slice(None)
        table = np.column_stack([self._places[label][chosen] for label in used])
        rows = np.unique(table, axis=0) if len(used) > 1 else np.unique(table)[:, None]
        mixed = np.argsort(np.arange(len(rows)) * _GOLDEN % 1)[:_MOST_PLACES]
        return dict(zip(used, rows[mixed].T, strict=True))

    def _switches(self, guard: Node) -> _Target:
        bounds = evaluator(enclosure(guard, self._range)[:2])
        sides = evaluator(guard.args) if guard.op in _ORDERS else None

        def judge(known: _Values, low: _Floats, high: _Floats) -> _Verdict:
            least, most = bounds(known | {_LOW.name: low, _HIGH.name: high})
            undecided = np.broadcast_to(least < most, low.shape)
            if sides and undecided.any():  # bounds cannot tell two equal formulas from a crossing
                tied = high - low > 1e-9 * abs(high)
                for at in (low, low + 0.381966 * (high - low), high):
                    a, b = sides(known | {self._variable: at})
                    tied &= abs(a - b) <= 1e-13 * (abs(a) + abs(b))
                undecided = undecided & ~tied
            return _Verdict(undecided, undecided)

        return _Target(judge, self._distinct_places(guard), None)

    def _turns(self, tree: Node, whole: Node) -> _Target:
        """Of the core of a `whole` formula."""
        slope = differentiate(tree, self._variable)
        bounds = evaluator([*enclosure(tree, self._range)[:2], *enclosure(slope, self._range)[:2]])
        point = evaluator([tree, slope])
        others = {
            label: ONE for label in names(whole) if label in self._places.keys() - names(tree)
        }
        shape = evaluator([substitute(whole, others)])
        term = evaluator([tree.args[0] if tree.op in ("+", "-") else ZERO])

        def judge(known: _Values, low: _Floats, high: _Floats) -> _Verdict:
            ranges = bounds(known | {_LOW.name: low, _HIGH.name: high})
            least, most, falls, rises = map(np.asarray, ranges)  # `~` of a plain bool is a number
            (first, early), (last, late) = (point(known | {self._variable: x}) for x in (low, high))
            steepest = np.maximum(-falls, rises)
            change = np.fmin(steepest * (high - low), most - least)
            size = np.maximum(abs(first), abs(last))
            if not np.all(size):  # terms may cancel exactly
                size = np.where(size, size, abs(term(known | {self._variable: low})[0]))
            flat = ~(change > _FLAT * size) | ~(most > least)
            turned = (np.sign(early) != np.sign(late)) & ~np.isnan(early + late)
            # A slope of 0 at both ends may hide a climb from one plateau to another.
            turned |= (early == 0) & (late == 0) & (first != last) & (steepest > 0)
            may_turn = turned | ~((falls >= 0) | (rises <= 0))
            # Where a slope overflows to NaN, the ends have to hold nearly all of the range.
            blind = np.isnan(early) & np.isnan(late) & ~flat
            spanned = blind & (most - least <= 1.05 * abs(last - first))
            return _Verdict(may_turn & ~flat & ~spanned, turned | (may_turn & spanned))

        return _Target(judge, self._distinct_places(tree), shape)

    def search(self, start: float, end: float, budget: int = 1024) -> Landmarks:
        """The search ends early, at about `budget` landmarks of any one part."""
        found = []
        with np.errstate(all="ignore"):
            for target in self._targets:
                low, high, _, end = self._search_for(target, start, end, budget)
                found.append(np.stack([low, high, np.full(len(low), not target.smooth)]))
        low, high, switch = np.concatenate([np.empty((3, 0)), *found], axis=1)
        at, doubt = (low + high) / 2, np.maximum(high - low, 500 * RESOLUTION * abs(high))
        inside = (high > start) & (at <= end) & ((at - start > doubt) | (switch == 0))
        switches, turns = (
            _apart(at[chosen], doubt[chosen])
            for chosen in (inside & (switch == 1), inside & (switch == 0))
        )
        taken = np.concatenate([[start], switches[0], [np.inf]])
        after = np.searchsorted(taken, turns[0]).clip(1)
        gap = np.minimum(turns[0] - taken[after - 1], taken[after] - turns[0])
        at = np.concatenate(
            [switches[0], turns[0][gap > 1e-3 * turns[1] + 1e-10 * abs(turns[0]) + 10 * _SHORTEST]]
        )
        order = np.argsort(at)
        return Landmarks(at[order], order < len(switches[0]), end)

    def _search_for(self, target: _Target, start: float, end: float, budget: int) -> _Found:
        """Turns are sought at more and more places, until those of each place show the others'."""
        places = max(map(len, target.places.values()), default=1)
        count = min(_FEW_PLACES, places) if target.smooth else places
        while True:
            found = self._bisect(target, count, start, end, budget)
            if count == places or self._broad(target, found):
                return found
            count, end = min(count * _FEW_PLACES, places), found.end

    def _broad(self, target: _Target, found: _Found) -> bool:
        """Whether most turns are still near their height when another place has its nearest."""
        order = np.argsort(found.low)
        at, place = (found.low + found.high)[order] / 2, found.place[order]
        if len(np.unique(place)) < 2 or not target.smooth:
            return False
        firsts = np.flatnonzero(np.diff(place, prepend=-1))  # of each run of one place's turns
        run = np.searchsorted(firsts, np.arange(len(at)), "right") - 1
        before = np.append(-np.inf, at[firsts[1:] - 1])[run]
        after = np.append(at[firsts[1:]], np.inf)[run]
        nearest = np.where(after - at < at - before, after, before)
        known = self._at(target, place)
        own, beside, far = (
            target.smooth(known | {self._variable: x})[0] for x in (at, nearest, at[::-1])
        )
        return bool(np.mean(abs(own - beside) <= 0.1 * np.ptp([own, beside, far])) > 0.95)

    def _at(self, target: _Target, place: NDArray[np.int64]) -> _Values:
        return {**self._constants, **{key: each[place] for key, each in target.places.items()}}

    def _bisect(self, target: _Target, count: int, start: float, end: float, budget: int) -> _Found:
        """At the first `count` of its places."""
        budget = max(budget, 2 * count)
        low, high, place = np.full(count, start), np.full(count, end), np.arange(count)
        found = [np.empty((3, 0))]
        while len(low):
            undecided, marked = target.judge(self._at(target, place), low, high)
            marked = np.broadcast_to(marked, low.shape)
            undecided = undecided & (high - low > RESOLUTION * abs(high) + _SHORTEST)
            found.append(np.stack([low, high, place])[:, marked & ~undecided])
            if np.count_nonzero(undecided) > budget:
                end = float(np.partition(low[undecided], budget)[budget])
            undecided &= low < end
            ways = 16 if np.count_nonzero(undecided) <= 128 else 4
            edges = np.linspace(low[undecided], high[undecided], ways + 1, axis=1)
            low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
            place = np.repeat(place[undecided], ways)
        lows, highs, places = np.concatenate(found, axis=1)
        return _Found(lows, highs, places.astype(np.int64), end)


def _apart(at: _Floats, doubt: _Floats) -> tuple[_Floats, _Floats]:
    """Points in order, each with its doubt, without those that may be the one before."""
    order = np.argsort(at)
    at, doubt = at[order], doubt[order]
    kept = np.diff(at, prepend=-np.inf) > 1.5 * np.minimum(doubt, np.roll(doubt, 1))
    return at[kept], doubt[kept]
