"""Poisson and binomial numbers, exact for every mean, from counter-based streams.

A draw's stream follows from its key, its generation and its cell, by the mixing function of
SplitMix64 (Steele, Lea and Flood 2014). So there is no state to save, and cells may be taken in any
order by any thread.

Means below 10 are drawn by inversion, from the upper tail so that a tiny mean keeps its digits.
Larger ones are drawn by transformed rejection (Hörmann 1993: PTRS and BTRS). Its test uses the
saddle-point form of the probabilities (Loader 2000), since k log m - m - log k! is all round-off at
a mean of 1e15. Arguments that are out of range by more than `ROUND_OFF` give NaN.
"""

import math

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import load_number, store

ROUND_OFF = 1e-9  # a convolution is right to about nine digits

_u = np.uint64
_GOLDEN = _u(0x9E3779B97F4A7C15)
# The method changes at a mean of 10, where Hörmann's constants begin, and at a chance of a half.
# Both lie off these round values, or a shared draw would hang on the last bit of its arguments,
# in which a kernel and NumPy may differ.
_REJECTION_FROM, _FAILURES_FROM = 10 + math.pi * 1e-7, 0.5 + math.pi * 1e-8
_LEAST_TERM = 1e-20  # below any uniform number, so the rest of the tail is round-off
_MOST_FACTORS = 20  # in a ratio of chances; more cost more than logarithms, and could overflow
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> _u(30))) * _u(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> _u(27))) * _u(0x94D049BB133111EB)
    return bits ^ (bits >> _u(31))


@inlined
def _branch(stream: np.uint64, counter: float) -> np.uint64:
    """The stream of this number within a stream."""
    return _mixed(stream + _u(np.int64(counter)) * _GOLDEN)


@inlined
def _of_generation(key: float, generation: float) -> np.uint64:
    return _branch(_mixed(_u(np.int64(key))), np.rint(generation))


@inlined
def _uniform(stream: np.uint64, counter: int) -> float:
    """A number on (0, 1], with 63 bits so that small chances are resolved."""
    return (np.int64(_branch(stream, counter) >> _u(1)) + 0.5) * 2.0**-63


@inlined
def _stirling_error(k: float) -> float:
    """log k! - log(sqrt(2 pi k) (k/e)^k), for k of at least 1."""
    if k < 16:
        return math.lgamma(k + 1) - (k + 0.5) * math.log(k) + k - _HALF_LOG_2PI
    s = 1 / (k * k)
    return (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - s / 1188) * s) * s) * s) / k


@compiled
def _log_poisson(mean: float, excess: float, k: float) -> float:
    """The log of the chance of k, which is `excess` above the mean."""
    if k == 0:
        return -mean
    x = excess / mean
    if abs(x) < 1e-3:
        deviance = excess * x * (1 / 2 - x * (1 / 6 - x * (1 / 12 - x * (1 / 20 - x / 30))))
    else:
        deviance = k * math.log1p(x) - excess
    return -deviance - _stirling_error(k) - 0.5 * math.log(k) - _HALF_LOG_2PI


@compiled
def _poisson(mean: float, stream: np.uint64) -> float:
    if not 0 < mean < math.inf:
        return 0.0 if -ROUND_OFF <= mean <= 0 else math.nan
    if mean < _REJECTION_FROM:
        u, k = _uniform(stream, 1), 0.0
        if u >= mean:  # which is more than the chance of any at all
            return k
        term = math.exp(-mean)
        tail = 1 - term if mean > 0.5 else -math.expm1(-mean)
        while u < tail and term > _LEAST_TERM:
            k += 1
            term *= mean / k
            tail -= term
        return k
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, whole, counter = 0.02483 * b - 0.059, np.floor(mean), 0
    while True:
        counter += 2
        u, v = _uniform(stream, counter) - 0.5, _uniform(stream, counter + 1)
        edge = 0.5 - abs(u)
        step = np.floor((2 * a / edge + b) * u + (mean - whole) + 0.43)
        k = whole + step
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if 0 <= k < math.inf:
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(height) <= _log_poisson(mean, step - (mean - whole), k):
                return k


