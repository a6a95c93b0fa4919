"""A few cells that stand for the grid, and a pilot run of their reactions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array

_PILOT_STEPS = 100


@dataclass(frozen=True)
class CellSample:
    """Some cells of the grid at one time: their densities (population, cell), and their places."""

    state: Array
    places: Mapping[str, Array]
    time: float


def sample_cells(
    fields: Mapping[str, Array], places: Mapping[str, Array], time: float
) -> CellSample:
    """A spread of cells, with those where a population or a map is at its extremes."""
    grids = [np.atleast_1d(field) for field in fields.values()]
    shape = grids[0].shape
    places = {key: np.broadcast_to(value, shape) for key, value in places.items()}
    count = math.prod(shape)
    spread = (np.arange(min(count, 48)) * 0.6180339887 % 1 * count).astype(int)
    chosen = [spread if count > 48 else np.arange(count), [0, count - 1]]
    for grid in (*grids, *(value for key, value in places.items() if key not in ("x", "y"))):
        lines = grid.reshape(-1, shape[-1]) if grid.ndim == 1 else grid
        for y in (lines.max(axis=1).argmax(), lines.min(axis=1).argmin()):
            chosen.append(y * shape[-1] + np.array([lines[y].argmax(), lines[y].argmin()]))
    index = np.unravel_index(np.unique(np.concatenate(chosen)), shape)
    state = np.array([grid[index] for grid in grids])
    return CellSample(state, {key: value[index] for key, value in places.items()}, time)


def pilot_rate(reactions: Reactions, sample: CellSample) -> float:
    """The fastest reaction rate that the sample and its mixture meet as they evolve.

    Steps are adaptive (Bogacki-Shampine), and their size shows how quickly things change
    even where the Jacobian does not, as under a forcing in t. SciPy has this pair as `RK23`,
    but importing `scipy.integrate` would add a large share to the start-up of every short run.
    """
    state, t = np.column_stack([sample.state, sample.state.mean(axis=1)]), sample.time
    places = {k: np.append(v, v[len(v) // 2]) for k, v in sample.places.items()}

    def rates(at: Array, time: float) -> Array:
        return reactions.rates(at, {**places, "t": time})

    fastest = [reactions.fastest_rate(state, {**places, "t": t})]
    timed = "t" in formula.names(*(equation.local for equation in reactions.equations))
    h = 1e-3 if timed or not fastest[0] else 0.1 / fastest[0]
    start, taken = t, []
    with np.errstate(all="ignore"):
        k1, scale = rates(state, t), abs(state).max(axis=1, keepdims=True)
        pace = fastest[0] * scale.max() * 300
        for _ in range(_PILOT_STEPS):
            k2 = rates(state + h / 2 * k1, t + h / 2)
            k3 = rates(state + 3 * h / 4 * k2, t + 3 * h / 4)
            new = state + h * (2 * k1 + 3 * k2 + 4 * k3) / 9
            k4 = rates(new, t + h)
            size = np.maximum(scale, abs(new).max(axis=1, keepdims=True)) + 1e-300
            error = (h * abs(-5 * k1 + 6 * k2 + 8 * k3 - 9 * k4) / 72 / size).max() / 1e-3
            if error <= 1:
                state, k1, t, scale = new, k4, t + h, size
                if error > 0.05:  # else the step was still growing
                    taken.append(h)
                fastest.append(reactions.fastest_rate(state, {**places, "t": t}))
                if h > 1e12:  # at rest
                    break
                if 0 < 300 * fastest[0] < fastest[-1] and (abs(k1) > 300 * pace).any():
                    return max(fastest[0], 100 / (t - start))  # no step can follow a blow-up
            if h < 1e-4 * (t - start) and not error < np.inf:  # the reactions end here
                return max(fastest[0], 100 / (t - start))
            h *= min(max(0.8 * (error or 1e-9) ** (-1 / 3), 0.2), 4) if error < np.inf else 0.2
    # An error of 1e-3 a step means that the step times the rate is about 0.3.
    return float(max(*fastest, 0.3 / np.quantile(taken, 0.25) if taken else 0))
