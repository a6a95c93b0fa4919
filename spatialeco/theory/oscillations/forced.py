"""The uniform cycle of reactions that repeat in time, as they do with the seasons."""

import numpy as np

from spatialeco import formula
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Floats, Undefined
from spatialeco.theory.oscillations.orbit import Orbit, Trajectory, integrate, limited

_TURNS = 400
_LONGEST = 8  # periods of the forcing in one cycle
_CLOSED = 1e-8


def forced_orbit(symbol: Symbol, start: Floats, period: float) -> Orbit:
    """Where `start` leads from time 0. The cycle may last several periods of the forcing."""
    reactions = symbol.reactions
    rates, sizes = limited(reactions), reactions.sizes(start)

    def follow(state: Floats, turns: int) -> Trajectory:
        return integrate(rates, state, turns * period, sizes, 64 * turns)

    _require_period(symbol, sizes, period)
    states = [start]
    for _ in range(_TURNS):
        path = follow(states[-1], 1).states
        if not abs(path).max() < 1e100:
            raise Undefined("uniform densities grow without bound")
        # A species that has all but died out would otherwise never repeat.
        states.append(np.where(abs(path).max(axis=1) > 1e-12 * abs(start), path[:, -1], 0))
        gaps = [
            (abs(states[-1] - old) / reactions.sizes(path)).max()
            for old in states[-2::-1][:_LONGEST]
        ]
        if min(gaps) < _CLOSED:
            # An alternating approach closes over two turns before it does over one.
            turns = 1 + int(np.argmax(np.less(gaps, 100 * _CLOSED)))
            return Orbit.along(follow(states[-1], turns))
    raise Undefined(
        f"uniform densities do not settle within {_TURNS} periods on a cycle of up to {_LONGEST}"
    )


def _require_period(symbol: Symbol, densities: Floats, period: float) -> None:
    reactions = symbol.reactions
    times = period * (np.arange(50) * 0.6180339887 % 1) + period * np.array([[0], [1], [17]])
    trees = [*(equation.reaction for equation in reactions.equations), *symbol.entries]
    values = dict.fromkeys(formula.names(*trees), 1.0)  # any mode will do
    values |= reactions.constants | reactions.named(densities)
    for found in formula.evaluator(trees)({**values, "t": times}):
        first, *later = np.broadcast_to(found, times.shape)
        if not np.allclose(later, first, rtol=0, atol=1e-7 * abs(first).max(), equal_nan=True):
            raise Undefined(f"the equations do not repeat after the given period of {period:g}")
