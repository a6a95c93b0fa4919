"""The speed of a straight front that invades from one side."""

import numpy as np

from spatialeco.analysis.lattice.trends import TOO_FEW, automaton, trend, within
from spatialeco.analysis.study import Study
from spatialeco.theory.findings import Array, Findings, Undefined


class Front(Findings):
    speed: float
    standard_error: float | None
    fitted: tuple[float, float]  # the first and the last time used
    time: Array
    position: Array  # from the side where it started


def measure_front(study: Study) -> Front | None:
    """The position is the furthest site reached so far, averaged along the front.

    The speed is fitted over the second half of the time before any part reaches the far side.
    """
    if study.spec.model.kind != "automaton":
        return None
    spec, track = automaton(study), study.track("fields")
    if (options := spec.analysis.front) is None or track is None:
        return None
    assert spec.space
    label = options.species or next(iter(spec.model.species))
    if spec.space.boundary.periodic(spec.axes.index(options.along)):
        raise Undefined(f"a front needs a side to start from, but {options.along} is periodic")

    def lanes(frame: int) -> Array:
        """Whether each site is held, by [lane, distance along the axis]."""
        held = np.atleast_2d(study.total(track, label, frame) > 0)
        return held.T if options.along == "y" else held

    start = lanes(0)
    if not start.any():
        raise Undefined(f"'{label}' is absent at the start")
    length = start.shape[1]
    way = 1 if start.nonzero()[1].mean() <= (length - 1) / 2 else -1
    furthest, positions = np.zeros(len(start)), []
    habitat = spec.habitat()
    open_sites = np.ones_like(start) if habitat is None else np.atleast_2d(habitat)
    open_sites = open_sites.T if habitat is not None and options.along == "y" else open_sites
    used = open_sites.any(axis=1)
    last = np.flatnonzero(open_sites[:, ::way].any(axis=0))[-1]
    for frame in range(track.frames):
        held = lanes(frame)[:, ::way]
        furthest = np.maximum(
            furthest, (length - 1 - held[:, ::-1].argmax(axis=1)) * held.any(axis=1)
        )
        if furthest.max() >= last:
            break
        if not held.any():
            raise Undefined(f"'{label}' died out")
        positions.append(furthest[used].mean())
    time, position = track.read("time", slice(len(positions))), np.array(positions)
    if len(time) < 5:
        raise Undefined(
            "under 5 frames show the front short of the far side; start it near one side, and "
            "set a smaller record.fields.every"
        )
    late = within(time, None)
    fit = trend(time[late], position[late])
    return Front(
        speed=fit.slope,
        standard_error=fit.standard_error,
        fitted=(time[late][0], time[-1]),
        time=time,
        position=position,
        undefined={"standard_error": TOO_FEW} if fit.standard_error is None else {},
    )
