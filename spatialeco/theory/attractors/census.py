"""Sorting starts by the attractor that they reach.

One start that no known attractor claims is followed for long, which gives a new attractor. That
claims every start whose last states lie on it. Whenever a start turns out to have been still on
its way, the unclaimed ones all get more time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.spatial import KDTree

from spatialeco.spec.theory.attractors import CensusOptions
from spatialeco.theory.attractors import orbits
from spatialeco.theory.attractors.loops import Flags, Floats, Integers
from spatialeco.theory.attractors.starts import corners, typical_sizes
from spatialeco.theory.attractors.system import System

MOST_ATTRACTORS = 40
UNSETTLED = -3  # in `basin`; an orbit that ended has minus its cause
_MOST_MISSES = 20  # long orbits that show nothing new
_EXTENSIONS = 4  # each doubles the transient, and the next long orbit
_LONG_ORBIT = 2_000_000  # values, beyond which it is not doubled
_TAIL, _SAMPLES = 64, 16  # last states of each start: searched for a period, and kept
_BLOCK = 2048  # starts at a time
# Over a quasi-periodic orbit the logarithms of stretch have a bounded sum. Chaos must beat this.
_BOUNDED_STRETCH = 20.0

Kind = Literal["fixed_point", "cycle", "quasi_periodic", "chaos"]


@dataclass(eq=False)
class Orbit:
    """A cycle's points, or a long stretch of an orbit that has no period."""

    system: System
    states: Floats
    sizes: Floats
    period: int | None

    @cached_property
    def scaled(self) -> Floats:
        return self.states / self.sizes

    @cached_property
    def synchrony(self) -> Any:
        return orbits.synchrony_of(self.system, self.scaled, bool(self.period))

    def spectrum_of(self, jacobians: orbits.Jacobians) -> orbits.Spectrum:
        return (orbits.cycle_spectrum if self.period else orbits.spectrum)(jacobians, self.states)

    @cached_property
    def spectrum(self) -> orbits.Spectrum:
        return self.spectrum_of(self.system.jacobians)

    @cached_property
    def transverse(self) -> orbits.Spectrum | None:
        """Of small differences between patches that are in phase."""
        if self.synchrony != "in_phase":
            return None
        return self.spectrum_of(orbits.projected(self.system, across=True))

    @property
    def _zero(self) -> float:
        """The largest exponent that counts as 0."""
        return 1e-9 if self.period else _BOUNDED_STRETCH / len(self.states)

    @cached_property
    def kind(self) -> Kind | None:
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
        if len(absent := np.flatnonzero(~self.states[len(self.states) // 2 :].any(axis=0))):
            rare = self.spectrum_of(lambda s: self.system.jacobians(s)[:, absent[:, None], absent])
            if rare.exponents[0] > self._zero:
                return False
        return not (self.transverse and self.transverse.exponents[0] > self._zero)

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


def long_orbit(
    system: System, state: Floats, steps: int, ranges: Mapping[str, list[float]]
) -> tuple[Orbit | None, Integers]:
    """None if it ends on the way; and how it ended."""
    (states,), (end,) = system.follow(state[None], steps, steps)
    if end[0]:
        return None, end
    sizes = typical_sizes(system, states[-steps // 2 :], ranges)
    period = orbits.period_of(states / sizes)
    return Orbit(
        system, orbits.from_highest(states[-period:]) if period else states, sizes, period
    ), end


class Census:
    """`basin` holds each start's index in `found`, which has the stable and common ones first."""

    def __init__(
        self,
        system: System,
        starts: Floats,
        ranges: Mapping[str, list[float]],
        options: CensusOptions,
    ) -> None:
        self._system, self._ranges, self._options = system, ranges, options
        self.found: list[Orbit] = []
        self.basin = np.full(len(starts), UNSETTLED)
        self.ended = np.zeros((len(starts), 3), dtype=np.int64)  # cause, generation, variable
        self._open = np.ones(len(starts), dtype=bool)
        self._samples = np.repeat(starts[:, None], _SAMPLES, axis=1)
        self._cycling = np.zeros(len(starts), dtype=bool)
        self._time = 0
        self._advance(options.transient + _TAIL)
        misses = 0
        while self._open.any() and len(self.found) < MOST_ATTRACTORS and misses < _MOST_MISSES:
            steps = options.steps
            if misses <= _EXTENSIONS:
                steps = max(steps, min(steps << misses, _LONG_ORBIT // system.size))
            if not self._examine(self._next(), steps, last_chance=misses >= _EXTENSIONS):
                misses += 1
                if misses <= _EXTENSIONS:
                    self._advance(max(self._time, 1000))
        self.full = len(self.found) == MOST_ATTRACTORS
        self._drop_transients()
        self._sort()

    def _next(self) -> int:
        """An open start. They are taken out of order, since neighbours often share one fate."""
        waiting = np.flatnonzero(self._open)
        return int(waiting[len(waiting) * (len(waiting) * 7 % 11 + 1) // 13])

    def share(self, label: int) -> float:
        return float(np.mean(self.basin == label))

    def _close(self, starts: Any, label: Any) -> None:
        self.basin[starts], self._open[starts] = label, False

    def _end(self, starts: Any, ended: Integers) -> None:
        self._close(starts, -ended[..., 0])
        self.ended[starts] = ended + np.array([0, self._time, 0])

    def _advance(self, steps: int) -> None:
        waiting = np.flatnonzero(self._open)
        for first in range(0, len(waiting), _BLOCK):
            part = waiting[first : first + _BLOCK]
            tails, ended = self._system.follow(self._samples[part, -1], steps, _TAIL)
            self._samples[part] = tails[:, -_SAMPLES:]
            self._cycling[part] = self._repeats(tails)
            self._end(part[ended[:, 0] != 0], ended[ended[:, 0] != 0])
        self._time += steps
        for label in range(len(self.found)):
            self._claim(label)

    def _repeats(self, tails: Floats) -> Flags:
        """Whether each last state has occurred before, in all variables that are not dying out."""
        low, high = corners(self._system, self._ranges)
        last, gone = tails[:, -1:], abs(tails).max(axis=1, keepdims=True) < 1e-9 * (high - low)
        with np.errstate(all="ignore"):
            again = (abs(tails[:, :-1] - last) <= 1e-9 * abs(last)) | gone
        return again.all(axis=2).any(axis=1) & ~gone.all(axis=(1, 2))

    def _claim(self, label: int) -> None:
        """A short cycle may lie close to a chaotic attractor, but is never part of it."""
        orbit = self.found[label]
        waiting = np.flatnonzero(self._open & (bool(orbit.period) | ~self._cycling))
        for first in range(0, len(waiting), _BLOCK):
            part = waiting[first : first + _BLOCK]
            self._close(part[orbit.holds(self._samples[part])], label)

    def _examine(self, start: int, steps: int, last_chance: bool) -> bool:
        """Follow one start for long. Returns whether it lay on a new attractor already."""
        state = self._samples[start, -1]
        orbit, end = long_orbit(self._system, state, steps, self._ranges)
        if orbit is None:
            self._end(start, end)
            return False
        late = orbit.states if orbit.period else orbit.states[len(orbit.states) // 2 :]
        for label, known in enumerate(self.found):
            if known.period == orbit.period and known.holds(late[None, -500:])[0]:
                self._close(start, label)
                return False
        if orbit.kind is None:
            self._open[start] = not last_chance
            return False
        self.found.append(orbit)
        self._claim(len(self.found) - 1)
        arrived = not self._open[start]
        self._close(start, len(self.found) - 1)
        return arrived

    def _drop_transients(self) -> None:
        """Chaos can last long before it gives way, and a calm spell can pass for an attractor.

        So each orbit without a period goes on for longer, and joins any other that it reaches.
        """
        kept = list(self.found)
        for orbit in sorted(self.found, key=lambda orbit: -orbit.extent):
            if orbit.period or len(kept) == 1:
                continue
            later, ended = self._system.follow(orbit.states[-1:], 10 * self._options.steps, 2000)
            if ended[0, 0]:
                continue
            stayed = orbit.holds(later)[0]
            for other in kept:
                inside = other.extent < 1.05 * orbit.extent
                if other is not orbit and (inside or not stayed) and other.holds(later)[0]:
                    self.basin[self.basin == self.found.index(orbit)] = self.found.index(other)
                    kept.remove(orbit)
                    break

    def _sort(self) -> None:
        def rank(label: int) -> tuple[bool, bool, float, float]:
            orbit, share = self.found[label], self.share(label)
            return not share, not orbit.stable, -share, orbit.period or math.inf

        order = sorted(range(len(self.found)), key=rank)
        self.found = [self.found[label] for label in order if self.share(label)]
        reached = self.basin >= 0
        self.basin[reached] = np.argsort(order)[self.basin[reached]]
