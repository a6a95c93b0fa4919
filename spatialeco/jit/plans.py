"""Plans for drivers: named records that compiled code reads from an address.

A record is a `NamedTuple` of ints, floats and other records. A driver that is given the address of
one costs next to nothing to call, whereas numba inspects and counts references to every array.
"""

from collections.abc import Sequence

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.stand_ins import stand_in
from spatialeco.numerics import Array

read_record = stand_in("records.read_record")  # (Kind, address, n): record n of a table


def dtype_of(kind: type) -> np.dtype[np.generic]:
    """How a record lies in memory."""
    if kind in (int, float):
        return np.dtype(kind)
    return np.dtype([(label, dtype_of(part)) for label, part in kind.__annotations__.items()])


def signature_of(arguments: type) -> types.Signature:
    """Of a C function that takes a record's fields in turn, and returns an integer."""
    kinds = {int: types.int64, float: types.float64}
    return types.int64(*(kinds[kind] for kind in arguments.__annotations__.values()))


class Pinned:
    """Gives out addresses, which are good for as long as this object lives."""

    def __init__(self) -> None:
        self._kept: list[Array] = []

    def array(self, values: Array) -> int:
        """The address of an array's first element."""
        self._kept.append(values)
        return int(values.ctypes.data)

    def records(self, records: Sequence[tuple[object, ...]]) -> int:
        """The address of a table of records of one kind; 0 if there are none."""
        return self.array(np.array(records, dtype_of(type(records[0])))) if records else 0
