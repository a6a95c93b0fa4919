"""Sorting starts by the attractor that they reach.

One start that no known attractor claims is followed for long, which gives a new attractor. That
claims every start whose last states lie on it. Whenever a start turns out to have been still on
its way, the unclaimed ones all get more time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from spatialeco.model import Model
from spatialeco.numerics import Array, Flags, Floats, Indices
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import CensusOptions, State, Synchrony
from spatialeco.spec.theory.scan import Changes, changed
from spatialeco.theory.attractors import orbits, starts
from spatialeco.theory.attractors.findings import AttractorType, Ranges
from spatialeco.theory.attractors.loops import DIVERGED, ENDING, NEGATIVE
from spatialeco.theory.attractors.system import System

MOST_ATTRACTORS = 40
UNSETTLED = -3  # in `basin`; an orbit that ended has minus its cause
LOST = {-NEGATIVE: "a negative density", -DIVERGED: "an infinite or undefined value"}
_MOST_MISSES = 20  # long orbits that show nothing new
_EXTENSIONS = 4  # each doubles the transient, and the next long orbit
_LONG_ORBIT = 2_000_000  # values, beyond which it is not doubled
_TAIL, _SAMPLES = 64, 16  # last states of each start: searched for a period, and kept
# Over a quasi-periodic orbit the logarithms of stretch have a bounded sum. Chaos must beat this.
_BOUNDED_STRETCH = 20.0
# The start to follow next lies this many thirteenths of the way through those that are waiting.
# Neighbours often share one fate, so the place jumps about as their number falls.
_JUMBLED = (1, 8, 4, 11, 7, 3, 10, 6, 2, 9, 5)


@dataclass(eq=False)
class LimitSet:
    """A cycle's points, or a long stretch of an orbit that has no period."""

    system: System
    states: Floats
    sizes: Floats  # a typical size of each variable
    period: int | None

    @cached_property
    def scaled(self) -> Floats:
        """The states in units of the sizes."""
        return self.states / self.sizes

    @cached_property
    def synchrony(self) -> Synchrony | None:
        """How the patches move together; None if there is only one."""
        return orbits.synchrony_of(self.system, self.scaled, bool(self.period))

    def _jacobians(self, states: Floats) -> Floats:
        """In units of the sizes, so that no species is lost in another's rounding."""
        return rescaled(self.system.jacobians(states), self.sizes)

    def _spectrum(self, jacobians: orbits.Jacobians) -> orbits.LyapunovSpectrum:
        return (orbits.cycle_spectrum if self.period else orbits.spectrum)(jacobians, self.states)

    @cached_property
    def spectrum(self) -> orbits.LyapunovSpectrum:
        """All the Lyapunov exponents."""
        return self._spectrum(self._jacobians)

    def in_step_spectrum(self, *, across: bool) -> orbits.LyapunovSpectrum:
        """Those of differences between patches that are in step, or of their mean."""
        return self._spectrum(orbits.projected(self.system, self._jacobians, across=across))

    @cached_property
    def transverse(self) -> float | None:
        """The growth rate of small differences between patches, if they are in phase."""
        in_phase = self.synchrony == "in_phase"
        return self.in_step_spectrum(across=True).exponents[0] if in_phase else None

    @property
    def _zero(self) -> float:
        """The largest exponent that counts as 0."""
        return 1e-9 if self.period else _BOUNDED_STRETCH / len(self.states)

    @cached_property
    def kind(self) -> AttractorType | None:
        """None if the orbit has not settled."""
        if self.period:
            return "fixed_point" if self.period == 1 else "cycle"
        early, *_, late = np.array_split(self.scaled, 4)
        spreading = np.ptp(late, axis=0).max() > 10 * np.ptp(early, axis=0).max()
        if spreading or orbits.in_phase(self.system, late) != orbits.in_phase(self.system, early):
            return None
        if (largest := self.spectrum.exponents[0]) > self._zero:
            return "chaos"
        # A slow spiral also has an exponent near 0, but it never returns to where it has been.
        recent, last = late[:-50], late[-50:]
        long_ago, lately = (np.median(KDTree(part).query(last)[0]) for part in (early, recent))
        return "quasi_periodic" if largest >= -self._zero and long_ago < 10 * lately else None

    @cached_property
    def stable(self) -> bool:
        """An unstable orbit is reached only by a start exactly on it, or by rounding."""
        if self.period:
            return not self.spectrum.exponents[0] > self._zero
        late = self.states[len(self.states) // 2 :]
        if (late == 0).any(axis=1).all():
            # What is missing may invade: a species, or a cohort whose stages are empty in turn.
            def of_missing(states: Floats) -> Floats:
                return np.where(states[:, None] == 0, self._jacobians(states), 0)

            if orbits.spectrum(of_missing, late).exponents[0] > self._zero:
                return False
        return not (self.transverse and self.transverse > self._zero)

    @cached_property
    def _cover(self) -> tuple[KDTree, float]:
        """Points of the attractor, and the distance within which its other points lie."""
        if self.period:
            return KDTree(self.scaled), 10 * orbits.SAME if self.stable else 1e-13
        points = self.scaled
        if self.kind == "chaos":  # it may fill many dimensions, where a large tree is slow
            points = points[-(40_000 if self.system.size <= 4 else 4000) :]
        earlier, later = np.split(points, [len(points) * 9 // 10])
        tree = KDTree(earlier, balanced_tree=False)
        gaps = tree.query(later[:: len(later) // 500 + 1])[0]
        # An orbit that nearly repeats lies in clusters, and its own points never test the gaps.
        between_clusters = 60 * self.extent / len(points)
        return tree, max(2 * float(np.quantile(gaps, 0.98)), between_clusters, 10 * orbits.SAME)

    @cached_property
    def extent(self) -> float:
        """The diagonal of the box that holds the scaled states."""
        return float(np.linalg.norm(np.ptp(self.scaled, axis=0)))

    def holds(self, samples: Floats) -> Flags:
        """Which orbits lie on it; `samples` is indexed (orbit, generation, variable)."""
        tree, reach = self._cover
        scaled = samples / self.sizes
        near = np.isfinite(tree.query(scaled, distance_upper_bound=reach)[0]).mean(axis=1)
        if self.period:
            return near == 1
        alike = orbits.in_phase(self.system, scaled) == (self.synchrony in ("in_phase", None))
        return (near > 0.85) & alike


def long_orbit(system: System, state: Floats, steps: int, ranges: Ranges) -> LimitSet | Array:
    """What a state leads to, or its `ENDING` if the orbit ends on the way."""
    (states,), ending = system.follow(state[None], steps, steps)
    if ending["cause"].any():
        return ending
    sizes = starts.typical_sizes(system, states[-steps // 2 :], ranges)
    period = orbits.period_of(states / sizes)
    points = orbits.from_highest(states[-period:]) if period else states
    return LimitSet(system, points, sizes, period)


class Basins:
    """Where some starts lead, by default a grid of them, with other values of some parameters.

    `basin` holds each start's index in `sets`, which has the stable and common ones first.
    """

    def __init__(
        self, spec: CmlSpec, changes: Changes, options: CensusOptions, given: Sequence[State] = ()
    ) -> None:
        self.system = system = System(Model(changed(spec, changes)), options.signed)
        self.ranges, self._options = starts.start_ranges(system, options), options
        chosen = np.array([starts.state_of(system, densities) for densities in given])
        self.starts = chosen if given else starts.start_grid(system, self.ranges, options.grid)
        self.sets: list[LimitSet] = []
        self.basin = np.full(len(self.starts), UNSETTLED)
        self.ended = np.zeros(len(self.starts), dtype=ENDING)
        self._open = np.ones(len(self.starts), dtype=bool)
        self._samples = np.repeat(self.starts[:, None], _SAMPLES, axis=1)
        self._cycling = np.zeros(len(self.starts), dtype=bool)
        self._time = 0
        self._advance(options.transient + _TAIL)
        misses = 0
        while self._open.any() and len(self.sets) < MOST_ATTRACTORS and misses < _MOST_MISSES:
            steps = options.steps
            if misses <= _EXTENSIONS:
                steps = max(steps, min(steps << misses, _LONG_ORBIT // system.size))
            waiting = np.flatnonzero(self._open)
            start = waiting[len(waiting) * _JUMBLED[len(waiting) % len(_JUMBLED)] // 13]
            if not self._examine(start, steps, last_chance=misses >= _EXTENSIONS):
                misses += 1
                if misses <= _EXTENSIONS:
                    self._advance(max(self._time, 1000))
        self.full = len(self.sets) == MOST_ATTRACTORS
        self._drop_transients()
        self._sort()
        self.stable = [orbit for orbit in self.sets if orbit.stable]

    def share(self, label: int) -> float:
        """The share of the starts that have this label in `basin`."""
        return float(np.mean(self.basin == label))

    def _close(self, rows: int | Indices, label: int | Indices) -> None:
        self.basin[rows], self._open[rows] = label, False

    def _end(self, rows: Indices, endings: Array) -> None:
        self._close(rows, -endings["cause"])
        self.ended[rows] = endings
        self.ended["generation"][rows] += self._time

    def _advance(self, steps: int) -> None:
        for part in starts.in_blocks(np.flatnonzero(self._open)):
            tails, ended = self.system.follow(self._samples[part, -1], steps, _TAIL)
            self._samples[part] = tails[:, -_SAMPLES:]
            self._cycling[part] = self._repeats(tails)
            self._end(part[ended["cause"] != 0], ended[ended["cause"] != 0])
        self._time += steps
        for label in range(len(self.sets)):
            self._claim(label)

    def _repeats(self, tails: Floats) -> Flags:
        """Whether each last state has occurred before, in all variables that are not dying out."""
        low, high = starts.corners(self.system, self.ranges)
        gone = abs(tails).max(axis=1, keepdims=True) < 1e-9 * (high - low)
        with np.errstate(all="ignore"):
            again = orbits.recurrences(tails, np.where(gone, np.inf, 1e-9 * abs(tails[:, -1:])))
        return again.any(axis=1) & ~gone.all(axis=(1, 2))

    def _claim(self, label: int) -> None:
        """A short cycle may lie close to a chaotic attractor, but is never part of it."""
        orbit = self.sets[label]
        candidates = self._open & (bool(orbit.period) | ~self._cycling)
        for part in starts.in_blocks(np.flatnonzero(candidates)):
            self._close(part[orbit.holds(self._samples[part])], label)

    def _examine(self, start: int, steps: int, last_chance: bool) -> bool:
        """Follow one start for long. Returns whether it lay on a new attractor already."""
        orbit = long_orbit(self.system, self._samples[start, -1], steps, self.ranges)
        if not isinstance(orbit, LimitSet):
            self._end(np.array([start]), orbit)
            return False
        late = orbit.states if orbit.period else orbit.states[len(orbit.states) // 2 :]
        for label, known in enumerate(self.sets):
            if known.period == orbit.period and known.holds(late[None, -500:])[0]:
                self._close(start, label)
                return False
        if orbit.kind is None:
            self._open[start] = not last_chance
            return False
        self.sets.append(orbit)
        self._claim(len(self.sets) - 1)
        arrived = not self._open[start]
        self._close(start, len(self.sets) - 1)
        return arrived

    def _drop_transients(self) -> None:
        """Chaos can last long before it gives way, and a calm spell can pass for an attractor.

        So each orbit without a period goes on for longer, and joins any other that it reaches.
        """
        kept = list(self.sets)
        for orbit in sorted(self.sets, key=lambda orbit: -orbit.extent):
            if orbit.period or len(kept) == 1:
                continue
            later, ended = self.system.follow(orbit.states[-1:], 10 * self._options.steps, 2000)
            if ended["cause"].any():
                continue
            stayed = orbit.holds(later)[0]
            for other in kept:
                inside = other.extent < 1.05 * orbit.extent
                if other is not orbit and (inside or not stayed) and other.holds(later)[0]:
                    self.basin[self.basin == self.sets.index(orbit)] = self.sets.index(other)
                    kept.remove(orbit)
                    break

    def _sort(self) -> None:
        def rank(label: int) -> tuple[bool, bool, float, float]:
            orbit, share = self.sets[label], self.share(label)
            return not share, not orbit.stable, -share, orbit.period or math.inf

        order = sorted(range(len(self.sets)), key=rank)
        self.sets = [self.sets[label] for label in order if self.share(label)]
        reached = self.basin >= 0
        self.basin[reached] = np.argsort(order)[self.basin[reached]]
