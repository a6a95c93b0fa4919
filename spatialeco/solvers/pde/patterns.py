"""Starts that follow from the model's own equations."""

import itertools
from collections.abc import Callable

import numpy as np

from spatialeco.solvers.base import Array
from spatialeco.solvers.pde.kinetics import Kinetics
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeSpec

_ROUNDS = 14  # each twice as long as the one before, until the orbit closes
_CLOSED = 1e-6
_HUGE = 1e100
_MOST_CALLS = 1_000_000


class Unsettled(Exception):
    """Reactions that neither cycle nor come to rest. The message says what they do."""


def settle(
    rates: Callable[[Array], Array], state: Array, rate: float
) -> tuple[Array, float | None]:
    """Where `state` leads: a point on a cycle with its period, or a state of rest with None.

    `rate` is about how fast the reactions are.
    """
    from scipy.integrate import solve_ivp

    if not (abs(state).max() < _HUGE and rate < _HUGE):
        raise Unsettled("are too large to follow")
    calls = itertools.count()

    def slope(_: float, at: Array) -> Array:
        if next(calls) > _MOST_CALLS:
            raise Unsettled("are too stiff to follow")
        return rates(at)

    span = 30 / (rate or 1.0)
    watched = int(abs(state).argmax())
    for _ in range(_ROUNDS):

        def peak(t: float, at: Array, watched: int = watched) -> float:
            return float(rates(at)[watched])

        peak.direction = -1  # type: ignore[attr-defined]
        tolerance = 1e-14 * abs(state).max() or 1e-14
        problem = (slope, (0, span), state, "LSODA")
        try:
            orbit = solve_ivp(*problem, events=peak, rtol=1e-9, atol=tolerance)
        except ValueError:  # at rest, round-off alone makes peaks, and they cannot be located
            orbit = solve_ivp(*problem, rtol=1e-9, atol=tolerance)
            orbit.t_events = orbit.y_events = [np.empty(0)]
        state, late = orbit.y[:, -1], orbit.y[:, orbit.t >= span / 2]
        if not orbit.success or not abs(state).max() < _HUGE:
            raise Unsettled("grow without bound")
        swing = np.ptp(late, axis=1)
        if swing.max() <= 1e-6 * abs(late).max() or abs(late).max() < 1e-200:
            return state, None
        times, peaks = orbit.t_events[0], orbit.y_events[0]
        for back in range(2, min(len(times), 10)):  # a period may hold several peaks
            if (abs(peaks[-1] - peaks[-back]) <= _CLOSED * swing).all():
                return peaks[-1], times[-1] - times[-back]
        if len(times) > 600:
            break
        watched, span = int(swing.argmax()), 2 * span
    raise Unsettled("do not settle on a cycle")


def limit_cycle_wave(spec: PdeSpec, kinetics: Kinetics, state: Array, waves: int) -> Array:
    """u(x) = cycle(-T waves x/L), as (population, x), for the cycle that `state` leads to."""
    from scipy.integrate import solve_ivp

    assert spec.space
    places = {key: float(np.mean(value)) for key, value in spec.place_values().items()}
    rate = kinetics.fastest_rate(state[:, None], 0.0, places)
    try:
        point, period = settle(lambda at: kinetics.rates(at, 0.0, places), state, rate)
        if period is None:
            raise Unsettled("come to rest")
    except Unsettled as why:
        cause = (
            f"limit_cycle_wave needs reactions that oscillate, but from these densities they {why}"
        )
        raise Mistake("start.pattern", cause) from None
    orbit = solve_ivp(
        lambda _, at: kinetics.rates(at, 0.0, places),
        (0, period),
        point,
        "LSODA",
        dense_output=True,
        rtol=1e-10,
        atol=1e-30 * abs(point).max(),
    )
    cells = spec.space.cells[0]
    return orbit.sol(-(np.arange(cells) + 0.5) * waves / cells % 1 * period)
