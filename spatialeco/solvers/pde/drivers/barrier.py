"""A barrier for threads in compiled code. A stage can take less time than waking a thread would.

Each thread counts its own arrivals, and waits until every other count has caught up.
"""

import ctypes
import sys
from typing import NamedTuple

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.plans import Pinned
from spatialeco.jit.stand_ins import stand_in

_APART = 128  # bytes, so that no two counts share a cache line
_SPINS = 2000  # before a waiting thread offers its processor to another
_acquire, _release = stand_in("integers.acquire"), stand_in("integers.release")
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
