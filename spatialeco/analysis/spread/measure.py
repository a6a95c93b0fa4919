"""`analysis.spread`: the area that each species occupies, its radial speed, and arrival times."""

import math

import numpy as np
from pydantic import Field

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.spread.history import RangeHistory, range_history
from spatialeco.analysis.spread.radius import fit_radius, radii
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.domain import LINE, NETWORK, PLANE, Network
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.patches import PATCH
from spatialeco.spec.spread import SpreadOptions
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings, reasons_for

_PEAK_SHARE = 0.1  # the default level of a density
_DYING = 0.01  # of its highest total, below which a population's final peak is no guide
_FEWEST_INTERVALS = 10  # between frames, over which the arrivals should be spread


class Arrival(Findings):
    """When each cell first reached the level."""

    last: float | None  # the latest arrival anywhere
    probes: list[float | None]
    resolution: float | None  # the time between frames
    x: Array  # the cells of a line, for its CSV file; empty in a plane
    patch: Array = np.zeros(0)  # likewise, the names on a network
    times: Array  # a field, with NaN where the population never came


class Spread(Findings):
    """The range of one population: the cells at or above `level`. On a line, areas are lengths."""

    level: float
    area: float  # in the last frame
    share: float  # of the habitat, in the last frame
    area_reached: float  # at any time
    radial_speed: float | None
    from_: float | None = Field(alias="from")  # the times of its fit
    to: float | None
    arrival: Arrival
    times: Array
    areas: Array
    radii: Array


def default_level(study: Study, track: Track, label: str) -> float:
    """One individual; or a tenth of the final peak, or of the highest if it is dying out."""
    if study.simulation.counted:
        return 1.0
    means = study.thinned(study.means, label, SERIES_POINTS)
    frames = range(track.frames) if means[-1] < _DYING * means.max() else [-1]
    return _PEAK_SHARE * max(max(float(study.total(track, label, n).max()) for n in frames), 0)


def _probed(study: Study) -> list[tuple[int, ...]]:
    if (probes := study.track("probes")) is None:
        return []
    if isinstance(network := study.model.domain, Network):
        return [(network.names.index(name),) for name in probes.axis(PATCH)]
    places = zip(*(probes.axis(axis.name) for axis in study.grid.axes), strict=True)
    return [study.grid.cell_at(position) for position in places]


def _arrival(study: Study, history: RangeHistory) -> Arrival:
    spec, domain, times = study.simulation, study.model.domain, history.arrival
    at_probes = [float(times[cell]) for cell in _probed(study)]
    never = "the population never reaches the level there"
    undefined = {f"probes.{n}": never for n, time in enumerate(at_probes) if math.isnan(time)}
    last = float(np.nanmax(times)) if history.cells.any() else None
    resolution = float(np.diff(history.times).max()) if len(history.times) > 1 else None
    if last is None:
        undefined["last"] = "no cell ever reaches the level"
    if resolution is None:
        undefined["resolution"] = "there is only one frame"
    warnings = []
    exact = spec.discrete and resolution == 1
    if (
        history.cells[-1]
        and last
        and resolution
        and not exact
        and last < _FEWEST_INTERVALS * resolution
    ):
        warnings.append(
            f"frames are {resolution:g} apart and the last arrival is at {last:.3g}, so these "
            "times are rough; set a smaller record.fields.every"
        )
    return Arrival(
        last=last,
        probes=[None if math.isnan(time) else time for time in at_probes],
        resolution=resolution,
        x=study.grid.axes[0].centres if domain.kind == LINE else np.zeros(0),
        patch=np.array(domain.names if isinstance(domain, Network) else ()),
        times=times,
        undefined=undefined,
        warnings=tuple(warnings),
    )


def _spread(study: Study, track: Track, label: str, options: SpreadOptions) -> Spread:
    domain, level = study.model.domain, options.level_of(label)
    level = default_level(study, track, label) if level is None else float(level)
    history = range_history(study, track, label, level)
    undefined: dict[str, str] = {}
    speed = start = end = None
    warnings: tuple[str, ...] = ()
    with reasons_for(undefined, "radial_speed", "from", "to"):
        if isinstance(domain, Network):
            raise Undefined("on a network the area is a number of patches, which gives no radius")
        if study.mixed:
            raise Undefined("everyone is spread over the whole space, so there is no front")
        fit = fit_radius(study.grid, history, options)
        speed, warnings = fit.speed, fit.warnings
        start, end = history.times[fit.frames][[0, -1]].tolist()
    homes = len(domain.sites)
    return Spread(
        level=level,
        area=history.cells[-1] * domain.cell_size,
        share=history.cells[-1] / homes,
        area_reached=np.count_nonzero(~np.isnan(history.arrival)) * domain.cell_size,
        radial_speed=speed,
        from_=start,
        to=end,
        arrival=_arrival(study, history),
        times=history.times,
        areas=history.cells * domain.cell_size,
        radii=np.zeros(0) if isinstance(domain, Network) else radii(study.grid, history),
        undefined=undefined,
        warnings=warnings,
    )


@measurement(
    "spread",
    Coverage(None, frozenset({LINE, PLANE, NETWORK})),
    lambda study: study.simulation.analysis.spread is not None,
)
def measure_spread(study: Study) -> dict[str, Spread]:
    """For each species, or for those that the options name."""
    options, track = study.simulation.analysis.spread, study.track("fields")
    assert options
    if any(use.term == "frame_speed" for use in study.model.uses):
        raise Undefined("the grid moves with space.frame_speed, so its cells are not fixed places")
    if track is None:
        raise Undefined("no field was recorded")
    return {k: _spread(study, track, k, options) for k in options.labels(study.simulation)}
