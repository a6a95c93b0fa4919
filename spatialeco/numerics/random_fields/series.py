"""Successive fields of a first-order autoregression, any one of which can be had at once.

    e(k + 1) = a e(k) + sqrt(1 - a^2) z(k + 1),   so that fields h apart have the correlation a^h.

Stepping through it would make a resumed run replay all that went before. So it is built as Lévy
built Brownian motion: field 0 comes first, then fields ±1, ±2, ±4 and so on outwards, and then the
middle of each gap given its ends. A field thus needs about log k others, and the next field needs
one more on average. Small fields come in blocks, which are filled in the same way.
"""

import math

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.random_fields.roots import Root

_BLOCK_VALUES, _LONGEST_BLOCK = 2**16, 1024
_FORGOTTEN = 1e-17  # a correlation that is lost in round-off


def _middle(ends: Floats, correlation: float, innovation: Floats) -> Floats:
    """A field given the sum of two others, with each of which it has this correlation."""
    both = 1 + correlation**2
    return correlation / both * ends + math.sqrt((1 - correlation**2) / both) * innovation


class Series:
    """`series[k]` is the field of any whole number k, whatever was asked before.

    seed: its `spawn_key` is extended for each block.
    """

    def __init__(self, root: Root, autocorrelation: float, seed: np.random.SeedSequence) -> None:
        self._root, self._autocorrelation, self._seed = root, autocorrelation, seed
        most = min(max(_BLOCK_VALUES // root.inputs, 1), _LONGEST_BLOCK)
        self._length = 1 << (most.bit_length() - 1)
        self._firsts: dict[int, Floats] = {}  # the first field of some blocks
        self._number: int | None = None  # of the block that is held

    def __getitem__(self, index: int) -> Floats:
        number, row = divmod(index, self._length)
        if number != self._number:
            self._block, self._number = self._made(number), number
            self._block.flags.writeable = False
            self._firsts = {
                k: field for k, field in self._firsts.items() if abs(k - number) <= k & -k or not k
            }
        return self._block[row]

    def _innovations(self, number: int, count: int) -> Floats:
        """Independent fields. The first is the same whatever the `count`, up to round-off."""
        key = (*self._seed.spawn_key, int(number < 0), abs(number) >> 32, abs(number) % 2**32)
        bits = np.random.SFC64(np.random.SeedSequence(self._seed.entropy, spawn_key=key))
        return self._root(np.random.Generator(bits).standard_normal((count, self._root.inputs)))

    def _made(self, number: int) -> Floats:
        if not self._autocorrelation:
            return self._innovations(number, self._length)
        if self._length == 1:
            return self._first(number)[None]
        inner = self._innovations(number, self._length)[1:]
        fields = np.vstack([self._first(number), inner, self._first(number + 1)])
        for gap in (self._length >> k for k in range(1, self._length.bit_length())):
            ends, middles = fields[:: 2 * gap], fields[gap :: 2 * gap]
            middles[...] = _middle(ends[:-1] + ends[1:], self._autocorrelation**gap, middles)
        return fields

    def _first(self, number: int) -> Floats:
        if number not in self._firsts:
            field, gap = self._innovations(number, 1)[0], number & -number
            if outermost := abs(number) == gap:
                gap -= gap // 2
            correlation = self._autocorrelation ** (gap * self._length) if number else 0.0
            if abs(correlation) > _FORGOTTEN and outermost:
                nearer = self._first(number - gap if number > 0 else number + gap)
                field = correlation * nearer + math.sqrt(1 - correlation**2) * field
            elif abs(correlation) > _FORGOTTEN:
                ends = self._first(number - gap) + self._first(number + gap)
                field = _middle(ends, correlation, field)
            self._firsts[number] = field
        return self._firsts[number]
