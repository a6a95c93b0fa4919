"""How far a quantity moves as the step or the grid is halved, and what that says about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatialeco.spec.points import is_number
from spatialeco.store.reader import Result

# From best to worst.
VERDICTS = ("converged", "biased", "undefined", "noise", "not converging")
_ROUND_OFF = 1e-12
_ORDERS = (0.5, 6.5)  # an observed order outside these is an accident
_CLEAR = 4  # how many times the noise a change must be, to count
_CLEAR_OF_CHAOS = 10  # two nudged runs gauge the spread of a chaotic one only roughly
_FRAMES = 50


@dataclass(frozen=True)
class Refinement:
    """One quantity on ever finer steps or grids."""

    values: list[object]  # from the coarsest to the finest
    verdict: str
    change: float | None = None  # from the coarsest to the finest, relative to the finest
    order: float | None = None
    limit: float | None = None  # Richardson's extrapolation; without an order, the finest value
    error: float | None = None  # of the coarsest value, relative to the limit
    noise: float | None = None  # how far the value moves when the run is merely nudged
    reference: float | None = None  # with error control, for fixed steps


def _relative(difference: float, reference: float, scale: float) -> float | None:
    """None where the reference is as good as zero."""
    return difference / abs(reference) if abs(reference) > 0.02 * scale else None


def trend(
    values: Sequence[object], noise: float, chaotic: bool, tolerance: float, halved: bool = True
) -> Refinement:
    """With an error of C h^p, the last three values give  2^p = (v1 - v0)/(v2 - v1).

    halved: false where a tolerance was tightened. The error then falls, but with no order.
    """
    values = list(values)
    if any(value is None for value in values):
        return Refinement(values, "undefined")
    numbers = [value for value in values if is_number(value)]
    if len(numbers) < len(values):
        steady = all(value == values[0] for value in values)
        return Refinement(values, "converged" if steady else "noise" if noise else "not converging")
    first, last = numbers[0], numbers[-1]
    scale, spread = max(map(abs, numbers)), max(numbers) - min(numbers)
    if spread <= _ROUND_OFF * scale and noise <= tolerance * scale:
        return Refinement(values, "converged", 0.0, None, last, 0.0, noise)
    earlier, later = numbers[-2] - numbers[-3], last - numbers[-2]
    drowned = spread < noise * (_CLEAR_OF_CHAOS if chaotic else _CLEAR)
    order, limit = None, last
    if halved and earlier and later and earlier / later > 0 and not (drowned or chaotic):
        order = math.log2(earlier / later)
    orderly = order is not None and _ORDERS[0] <= order <= _ORDERS[1]
    if orderly:
        limit += later / (earlier / later - 1)
    change = _relative(last - first, last, scale)
    error = _relative(first - limit, limit, scale)
    diverging = order is not None and order < _ORDERS[0] and abs(later) > tolerance * scale / 4
    if max(spread, noise, abs(first - limit)) <= tolerance * abs(limit) and not diverging:
        verdict = "converged"
    elif drowned:
        verdict = "noise"
    elif orderly or abs(later) < (abs(earlier) / 8 if halved else spread / 3):
        verdict = "biased"
    else:
        verdict = "noise" if chaotic else "not converging"
    if verdict in ("noise", "not converging"):
        return Refinement(values, verdict, change, order, noise=noise)
    return Refinement(values, verdict, change, order, limit, error, noise)


def checked(found: Refinement, reference: float, tolerance: float, apart: bool) -> Refinement:
    """Fixed steps, judged again beside the value of an error-controlled run.

    Steps that all pass over a short event, or overshoot a resource alike, agree with one another
    and are wrong. `apart` says whether the two runs' densities differ; if not, a value that is
    exactly 0 in one may be round-off in the other.
    """
    found = replace(found, reference=reference)
    if found.limit is None or not is_number(first := found.values[0]):
        return found
    allowed = tolerance * abs(reference) + _CLEAR * (found.noise or 0)
    if found.verdict == "biased":  # an extrapolation removes only most of the error
        allowed += abs(first - found.limit) / 2
    if abs(found.limit - reference) <= allowed or not (apart or (reference and found.limit)):
        return found
    return replace(found, verdict="not converging", limit=None, error=None)


def separation(first: Result, second: Result) -> float:
    """How far apart two runs on one grid end up, relative to the size of their densities."""
    apart = 0.0
    for name in ("fields", "means"):
        one, other = first.track(name), second.track(name)
        if one is None or other is None:
            continue
        for channel in one.channels:
            frames = slice(-1 if one.shape(channel) else -_FRAMES, None)
            a, b = one.read(channel, frames), other.read(channel, frames)
            if size := float(abs(one.read(channel, 0)).max() * _ROUND_OFF + abs(a).max()):
                apart = max(apart, float(np.sqrt(np.mean(((a - b) / size) ** 2))))
    return apart
