"""One period of equations that repeat in time, cut into stretches over which they are smooth."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.switches import SwitchFinder
from spatialeco.model.equations import Model
from spatialeco.model.pulses import Pulse
from spatialeco.model.terms import CHANGING_MAPS, SIDES_IN_TIME
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.sides import side_formulas

_SITES = 128  # at which the forcing is looked at
_NODES = np.array([1e-9, 0.5 - 12**-0.5, 0.5, 0.5 + 12**-0.5, 1 - 1e-9])  # clear of any jumps
_RULES = np.array([[0, 3, 0, 3, 0], [1, 0, 4, 0, 1]]) / 6
_UNEVEN = 3e-4  # of a forcing's whole departure from its mean
_MOST_CUTS = 2_000
_MISMATCH = 1e-3  # of a forcing's range in each period: what a rounded period, such as 6.283, makes


def pointwise(tree: Node) -> Node:
    """The formula with each operator replaced by what it acts on."""
    return formula.rewrite(
        tree, lambda node: node.args[0] if node.op in formula.OPERATORS else node
    )


def forcings(model: Model[SimulationSpec]) -> list[Node]:
    """The largest parts of the equations and pulses that depend on t, and on no density."""
    trees = [tree for each in model.equations for tree in each.trees]
    trees += [tree for pulse in repeating(model) for tree in pulse.changes_alone.values()]
    for _, population, side in side_formulas(model.spec) if isinstance(model.spec, PdeSpec) else ():
        trees += [model.spec.model.expand(side.written, population)] if side.written else []
    known = {*model.constants, *model.spec.places}
    parts = formula.hoistable(list(map(pointwise, trees)), {"t"}, known)
    return [part for part in parts if "t" in formula.names(part)]


def repeating(model: Model[SimulationSpec]) -> list[Pulse]:
    """The pulses that go on for ever. The others have no bearing on what happens in the end."""
    return [pulse for pulse in model.pulses if pulse.every and pulse.last == math.inf]


class Season:
    """The time from `start` to `start + period`. Raises `Undefined` unless the model repeats so.

    period: by default the common period of the pulses; for generations that are all alike, 1.
    """

    def __init__(self, model: Model[SimulationSpec], period: float | None) -> None:
        self.model, self._pulses = model, repeating(model)
        self._forcings = forcings(model)
        timed = (use.term in CHANGING_MAPS | SIDES_IN_TIME for use in model.uses)
        self._maps = bool(model.environment.names) and any(timed)
        self.period = float(period or self._evident_period())
        if model.spec.discrete and self.period != round(self.period):
            raise Undefined(f"'season' must be a whole number of generations, not {self.period:g}")
        latest = max([0.0, *(pulse.first for pulse in self._pulses)])
        self.start = self.period * math.ceil(latest / self.period)
        self._due = self._schedule()
        self._require_repetition()

    @property
    def end(self) -> float:
        """The start of the next season."""
        return self.start + self.period

    @property
    def varies(self) -> bool:
        """Whether any formula depends on t. If none does, only pulses and maps mark the time."""
        return bool(self._forcings)

    def likeness(self, time: float) -> tuple[float, ...]:
        """Numbers that two times share only if the equations are the same at both."""
        if self.model.spec.places and {*self.model.spec.places} & {*formula.names(*self._forcings)}:
            return (time,)
        values = self._forcing(np.array([time])).ravel() if self._forcings else ()
        return (self.model.environment.next_after(time), *values)

    def pulses_at(self, time: float) -> list[Pulse]:
        """Those that act, in order, at one of the times of `stretches`; none at the first."""
        return self._due.get(time, [])

    def stretches(self, level: int = 0) -> Floats:
        """Times from `start` to `end`, with one at each pulse and each jump of the equations.

        They are closest where the equations change fastest, and each level halves the stretches.
        For generations they are the whole times.
        """
        if self.model.spec.discrete:
            return np.arange(self.start, self.end + 1)
        shares = np.arange(2**level) / 2**level
        inner = self._cuts[:-1, None] + np.diff(self._cuts)[:, None] * shares
        return np.append(inner, self.end)

    # ---- The period ----

    def _evident_period(self) -> float:
        if self._forcings or self._maps:
            what = "the equations depend on t" if self._forcings else "a map changes with time"
            raise Undefined(f"{what}; if that repeats, give its period as 'season'")
        first, *others = [pulse.every for pulse in self._pulses] or [1.0]
        ratios = [Fraction(every / first).limit_denominator(100) for every in others]
        return first * math.lcm(*(ratio.numerator for ratio in ratios))

    def _schedule(self) -> dict[float, list[Pulse]]:
        due: dict[float, list[Pulse]] = {}
        slack = 1e-9 * self.period
        for pulse in self._pulses:
            count = self.period / pulse.every
            if abs(count - round(count)) > 1e-6 * count or count > _MOST_CUTS:
                raise Undefined(
                    f"a pulse comes every {pulse.every:g}, which does not fit a whole number of "
                    f"times (up to {_MOST_CUTS:,}) into a 'season' of {self.period:g}"
                )
            time = self.start + slack
            for _ in range(round(count)):
                time = pulse.next_after(time)
                due.setdefault(self.end if time > self.end - slack else time, []).append(pulse)
        return due

    def _require_repetition(self) -> None:
        differs = f"from one 'season' of {self.period:g} to the next"
        if self._maps:
            environment, cuts = self.model.environment, self._map_changes()
            middles = (np.append(self.start, cuts) + np.append(cuts, self.end)) / 2
            again = [middle + k * self.period for k in (1, 1000) for middle in middles]
            for now, then in zip([*middles, *middles], again, strict=True):
                fields = zip(*(environment.at(time).values() for time in (now, then)), strict=True)
                if not all(np.array_equal(a, b, equal_nan=True) for a, b in fields):
                    raise Undefined(f"a changing map differs {differs}")
        if not self._forcings:
            return
        discrete = self.model.spec.discrete
        shares = (np.arange(512) + 0.37) / 512  # clear of the round times at which things jump
        times = self.stretches()[:-1] if discrete else self.start + self.period * shares
        first = self._forcing(times)
        size = np.ptp(first, axis=0).max(axis=-1) + 1e-6 * abs(first).max(axis=(0, 2))
        for periods in (1, 2, 7, 100, 10_000):
            later = self._forcing(times + periods * self.period)
            if periods < 100:
                error, allowed = abs(later - first).mean(axis=0), _MISMATCH * periods
            else:  # a rounded period has shifted the phase by now, but a trend shows in the mean
                error, allowed = abs((later - first).mean(axis=0)), 10 * _MISMATCH
            if not (error.mean(axis=-1) <= allowed * size).all():
                raise Undefined(f"the equations' dependence on t differs {differs}")

    # ---- Where to cut it ----

    @cached_property
    def _known(self) -> dict[str, Floats | float]:
        domain, used = self.model.domain, formula.names(*self._forcings)
        sites = len(domain.sites)
        sample = np.random.default_rng(0).choice(sites, min(sites, _SITES), replace=False)
        places = {k: domain.on_sites(v)[sample] for k, v in domain.places().items() if k in used}
        return {**self.model.constants, **places}

    def _forcing(self, times: Floats) -> Floats:
        """Its values (time, forcing, place)."""
        values = formula.evaluator(self._forcings)(self._known | {"t": times[:, None]})
        return np.nan_to_num(np.stack(np.broadcast_arrays(*values), axis=1), posinf=0, neginf=0)

    def _map_changes(self) -> Floats:
        times, time = list[float](), self.start
        while self._maps and (time := self.model.environment.next_after(time)) < self.end:
            times.append(time)
            if len(times) > _MOST_CUTS:
                raise Undefined(f"the maps change over {_MOST_CUTS:,} times in a 'season'")
        return np.array(times)

    @cached_property
    def _cuts(self) -> Floats:
        exact = np.unique([self.start, self.end, *self._due, *self._map_changes()])
        if not self._forcings:
            return exact
        places = {k: v for k, v in self._known.items() if k not in self.model.constants}
        finder = SwitchFinder(self._forcings, "t", self.model.constants, places)  # type: ignore[arg-type]
        marks = finder.search(self.start, self.end, _MOST_CUTS)
        if marks.end == self.end and len(marks.at) < (50 if finder.by_place else _MOST_CUTS / 4):
            exact = self._with(exact, marks.at, 1e-9)  # too many are as good as a smooth change
        cuts = exact
        for _ in range(60):
            if not (uneven := self._uneven(cuts)).any() or len(cuts) > len(exact) + _MOST_CUTS // 8:
                break
            cuts = np.union1d(cuts, ((cuts[:-1] + cuts[1:]) / 2)[uneven])
        return cuts

    def _uneven(self, cuts: Floats) -> Flags:
        """The stretches on which Simpson's rule and Gauss's disagree about some forcing.

        A forcing only rises or falls on each, so the ends show any change that the rest miss.
        """
        spans = np.diff(cuts)
        values = self._forcing((cuts[:-1, None] + spans[:, None] * _NODES).ravel())
        values = values.reshape(len(spans), len(_NODES), *values.shape[1:])
        gauss, simpson = np.einsum("rn,snfp->rsfp", _RULES, values)
        mean = np.tensordot(spans, gauss, 1) / self.period
        sizes = np.tensordot(spans, abs(gauss - mean) + 1e-6 * abs(mean), 1).max(axis=-1)
        errors = spans[:, None] * abs(gauss - simpson).mean(axis=-1)
        return (errors > _UNEVEN * sizes).any(axis=1)

    def _with(self, cuts: Floats, more: Floats, apart: float) -> Floats:
        """`cuts`, and those of `more` that are over a share of the period away from them all."""
        new = abs(more[:, None] - cuts).min(axis=1) > apart * self.period
        return np.union1d(cuts, more[new])
