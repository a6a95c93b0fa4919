"""The compiled loops, which are the same for every model.

Orbits advance a vector of starts at a time. A block holds one row of lanes for each variable.
"""

import math

import numpy as np

from spatialeco.jit import maths, types
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import LANES, any_bad, caller, load, spread, store, worse
from spatialeco.numerics import Array, Floats

# The addresses of the block, of its place values and of the constants; the number of patches.
GROW = types.int64(*[types.int64] * 4)
_call_grow = caller(GROW)

NEGATIVE, DIVERGED = 1, 2  # why an orbit ended; 0 while it goes on
ENDING = np.dtype([("cause", np.int64), ("generation", np.int64), ("variable", np.int64)])


@inlined
def _disperse(block: int, out: int, moves: Floats) -> None:
    species, patches, _ = moves.shape
    for k in range(species):
        for to in range(patches):
            total = spread(0.0)
            for source in range(patches):
                total = total + moves[k, to, source] * load(block, (k * patches + source) * LANES)
            store(out, (k * patches + to) * LANES, total)


@inlined
def _spoilt(block: int, variables: int, signed: bool) -> bool:
    worst = spread(0.0)
    for v in range(variables):
        value = load(block, v * LANES)
        worst = worse(worst, maths.absolute(value) if signed else value)
    return any_bad(worst)


@inlined
def _retire(block: Floats, ended: Array, signed: bool, generation: int) -> bool:
    """Note the orbits that end here, and let their lanes copy one that goes on, if there is one."""
    alive = -1
    for lane in range(LANES):
        for v in range(len(block)):
            finite = math.isfinite(block[v, lane])
            if ended[lane].cause == 0 and (not finite or (block[v, lane] < 0 and not signed)):
                ended[lane].cause = NEGATIVE if finite else DIVERGED
                ended[lane].generation, ended[lane].variable = generation, v
        if ended[lane].cause == 0:
            alive = lane
    for lane in range(LANES):
        if ended[lane].cause:
            for v in range(len(block)):
                block[v, lane] = block[v, alive]
    return alive >= 0


@compiled
def iterate(
    grow: int,
    places: Floats,
    constants: Floats,
    moves: Floats,
    disperses_first: bool,
    signed: bool,
    blocks: Floats,
    steps: int,
    record: Floats,
    ended: Array,
) -> None:
    """Advance blocks[0], using blocks[1] as scratch, and keep the last states in `record`.

    `record` is indexed (start, generation, variable), and may have fewer starts than lanes.
    `ended` holds an `ENDING` for each lane.
    """
    count, kept, variables = record.shape
    here, other = blocks[0], blocks[1]
    for step in range(steps):
        if disperses_first:
            _disperse(here.ctypes.data, other.ctypes.data, moves)
            here, other = other, here
        _call_grow(grow, (here.ctypes.data, places.ctypes.data, constants.ctypes.data, len(places)))
        spoilt = _spoilt(here.ctypes.data, variables, signed)
        if spoilt and not _retire(here, ended, signed, step + 1):
            return
        if not disperses_first:
            _disperse(here.ctypes.data, other.ctypes.data, moves)
            here, other = other, here
        if step >= steps - kept:
            for lane in range(count):
                for v in range(variables):
                    record[lane, step - steps + kept, v] = here[v, lane]


@compiled
def stretch(jacobians: Floats, frame: Floats, product: Floats, logs: Floats) -> None:
    """Carry an orthonormal `frame` through the Jacobians, by QR with Givens rotations.

    logs[t, j] is the logarithm of the stretch of direction j, at right angles to those before it.
    """
    size = len(frame)
    for t in range(len(jacobians)):
        for i in range(size):
            for j in range(size):
                product[i, j] = 0.0
            for k in range(size):
                for j in range(size):
                    product[i, j] += jacobians[t, i, k] * frame[j, k]
        for i in range(size):
            for j in range(size):
                frame[i, j] = 1.0 if i == j else 0.0
        for j in range(size):
            for i in range(j + 1, size):
                if product[i, j] != 0:
                    length = math.hypot(product[j, j], product[i, j])
                    c, s = product[j, j] / length, product[i, j] / length
                    for k in range(size):
                        a, b = product[j, k], product[i, k]
                        product[j, k], product[i, k] = c * a + s * b, c * b - s * a
                        a, b = frame[j, k], frame[i, k]
                        frame[j, k], frame[i, k] = c * a + s * b, c * b - s * a
            # An exact 0 beside a larger stretch may be rounding, so it counts as that much.
            logs[t, j] = math.log(abs(product[j, j]) or 1e-17 * abs(product[0, 0]))
