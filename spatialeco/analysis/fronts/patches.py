"""The speed of a front along one axis of a lattice of patches or sites."""

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.occupancy.trends import TOO_FEW, trend, within
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.fronts import PatchFrontOptions
from spatialeco.theory.findings import Array, Findings

_NEAR = 0.95  # of the way to the far side, which can stall a front before its last patch


class Front(Findings):
    level: float
    direction: int  # +1 if it faces up the axis, -1 if down
    straight: bool  # if not, the position is that of its foremost patch
    speed: float
    standard_error: float | None
    fitted: tuple[float, float]  # the first and the last time used
    time: Array
    position: Array  # from the side behind it


@measurement("front", Coverage(None))
def measure_patch_front(study: Study) -> Front | None:
    """The position is the furthest site held, averaged along the front if that is straight.

    Individuals come and go at the edge, so for them it is the furthest in any frame so far. The
    speed is fitted over the second half of the time before any part nears the far side.
    """
    spec, track = study.simulation, study.track("fields")
    options = getattr(spec.analysis, "front", None)
    if not isinstance(options, PatchFrontOptions) or track is None:
        return None
    assert spec.space
    label = options.species or next(iter(spec.model.species))
    if spec.space.boundary.periodic(spec.axes.index(options.along)):
        raise Undefined(f"a front needs a side to start from, but {options.along} is periodic")

    def lanes(frame: int) -> Array:
        """Densities by [lane, distance along the axis]."""
        grid = np.atleast_2d(study.total(track, label, frame))
        return grid.T if options.along == "y" else grid

    default = 0.0 if spec.counted else float(lanes(-1).max()) / 10
    level = default if options.level is None else options.level
    start = lanes(0)
    if not start.any():
        raise Undefined(f"'{label}' is absent at the start")
    length = start.shape[1]
    middle = np.average(np.arange(length), weights=abs(start).sum(axis=0))
    way = options.direction or (1 if middle <= (length - 1) / 2 else -1)
    furthest, positions = np.zeros(len(start)), []
    habitat = spec.habitat()
    open_sites = np.ones_like(start, bool) if habitat is None else np.atleast_2d(habitat)
    open_sites = open_sites.T if habitat is not None and options.along == "y" else open_sites
    # Lanes that the front has yet to enter, or that end early, would distort an average.
    straight = bool(open_sites.all() and start.any(axis=1).mean() >= 0.9)
    last = np.flatnonzero(open_sites[:, ::way].any(axis=0))[-1]
    for frame in range(track.frames):
        grid = lanes(frame)[:, ::way]
        held = grid > level
        reached = (length - 1 - held[:, ::-1].argmax(axis=1)) * held.any(axis=1)
        furthest = np.maximum(furthest, reached) if spec.counted else reached
        if furthest.max() >= _NEAR * last:
            break
        if not grid.any():
            raise Undefined(f"'{label}' died out")
        positions.append(furthest.mean() if straight else furthest.max())
    time, position = track.read("time", slice(len(positions))), np.array(positions)
    if len(time) < 5:
        raise Undefined(
            "under 5 frames show the front short of the far side; start it near one side, and "
            "set a smaller record.fields.every"
        )
    late = within(time, None)
    if not position[late].all():
        raise Undefined(
            f"'{label}' is not above {level:.3g} beyond the side; see analysis.front.level"
        )
    fit = trend(time[late], position[late])
    return Front(
        level=level,
        direction=way,
        straight=straight,
        speed=fit.slope,
        standard_error=fit.standard_error,
        fitted=(time[late][0], time[-1]),
        time=time,
        position=position,
        undefined={"standard_error": TOO_FEW} if fit.standard_error is None else {},
    )
