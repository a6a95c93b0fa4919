"""A numba type for several float64 values that are computed side by side.

Kernels written with it are vectorised by construction, however many populations they have, and
every cell gets the same instructions wherever it sits in a row, so that results do not depend on
how a grid is divided. LLVM splits the vectors to suit the processor.

Memory is reached by address and index, with no bounds check. Callers pad their rows. The operations
are defined, and described, in `intrinsics/lanes.py`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from spatialeco.jit import target
from spatialeco.jit.stand_ins import stand_in
from spatialeco.jit.types import Signature
from spatialeco.numerics import Floats

LANES = 8 if "+avx512f" in target.processor()[1] else 4

spread = stand_in("lanes.spread")
load = stand_in("lanes.load")
load_number = stand_in("lanes.load_number")
load_integer = stand_in("lanes.load_integer")
store = stand_in("lanes.store")
store_integer = stand_in("lanes.store_integer")
prefetch = stand_in("lanes.prefetch")
shifted = stand_in("lanes.shifted")
worse = stand_in("lanes.worse")
merged = stand_in("lanes.merged")
masked = stand_in("lanes.masked")
any_bad = stand_in("lanes.any_bad")
any_negative = stand_in("lanes.any_negative")
less_product = stand_in("lanes.less_product")


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a 64-byte line."""
    count = int(np.prod(shape))
    memory = np.zeros(count + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + count].reshape(shape)


def row_pitch(values: int) -> int:
    """Room for a row: an odd number of 64-byte lines, so that rows fall in different cache sets."""
    return (-(-values // 8) | 1) * 8


def lane_mask(length: int, first: int, count: int) -> Floats:
    """A row for `masked` that keeps `count` cells from `first` on."""
    mask = aligned_zeros(length)
    mask.view(np.int64)[first : first + count] = -1
    return mask


def caller(signature: Signature) -> Callable[..., Any]:
    """For compiled code: `call(address, (arguments, ...))` runs a C function of this signature."""
    return stand_in("lanes.caller", signature)


def __getattr__(label: str) -> Any:
    """Anything else of `intrinsics/lanes.py`, at the cost of importing numba."""
    if label.startswith("_"):
        raise AttributeError(label)
    return stand_in(f"lanes.{label}").real
