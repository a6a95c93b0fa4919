"""Where the foremost front is, and how fast it moves."""

import numpy as np

from spatialeco.analysis.fronts.profiles import Floats, Profiles, slope, spread
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import Array, Findings

_FRAMES = 400
_FEWEST = 4  # frames to fit a speed to


class Front(Findings):
    species: str
    direction: int  # +1 if it faces +x, -1 if it faces -x
    level: float  # the density that marks it
    speed: float | None  # in the lab frame, over `fitted`; positive if it advances
    limit_speed: float | None  # without the lag of a pulled front, which fades as 1/t
    fitted: tuple[float, float] | None
    boundary_time: float | None  # when it came within reach of a side
    time: Array
    position: Array  # x in the lab frame


@measurement("front", Coverage(None))
def measure_front(study: Study) -> Front | None:
    profiles = Profiles.of(study)
    if profiles is None:
        return None
    frames = [0, *spread(profiles.track.frames, _FRAMES)]
    times = np.array([profiles.time(frame) for frame in frames])
    ahead, level = _levels(profiles)
    places = np.array(
        [crossing(profiles.x, profiles.read(profiles.species, n), ahead, level) for n in frames]
    )
    edge = profiles.known(lambda invasion: invasion.first)
    count, warnings = _clear_of_sides(profiles, times, places, -edge.nu.real if edge else None)
    positions = places + profiles.frame_speed * times
    fitted = (times >= times[max(count, 1) - 1] / 2) & (np.arange(len(times)) < count) & (times > 0)
    undefined = (
        {} if count < len(times) else {"boundary_time": "the front stayed clear of the sides"}
    )
    speed = limit = None
    if np.isnan(places[fitted]).any() or np.isnan(places).all():
        why = f"'{profiles.species}' does not reach the level of {level:.4g} that marks its front"
    elif fitted.sum() < _FEWEST:
        why = (
            f"under {_FEWEST} frames show it late and clear of the sides; lower record.fields.every"
        )
    else:
        speed, why = slope(times[fitted], positions[fitted]), ""
    if speed is None:
        undefined |= dict.fromkeys(("speed", "limit_speed", "fitted"), why)
    elif edge is None:
        undefined["limit_speed"] = "theory gives this front no linear spreading speed"
    else:
        exact, distortion = edge.speed, _distortion(profiles, edge.speed, warnings)
        if speed - exact > (0.02 + max(distortion, 0)) * abs(exact):
            undefined["limit_speed"] = "the front is not pulled by its leading edge"
            warnings.append(
                f"it moves at {speed:.4g}, faster than the linear spreading speed of {exact:.4g}: "
                "it is pushed from behind, or follows a shallow start or noise"
            )
        else:
            limit = speed - 1.5 / edge.nu.real * slope(times[fitted], np.log(times[fitted]))
    return Front(
        species=profiles.species,
        direction=profiles.direction,
        level=level,
        speed=speed,
        limit_speed=limit,
        fitted=None if speed is None else (times[fitted][0], times[fitted][-1]),
        boundary_time=times[count] if count < len(times) else None,
        time=times[:count],
        position=profiles.direction * positions[:count],
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by=_predictions(profiles),
    )


def crossing(x: Floats, density: Floats, ahead: float, level: float) -> float:
    """The last place where the density is as far from that ahead as `level` is, or NaN."""
    excess = abs(density - ahead) - abs(level - ahead)
    beyond = np.flatnonzero(excess >= 0)
    if not beyond.size or level == ahead:
        return np.nan
    last = beyond[-1]
    if last == len(x) - 1:
        return float(x[-1])
    return float(np.interp(0, [excess[last + 1], excess[last]], [x[last + 1], x[last]]))


def _levels(profiles: Profiles) -> tuple[float, float]:
    """The density ahead of the front, and the one that marks it."""
    index = list(profiles.spec.model.species).index(profiles.species)
    start, end = (profiles.read(profiles.species, frame) for frame in (0, -1))
    ahead = float(start[-1])
    if profiles.options.level is not None:
        return ahead, float(profiles.options.level)
    behind = profiles.known(lambda invasion: invasion.behind[index])
    furthest = float(end[abs(end - ahead).argmax()])
    if profiles.known(lambda invasion: not invasion.invader and invasion.oscillation):
        return ahead, ahead + (furthest - ahead) / 20  # low, so that it does not hop between crests
    if behind is None or not 1e-6 < abs(behind - ahead) / (abs(furthest - ahead) or 1e-300) < 1.9:
        # Theory's state is not what lies behind. If the population died out, keep to its start.
        first = float(start[abs(start - ahead).argmax()])
        behind = furthest if abs(furthest - ahead) > 1e-3 * abs(first - ahead) else first
    return ahead, (ahead + behind) / 2


def _clear_of_sides(
    profiles: Profiles, times: Floats, places: Floats, decay: float | None
) -> tuple[int, list[str]]:
    """How many frames come before the front nears a side, and a warning if it does."""
    left, right = profiles.x[0], profiles.x[-1]
    length = right - left
    margin = max(min(10 / decay, 0.1 * length) if decay else 0.02 * length, 2 * profiles.spacing)
    ahead = places > right - margin
    been_inside = np.logical_or.accumulate(places > left + margin)
    behind = been_inside & (
        (places < left + margin / 2) | (np.isnan(places) & (profiles.frame_speed > 0))
    )
    behind &= np.logical_and.accumulate(~(places > left + margin)[::-1])[::-1]
    if not (ahead | behind).any():
        return len(times), []
    first = int((ahead | behind).argmax())
    side, change = ("ahead of", "raise") if ahead[first] else ("behind", "lower")
    return first, [
        f"the front reached the boundary {side} it by t = {times[first]:.6g}, so later frames are "
        f"left out; lengthen space.size, shorten time.end or {change} space.frame_speed"
    ]


def _distortion(profiles: Profiles, exact: float, warnings: list[str]) -> float:
    """The grid's relative error in the speed. Warn of it, unless a theory entry has."""
    from spatialeco.theory.fronts.dispersion import FiniteDifferences
    from spatialeco.theory.fronts.grid import on_grid

    details, invasion = profiles.study.result.json("details"), profiles.invasion
    scheme = FiniteDifferences(
        profiles.spacing, details["step"], details["method"], profiles.frame_speed
    )
    found = on_grid(invasion.entered_first, exact, scheme)
    if not profiles.study.theory.keys() & {"wave_train", "spreading"}:
        warnings += found.warnings
    return found.error or 0.0


def _predictions(profiles: Profiles) -> dict[str, str]:
    theory = profiles.study.theory
    try:
        invasion = profiles.invasion
        ahead = list(invasion.ahead)
        reverse = profiles.direction < 0 and invasion.reactions.model.constant_velocity().any()
    except Undefined:
        return {}
    paths = [
        f"theory.spreading.{index}.{'reverse_speed' if reverse else 'speed'}"
        for index, found in enumerate(theory.get("spreading", ()))
        if np.allclose(list(found.state.values()), ahead, rtol=1e-6, atol=0)
    ]
    if "wave_train" in theory and not reverse:
        paths.insert(0, "theory.wave_train." + ("c_inv" if invasion.invader else "c_sec"))
    return dict.fromkeys(("speed", "limit_speed"), paths[0]) if paths else {}
