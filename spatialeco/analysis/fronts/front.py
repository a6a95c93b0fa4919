"""Where the foremost front of a pde is, and how fast it moves.

The speed is read off the frames, whatever the model. Its limit needs the theory of fronts.
"""

import numpy as np

from spatialeco.analysis.fronts.profiles import FEWEST_CELLS, InvasionRun
from spatialeco.analysis.fronts.tracking import FrontPath, foremost_crossing, spread
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.fits import slope
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Array, Findings, reasons_for

_FRAMES = 400
_FEWEST = 4  # frames to fit a speed to


class MeasuredFront(Findings):
    """The front of a pde."""

    species: str
    direction: int  # +1 if it faces +x, -1 if it faces -x
    level: float  # the density that marks it
    speed: float | None  # in the lab frame, over `fitted`; positive if it advances
    limit_speed: float | None  # without the lag of a pulled front, which fades as 1/t
    fitted: tuple[float, float] | None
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
    whole = run.transect(run.species).follow(
        [0, *spread(run.track.frames, _FRAMES)],
        lambda lanes: foremost_crossing(run.x, lanes[0], ahead, level),
    )
    at_side, warnings = _at_a_side(run, whole)
    path = whole.before(at_side)
    time, position = path.time, path.position + run.frame_speed * path.time
    late = (time >= path.half_time) & (time > path.origin)
    undefined = {} if warnings else {"boundary_time": "the front stayed clear of the sides"}
    speed = limit = None
    with reasons_for(undefined, "speed", "limit_speed", "fitted"):
        if np.isnan(position[late]).any() or np.isnan(whole.position).all():
            low = f"does not reach the level of {level:.4g} that marks its front"
            raise Undefined(f"'{run.species}' {'died out' if path.died_out else low}")
        if late.sum() < _FEWEST:
            raise Undefined(
                f"under {_FEWEST} frames show it late and clear of the sides; lower "
                "record.fields.every"
            )
        speed = slope(time[late], position[late])
        with reasons_for(undefined, "limit_speed"):
            limit = _limit_speed(run, speed, time[late], path.origin, warnings)
    return MeasuredFront(
        species=run.species,
        direction=run.direction,
        level=level,
        speed=speed,
        limit_speed=limit,
        fitted=None if speed is None else (time[late][0], time[-1]),
        boundary_time=whole.time[len(time)] if at_side.any() else None,
        time=time,
        position=run.direction * position,
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by=_predictions(run),
    )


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


def _limit_speed(
    run: InvasionRun, speed: float, time: Floats, origin: float, warnings: list[str]
) -> float:
    """A pulled front lags by 3 ln(t)/(2 decay), which is taken out of its speed over `time`."""
    from spatialeco.theory.fronts.dispersion import FiniteDifferences
    from spatialeco.theory.fronts.grid import on_grid

    try:
        edge = run.invasion.first
    except Undefined as why:
        raise Undefined(f"theory gives this front no linear spreading speed: {why}") from None
    step, method = run.details["step"], run.details["method"]
    scheme = FiniteDifferences(run.spacing, step, method, run.frame_speed)
    discretised = on_grid(run.invasion.entered_first, edge.speed, scheme)
    if not run.study.theory.keys() & {"wave_train", "spreading"}:  # which warn of the grid too
        warnings += discretised.warnings
    if speed - edge.speed > (0.02 + max(discretised.error or 0.0, 0)) * abs(edge.speed):
        warnings.append(
            f"it moves at {speed:.4g}, faster than the linear spreading speed of {edge.speed:.4g}: "
            "it is pushed from behind, or follows a shallow start or noise"
        )
        raise Undefined("the front is not pulled by its leading edge")
    return speed - 1.5 / edge.nu.real * slope(time, np.log(time - origin))


def _predictions(run: InvasionRun) -> dict[str, str]:
    from spatialeco.theory.fronts.spreading import Spreading

    try:
        ahead = run.invasion.ahead
        reverse = run.direction < 0 and run.study.model.constant_velocity().any()
    except Undefined:
        return {}
    paths = [
        f"theory.spreading.{index}.{'reverse_speed' if reverse else 'speed'}"
        for index, spreading in run.study.each("theory.spreading", Spreading).items()
        if np.allclose(list(spreading.state.values()), ahead, rtol=1e-6, atol=0)
    ]
    if "wave_train" in run.study.theory and not reverse:
        paths.insert(0, "theory.wave_train." + ("c_inv" if run.invasion.invader else "c_sec"))
    return dict.fromkeys(("speed", "limit_speed"), paths[0]) if paths else {}
