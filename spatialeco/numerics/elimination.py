"""The order in which to eliminate a graph's nodes so that its LU factors stay sparse.

This is the minimum degree rule of Tinney and Walker (1967). Unlike a library's, it can give up as
soon as the factors prove too dear, as those of a large random graph do. A tree has no fill at all.
"""

import heapq
from itertools import chain
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Indices


class Elimination(NamedTuple):
    """Nodes are numbered by their turn. The pairs are the entries above the diagonal of U."""

    turn: Indices  # of each node
    earlier: Indices
    later: Indices
    work: int  # multiplications in one factorisation, roughly


def minimum_degree(size: int, ends: tuple[Indices, Indices], budget: float) -> Elimination | None:
    """For the graph whose edges have these `ends`; None if the work would pass the budget."""
    beside: list[set[int]] = [set() for _ in range(size)]
    for i, j in zip(ends[0].tolist(), ends[1].tolist(), strict=True):
        if i != j:
            beside[i].add(j)
            beside[j].add(i)
    waiting = [(len(each), node) for node, each in enumerate(beside)]
    heapq.heapify(waiting)
    turn, taken, work = [-1] * size, 0, 0
    while waiting:
        degree, node = heapq.heappop(waiting)
        if turn[node] >= 0 or degree != len(clique := beside[node]):
            continue
        turn[node], taken, work = taken, taken + 1, work + degree * (degree + 1)
        if work + degree**3 / 3 > budget:  # the clique has yet to be eliminated
            return None
        for other in clique:
            theirs = beside[other]
            theirs |= clique
            theirs -= {other, node}
            heapq.heappush(waiting, (len(theirs), other))
    turns = np.array(turn)
    later = np.fromiter(chain.from_iterable(beside), int)
    return Elimination(turns, turns.repeat([len(each) for each in beside]), turns[later], work)
