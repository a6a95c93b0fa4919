"""Random choices for the compiled loops."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, draw, uniform

_LAYERS = 256
_TAIL = 7.69711747013105  # where the lowest of 256 layers of equal area ends


def ziggurat_layers() -> NDArray[np.float64]:
    """The widths of the layers that cover exp(-x), from the bottom (Marsaglia and Tsang 2000)."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


@inlined
def exponential(layers: Any, rng: State) -> tuple[float, State]:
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
def normal(rng: State) -> tuple[float, State]:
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


@intrinsic
def below(_: Any, bits: Any, count: Any) -> Any:
    """A whole number from 0 to count - 1: the upper half of bits * count."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.int64(types.uint64, types.int64), generate


@inlined
def inherited(value: float, mutation: Any, rng: State) -> tuple[float, State]:
    """An offspring's trait."""
    u, rng = uniform(rng)
    if u >= mutation[0]:
        return value, rng
    if mutation[2]:
        step, rng = normal(rng)
    else:
        u, rng = uniform(rng)
        step = 2 * u - 1
    return min(max(value + mutation[1] * step, mutation[3]), mutation[4]), rng
