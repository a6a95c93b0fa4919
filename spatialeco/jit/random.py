"""Random numbers for compiled loops.

The generator is Doty-Humphrey's SFC64, as in NumPy. Its whole state is four uint64 values, which
a checkpoint can save. A hot loop keeps them in a tuple, and so in registers:

    rng = unpack(state)
    bits, rng = draw(rng)
    ...
    pack(rng, state)
"""

import numpy as np
from numpy.typing import NDArray

from spatialeco.jit.cache import inlined
from spatialeco.jit.stand_ins import stand_in

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_u = np.uint64

below = stand_in("integers.below")  # (bits, count): a whole number from 0 to count - 1


def seeded(seed: int, stream: int = 1) -> NDArray[np.uint64]:
    """A state. Streams are independent; stream 0 is kept for the start's formulas."""
    generator = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream,)))
    return np.array(generator.state["state"]["state"], dtype=np.uint64)


@inlined
def unpack(state: NDArray[np.uint64]) -> State:
    """The state as a tuple."""
    return state[0], state[1], state[2], state[3]


@inlined
def pack(rng: State, state: NDArray[np.uint64]) -> None:
    """Write the tuple back into the state's array."""
    state[0], state[1], state[2], state[3] = rng


@inlined
def draw(rng: State) -> tuple[np.uint64, State]:
    """64 random bits, and the next state."""
    a, b, c, counter = rng
    bits = a + b + counter
    rotated = (c << _u(24)) | (c >> _u(40))
    return bits, (b ^ (b >> _u(11)), c + (c << _u(3)), rotated + bits, counter + _u(1))


@inlined
def uniform(rng: State) -> tuple[float, State]:
    """A number on [0, 1), and the next state."""
    bits, rng = draw(rng)
    return np.int64(bits >> _u(11)) * 2.0**-53, rng
