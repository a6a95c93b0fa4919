"""One file as an array on a grid, whatever its format.

A file is laid out like a printed map, with its first row at the top. Arrays are indexed ([y,] x)
with y upwards, so the rows are reversed here, once, for every format. A reader gives NaN for a
missing value.
"""

import os
import stat
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from spatialeco.numerics import Array, Flags, Floats
from spatialeco.spec import InputError
from spatialeco.spec.classes import class_of, without_entry
from spatialeco.spec.maps import Reading
from spatialeco.store.grids.binary import read_npy, read_png
from spatialeco.store.grids.frames import read_frame
from spatialeco.store.grids.local import side_cars
from spatialeco.store.grids.raster import is_raster, open_raster
from spatialeco.store.grids.resample import aligned, cells_with_data
from spatialeco.store.grids.sizes import GridError, chosen_bands
from spatialeco.store.grids.text import read_text
from spatialeco.store.grids.tiles import Overlay

# File times tick as slowly as every 2 s, so a younger file could change again unseen.
SETTLED_SECONDS = 2.5
_CACHE_BYTES = 1 << 29

_cache: dict[Hashable, Array] = {}


@contextmanager
def found(file: str, folder: Path) -> Iterator[Path]:
    """The path of an ordinary file. In the block, a failure to read it is a `GridError`."""
    path = folder / file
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
    try:
        yield path
    except OSError as error:
        raise GridError(f"cannot be read: {error.strerror or error}") from None
    except InputError as error:
        raise GridError(str(error).removeprefix(f"{path}: ")) from None


def read_grid(reading: Reading, folder: Path) -> Array:
    """A read-only array of the reading's shape, after an axis of bands and one of shares if any."""
    with found(reading.entry.file, folder) as path:
        files = list(map(os.stat, [path, *side_cars(path).values()]))
        versions = tuple((s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in files)
        if (grid := _cache.get(key := (path, versions, reading))) is not None:
            return grid
        settled = all(time.time() - max(s.st_mtime, s.st_ctime) > SETTLED_SECONDS for s in files)
        grid = _mask(path, reading) if reading.role == "mask" else _values(path, reading)
    grid.flags.writeable = False
    if settled and grid.nbytes <= _CACHE_BYTES:
        while sum(old.nbytes for old in _cache.values()) + grid.nbytes > _CACHE_BYTES:
            del _cache[next(iter(_cache))]
        _cache[key] = grid
    return grid


def _mask(path: Path, reading: Reading) -> Array:
    """1 in each cell with data."""
    assert reading.place
    with open_raster(path, reading.entry) as raster:
        cells = cells_with_data(Overlay(raster, reading.place), reading.entry.missing is not None)
    if not cells.any():
        raise GridError("no cell of the grid has data, so none is habitat")
    return cells[::-1].astype(np.uint8)


def _values(path: Path, reading: Reading) -> Floats:
    entry, shape = reading.entry, reading.shape
    if is_raster(path):
        with open_raster(path, entry) as raster:
            if reading.place and raster.transform:
                if entry.first_row:
                    raise GridError("its coordinates place it, so drop 'first_row'")
                stack = aligned(Overlay(raster, reading.place), reading)
            else:
                stack = _as_it_is(raster.cell_for_cell(shape, path), reading)
    elif entry.suffix == ".npy":
        stack = _as_it_is(read_npy(path, entry, shape), reading)
    else:
        chosen_bands(entry, 1)
        if entry.suffix == ".h5":
            rows = read_frame(path, reading)
        else:
            png = entry.suffix == ".png"
            rows = read_png(path, shape) if png else read_text(path, shape, entry.decimal)
        stack = _as_it_is(rows[None], reading)
    if entry.missing is not None and not entry.classes:
        stack[np.isnan(stack)] = entry.missing
    if len(shape) == 2 and entry.suffix != ".h5" and entry.first_row != "bottom":
        stack = stack[..., ::-1, :]
    # Never -0.0 or a NaN of another sign, which would hash differently.
    grid = np.add(stack if entry.times else stack[0], 0.0, order="C")
    grid[np.isnan(grid)] = np.nan
    return grid


def _as_it_is(stack: Floats, reading: Reading) -> Floats:
    """Bands that have one value for each cell already, checked, and in the form of `aligned`."""
    entry = reading.entry

    def count(marked: Flags) -> str:
        planes = marked if marked.ndim == 3 else marked[:, None]
        band, row, column = np.unravel_index(np.argmax(planes), planes.shape)
        cells = "1 cell, in" if marked.sum() == 1 else f"{marked.sum():,} cells, the first in"
        return f"{cells} row {row + 1}, column {column + 1}" + f" of band {band + 1}" * (
            len(planes) > 1
        )

    if np.isinf(stack).any():
        raise GridError(f"the value is infinite in {count(np.isinf(stack))}")
    absent = np.isnan(stack)
    if entry.missing is None and not reading.place and absent.any():
        raise GridError(
            f"the value is missing in {count(absent)}; to fill such cells, "
            "write {file: ..., missing: 0} or another value"
        )
    stack = stack.reshape(-1, *reading.shape)
    if not (entry.classes and entry.in_shares):
        return stack
    index, absent = class_of(stack, entry.classes), np.isnan(stack)
    if (unknown := stack[(index < 0) & ~absent]).size:
        raise GridError(without_entry(np.unique(unknown)))
    shares = [np.where(absent, np.nan, index == k) for k in range(len(entry.classes))]
    return np.stack(shares, axis=1)
