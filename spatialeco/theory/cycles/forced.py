"""The uniform cycle of reactions that repeat in time, as they do with the seasons."""

from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.theory.cycles.linear import Linearisation
from spatialeco.theory.cycles.orbit import Orbit, followed, rationed
from spatialeco.theory.cycles.ripples import Array
from spatialeco.theory.cycles.scales import sizes
from spatialeco.theory.findings import Undefined

_TURNS = 400
_LONGEST = 8  # periods of the forcing in one cycle
_CLOSED = 1e-8


def forced_orbit(linear: Linearisation, start: Array, period: float) -> Orbit:
    """Where `start` leads from time 0. The cycle may last several periods of the forcing."""
    evaluate = formula.evaluator(linear.reactions)

    @rationed
    def rates(t: float, state: Array) -> Array:
        densities = dict(zip(linear.species, state, strict=True))
        return np.array(evaluate(linear.constants | densities | {"t": t}))

    def follow(state: Array, turns: int) -> Any:
        return followed(rates, state, turns * period, max_step=period / 64)

    _require_period(linear, start, period)
    states = [start]
    for _ in range(_TURNS):
        path = follow(states[-1], 1)
        if not abs(path.y).max() < 1e100:
            raise Undefined("uniform densities grow without bound")
        # A species that has all but died out would otherwise never repeat.
        states.append(np.where(abs(path.y).max(axis=1) > 1e-12 * abs(start), path.y[:, -1], 0))
        gaps = [(abs(states[-1] - old) / sizes(path.y)).max() for old in states[-2::-1][:_LONGEST]]
        if min(gaps) < _CLOSED:
            # An alternating approach closes over two turns before it does over one.
            turns = 1 + int(np.argmax(np.less(gaps, 100 * _CLOSED)))
            return Orbit.along(follow(states[-1], turns))
    raise Undefined(
        f"uniform densities do not settle within {_TURNS} periods on a cycle of up to {_LONGEST}"
    )


def _require_period(linear: Linearisation, state: Array, period: float) -> None:
    times = period * (np.arange(50) * 0.6180339887 % 1) + period * np.array([[0], [1], [17]])
    densities = np.where(state != 0, state, 1)
    values = linear.constants | dict(zip(linear.species, densities, strict=True)) | {"t": times}
    values |= {label: 1.0 for label in formula.names(*linear.entries) if label.startswith("@")}
    for found in formula.evaluator([*linear.reactions, *linear.entries])(values):
        first, *later = np.broadcast_to(found, times.shape)
        if not np.allclose(later, first, rtol=0, atol=1e-7 * abs(first).max(), equal_nan=True):
            raise Undefined(f"the equations do not repeat after the given period of {period:g}")
