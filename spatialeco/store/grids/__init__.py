"""Maps and starts from files.

A file is laid out like a printed map, with its first row at the top. Arrays are indexed ([y,] x)
with y upwards, so the rows are reversed here, once, for every format. A reader gives NaN for a
missing value.
"""

import stat
import time
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from spatialeco.numerics import Flags, Floats
from spatialeco.spec import InputError, Mistake, SimulationSpec, Spec
from spatialeco.spec.files import TEXT_SUFFIXES, GridFile
from spatialeco.store.grids.binary import read_image, read_npy
from spatialeco.store.grids.frames import read_frame
from spatialeco.store.grids.sizes import GridError, Shape, check_size
from spatialeco.store.grids.text import read_text

# File times tick as slowly as every 2 s, so a younger file could change again unseen.
SETTLED_SECONDS = 2.5
_CACHE_BYTES = 1 << 29

_cache: dict[Hashable, Floats] = {}


def with_grids_read(spec: Spec, earlier: Spec | None = None) -> Spec:
    """The spec with the contents of every file that it names.

    Entries that `earlier` has too are taken from there, since their files may be gone.
    """
    shape = spec.shape if isinstance(spec, SimulationSpec) else ()
    held = earlier.files() if earlier else {}
    grids = {}
    with spec.located():
        for key, (entry, place) in spec.files().items():
            try:
                if not shape:
                    raise GridError("a grid from a file needs a 'space'")
                if earlier and key in earlier.grids and held[key][0] == entry:
                    grids[key] = earlier.grids[key]
                    check_size(grids[key].shape, shape)
                else:
                    grids[key] = read_grid(entry, spec.document.folder, shape, str(place[-1]))
            except GridError as problem:
                raise Mistake(place, f"{entry.file}: {problem}") from None
    return spec.with_grids(grids)


def read_grid(entry: GridFile, folder: Path, shape: Shape, name: str = "") -> Floats:
    """One file as a read-only array of this shape. `name` is the population to take by default."""
    path = folder / entry.file
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise GridError(f"there is no such file; a path leads from {folder}") from None
    except (OSError, ValueError) as error:
        raise GridError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise GridError("this is a folder or a device, not a file")
    if not status.st_size:
        raise GridError("the file is empty")
    version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    key = (path, version, entry, shape, name)
    if (grid := _cache.get(key)) is not None:
        return grid
    settled = time.time() - max(status.st_mtime, status.st_ctime) > SETTLED_SECONDS
    grid = _read(path, entry, shape, name)
    if settled:
        while _cache and sum(old.nbytes for old in _cache.values()) + grid.nbytes > _CACHE_BYTES:
            del _cache[next(iter(_cache))]
        _cache[key] = grid
    return grid


def _read(path: Path, entry: GridFile, shape: Shape, name: str) -> Floats:
    try:
        if entry.suffix == ".h5":
            rows = read_frame(path, entry, shape, name)
        elif entry.suffix in TEXT_SUFFIXES:
            rows = read_text(path, shape, entry.decimal)
        else:
            rows = read_npy(path, shape) if entry.suffix == ".npy" else read_image(path, shape)
    except OSError as error:
        raise GridError(f"cannot be read: {error.strerror or error}") from None
    except InputError as error:
        raise GridError(str(error).removeprefix(f"{path}: ")) from None
    rows = _filled(rows, entry.missing)
    if len(shape) == 2 and entry.suffix != ".h5" and entry.first_row != "bottom":
        rows = rows.reshape(shape)[::-1]
    grid = np.add(rows.reshape(shape), 0.0, order="C")  # never -0.0, which would hash differently
    grid.flags.writeable = False
    return grid


def _filled(rows: Floats, missing: float | None) -> Floats:
    def count(marked: Flags) -> str:
        row, column = np.unravel_index(np.argmax(marked), np.atleast_2d(marked).shape)
        cells = "1 cell, in" if marked.sum() == 1 else f"{marked.sum():,} cells, the first in"
        return f"{cells} row {row + 1}, column {column + 1}"

    if np.isinf(rows).any():
        raise GridError(f"the value is infinite in {count(np.isinf(rows))}")
    absent = np.isnan(rows)
    if not absent.any():
        return rows
    if missing is None:
        raise GridError(
            f"the value is missing in {count(absent)}; to fill such cells, "
            "write {file: ..., missing: 0} or another value"
        )
    return np.where(absent, float(missing), rows)
