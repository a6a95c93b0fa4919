"""The entry `periodic_orbits`: cycles by Newton's method, which finds the unstable ones too."""

from functools import reduce

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import DISPERSAL, EDGES, LANDSCAPE, Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import OrbitOptions
from spatialeco.theory.attractors import orbits
from spatialeco.theory.attractors.findings import Cycle, PeriodicOrbits
from spatialeco.theory.attractors.loops import Floats
from spatialeco.theory.attractors.starts import corners, start_grid, start_ranges, typical_sizes
from spatialeco.theory.attractors.system import System
from spatialeco.theory.entry import entry

MOST_CYCLES = 200
_ITERATIONS = 80
_CONVERGED = 1e-10  # a last step, relative to the range of the starts
_BLOCK = 1024  # starts at a time


def _monodromy(system: System, points: Floats) -> Floats:
    """The Jacobian of a whole period; `points` is indexed (cycle, generation, variable)."""
    steps = (system.jacobians(states) for states in points.swapaxes(0, 1))
    with np.errstate(all="ignore"):
        return reduce(lambda product, matrix: matrix @ product, steps)


def _solutions(system: System, states: Floats, period: int, widths: Floats) -> Floats:
    """The orbits, over one period, of the states that Newton's method converges to."""
    solved = []
    for _ in range(_ITERATIONS):
        later = system.follow(states, period, period)[0]
        points = np.concatenate([states[:, None], later[:, :-1]], axis=1)
        slopes = (_monodromy(system, points) - np.eye(system.size)) * widths / widths[:, None]
        usable = (abs(slopes) < 1e100).all(axis=(1, 2)) & (abs(later) < 1e100).all(axis=(1, 2))
        states, later, slopes = states[usable], later[usable], slopes[usable]
        excess = (later[:, -1] - states) / widths
        steps = (np.linalg.pinv(slopes) @ excess[..., None])[..., 0]
        lengths, misses = abs(steps).max(axis=1), abs(excess).max(axis=1)
        # At a bifurcation the step is all rounding, and only the residual can be made small.
        done = (np.maximum(lengths, misses) < _CONVERGED) | (misses < 1e-15)
        steps[done & (lengths >= _CONVERGED)] = 0
        states = states - steps * widths / np.maximum(1, 4 * lengths)[:, None]
        solved.append(system.follow(states[done], period, period)[0])
        if not len(states := states[~done]):
            break
    return np.concatenate(solved)


def _blur(system: System, points: Floats) -> float:
    """How much less sharply than usual a cycle is placed, as it is where others branch off."""
    matrix = _monodromy(system, points[None])[0]
    if not np.isfinite(matrix).all():
        return 1.0
    return 1e-7 / float(np.clip(abs(np.linalg.eigvals(matrix) - 1).min(), 1e-9, 1e-7))


def _cycle(system: System, points: Floats, scaled: Floats) -> Cycle | None:
    matrix = _monodromy(system, points[None])[0]
    if not np.isfinite(matrix).all():
        return None
    values = sorted(np.linalg.eigvals(matrix).astype(complex), key=lambda z: (-abs(z), -z.imag))
    return Cycle(
        points=system.by_species(points),
        synchrony=orbits.synchrony_of(system, scaled, periodic=True),
        multiplier=abs(values[0]),
        stable=bool(abs(values[0]) < 1),
        multipliers=[[z.real, z.imag] for z in values],
        undefined={"synchrony": "there is only one patch"} if system.patches == 1 else {},
    )


def _distinct(
    system: System, left: Floats, ranges: dict[str, list[float]], options: OrbitOptions
) -> tuple[list[Cycle], Floats, bool]:
    """The wanted cycles, one orbit of each cycle whether wanted or not, and whether that is all."""
    if options.negative == "stop":
        left = left[(left >= 0).all(axis=(1, 2))]
    found: list[Cycle] = []
    seen = [left[:0]]
    while len(left) and len(found) < MOST_CYCLES:
        points = orbits.from_highest(left[0])
        seen.append(points[None])
        sizes, blur = typical_sizes(system, points, ranges), _blur(system, points)
        scaled = points / sizes / blur
        shorter = (abs(scaled[1:] - scaled[0]).max(axis=1) < orbits.SAME).any()
        cycle = None if shorter else _cycle(system, points, scaled)
        if cycle and options.synchrony in (None, cycle.synchrony):
            found.append(cycle)
        elif cycle:
            blur = 1.0  # one that is not wanted must not hide the one that it branches from
        left = left[(abs(left - points[0]) / sizes).max(axis=2).min(axis=1) > orbits.SAME * blur]
    return found, np.concatenate(seen), not len(left)


def _halfway(seen: Floats, widths: Floats) -> Floats:
    """A start between each cycle and its nearest neighbour.

    Two cycles that branch from a third draw in nearly every start that is not between them.
    """
    starts = []
    for index, first in enumerate(seen[:, 0]):
        others = np.delete(seen, index, axis=0).reshape(-1, len(first))
        starts.append((first + others[(abs(others - first) / widths).max(axis=1).argmin()]) / 2)
    return np.array(starts)


@entry(PeriodicOrbits, Coverage(DISPERSAL | EDGES | LANDSCAPE))
def periodic_orbits(model: Model[CmlSpec], options: OrbitOptions) -> PeriodicOrbits:
    spec = model.spec
    ranges = start_ranges(System(spec, options.negative == "allow"), options)
    system = System(spec, signed=True)  # Newton's steps may pass through negative values
    starts, (low, high) = start_grid(system, ranges, options.grid), corners(system, ranges)

    def solve(states: Floats) -> Floats:
        blocks = np.array_split(states, len(states) // _BLOCK + 1)
        solved = np.concatenate([_solutions(system, b, options.period, high - low) for b in blocks])
        solved = np.where(abs(solved) < 1e-13 * (high - low), 0, solved)
        return solved[np.isfinite(solved).all(axis=(1, 2))]

    if not len(solved := solve(starts)):
        raise Undefined(
            f"Newton's method converged from none of {len(starts):,} starts; there may be no "
            "such cycle, or try another 'start_range' or a finer 'grid'"
        )
    found, seen, whole = _distinct(system, solved, ranges, options)
    if whole and len(seen) > 1:
        # These go first, so that a cycle stands for the branches too close to be told from it.
        between = solve(_halfway(seen, high - low))
        found, _, whole = _distinct(system, np.concatenate([between, solved]), ranges, options)
    return PeriodicOrbits(
        found=sorted(found, key=lambda cycle: cycle.multiplier),
        start_range=ranges,
        warnings=() if whole else (f"the search stopped at {MOST_CYCLES} cycles",),
    )
