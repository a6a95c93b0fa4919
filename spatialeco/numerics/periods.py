"""Where an autonomous flow du/dt = F(u) leads: to a cycle with its period, or to rest."""

import itertools
from collections.abc import Callable

import numpy as np

from spatialeco.numerics import Floats, Undefined

_ROUNDS = 14  # each twice as long as the one before, until the orbit closes
_CLOSED = 1e-6
_HUGE = 1e100
_MOST_CALLS = 1_000_000


class Unsettled(Undefined):
    """A flow that neither cycles nor comes to rest. The message says what its variables do."""


def _unit(size: Floats | float) -> Floats:
    """The nearest power of 2^16. Scaling by it is exact, and leaves ordinary numbers alone."""
    return 2.0 ** (16 * np.round(np.log2(size) / 16))


def settle(
    rates: Callable[[Floats], Floats], start: Floats, rate: float, sizes: Floats
) -> tuple[Floats, float | None]:
    """A point on the cycle that `start` leads to, with its period; or a state of rest and None.

    rate: about how fast the flow is, per unit of time.
    sizes: a typical size of each variable.
    """
    from scipy.integrate import solve_ivp

    if not (abs(start).max() < _HUGE and rate < _HUGE):
        raise Unsettled("are too large to follow")
    calls, span = itertools.count(), 30 / (rate or 1.0)
    rate, sizes = float(_unit(rate or 1.0)), _unit(sizes)

    def slope(_: float, at: Floats) -> Floats:
        if next(calls) > _MOST_CALLS:
            raise Unsettled("are too stiff to follow")
        return rates(at * sizes) / (rate * sizes)

    state, span = start / sizes, span * rate
    watched = int(abs(state).argmax())
    for _ in range(_ROUNDS):

        def peak(t: float, at: Floats, watched: int = watched) -> float:
            return float(rates(at * sizes)[watched] / (rate * sizes[watched]))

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
            return state * sizes, None
        times, peaks = orbit.t_events[0], orbit.y_events[0]
        for back in range(2, min(len(times), 10)):  # a period may hold several peaks
            if (abs(peaks[-1] - peaks[-back]) <= _CLOSED * swing).all():
                return peaks[-1] * sizes, (times[-1] - times[-back]) / rate
        if len(times) > 600:
            break
        watched, span = int(swing.argmax()), 2 * span
    raise Unsettled("do not settle on a cycle")
