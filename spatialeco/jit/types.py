"""Signatures of C functions, spelled as in numba, which they spare a cached run from importing.

RATE = types.float64(types.int64, types.CPointer(types.float64))
"""

from __future__ import annotations

from typing import NamedTuple


class Signature(NamedTuple):
    """What a C function returns and takes."""

    return_type: CType
    args: tuple[CType, ...]


class CType(NamedTuple):
    """A type by its name in numba, or a pointer to one. Call it to make a `Signature`."""

    name: str
    pointer: bool = False

    def __call__(self, *args: CType) -> Signature:
        return Signature(self, args)

    def __str__(self) -> str:
        return self.name + "*" * self.pointer


def CPointer(kind: CType) -> CType:
    """A pointer to values of a type."""
    return CType(kind.name, pointer=True)


void, voidptr = CType("void"), CType("voidptr")
int32, int64, float64 = CType("int32"), CType("int64"), CType("float64")
