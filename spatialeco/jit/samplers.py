"""Distributions for compiled loops, drawn from the generator of `random`.

The run that a seed gives depends on the method, so each loop keeps to its own way of drawing an
exponential waiting time.
"""

import math

import numpy as np

from spatialeco.jit import maths
from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, draw, uniform
from spatialeco.jit.records import signed
from spatialeco.numerics import Array, Floats, Indices

_LAYERS = 256
_TAIL = 7.69711747013105  # where the lowest of 256 layers of equal area ends


def ziggurat_layers() -> Floats:
    """The widths of the layers that cover exp(-x), from the bottom (Marsaglia and Tsang 2000)."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


@inlined
def exponential(layers: Floats, rng: State) -> tuple[float, State]:
    """A waiting time of mean 1. It takes one draw and no logarithm 98 times in 100."""
    passed = 0.0
    while True:
        bits, rng = draw(rng)
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        x = np.int64(bits >> np.uint64(11)) * 2.0**-53 * layers[layer]
        if x < layers[layer + 1]:
            return passed + x, rng
        if layer == 0:
            passed += _TAIL  # the tail is the same distribution again
        else:
            height, rng = uniform(rng)
            low, high = math.exp(-layers[layer]), math.exp(-layers[layer + 1])
            if low + height * (high - low) < math.exp(-x):
                return passed + x, rng


@inlined
def exponential_by_inversion(rng: State) -> tuple[float, State]:
    """A waiting time of mean 1 that needs no table, and always takes one draw."""
    u, rng = uniform(rng)
    return -maths.log(1.0 - u), rng


@inlined
def summed_waits(product: float) -> float:
    """The sum of waiting times of mean 1, from the product of as many uniform numbers."""
    return -math.log(product)


@inlined
def normal(rng: State) -> tuple[float, State]:
    """A standard normal number, by the Box-Muller transform."""
    radius, rng = uniform(rng)
    angle, rng = uniform(rng)
    return math.sqrt(-2 * math.log(1 - radius)) * math.cos(2 * math.pi * angle), rng


@inlined
def gamma(count: int, rng: State) -> tuple[float, State]:
    """The sum of `count` waiting times of mean 1 (Marsaglia and Tsang 2000)."""
    d = count - 1 / 3
    while True:
        x, rng = normal(rng)
        u, rng = uniform(rng)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(1 - u) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v, rng


def guide_table(cumulative: Floats, size: int) -> Indices:
    """Where `guided_choice` starts: for each whole number below `size`, the first entry above it.

    `cumulative` holds running sums of the entries' weights, scaled to run up to `size`.
    """
    return cumulative.searchsorted(np.arange(size), side="right")


@inlined
def guided_choice(guide: Array, cumulative: Floats, level: float) -> int:
    """The first entry whose running sum exceeds `level`, in about one step (indexed search)."""
    entry = signed(guide[int(level)])
    while cumulative[entry] <= level:
        entry += 1
    return entry
