"""Letting HDF5 write to a file without its being able to ruin it.

HDF5 does not recover from a failed write, and it changes a file's structure in several steps.
So it writes through this layer. What it adds to the end goes straight to disk; what it changes in
the existing part is held back, and applied in one burst only once everything else has succeeded.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from spatialeco.store.folders import make_durable, make_names_durable, new_file

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_STRUCTURE_BYTES = 1 << 16  # after a failure, pieces up to this size are kept for HDF5 to reread


class _Guarded(io.FileIO):
    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.existing = os.fstat(self.fileno()).st_size
        self.held: list[tuple[int, bytes]] = []
        self.failure: OSError | None = None

    def write(self, data: "ReadableBuffer") -> int:
        start, block = self.tell(), memoryview(data).cast("B")
        if inside := max(min(self.existing - start, len(block)), 0):
            self.held.append((start, bytes(block[:inside])))
        try:
            if not self.failure:
                self.write_at(start + inside, block[inside:])
        except OSError as error:
            self.failure = error
        if self.failure and len(block) <= _STRUCTURE_BYTES:
            self.held.append((start, bytes(block)))
        self.seek(start + len(block))
        return len(block)

    def write_at(self, start: int, block: memoryview) -> None:
        self.seek(start)
        while len(block):
            block = block[super().write(block) :]

    def readinto(self, buffer: "WriteableBuffer") -> int:
        start, block = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(block) or 0
        block[count:] = bytes(len(block) - count)
        for place, content in self.held:
            low, high = max(place, start), min(place + len(content), start + len(block))
            if low < high:
                block[low - start : high - start] = content[low - place : high - place]
        return len(block)

    def truncate(self, size: int | None = None) -> int:
        size = max(size or 0, self.existing)
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = error
        return size


@contextmanager
def changing(path: Path) -> Iterator[h5py.File]:
    """An existing file, which is left as it was if the change cannot be completed."""
    with _Guarded(path, "r+") as stream:
        with h5py.File(stream, "r+" if stream.existing else "w") as file:
            yield file
        if stream.failure:
            stream.truncate(stream.existing)
            raise stream.failure
        # The file's new length is in its first bytes, and has to be known before it is used.
        for place, content in sorted(stream.held, key=lambda piece: piece[0] > 0):
            stream.write_at(place, memoryview(content))


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[h5py.File]:
    """A new file, which appears at `path` whole or not at all. The caller holds its lock."""
    with new_file(path, draft=path.with_name(path.name + ".new")) as draft:
        with changing(draft) as file:
            yield file
        if durable:
            make_durable(draft)
    if durable:
        make_names_durable(path.parent)
