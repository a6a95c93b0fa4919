"""Where the foremost front of a pde is, and how fast it moves.

The speed is read off the frames, whatever the model. Its limit and its prediction need theory.
"""

import numpy as np

from spatialeco.analysis.fronts.prediction import Prediction, predicted, selected
from spatialeco.analysis.fronts.profiles import FEWEST_CELLS, InvasionRun
from spatialeco.analysis.fronts.speed import ComparedSpeed, compared
from spatialeco.analysis.fronts.tracking import FrontPath, Transect, foremost_crossing, spread
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.model.terms import CHANGING_MAPS, SEASONS, Coverage
from spatialeco.numerics import Flags, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Array, reasons_for

_FRAMES = 400
_FEWEST = 4  # frames to fit a speed to


class MeasuredFront(ComparedSpeed):
    """The front of a pde."""

    species: str
    direction: int  # +1 if it faces +x, -1 if it faces -x
    level: float  # the density that marks it
    fitted: tuple[float, float] | None  # the first and the last time used
    boundary_time: float | None  # when it came within reach of a side
    time: Array
    position: Array  # x in the lab frame


def _wanted(study: Study) -> bool:
    spec = study.spec
    return isinstance(spec, PdeSpec) and bool(spec.analysis.front or InvasionRun.of(study))


@measurement("front", Coverage(None, frozenset({LINE, PLANE})), _wanted)
def measure_front(study: Study) -> MeasuredFront:
    """The speed is fitted over the second half of the time before the front nears a side."""
    if (run := InvasionRun.of(study)) is None:
        raise Undefined(f"it needs recorded fields, with {FEWEST_CELLS} cells or more along x")
    ahead, level = _levels(run)
    transect, frames = run.transect(run.species), [0, *spread(run.track.frames, _FRAMES)]
    if run.options.level is None and _has_seasons(study):
        # The level has to be reached in the poorest season too.
        heights = [abs(lanes - ahead).max() for lanes in transect.read(frames[len(frames) // 2 :])]
        if 1e-3 * max(heights) < min(heights) < 1.05 * abs(level - ahead):
            level = ahead + np.sign(level - ahead) * min(heights) / 2
    whole = transect.follow(frames, lambda lanes: foremost_crossing(run.x, lanes[0], ahead, level))
    at_side, warnings = _at_a_side(run, whole)
    path = whole.before(at_side)
    time, position = path.time, path.position + run.frame_speed * path.time
    late = (time >= path.half_time) & (time > path.origin)
    undefined = {} if warnings else {"boundary_time": "the front stayed clear of the sides"}
    with reasons_for(undefined, "fitted"):
        if np.isnan(position[late]).any() or np.isnan(whole.position).all():
            low = f"does not reach the level of {level:.4g} that marks its front"
            raise Undefined(f"'{run.species}' {'died out' if path.died_out else low}")
        if late.sum() < _FEWEST:
            raise Undefined(
                f"under {_FEWEST} frames show it late and clear of the sides; lower "
                "record.fields.every"
            )
    if why := undefined.get("fitted"):
        speed = ComparedSpeed.unknown(why, len(time))
    else:
        speed = compared(
            study,
            time - path.origin,
            position,
            late,
            lambda measured: _prediction(run, time[late][0], measured),
            direction=run.direction,
            curved=not Transect(study, run.species).starts_straight(ahead),
        )
    remarks = {"undefined": undefined | speed.undefined, "warnings": (*warnings, *speed.warnings)}
    return MeasuredFront(
        species=run.species,
        direction=run.direction,
        level=level,
        fitted=None if why else (time[late][0], time[-1]),
        boundary_time=whole.time[len(time)] if at_side.any() else None,
        time=time,
        position=run.direction * position,
        **dict(speed) | remarks,
    )


def _has_seasons(study: Study) -> bool:
    return any(use.term in {*SEASONS, *CHANGING_MAPS, "pulses"} for use in study.model.uses)


def _levels(run: InvasionRun) -> tuple[float, float]:
    """The density ahead of the front, and the one that marks it."""
    index = list(run.spec.model.species).index(run.species)
    start, end = (run.read(run.species, frame) for frame in (0, -1))
    ahead = float(start[-1])
    if run.options.level is not None:
        return ahead, float(run.options.level)
    behind = run.known(lambda invasion: invasion.behind[index])
    furthest = float(end[abs(end - ahead).argmax()])
    if run.known(lambda invasion: not invasion.invader and invasion.oscillation):
        return ahead, ahead + (furthest - ahead) / 20  # low, so that it does not hop between crests
    if behind is None or not 1e-6 < abs(behind - ahead) / (abs(furthest - ahead) or 1e-300) < 1.9:
        # Theory's state is not what lies behind. If the population died out, keep to its start.
        first = float(start[abs(start - ahead).argmax()])
        behind = furthest if abs(furthest - ahead) > 1e-3 * abs(first - ahead) else first
    return ahead, (ahead + behind) / 2


def _at_a_side(run: InvasionRun, path: FrontPath) -> tuple[Flags, list[str]]:
    """In which frames the front is near a side, and a warning if it is in any."""
    decay = run.known(lambda invasion: -invasion.first.nu.real)
    left, right, places = run.x[0], run.x[-1], path.position
    length = right - left
    margin = max(min(10 / decay, 0.1 * length) if decay else 0.02 * length, 2 * run.spacing)
    ahead, inside = places > right - margin, places > left + margin
    behind = (places < left + margin / 2) | (np.isnan(places) & (run.frame_speed > 0))
    behind &= np.logical_or.accumulate(inside) & ~np.logical_or.accumulate(inside[::-1])[::-1]
    if not (near := ahead | behind).any():
        return near, []
    side, change = ("ahead of", "raise") if ahead[near][0] else ("behind", "lower")
    return near, [
        f"the front reached the boundary {side} it by t = {path.time[near][0]:.6g}, so later "
        f"frames are left out; lengthen space.size, shorten time.end or {change} space.frame_speed"
    ]


def _prediction(run: InvasionRun, time: float, measured: float) -> Prediction:
    """With constant diffusion and currents, theory also knows the solver's time scheme."""
    from spatialeco.theory.fronts.dispersion import FiniteDifferences
    from spatialeco.theory.fronts.grid import CONTROLLED, on_grid
    from spatialeco.theory.fronts.pulled import Edge

    if (mode := run.known(lambda invasion: invasion.first)) is None:
        return predicted(run.transect(run.species), time, measured)
    step, method = run.details["step"], run.details["method"]
    if "tolerance" in run.details:
        step, method = 0.0, CONTROLLED
    scheme = FiniteDifferences(run.spacing, step, method, run.frame_speed)
    grid = on_grid(run.invasion.entered_first, mode.speed, scheme)
    edge, path = Edge(mode.speed, mode.decay, mode.curvature.real / 2), None
    reverse = run.direction < 0 and run.study.model.constant_velocity().any()
    if "wave_train" in run.study.theory and not reverse:
        path = "theory.wave_train." + ("c_inv" if run.invasion.invader else "c_sec")
    ahead, error = run.invasion.ahead, grid.error or 0.0
    linear = Prediction("pulled", mode.speed, ahead, edge, error, grid.warnings, path)
    return selected(run.study, run.direction, linear, measured)
