"""Where orbits begin."""

from collections.abc import Mapping

import numpy as np

from spatialeco.numerics import Array, Floats
from spatialeco.spec.theory.attractors import MapOptions
from spatialeco.theory.attractors.findings import Ranges
from spatialeco.theory.attractors.system import System

_BLOCK = 1024  # starts at a time, to bound the memory


def _scattered(count: int, size: int) -> Floats:
    """Points spread evenly through a unit cube: multiples of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (size + 1))
    return np.mod(0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, size + 1)), 1)


def start_ranges(system: System, options: MapOptions) -> Ranges:
    """Those given; for other species, from 0 to the most that orbits of any size settle to."""
    given = {label: list(map(float, ends)) for label, ends in options.start_range.items()}
    if len(given) == len(system.species):
        return {label: given[label] for label in system.species}
    sizes = np.outer(10.0 ** np.arange(-6, 10).repeat(4), system.magnitudes.repeat(system.patches))
    tails, ended = system.follow(sizes * _scattered(len(sizes), system.size), 2000, 500)
    tails = system.by_patch(abs(tails[ended["cause"] == 0]))
    early, late = (half.max(axis=(1, 3)) for half in np.split(tails, 2, axis=1))
    settled = (late < 1.1 * early) & (early < 1.1 * late)  # neither dying out nor still growing
    tops = np.where(settled, np.maximum(early, late), 0).max(axis=0, initial=0)
    tops = np.where(tops > 1e-30 * system.magnitudes, tops, system.magnitudes).tolist()
    return {label: [0.0, top] for label, top in zip(system.species, tops, strict=True)} | given


def corners(system: System, ranges: Ranges) -> Floats:
    """The lowest and the highest start of each variable."""
    return np.repeat(list(ranges.values()), system.patches, axis=0).T


def start_grid(system: System, ranges: Ranges, side: int) -> Floats:
    """side^2 starts: along a line, on a square grid, or scattered in more dimensions.

    The grid is offset so that no start lies on a diagonal, where two patches would be in step
    from the first generation even if that is unstable.
    """
    if system.size == 1:
        unit = (np.arange(side**2)[:, None] + 0.3) / side**2
    elif system.size == 2:
        unit = (np.indices((side, side))[::-1].reshape(2, -1).T + np.array([0.3, 0.6])) / side
    else:
        unit = _scattered(side**2, system.size)
    low, high = corners(system, ranges)
    return low + (high - low) * unit


def in_blocks(starts: Array) -> list[Array]:
    """The starts, a few at a time."""
    return [starts[first : first + _BLOCK] for first in range(0, len(starts), _BLOCK)]


def state_of(system: System, densities: Mapping[str, tuple[float, ...]]) -> Floats:
    """From one density for each species, or one for each patch of the lattice."""
    parts = [np.array(densities[label], dtype=float) for label in system.species]
    return np.concatenate(
        [part[system.cells] if len(part) > 1 else part.repeat(system.patches) for part in parts]
    )


def typical_sizes(system: System, states: Floats, ranges: Ranges) -> Floats:
    """What distances are measured against: each species' largest value, unless it dies out."""
    low, high = corners(system, ranges)
    largest = system.by_patch(abs(states).max(axis=0)).max(axis=1).repeat(system.patches)
    return np.maximum(largest, 1e-4 * (high - low))
