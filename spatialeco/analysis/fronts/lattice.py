"""The speed of a front along one axis of a lattice of patches or sites."""

from dataclasses import replace

import numpy as np

from spatialeco.analysis.fronts.prediction import predicted
from spatialeco.analysis.fronts.speed import ComparedSpeed, compared
from spatialeco.analysis.fronts.tracking import (
    EMPTY_PART,
    Transect,
    furthest_held,
    furthest_reached,
    has_front_theory,
)
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.occupancy.trends import trend
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.fronts import PatchFrontAnalysis, PatchFrontOptions
from spatialeco.spec.kinds import is_cml
from spatialeco.theory.findings import Array, Findings

_NEAR = 0.95  # of the way to the far side, which can stall a front before its last patch
_FEWEST_PATCHES = 10  # along x, for a front to be measured unasked


class LatticeFront(Findings):
    """The front of a cml, an ibm or an automaton."""

    level: float
    direction: int  # +1 if it faces up the axis, -1 if down
    straight: bool  # if not, the position is that of its foremost patch
    speed: float
    standard_error: float | None
    fitted: tuple[float, float]  # the first and the last time used
    time: Array
    position: Array  # from the side behind it, in patches or in the units of space.size


class LatticeFrontOfDensities(LatticeFront, ComparedSpeed):
    """The front of a cml, which has a theory."""

    species: str


def _options(study: Study) -> PatchFrontOptions | None:
    """The spec's; or for a cml that starts with a front, those that follow it."""
    analysis = study.simulation.analysis
    if not isinstance(analysis, PatchFrontAnalysis) or analysis.front is False:
        return None
    if analysis.front or not is_cml(study.spec):
        return analysis.front
    kind = study.model.domain.kind
    if kind not in (LINE, PLANE) or study.mixed or not study.track("fields"):
        return None
    if not has_front_theory(study) and (kind == PLANE or study.grid.periodic(0)):
        return None
    parts = {}
    for label in study.spec.model.species:
        (lanes,) = Transect(study, label).read([0])
        held = np.flatnonzero((abs(lanes) > 1e-9 * abs(lanes).max()).any(axis=0))
        if held.size and lanes.shape[1] >= _FEWEST_PATCHES:
            parts[label] = round(max(held[0], lanes.shape[1] - 1 - held[-1]) / lanes.shape[1], 1)
    if max(parts.values(), default=0) < EMPTY_PART:
        return None
    return PatchFrontOptions(species=max(parts, key=parts.__getitem__))


@measurement("front", Coverage(None, frozenset({LINE, PLANE})), lambda s: bool(_options(s)))
def measure_lattice_front(study: Study) -> LatticeFront:
    """The position is the furthest site held, averaged along the front if that is straight.

    Individuals come and go at the edge, so for them it is the furthest in any frame so far. The
    speed is fitted over the second half of the time before any part nears the far side.
    """
    spec, grid, options = study.simulation, study.grid, _options(study)
    assert options
    label = options.species or next(iter(spec.model.species))
    transect = Transect(study, label, [axis.name for axis in grid.axes].index(options.along))
    start = transect.first_seen()
    if grid.periodic(transect.axis) and abs(start[:, [0, -1]]).max() > 1e-9 * abs(start).max():
        raise Undefined(
            f"a front needs a side to start from, but {options.along} is periodic; on a ring, "
            "start it in the middle"
        )
    default = 0.0 if spec.counted else float(transect.first_seen(-1).max()) / 10
    level = default if options.level is None else options.level
    length = start.shape[1]
    middle = np.average(np.arange(length), weights=abs(start).sum(axis=0))
    direction = options.direction or (1 if middle <= (length - 1) / 2 else -1)
    transect = replace(transect, direction=direction)
    habitat = transect.lanes(np.ones(grid.shape, bool) if grid.habitat is None else grid.habitat)
    # Lanes that the front has yet to enter, or that end early, would distort an average.
    straight = bool(habitat.all() and start.any(axis=1).mean() >= 0.9)
    lengths = bool(spec.space and spec.space.has_lengths)
    rule = furthest_reached if lengths and not spec.counted else furthest_held
    path = transect.follow(range(transect.track.frames), lambda lanes: rule(lanes, level))
    if spec.counted:
        path = replace(path, position=np.maximum.accumulate(path.position))
    near = path.position.max(axis=1) >= _NEAR * furthest_held(habitat, 0).max()
    if path.died_out and not near.any():
        raise Undefined(f"'{label}' died out")
    path = path.before(near)
    time, late = path.time, path.time >= path.half_time * (1 - 1e-12)
    position = path.position.mean(axis=1) if straight else path.position.max(axis=1)
    if len(time) < 5 or late.sum() < 2:
        raise Undefined(
            "under 5 frames show the front short of the far side; start it near one side, and "
            "set a smaller record.fields.every"
        )
    if not position[late].all():
        raise Undefined(
            f"'{label}' is not above {level:.3g} beyond the side; see analysis.front.level"
        )
    if lengths:  # before the level is reached there is no position
        position = np.where(position > 0, position + 0.5, np.nan) * grid.spacing[transect.axis]
    fit = trend(time[late], position[late])
    front = LatticeFront(
        level=level,
        direction=direction,
        straight=straight,
        speed=fit.slope,
        standard_error=fit.standard_error,
        fitted=(time[late][0], time[-1]),
        time=time,
        position=position,
        undefined=fit.undefined,
    )
    if not is_cml(spec):
        return front
    speed = compared(
        study,
        time - path.origin,
        position,
        late & (time > path.origin),
        lambda measured: predicted(transect, time[late][0], measured),
        direction=direction,
        curved=not transect.starts_straight(),
    )
    undefined = {"undefined": front.undefined | speed.undefined}
    return LatticeFrontOfDensities(species=label, **dict(front) | dict(speed) | undefined)
