"""Where a single front lies in a chain of patches, and whether it is pinned."""

import math

import numpy as np

from spatialeco.analysis.fronts.tracking import Transect, half_way
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Array, Findings

_FRAMES = 1000
_PATCHES = range(6, 2001)
_AT_REST = 1e-6  # patches moved in the second half of the run


class ChainFront(Findings):
    """One species' front in a chain."""

    position: float  # where the density is half way between those of the two end patches
    advance: float  # since the start, towards the emptier end
    speed: float | None  # likewise
    pinned: bool | None
    time: Array
    positions: Array


def _front(transect: Transect) -> ChainFront | None:
    """None unless the species is a single front in the first two frames that show it."""
    x, count = transect.study.grid.axes[0].centres, transect.track.frames
    try:
        (start,) = transect.first_seen()
    except Undefined:
        return None
    drop = start[0] - start[-1]
    if math.isnan(half_way(x, start, drop)):
        return None
    frames = sorted({*range(0, count, math.ceil((count - 1) / _FRAMES) or 1), count - 1})
    whole = transect.follow(frames, lambda lanes: half_way(x, lanes[0], drop))
    path = whole.before(np.isnan(whole.position))
    time, lasted = path.time, len(path.time) == len(whole.time)
    if len(time) < 2:
        return None
    advance = np.sign(drop) * (path.position - path.position[0])
    late = max(int(np.searchsorted(time, path.half_time, side="right")) - 1, 0)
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
        position=path.position[-1],
        advance=advance[-1],
        speed=speed,
        pinned=pinned,
        time=time,
        positions=path.position,
        undefined=undefined,
        warnings=() if lasted else (f"there is no single front after t = {time[-1]:g}",),
    )


def _is_chain(study: Study) -> bool:
    """A pde on a line of cells that are 1 wide, which has two ends and stays in place."""
    model = study.model
    if not (isinstance(model.spec, PdeSpec) and model.domain.kind == LINE):
        return False
    (axis,) = model.grid.axes
    plain = not axis.periodic and not {"habitat", "frame_speed"} & {use.term for use in model.uses}
    return plain and axis.spacing == 1 and axis.count in _PATCHES and bool(study.track("fields"))


@measurement("chain_front", Coverage(None, frozenset({LINE})), _is_chain)
def measure_chain_front(study: Study) -> dict[str, ChainFront] | None:
    """For each species that starts as one front."""
    fronts = {label: _front(Transect(study, label)) for label in study.simulation.model.species}
    return {label: front for label, front in fronts.items() if front} or None