@inlined
def _log_binomial(trials: float, mean: float, step: float) -> float:
    """The log chance of floor(mean) + step, up to a constant: two Poissons, given their sum."""
    k, excess = np.floor(mean) + step, step - (mean - np.floor(mean))
    return _log_poisson(mean, excess, k) + _log_poisson(trials - mean, -excess, trials - k)


@inlined
def _relative_to_mode(trials: float, chance: float, step: float) -> float:
    """The chance of floor(mean) + step successes, over that of the likeliest number."""
    mean = trials * chance
    whole = np.floor(mean)
    mode = np.floor(mean - whole + chance)  # as a step too
    if abs(step - mode) > _MOST_FACTORS or trials > 1e15:
        return math.exp(_log_binomial(trials, mean, step) - _log_binomial(trials, mean, mode))
    lower, up, down = whole + min(step, mode), 1.0, 1.0
    for n in range(int(abs(step - mode))):
        up *= (trials - lower - n) * chance
        down *= (lower + n + 1) * (1 - chance)
    return up / down if step > mode else down / up


@inlined
def _successes(trials: float, chance: float, stream: np.uint64) -> float:
    """For a whole number of trials, and a chance of up to about a half."""
    mean = trials * chance
    if mean < _REJECTION_FROM:
        u, k = _uniform(stream, 1), 0.0
        if u >= mean or trials == 1:
            return 1.0 if u < mean else 0.0
        log_none, odds = trials * math.log1p(-chance), chance / (1 - chance)
        term = math.exp(log_none)
        tail = 1 - term if mean > 0.5 else -math.expm1(log_none)
        while u < tail and term > _LEAST_TERM and k < trials:
            term *= odds * (trials - k) / (k + 1)
            k += 1
            tail -= term
        return k
    deviation = math.sqrt(mean * (1 - chance))
    b = 1.15 + 2.53 * deviation
    a, whole, counter = 0.0248 * b + 0.01 * chance - 0.0873, np.floor(mean), 0
    while True:
        counter += 2
        u, v = _uniform(stream, counter) - 0.5, _uniform(stream, counter + 1)
        edge = 0.5 - abs(u)
        step = np.floor((2 * a / edge + b) * u + (mean - whole) + 0.5)
        k = whole + step
        if 0 <= k <= trials:
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                return k
            height = v * (2.83 + 5.1 / b) * deviation / (a / (edge * edge) + b)
            if height <= _relative_to_mode(trials, chance, step):
                return k


@compiled
def _binomial(trials: float, chance: float, stream: np.uint64) -> float:
    whole = np.rint(trials)
    if not (whole >= 0 and abs(trials - whole) <= ROUND_OFF * max(whole, 1.0)):
        return math.nan
    if whole == 0:  # the chance is not needed, and may be 0/0
        return 0.0
    if not -ROUND_OFF <= chance <= 1 + ROUND_OFF:
        return math.nan
    failures = chance > _FAILURES_FROM
    rarer = _successes(whole, 1 - chance if failures else chance, stream)
    return whole - rarer if failures else rarer


@compiled
def poisson(means: int, key: float, generation: float, first: int, count: int) -> None:
    """Put a draw in place of each mean at an address, for `count` cells from number `first` on."""
    stream = _of_generation(key, generation)
    for n in range(count):
        store(means, n, _poisson(load_number(means, n), _branch(stream, first + n)))


@compiled
def binomial(
    trials: int, chances: int, key: float, generation: float, first: int, count: int
) -> None:
    """As `poisson`, in place of the trials."""
    stream = _of_generation(key, generation)
    for n in range(count):
        own = _branch(stream, first + n)
        store(trials, n, _binomial(load_number(trials, n), load_number(chances, n), own))
