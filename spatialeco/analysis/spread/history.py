"""One pass through the recorded fields: which cells are occupied, and since when."""

from dataclasses import dataclass

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.domain import Grid, Network
from spatialeco.numerics import Array, Flags, Floats
from spatialeco.store.reader import Track


@dataclass(frozen=True)
class RangeHistory:
    """The range of one population in each frame."""

    times: Floats
    cells: Array  # how many are occupied
    at_sides: Flags  # by frame, axis (x, y) and end: whether it has come to the end of the habitat
    cut_off: Flags  # by axis and end: whether the habitat ends at a side of the grid, not a coast
    arrival: Floats  # a field of times, with NaN where it never came


def occupied(values: Array, level: float) -> Flags:
    """The cells that hold someone, and at least `level`."""
    return values >= level if level else values > 0


def crossing_share(before: Floats, after: Floats, level: float) -> Floats:
    """How far between two frames a density passed a level.

    The leading edge of an invasion grows exponentially, so the logarithm is interpolated.
    """
    with np.errstate(all="ignore"):
        exponential = (np.log(level) - np.log(before)) / (np.log(after) - np.log(before))
        share = np.where(before > 0, exponential, (level - before) / (after - before))
    return np.clip(np.nan_to_num(share, nan=1.0), 0, 1)


def _shadow(cells: Flags, axis: int) -> Flags:
    """Which columns (axis 0) or rows (axis 1) hold any of these cells."""
    return np.asarray(cells.any(axis=axis)) if cells.ndim == 2 else cells


def _at_sides(grid: Grid, held: Flags, homes: list[Array]) -> list[Flags]:
    """On a ring, both ends are reached when the range meets itself."""
    ends = [_shadow(held, axis)[indices] for axis, indices in enumerate(homes)]
    return [np.full(2, e.all()) if grid.periodic(k) else e[[0, -1]] for k, e in enumerate(ends)]


def range_history(study: Study, track: Track, label: str, level: float) -> RangeHistory:
    """Holds two frames at a time. Individuals arrive in the first frame that shows them."""
    domain, spec, times = study.model.domain, study.simulation, track.read("time")
    axes = () if isinstance(domain, Network) else study.grid.axes
    habitat = np.ones(domain.shape, bool) if domain.habitat is None else domain.habitat
    homes = [np.flatnonzero(_shadow(habitat, axis)) for axis in range(len(axes))]
    arrival, waiting = np.full(domain.shape, np.nan), np.ones(domain.shape, bool)
    cells, at_sides, before = [], [], None
    for frame, time in enumerate(times):
        values = study.total(track, label, frame)
        held = occupied(values, level)
        new = held & waiting
        if before is None or spec.counted or not level:
            arrival[new] = time
        else:
            earlier = times[frame - 1]
            elapsed = (time - earlier) * crossing_share(before[new], values[new], level)
            arrival[new] = earlier + (np.maximum(np.ceil(elapsed), 1) if spec.discrete else elapsed)
        waiting &= ~held
        cells.append(np.count_nonzero(held))
        at_sides.append(_at_sides(study.grid, held, homes) if axes else [])
        before = values
    cut_off = [each[[0, -1]] == (0, axis.count - 1) for each, axis in zip(homes, axes, strict=True)]
    return RangeHistory(times, np.array(cells), np.array(at_sides), np.array(cut_off), arrival)
