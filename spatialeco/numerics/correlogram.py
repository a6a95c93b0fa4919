"""Sums of products over pairs of places, in classes of distance, for a correlogram."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from spatialeco.numerics import Flags, Floats, Indices

_MOST_EXACT = 100  # distances that each get a class, if there are no more
_LONGEST_LAG = 1024  # steps along an axis of a plane, which bounds the padding


def _classes(distances: Floats, count: int, exact: int) -> Indices:
    """Each distance's class, from 0. Classes widen with distance, after the `exact` shortest."""
    share = distances / (distances.max(initial=0) or 1.0)
    distinct, rank = np.unique(np.round(share, 9), return_inverse=True)
    if len(distinct) <= _MOST_EXACT:
        return rank
    wide = exact + np.minimum(count * np.sqrt(distinct), count - 1).astype(int)
    wide[:exact] = range(exact)
    return np.asarray(np.unique(wide, return_inverse=True)[1][rank])


class Pairs(ABC):
    """Ordered pairs of different places."""

    def _sort(self, distances: Floats, numbers: Floats, count: int, exact: int = 0) -> None:
        """Make about `count` classes, given a table of distances and the pairs at each."""
        self._used = (numbers > 0) & np.isfinite(distances)
        self._class = _classes(distances[self._used], count, exact)
        self.number = self._by_class(numbers)
        self.distance = self._by_class(numbers * np.where(self._used, distances, 0)) / self.number

    def _by_class(self, table: Floats) -> Floats:
        return np.bincount(self._class, table[self._used]).astype(float)

    def products(self, blocks: Iterable[Floats]) -> Floats:
        """For each class the mean product of a pair's values, summed over the frames of blocks."""
        return self._by_class(self._table(blocks)) / self.number

    @abstractmethod
    def _table(self, blocks: Iterable[Floats]) -> Floats:
        """The sums of products, laid out as the distances were."""


class LatticePairs(Pairs):
    """All pairs of the `present` points of a lattice, by FFT. Other points must hold 0."""

    def __init__(self, present: Flags, spacing: Sequence[float], periodic: Sequence[bool]) -> None:
        from scipy.fft import next_fast_len

        longest = _LONGEST_LAG if present.ndim > 1 else present.size
        self._size, squared = list[int](), np.zeros(())
        for count, width, ring in zip(present.shape, spacing, periodic, strict=True):
            reach = count if ring else min(count - 1, longest)
            size = count if ring else next_fast_len(count + reach, real=True)
            steps = np.minimum(np.arange(size), size - np.arange(size))
            squared = np.add.outer(squared, np.where(steps <= reach, steps * width, np.inf) ** 2)
            self._size.append(size)
        numbers = np.rint(self._table([present[None].astype(float)]))
        numbers.flat[0] = 0
        self._sort(np.sqrt(squared), numbers, 60, exact=10)

    def _table(self, blocks: Iterable[Floats]) -> Floats:
        from scipy import fft

        modes = (fft.rfftn(each, self._size, range(1, each.ndim)) for each in blocks)
        power = sum((each.real**2 + each.imag**2).sum(axis=0) for each in modes)
        return np.asarray(fft.irfftn(power, self._size))


class ScatteredPairs(Pairs):
    """From each `focal` place to every other that is `present`. Blocks are (frame, place).

    distances: (focal, place); infinite for a pair that has none.
    """

    def __init__(self, present: Flags, focal: Indices, distances: Floats) -> None:
        self._focal, numbers = focal, np.tile(present.astype(float), (len(focal), 1))
        numbers[range(len(focal)), focal] = 0
        self._sort(distances, numbers, 30)

    def _table(self, blocks: Iterable[Floats]) -> Floats:
        return np.asarray(sum(each[:, self._focal].T @ each for each in blocks))
