"""The `hopf` entry: where an equilibrium starts to oscillate as one parameter changes.

Equilibria are found afresh at values spread over the range, and each is followed by continuation
to the neighbouring values.
"""

import contextlib
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.delayed_reactions import DelayedReactions
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import conserved
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import (
    Need,
    Source,
    UniformState,
    UniformStates,
    uniform_states,
)
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.delay_roots import DelaySystem
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.oscillations import HopfOptions
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.equilibria.branch import BranchTracer, Solution
from spatialeco.theory.equilibria.parameter import require_fixed_totals
from spatialeco.theory.findings import Findings, reasons_for
from spatialeco.theory.oscillations.delayed import Crossings
from spatialeco.theory.oscillations.normal_form import NormalForm, delayed_normal_form, normal_form

_STEP = 1 / 8  # at most, of the way between neighbouring values
_VALUES = 15  # at which equilibria are sought in a given range
_FACTORS = (0, 0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.5, 5, 10, 30, 100)


class HopfPoint(Findings):
    """A Hopf bifurcation, with the coefficients of its normal form."""

    value: float
    state: dict[str, float]
    frequency: float
    growth_slope: float  # d Re(eigenvalue) / d parameter
    l1: float | None = None  # -Re G
    w1: float | None = None  # Im G
    c3: float | None = None  # w1/l1
    supercritical: bool | None = None
    state_from: Source | None = None
    searched: tuple[float, float]


class _Stretch:
    """The branch through one equilibrium, from the value at which it is known to another."""

    def __init__(
        self,
        reactions: Reactions,
        parameter: str,
        ends: tuple[float, float],
        state: Floats,
        source: Source,
        folds: int | None = None,
    ) -> None:
        self._reactions, self._parameter, self._source = reactions, parameter, source
        self._first, self._width = ends[0], ends[1] - ends[0]
        self._tracer = tracer = BranchTracer(
            self._at,
            state,
            0.0,
            reactions.sizes(state),
            state >= 0,
            isolated=source == "equations",
            longest=_STEP,
            shortest=1e-4 * _STEP,
        )
        self._points = tracer.follow(tracer.start, folds, _STEP)
        last = self._points[-1]
        self.reached = tracer.state(last.place) if last.position == 1 else None  # at the far end

    def _at(self, position: float) -> Reactions:
        value = self._first + position * self._width
        return self._reactions.with_parameters({self._parameter: value})

    def hopf_points(self, searched: tuple[float, float]) -> Iterator[HopfPoint]:
        """Those on the way, in order. One may lie exactly at an end."""
        for index, point in enumerate(self._points):
            possible = point.event == "hopf" or index in (0, len(self._points) - 1)
            if possible and point.frequency and (slope := self._growth_slope(point)):
                yield self._described(point.place, point.frequency, slope, searched)

    def _growth_slope(self, point: Solution) -> float:
        """0 if no pair crosses, as at a centre, whose eigenvalues stay on the imaginary axis."""
        growths, values = [], []
        for step in (-1e-5, 1e-5):
            place = self._tracer.corrected(point.place + step * point.tangent, point.tangent)
            if place is None:
                return 0.0
            spectrum = self._tracer.solution(place, point.tangent).eigenvalues
            value = spectrum[abs(spectrum - 1j * point.frequency).argmin()]
            if abs(value.imag / point.frequency - 1) > 0.1:  # the frequency is 0, but for round-off
                return 0.0
            growths.append(value.real)
            values.append(place[-1] * self._width)
        rise = growths[1] - growths[0]
        return rise / (values[1] - values[0]) if abs(rise) > 1e-13 * point.frequency else 0.0

    def _normal_form(self, place: Floats, frequency: float) -> NormalForm:
        return normal_form(self._at(place[-1]), self._tracer.state(place), frequency)

    def _described(
        self, place: Floats, frequency: float, slope: float, searched: tuple[float, float]
    ) -> HopfPoint:
        reactions, state = self._at(place[-1]), self._tracer.state(place)
        value, undefined = self._first + place[-1] * self._width, dict[str, str]()
        l1 = w1 = None
        with reasons_for(undefined, "l1", "w1", "c3", "supercritical"):
            form = self._normal_form(place, frequency)
            l1, w1 = -form.cubic.real, form.cubic.imag
            if abs(l1) <= form.uncertainty:
                why = "the Hopf point is degenerate: l1 is 0"
                l1, undefined = 0.0, dict.fromkeys(("c3", "supercritical"), why)
        return HopfPoint(
            value=value if abs(value) > 1e-12 * abs(self._width) else 0.0,
            state=reactions.named(state),
            frequency=frequency,
            growth_slope=slope,
            l1=l1,
            w1=w1,
            c3=w1 / l1 if l1 and w1 is not None else None,
            supercritical=l1 > 0 if l1 else None,
            state_from=self._source,
            searched=searched,
            undefined=undefined,
        )


