"""The entry `periodic_orbits`: cycles by Newton's method, which finds the unstable ones too."""

from functools import reduce

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics import Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.newton import newton_many
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import OrbitOptions, Synchrony
from spatialeco.theory.attractors import orbits, starts
from spatialeco.theory.attractors.findings import Densities, PeriodicOrbit, PeriodicOrbits, Ranges
from spatialeco.theory.attractors.system import AUTONOMOUS_MAPS, System
from spatialeco.theory.entry import entry

MOST_CYCLES = 200
_CONVERGED = 1e-10  # a last step, relative to the range of the starts


def _monodromy(system: System, points: Floats) -> Floats:
    """The Jacobian of a whole period; `points` is indexed (cycle, generation, variable)."""
    steps = (system.jacobians(states) for states in points.swapaxes(0, 1))
    with np.errstate(all="ignore"):
        return reduce(lambda product, matrix: matrix @ product, steps)


def _solutions(system: System, guesses: Floats, period: int, widths: Floats) -> Floats:
    """The orbits, over one period, of the states that Newton's method converges to."""

    def step(states: Floats, _: Indices) -> tuple[Floats, Floats]:
        later = system.follow(states, period, period).states
        points = np.concatenate([states[:, None], later[:, :-1]], axis=1)
        slopes = rescaled(_monodromy(system, points), widths) - np.eye(system.size)
        usable = (abs(np.hstack([slopes, later / widths])) < 1e100).all(axis=(1, 2))
        slopes[~usable] = 0
        excess = (later[:, -1] - states) / widths
        steps = (np.linalg.pinv(slopes) @ excess[..., None])[..., 0]
        lengths, misses = abs(steps).max(axis=1), abs(excess).max(axis=1)
        # At a bifurcation the step is all rounding, and only the residual can be made small.
        steps[(misses < 1e-15) & (lengths >= _CONVERGED)] = 0
        errors = np.where(misses < 1e-15, 0, np.maximum(lengths, misses))
        moved = states - steps * widths / np.maximum(1, 4 * lengths)[:, None]
        return moved, np.where(usable, errors, np.nan)

    roots = np.vstack([newton_many(step, part, _CONVERGED) for part in starts.in_blocks(guesses)])
    cycles = system.follow(roots[np.isfinite(roots).all(axis=1)], period, period).states
    cycles = np.where(abs(cycles) < 1e-13 * widths, 0, cycles)
    return cycles[np.isfinite(cycles).all(axis=(1, 2))]


def _multipliers(system: System, points: Floats, sizes: Floats) -> list[complex]:
    """A cycle's multipliers, the largest first; none if the map has no derivative there."""
    matrix = rescaled(_monodromy(system, points[None])[0], sizes)
    values = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.empty(0)
    return sorted(map(complex, values), key=lambda z: (-abs(z), -z.imag))


def _cycle(points: Densities, synchrony: Synchrony | None, values: list[complex]) -> PeriodicOrbit:
    return PeriodicOrbit(
        points=points,
        synchrony=synchrony,
        multiplier=abs(values[0]),
        stable=abs(values[0]) < 1,
        multipliers=[[z.real, z.imag] for z in values],
        undefined={} if synchrony else {"synchrony": "there is only one patch"},
    )


def _distinct(
    system: System, left: Floats, ranges: Ranges, options: OrbitOptions
) -> tuple[list[PeriodicOrbit], Floats, bool]:
    """The wanted cycles, one orbit of each cycle whether wanted or not, and whether that is all."""
    if not options.signed:
        left = left[(left >= 0).all(axis=(1, 2))]
    cycles: list[PeriodicOrbit] = []
    seen = [left[:0]]
    while len(left) and len(cycles) < MOST_CYCLES:
        points = orbits.from_highest(left[0])
        seen.append(points[None])
        sizes = starts.typical_sizes(system, points, ranges)
        multipliers = _multipliers(system, points, sizes)
        # Where others branch off, at a multiplier of 1, a cycle is placed less sharply.
        blur = 1e-7 / max(min([1e-7, *(abs(z - 1) for z in multipliers)]), 1e-9)
        scaled = points / sizes / blur
        if multipliers and not orbits.recurrences(scaled, orbits.SAME).any():  # no shorter period
            synchrony = orbits.synchrony_of(system, scaled, periodic=True)
            if options.synchrony in (None, synchrony):
                cycles.append(_cycle(system.by_species(points), synchrony, multipliers))
            else:
                blur = 1.0  # one that is not wanted must not hide the one that it branches from
        left = left[(abs(left - points[0]) / sizes).max(axis=2).min(axis=1) > orbits.SAME * blur]
    return cycles, np.concatenate(seen), not len(left)


def _halfway(seen: Floats, widths: Floats) -> Floats:
    """A start between each cycle and its nearest neighbour.

    Two cycles that branch from a third draw in nearly every start that is not between them.
    """
    between = []
    for index, first in enumerate(seen[:, 0]):
        others = np.delete(seen, index, axis=0).reshape(-1, len(first))
        between.append((first + others[(abs(others - first) / widths).max(axis=1).argmin()]) / 2)
    return np.array(between)


@entry(PeriodicOrbits, AUTONOMOUS_MAPS)
def periodic_orbits(model: Model[CmlSpec], options: OrbitOptions) -> PeriodicOrbits:
    """The cycles of exactly this period, stable or not, with their multipliers."""
    ranges = starts.start_ranges(System(model, options.signed), options)
    system = System(model, signed=True)  # Newton's steps may pass through negative values
    guesses = starts.start_grid(system, ranges, options.grid)
    widths = np.ptp(starts.corners(system, ranges), axis=0)
    if not len(solved := _solutions(system, guesses, options.period, widths)):
        raise Undefined(
            f"Newton's method converged from none of {len(guesses):,} starts; there may be no "
            "such cycle, or try another 'start_range' or a finer 'grid'"
        )
    cycles, seen, whole = _distinct(system, solved, ranges, options)
    if whole and len(seen) > 1:
        # These go first, so that a cycle stands for the branches too close to be told from it.
        between = _solutions(system, _halfway(seen, widths), options.period, widths)
        cycles, _, whole = _distinct(system, np.concatenate([between, solved]), ranges, options)
    return PeriodicOrbits(
        found=sorted(cycles, key=lambda cycle: cycle.multiplier),
        start_range=ranges,
        warnings=() if whole else (f"the search stopped at {MOST_CYCLES} cycles",),
    )
