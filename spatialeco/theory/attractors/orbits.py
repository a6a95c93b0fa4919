"""What one orbit shows: its period, its synchrony and its Lyapunov exponents."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from spatialeco.numerics import Flags, Floats
from spatialeco.spec.theory.attractors import Synchrony
from spatialeco.theory.attractors.loops import stretch
from spatialeco.theory.attractors.system import System

LONGEST_PERIOD = 4096
SAME = 1e-6  # states this close, relative to the typical sizes, are one
_REPEATS = 1e-9  # how closely a cycle must repeat
_ALIGNING = 200  # generations in which the frame finds the directions of stretch
_COLLAPSE = 30.0  # an exponent this far below 0 is rounding: the direction collapses at once
_BATCHES = 20
_BLOCK_VALUES = 1 << 19


@dataclass(frozen=True)
class LyapunovSpectrum:
    """The rates at which nearby orbits move apart."""

    exponents: list[float]  # per generation, the largest first; NaN without a derivative
    error: float  # the standard error of the largest


def recurrences(states: Floats, tolerance: float | Floats) -> Flags:
    """Whether the last of `states` (..., generation, variable) also came 1, 2, ... before."""
    return np.all(abs(states[..., -2::-1, :] - states[..., -1:, :]) <= tolerance, axis=-1)


def period_of(scaled: Floats) -> int | None:
    """The period at the end of an orbit, given in units of the typical sizes."""
    # An orbit may rest for long in a trough, so its liveliest moment has to recur as well.
    quarter = len(scaled) // 4
    changes = abs(np.diff(scaled[-quarter - 1 :], axis=0)).max(axis=1)
    lively = len(scaled) - quarter + int(changes.argmax())
    longest = min(quarter, LONGEST_PERIOD)

    def repeats(period: int, length: int, tolerance: float) -> bool:
        end = scaled[-2 * period - length :]
        return bool(abs(end[period:] - end[:-period]).max() < tolerance)

    recurs = recurrences(scaled[-1 - longest :], _REPEATS)
    for moment in (lively - 1, lively):
        recurs &= recurrences(scaled[moment - longest : moment + 1], SAME)
    for period in (np.flatnonzero(recurs)[:20] + 1).tolist():
        # At a bifurcation an orbit creeps, too slowly to show within one period.
        drift = abs(scaled[-1] - scaled[-1 - quarter // period * period]).max()
        if drift < SAME and repeats(period, 200, _REPEATS) and repeats(period, quarter, SAME):
            # A damped alternation repeats sooner at twice its period.
            divisors = (p for p in range(1, period + 1) if period % p == 0)
            return next(p for p in divisors if repeats(p, 2 * period, SAME))
    return None


def in_phase(system: System, scaled: Floats) -> Flags:
    """Whether all patches agree throughout; `scaled` is indexed (..., generation, variable)."""
    return np.ptp(system.by_patch(scaled), axis=-1).max(axis=(-1, -2)) < SAME


def synchrony_of(system: System, scaled: Floats, periodic: bool) -> Synchrony | None:
    """Out of phase is a cycle in which every patch runs through the first one's states, later."""
    if system.patches == 1:
        return None
    if in_phase(system, scaled):
        return "in_phase"
    if not periodic:
        return "unequal"
    first, *others = np.moveaxis(system.by_patch(scaled), -1, 0)
    for other in others:
        lags = np.flatnonzero(abs(other - first[0]).max(axis=1) < SAME)
        if not any(abs(np.roll(other, -lag, axis=0) - first).max() < SAME for lag in lags):
            return "unequal"
    return "out_of_phase"


def from_highest(points: Floats) -> Floats:
    """A cycle, starting where its first variable is highest, so that shifted copies agree."""
    keys = np.round(points / np.maximum(abs(points).max(axis=0), 1e-300), 7)
    return np.roll(points, -np.lexsort(keys.T[::-1])[-1], axis=0)


Jacobians = Callable[[Floats], Floats]


def projected(system: System, jacobians: Jacobians, *, across: bool) -> Jacobians:
    """The Jacobians for differences between patches that are in step, or for their mean."""
    mean = np.full((1, system.patches), system.patches**-0.5)
    basis = np.kron(np.eye(len(system.species)), null_space(mean).T if across else mean)
    return lambda states: basis @ jacobians(states) @ basis.T


def _collapsed(exponents: Floats) -> list[float]:
    exponents = np.sort(exponents)[::-1]
    return np.where(exponents < -_COLLAPSE, -np.inf, exponents).tolist()


def spectrum(jacobians: Jacobians, orbit: Floats) -> LyapunovSpectrum:
    """By QR factorisation of the Jacobians along an orbit (generation, variable)."""
    size = jacobians(orbit[:1]).shape[-1]
    frame = np.linalg.qr(np.sin(np.arange(1.0, size**2 + 1) ** 2).reshape(size, size))[0].copy()
    logs, block = np.empty((len(orbit), size)), _BLOCK_VALUES // orbit.shape[1] ** 2
    for first in range(0, len(orbit), block):
        part = slice(first, first + block)
        stretch(
            np.ascontiguousarray(jacobians(orbit[part])), frame, np.empty_like(frame), logs[part]
        )
    logs = logs[_ALIGNING:]
    with np.errstate(invalid="ignore"):
        means = logs.mean(axis=0)
        batches = [batch.mean() for batch in np.array_split(logs[:, means.argmax()], _BATCHES)]
        return LyapunovSpectrum(
            _collapsed(means), float(np.std(batches, ddof=1) / math.sqrt(_BATCHES))
        )


def cycle_spectrum(jacobians: Jacobians, points: Floats) -> LyapunovSpectrum:
    """Exact, from the multipliers, unless they lie too far apart for an eigensolver."""
    matrices = jacobians(points)
    if not np.isfinite(matrices).all():
        return LyapunovSpectrum([math.nan] * matrices.shape[-1], 0.0)
    product, taken_out = np.eye(matrices.shape[-1]), 0.0
    for matrix in matrices:
        product = matrix @ product
        if not (largest := abs(product).max()):
            return LyapunovSpectrum([-math.inf] * len(product), 0.0)
        product, taken_out = product / largest, taken_out + math.log(largest)
    sizes = abs(np.linalg.eigvals(product))
    with np.errstate(divide="ignore"):
        exponents = np.sort(np.log(sizes) + taken_out)[::-1] / len(points)
    if (lost := np.sort(sizes)[::-1] < 1e-10).any() and len(points) > 1:
        steps = _ALIGNING + len(points) * math.ceil(10_000 / len(points))
        repeated = spectrum(jacobians, points[np.arange(steps) % len(points)])
        exponents = np.where(lost, repeated.exponents, exponents)
    return LyapunovSpectrum(_collapsed(exponents), 0.0)
