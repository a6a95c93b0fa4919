"""The speed of a front along one axis of a lattice of patches or sites."""

from dataclasses import replace

import numpy as np

from spatialeco.analysis.fronts.tracking import Transect, furthest_held
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.occupancy.trends import trend
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.fronts import PatchFrontAnalysis, PatchFrontOptions
from spatialeco.theory.findings import Array, Findings

_NEAR = 0.95  # of the way to the far side, which can stall a front before its last patch


class LatticeFront(Findings):
    """The front of a cml, an ibm or an automaton."""

    level: float
    direction: int  # +1 if it faces up the axis, -1 if down
    straight: bool  # if not, the position is that of its foremost patch
    speed: float
    standard_error: float | None
    fitted: tuple[float, float]  # the first and the last time used
    time: Array
    position: Array  # from the side behind it


def _options(study: Study) -> PatchFrontOptions | None:
    analysis = study.simulation.analysis
    return analysis.front if isinstance(analysis, PatchFrontAnalysis) else None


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
    if grid.periodic(transect.axis):
        raise Undefined(f"a front needs a side to start from, but {options.along} is periodic")
    start = transect.first_seen()
    default = 0.0 if spec.counted else float(transect.first_seen(-1).max()) / 10
    level = default if options.level is None else options.level
    length = start.shape[1]
    middle = np.average(np.arange(length), weights=abs(start).sum(axis=0))
    direction = options.direction or (1 if middle <= (length - 1) / 2 else -1)
    transect = replace(transect, direction=direction)
    habitat = transect.lanes(np.ones(grid.shape, bool) if grid.habitat is None else grid.habitat)
    # Lanes that the front has yet to enter, or that end early, would distort an average.
    straight = bool(habitat.all() and start.any(axis=1).mean() >= 0.9)
    path = transect.follow(range(transect.track.frames), lambda lanes: furthest_held(lanes, level))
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
    fit = trend(time[late], position[late])
    return LatticeFront(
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
