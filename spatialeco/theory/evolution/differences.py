"""Derivatives by central differences, each with its error, whatever the function's own scale."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Floats

_ROUNDING = 2e-15  # in a computed fitness, relative to its size or to its unit
_RATIO = 3.0  # between one step and the next
_STEPS = 14


class Derivative(NamedTuple):
    """An estimate, and a bound on its error."""

    value: float
    error: float

    @property
    def sign(self) -> int:
        """0 where the value cannot be told from 0."""
        return int(np.sign(self.value)) if abs(self.value) > 4 * self.error else 0


def derivative(
    function: Callable[[Floats], Floats], at: float, reach: float, order: int, unit: float
) -> Derivative:
    """The first or second derivative, from values within `reach` of `at`. NaN if there is none.

    Differences over a ladder of steps are extrapolated twice. A long step has less rounding
    error but may pass over a narrow feature, so it counts only if it agrees with all shorter ones.
    """
    steps = (at + reach * _RATIO ** np.arange(1 - _STEPS, 1)) - at
    values = function(np.concatenate([at - steps, at + steps, [at]]))
    below, above, centre = values[:_STEPS], values[_STEPS:-1], values[-1]
    with np.errstate(all="ignore"):
        table = (above - below) / 2 if order == 1 else above + below - 2 * centre
        table = table / steps**order
        sizes = np.maximum(abs(above) + abs(below), 2 * unit)
        rounding = order**2 * _ROUNDING * sizes / steps**order
        for power in (2, 4):
            table = table[:-1] + (table[:-1] - table[1:]) / (_RATIO**power - 1)
        errors = np.abs(np.diff(table)) + rounding[: len(table) - 1]
    best = Derivative(math.nan, math.inf)
    low, high = -math.inf, math.inf
    for value, error in zip(table.tolist(), errors.tolist(), strict=False):
        if not math.isfinite(error):
            continue
        # The margin allows for a formula that loses a few digits to cancellation.
        low, high = max(low, value - 1000 * error), min(high, value + 1000 * error)
        if not low <= value <= high:
            break
        if error < best.error:
            best = Derivative(value, error)
    return best
