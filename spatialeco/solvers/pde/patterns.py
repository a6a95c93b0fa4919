"""Starts that follow from the model's own equations."""

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array
from spatialeco.numerics.periods import Unsettled, settle
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeSpec


def limit_cycle_wave(spec: PdeSpec, reactions: Reactions, state: Array, waves: int) -> Array:
    """u(x) = cycle(-T waves x/L), as (population, x), for the cycle that `state` leads to."""
    from scipy.integrate import solve_ivp

    assert spec.space
    places = {key: float(np.mean(value)) for key, value in spec.place_values().items()}
    local = reactions.at(places | {"t": 0.0})
    try:
        point, period = settle(local.rates, state, local.fastest_rate(state), local.sizes(state))
        if period is None:
            raise Unsettled("come to rest")
    except Unsettled as why:
        cause = (
            f"limit_cycle_wave needs reactions that oscillate, but from these densities they {why}"
        )
        raise Mistake("start.pattern", cause) from None
    orbit = solve_ivp(
        lambda _, at: local.rates(at),
        (0, period),
        point,
        "LSODA",
        dense_output=True,
        rtol=1e-10,
        atol=1e-30 * abs(point).max(),
    )
    cells = spec.space.cells[0]
    return orbit.sol(-(np.arange(cells) + 0.5) * waves / cells % 1 * period)