class _DelayedStretch(_Stretch):
    """Delays leave the branch as it is, and change its stability."""

    def __init__(
        self, delayed: DelayedReactions, parameter: str, ends: tuple[float, float], state: Floats
    ) -> None:
        super().__init__(delayed.reactions, parameter, ends, state, "equations")
        self._delayed, last = delayed, self._points[-1]
        self._points = [  # those that mark a bifurcation without delays may coincide
            point
            for point, following in pairwise(self._points)
            if abs(point.place - following.place).max() > 1e-7
        ] + [last]

    def _place(self, along: float) -> Floats:
        """`along` counts the points of the branch."""
        index = int(np.clip(along, 0, len(self._points) - 2))
        first, last = (point.place for point in self._points[index : index + 2])
        if along in (index, index + 1):
            return first if along == index else last
        place = self._tracer.corrected(first + (along - index) * (last - first), last - first)
        if place is None:
            raise Undefined("a branch of equilibria could not be followed")
        return place

    def _delayed_at(self, place: Floats) -> DelayedReactions:
        return self._delayed.with_parameters(
            {self._parameter: self._first + place[-1] * self._width}
        )

    def _system(self, along: float) -> DelaySystem:
        """Without absent populations that only gain from one another and from their past.

        Those grow steadily or not at all. Their other modes would make densities negative.
        """
        place, absent = self._place(along), ~self._tracer.free
        system = self._delayed_at(place).linearised(self._tracer.state(place))
        gains = system.matrices[:, absent][:, :, absent]
        np.fill_diagonal(gains[0], 0)
        if (gains < 0).any():
            return system
        matrices = system.matrices * np.outer(~absent, ~absent)
        matrices[0] -= np.diag(absent) * self._reactions.scales.rate
        return DelaySystem(system.lags, matrices)

    def _normal_form(self, place: Floats, frequency: float) -> NormalForm:
        return delayed_normal_form(self._delayed_at(place), self._tracer.state(place), frequency)

    def hopf_points(self, searched: tuple[float, float]) -> Iterator[HopfPoint]:
        """Those on the way, in order."""
        crossings, last = Crossings(self._system), len(self._points) - 1
        for index in range(last):
            for along, frequency in crossings.between(index, index + 1):
                ends = max(along - 1e-5, 0), min(along + 1e-5, last)
                growths = [self._system(end).refined(1j * frequency)[0].real for end in ends]
                run = (self._place(ends[1])[-1] - self._place(ends[0])[-1]) * self._width
                slope = (growths[1] - growths[0]) / run
                yield self._described(self._place(along), frequency, slope, searched)


def _spread(
    reactions: Reactions, parameter: str, limits: tuple[float, float] | None = None
) -> list[float]:
    """By default from 0 to 100 times the spec's value, and closest together near it."""
    if limits:
        spaced = np.geomspace if limits[0] > 0 and limits[1] > 20 * limits[0] else np.linspace
        return [float(value) for value in spaced(*limits, _VALUES)]
    if value := reactions.constants[parameter]:
        return sorted(value * factor + 0.0 for factor in _FACTORS)
    unit = _unit(reactions, parameter)
    return sorted([0.0, *(sign * unit * 10.0**k for sign in (-1, 1) for k in range(-2, 3))])


def _unit(reactions: Reactions, parameter: str) -> float:
    """For a parameter that is 0, the least power of ten at which it changes the rates markedly."""
    sizes, rate = reactions.scales.densities, reactions.scales.rate
    state = sizes * np.random.default_rng(0).uniform(0.5, 1, len(sizes))

    def matters(decades: float) -> bool:
        try:
            changed = reactions.with_parameters({parameter: 10.0**decades}).rates(state)
        except Undefined:
            return True
        return not (abs(changed - reactions.rates(state)) < 0.1 * rate * sizes).all()

    return 10.0 ** next((decades for decades in range(-60, 61) if matters(decades)), 0)


def _same(one: HopfPoint, other: HopfPoint, width: float) -> bool:
    here, there = (list(point.state.values()) for point in (one, other))
    return abs(one.value - other.value) < 1e-6 * width and np.allclose(here, there, 1e-5, 0)


