"""Weighted sums of neighbours along a row: the inner loop of a direct convolution."""

from typing import NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import LANES, load, spread, store
from spatialeco.jit.plans import Pinned, dtype_of, read_record
from spatialeco.numerics import Array

BLOCK = 4 * LANES  # cells summed at once, so that no addition waits for the one before


class Tap(NamedTuple):
    """One neighbour in a sum."""

    offset: int
    weight: float


class TapTable(NamedTuple):
    """Where the taps of one sum are."""

    address: int
    length: int


def tap_table(pinned: Pinned, offsets: Array, weights: Array) -> TapTable:
    """Lay out taps for compiled code."""
    return TapTable(
        pinned.array(np.rec.fromarrays([offsets, weights], dtype_of(Tap))), len(offsets)
    )


@inlined
def sum_taps(out: int, source: int, taps: TapTable, cells: int, add: bool) -> None:
    """Set out[i] to the sum of weight*source[i + offset], or `add` that. Reads whole blocks."""
    for i in range(0, cells, BLOCK):
        a = b = c = d = spread(0.0)
        if add:
            a, b = load(out, i), load(out, i + LANES)
            c, d = load(out, i + 2 * LANES), load(out, i + 3 * LANES)
        for n in range(taps.length):
            tap = read_record(Tap, taps.address, n)
            at = i + tap.offset
            a = a + tap.weight * load(source, at)
            b = b + tap.weight * load(source, at + LANES)
            c = c + tap.weight * load(source, at + 2 * LANES)
            d = d + tap.weight * load(source, at + 3 * LANES)
        for part, value in ((0, a), (1, b), (2, c), (3, d)):
            if i + part * LANES < cells:
                store(out, i + part * LANES, value)
