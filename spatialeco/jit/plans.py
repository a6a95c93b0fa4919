"""Plans for drivers: named records that compiled code reads from an address.

A record is a `NamedTuple` of ints, floats and other records. A driver that is given the address of
one costs next to nothing to call, whereas numba inspects and counts references to every array.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from spatialeco.jit.lanes import Lowering
from spatialeco.numerics import Array


def dtype_of(kind: type) -> np.dtype[np.generic]:
    """How a record lies in memory."""
    if kind in (int, float):
        return np.dtype(kind)
    return np.dtype([(label, dtype_of(part)) for label, part in kind.__annotations__.items()])


def _numba_type(kind: type) -> types.Type:
    if kind in (int, float):
        return types.int64 if kind is int else types.float64
    return types.BaseTuple.from_types(list(map(_numba_type, kind.__annotations__.values())), kind)


def signature_of(arguments: type) -> Signature:
    """Of a C function that takes a record's fields in turn, and returns an integer."""
    return types.int64(*_numba_type(arguments))


@intrinsic
def read_record(_: Context, kind: types.Type, address: types.Type, index: types.Type) -> Lowering:
    """For compiled code: `read_record(Kind, address, n)` is record n of a table."""
    record = _numba_type(kind.instance_class)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        table = builder.inttoptr(args[1], context.get_value_type(record).as_pointer())
        return builder.load(builder.gep(table, [args[2]]))

    return record(kind, types.int64, types.int64), generate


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
