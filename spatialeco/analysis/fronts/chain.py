"""Where a single front lies in a chain of patches, and whether it is pinned."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.theory.findings import Array, Findings

_FRAMES = 1000
_MOST_PATCHES = 2000
_AT_REST = 1e-6  # patches moved in the second half of the run


class ChainFront(Findings):
    position: float  # where the density is half way between those of the two end patches
    advance: float  # since the start, towards the emptier end
    speed: float | None  # likewise
    pinned: bool | None
    time: Array
    positions: Array


def _positions(x: NDArray[Any], frames: NDArray[Any]) -> NDArray[Any]:
    """Up to the first frame that has no single front, clear of the ends."""
    contrast = frames[:, 0] - frames[:, -1]
    excess = frames - (frames[:, :1] + frames[:, -1:]) / 2
    crossed = (excess[:, 1:] > 0) != (excess[:, :-1] > 0)
    at = crossed.argmax(axis=1)
    single = (crossed.sum(axis=1) == 1) & (abs(contrast) > 0.5 * np.ptp(frames, axis=1))
    single &= (contrast * contrast[0] > 0.25 * contrast[0] ** 2) & (at > 1) & (at < len(x) - 3)
    count = len(frames) if single.all() else int(single.argmin())
    rows, at = np.arange(count), at[:count]
    return x[at] + excess[rows, at] / (excess[rows, at] - excess[rows, at + 1])


def _front(time: NDArray[Any], positions: NDArray[Any], sign: float, lasted: bool) -> ChainFront:
    advance = sign * (positions - positions[0])
    late = max(int(np.searchsorted(time, time[-1] / 2, side="right")) - 1, 0)
    moved = advance[-1] - advance[late]
    speed, pinned, undefined = None, None, {}
    if abs(moved) >= 1:
        # A front hops from patch to patch, so its speed is timed over whole patches.
        patches = np.floor(abs(moved))
        covered = np.maximum.accumulate(np.sign(moved) * (advance[late:] - advance[late]))
        began = np.interp(abs(moved) - patches, covered, time[late:])
        speed, pinned = np.sign(moved) * patches / (time[-1] - began), False
    elif lasted and np.ptp(advance[late:]) < _AT_REST:
        speed, pinned = 0.0, True
    else:
        why = "the front moved under one patch in the second half, but is not at rest; run longer"
        if not lasted:
            why = "the front did not last; use a longer chain, or record fields more often"
        undefined = dict.fromkeys(("speed", "pinned"), why)
    return ChainFront(
        position=positions[-1],
        advance=advance[-1],
        speed=speed,
        pinned=pinned,
        time=time,
        positions=positions,
        undefined=undefined,
        warnings=() if lasted else (f"there is no single front after t = {time[-1]:g}",),
    )


@measurement("chain_front", Coverage(None))
def measure_chain_front(study: Study) -> dict[str, ChainFront] | None:
    """For each species that starts as one front, on a line of cells that are 1 wide."""
    spec, track = study.simulation, study.track("fields")
    if spec.model.kind != "pde" or spec.space is None or track is None:
        return None
    if spec.space.spacing != (1.0,) or spec.space.boundary.periodic(0) or spec.space.habitat:
        return None
    x, time = track.axis("x"), track.thinned("time", _FRAMES)
    if len(x) != spec.shape[0] or not 6 <= len(x) <= _MOST_PATCHES or spec.space.frame_speed:  # type: ignore[attr-defined]
        return None
    found = {}
    for label in spec.model.species:
        if not len(_positions(x, study.total(track, label, slice(1)))):
            continue
        frames = study.thinned(track, label, _FRAMES)
        positions = _positions(x, frames)
        if len(positions) > 1:
            sign, lasted = np.sign(frames[0, 0] - frames[0, -1]), len(positions) == len(time)
            found[label] = _front(time[: len(positions)], positions, sign, lasted)
    return found or None
