"""Reading a result, complete or not, in pieces of bounded size."""

from __future__ import annotations

import errno
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from spatialeco.numerics import Array, Indices
from spatialeco.spec import Document, InputError, SimulationSpec, Spec, resolve
from spatialeco.spec.maps import CODES
from spatialeco.spec.patches import NAMES, PATCH
from spatialeco.store.conventions import GRID_MAPPING
from spatialeco.store.folders import refuse_link
from spatialeco.store.layout import FORMAT_VERSION, partial_path
from spatialeco.store.opening import open_hdf5
from spatialeco.store.trees import read_array, read_tree

_OPEN_DATASETS = 8  # of a track
_BLOCK_BYTES = 1 << 20

Sites = int | np.integer[Any] | slice | Indices  # an index along one dimension of a frame


def is_result(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as every HDF5 file does."""
    try:
        with open(path, "rb") as stream:
            return stream.read(8) == b"\x89HDF\r\n\x1a\n"
    except OSError:
        return False


def _why_unreadable(path: Path, error: Exception) -> str:
    if isinstance(error, PermissionError):
        return "there is no permission to read it"
    if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
        return f"it cannot be read just now ({os.strerror(error.errno)})"
    if is_result(path):
        return f"the file is truncated or damaged; copy or run it again ({error})"
    return "this is not a result file (HDF5); `spatialeco run` makes one from a spec"


class Track:
    """One group of a result, up to its last whole frame."""

    def __init__(self, group: h5py.Group, stored: range | None = None) -> None:
        self._group = group
        self._stored = range(int(group["frames"][()])) if stored is None else stored
        self.frames = len(self._stored)
        self._dataset = lru_cache(_OPEN_DATASETS)(group.__getitem__)  # opening costs ten reads

    def last(self, frames: int) -> Track:
        """The end of the track, as a track."""
        return Track(self._group, self._stored[-frames:])

    def __contains__(self, name: str) -> bool:
        return name in self._group

    @cached_property
    def channels(self) -> list[str]:
        """The recorded quantities, without the axes."""
        others = ("frames", "x", "y", GRID_MAPPING)
        numbers = (k for k, data in self._group.items() if data.dtype.kind != "O")  # not names
        return [k for k in numbers if k not in others and not self._group[k].is_scale]

    def axis(self, name: str) -> Array:
        """The values along an axis other than time, such as 'x' or 'patch'."""
        return read_array(self._group[name])

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of one frame."""
        return tuple(self._dataset(name).shape[1:])

    def read(self, name: str, frames: int | slice = slice(None), *sites: Sites) -> Array:
        """Part of a channel, or of 'time', as float64. Frames are indexed as in NumPy."""
        chosen = self._stored[frames]
        index = chosen if isinstance(chosen, int) else slice(chosen.start, chosen.stop, chosen.step)
        try:
            return np.asarray(self._dataset(name)[index, *sites], dtype=np.float64)
        except OSError as error:
            raise InputError(
                f"{self._group.file.filename}: the file is damaged ({error})"
            ) from None

    def thinned(self, name: str, most: int, *sites: Sites) -> Array:
        """Evenly spaced frames, about `most` at the most, with the first and the last."""
        stride = max(math.ceil((self.frames - 1) / most), 1)
        values = self.read(name, slice(None, None, stride), *sites)
        if self.frames and (self.frames - 1) % stride:
            values = np.concatenate([values, self.read(name, slice(-1, None), *sites)])
        return values

    def blocks(self, name: str, first: int = 0) -> Iterator[slice]:
        """Runs of frames from `first` on, each about a megabyte of this channel or one frame."""
        count = max(_BLOCK_BYTES // (8 * math.prod(self.shape(name))), 1)
        for start in range(first, self.frames, count):
            yield slice(start, min(start + count, self.frames))


class Result:
    """An open result file. If only `<path>.partial` exists, that is opened."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.exists() and partial_path(self.path).exists():
            self.path = refuse_link(partial_path(self.path), "name its target to read that")
        if not self.path.is_file():
            raise InputError(f"{path}: there is no such result; `spatialeco run` makes one")
        self._open = ExitStack()
        try:
            self._file = self._open.enter_context(open_hdf5(self.path))
            self.attributes = dict(self._file.attrs)
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            self.close()
            raise InputError(f"{self.path}: {_why_unreadable(self.path, error)}") from None
        version = self.attributes.get("format_version")
        if not isinstance(version, np.integer) or not {"spec", "status"} <= self.attributes.keys():
            self.close()
            raise InputError(f"{self.path}: this HDF5 file was not written by spatialeco")
        if version > FORMAT_VERSION:
            self.close()
            raise InputError(
                f"{self.path}: its format version {version} is newer than this spatialeco reads "
                f"({FORMAT_VERSION}); upgrade spatialeco"
            )
        self.format_version = int(version)
        self.numerics_version = int(self.attributes.get("numerics_version", 1))
        self.theory_version = int(self.attributes.get("theory_version", 1))
        self.code = str(self.attributes.get("code"))  # the hash of each source that computed it

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file."""
        self._open.close()

    @property
    def status(self) -> str:
        """complete, running (also after a kill), interrupted or failed."""
        return str(self.attributes["status"])

    def json(self, attribute: str) -> Any:
        """An attribute that holds JSON: versions, times, details or warnings."""
        return json.loads(self.attributes.get(attribute, "null"))

    @cached_property
    def document(self) -> Document:
        """The stored spec as plain data."""
        return Document.parse(str(self.attributes["spec"]), f"{self.path} (stored spec)")

    @cached_property
    def spec(self) -> Spec:
        """The stored spec, with the stored maps."""
        spec = resolve(self.document)
        names = {k: k + CODES * bool(each.entry.classes) for k, each in spec.readings().items()}
        if isinstance(spec, SimulationSpec) and spec.network:
            names |= {key: key for key in spec.network.arrays} | {NAMES: PATCH}
        return spec.with_grids({k: read_array(self._file["maps"][v]) for k, v in names.items()})

    def track(self, name: str) -> Track | None:
        """fields, means, probes, window, ..., or None if it holds no frame."""
        track = Track(self._file[name]) if name in self._file else None
        return track if track and track.frames else None

    def trees(self, group: str) -> dict[str, object]:
        """The plain data of each entry under 'theory' or 'superseded'."""
        return {name: read_tree(entry) for name, entry in self._file.get(group, {}).items()}

    @property
    def state(self) -> Mapping[str, Array]:
        """The solver's snapshot at the end of a complete simulation."""
        return self._file["state"]
