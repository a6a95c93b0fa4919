"""The stages of a generation that draw individuals one at a time."""

import numpy as np

from spatialeco.jit.cache import compiled
from spatialeco.jit.random import pack, uniform, unpack
from spatialeco.jit.records import bare
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.moves import LOST, MoveTable, landing


@compiled
def disperse(counts: Array, table: MoveTable, kernel: int, state: Array) -> None:
    """Move every member of one group."""
    moves, rng = bare(table), unpack(state)
    arrivals = np.zeros(len(counts) + 1, np.int32)  # the first counts those who are LOST
    arrived = bare(arrivals)
    for patch in range(len(counts)):
        for _ in range(counts[patch]):
            goal, rng = landing(moves, kernel, patch, rng)
            arrived[goal - LOST] += 1
    for patch in range(len(counts)):
        counts[patch] = arrivals[patch - LOST]
    pack(rng, state)


@compiled
def admit(pool: Array, room: Array, state: Array) -> Array:
    """Who gets in, by group and patch, if all come in random order.

    One is admitted while fewer than its group's `room` have been. With equal room, that is a
    sample without replacement. `room` may have one row for all groups, or one column for all.
    """
    rng, groups = unpack(state), len(pool)
    admitted, waiting = pool.copy(), np.zeros(groups, np.int64)
    by_group, by_patch = int(room.shape[0] > 1), int(room.shape[1] > 1)
    for patch in range(pool.shape[1]):
        left, least, most = 0, room[0, patch * by_patch], 0
        for group in range(groups):
            left += pool[group, patch]
            least = min(least, room[group * by_group, patch * by_patch])
            most = max(most, room[group * by_group, patch * by_patch])
        if left <= least:
            continue
        for group in range(groups):
            waiting[group], admitted[group, patch] = pool[group, patch], 0
        inside = 0
        while left and inside < most:
            chance, rng = uniform(rng)
            rank, chosen = int(chance * left), 0
            for group in range(groups - 1):
                rank -= waiting[group]
                chosen += rank >= 0
            waiting[chosen] -= 1
            left -= 1
            enters = inside < room[chosen * by_group, patch * by_patch]
            admitted[chosen, patch] += enters
            inside += enters
    pack(rng, state)
    return admitted
