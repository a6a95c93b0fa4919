"""A barrier for threads in compiled code. A stage can take less time than waking a thread would.

Each thread counts its own arrivals, and waits until every other count has caught up.
"""

import ctypes
import sys
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing import Context
from numba.extending import intrinsic

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import Lowering, caller, emitting
from spatialeco.jit.plans import Pinned

_APART = 128  # bytes, so that no two counts share a cache line
_SPINS = 2000  # before a waiting thread offers its processor to another
_COUNT = ir.IntType(64).as_pointer()
_call = caller(types.int32())


class Barrier(NamedTuple):
    """The addresses of the counts, and of the system's function that yields the processor."""

    threads: int
    counts: int
    give_way: int


def barrier(pinned: Pinned, threads: int) -> Barrier:
    """For this many threads, numbered from 0."""
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    address = ctypes.cast(give_way, ctypes.c_void_p).value or 0
    return Barrier(threads, pinned.array(np.zeros(threads * _APART // 8, np.int64)), address)


@intrinsic
def _acquire(_: Context, address: types.Type) -> Lowering:
    return emitting(
        types.int64(types.int64),
        lambda code, at: code.load_atomic(code.inttoptr(at, _COUNT), "acquire", 8),
    )


@intrinsic
def _release(_: Context, address: types.Type, count: types.Type) -> Lowering:
    def build(code: ir.IRBuilder, at: ir.Value, value: ir.Value) -> None:
        code.store_atomic(value, code.inttoptr(at, _COUNT), "release", 8)

    return emitting(types.void(types.int64, types.int64), build)


@inlined
def meet(team: Barrier, thread: int) -> None:
    """Wait for all the other threads, and see what they have written."""
    if team.threads > 1:
        arrivals = _acquire(team.counts + thread * _APART) + 1
        _release(team.counts + thread * _APART, arrivals)
        for other in range(team.threads):
            spins = 0
            while _acquire(team.counts + other * _APART) < arrivals:
                spins += 1
                if spins > _SPINS:
                    _call(team.give_way, ())