def _equilibria(reactions: Reactions, value: float, options: HopfOptions) -> UniformStates:
    try:
        reactions = reactions.with_parameters({options.parameter: value})
    except Undefined:  # as for a parameter that is divided by this one, at 0
        return UniformStates([], (0, 0), True)
    return uniform_states(reactions, Need.FINAL, options.near)


@entry(list[HopfPoint], with_networks(UNIFORM_REACTIONS.plus(frozenset({"delayed"}))))
def hopf(model: Model[PdeSpec], options: HopfOptions) -> list[HopfPoint]:
    """The Hopf points of the non-negative equilibria, by rising value of the parameter."""
    reactions, parameter = Reactions(model), options.parameter
    delayed = DelayedReactions(reactions)
    if len(reactions) < 2 and not delayed.lag_formulas:
        raise Undefined("no oscillation: one species alone cannot oscillate")
    values = _spread(reactions, parameter, options.range)
    if formula.name(parameter) in delayed.lag_formulas and not options.range:
        lag = reactions.constants[parameter] or 1 / reactions.scales.rate
        values = [lag * factor for factor in _FACTORS]
    searches = {value: _equilibria(reactions, value, options) for value in values}
    points, declined = list[HopfPoint](), Counter[str]()
    unsearched: dict[str, list[float]] = {}
    for low, high in pairwise(values):
        reached: list[Floats] = []
        for ends, seed in [(e, s) for e in ((low, high), (high, low)) for s in searches[e[0]]]:
            state = seed.densities
            if ends[0] == high and any(np.allclose(state, other, 1e-6, 0) for other in reached):
                continue
            try:
                require_fixed_totals(model, parameter, seed.source, options.near or ())
                if not delayed.lag_formulas:
                    stretch = _Stretch(reactions, parameter, ends, state, seed.source)
                elif seed.isolated:
                    stretch = _DelayedStretch(delayed, parameter, ends, state)
                else:
                    raise Undefined("delays are not covered where equilibria form a continuum")
                for point in stretch.hopf_points((values[0], values[-1])):
                    points += [point] * (not any(_same(point, p, high - low) for p in points))
            except Undefined as why:
                if delayed.lag_formulas and seed.isolated:
                    unsearched.setdefault(str(why), []).extend(ends)
                may_oscillate = bool(delayed.lag_formulas) or _may_oscillate(seed)
                declined[str(why)] += not seed.isolated and may_oscillate
                continue
            if ends[0] == low and stretch.reached is not None:
                reached.append(stretch.reached)
    # One value has two neighbours, so a continuum that exists there alone counts at most twice.
    warnings = [f"some states were left out: {why}" for why, n in declined.items() if n > 2]
    warnings += [
        f"the search is incomplete with {parameter} from {min(at):g} to {max(at):g}: {why}"
        for why, at in unsearched.items()
    ]
    if not all(search.complete for search in searches.values()):
        warnings.append(
            "there are too many subsets of species to search, so only the community that "
            "remains of all was followed; drop species to see the others"
        )
    if not points:
        none = (
            f"no non-negative equilibrium has a Hopf point with {parameter} from "
            f"{values[0]:g} to {values[-1]:g}"
        )
        raise Undefined(", but ".join([none, *warnings]))
    first, *others = sorted(points, key=lambda point: point.value)
    return [first.model_copy(update={"warnings": tuple(warnings)}), *others]


def _may_oscillate(state: UniformState) -> bool:
    """Whether two eigenvalues besides those of its continuum could form a pair."""
    sizes = np.abs(state.eigenvalues or ())
    return state.richness > 1 and int((sizes > 1e-9 * sizes.max(initial=0)).sum()) > 1


def nearest_hopf(reactions: Reactions, state: Floats, parameter: str) -> HopfPoint | None:
    """The Hopf point of this equilibrium that is nearest to the parameter's value."""
    value, values = reactions.constants[parameter], _spread(reactions, parameter)
    closed = len(conserved(reactions, state != 0, reactions.sizes(state)))
    source: Source = "near" if closed else "equations"

    def first_along(path: list[float]) -> HopfPoint | None:
        here: Floats | None = state
        with contextlib.suppress(Undefined):
            for ends in pairwise(path):
                if here is None:
                    break
                stretch = _Stretch(reactions, parameter, ends, here, source, folds=1)
                if point := next(stretch.hopf_points((values[0], values[-1])), None):
                    return point
                here = stretch.reached
        return None

    middle = values.index(value)
    points = filter(None, map(first_along, (values[middle::-1], values[middle:])))
    return min(points, key=lambda point: abs(point.value - value), default=None)
