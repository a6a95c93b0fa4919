"""From what is read from a map's file to the values that formulas see.

A spec holds its maps as they were read: codes where there are `classes`, so that the value of a
class can change without the file, and NaN where a cell outside the habitat has no data.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from spatialeco.numerics import Array, Flags, Floats
from spatialeco.spec.classes import class_of, without_entry
from spatialeco.spec.errors import KeyPath
from spatialeco.spec.files import GridFile
from spatialeco.spec.landscape import Georeference

CODES = ".codes"  # in a result, after the name of a map with classes: what was read from its file
Role = Literal["map", "codes", "start", "mask"]  # a map that formulas test by == is one of codes

_BLOCK = 1 << 20  # cells at once, so that a large map needs no large temporaries


@dataclass(frozen=True)
class Reading:
    """One file on one grid. Equal readings of an unchanged file give the same array."""

    entry: GridFile = field(compare=False)
    path: KeyPath  # in the spec
    shape: tuple[int, ...]
    place: Georeference | None = None
    role: Role = "map"
    options: str = field(init=False)  # those of the entry that bear on what is read

    def __post_init__(self) -> None:
        entry = self.entry
        keys = dict(entry) | {
            "times": entry.times and len(entry.times.at or ()),
            "classes": entry.classes and (not entry.in_shares or list(entry.classes)),
            "missing": (entry.missing is not None) if entry.classes else entry.missing,
        }
        object.__setattr__(self, "options", repr(keys))


def classed(entry: GridFile, grid: Array) -> Floats:
    """Each cell's value after any classes, or NaN. Raises ValueError for a code without one."""
    if not entry.classes:
        return grid
    table = np.array([*entry.classes.values(), np.nan if entry.missing is None else entry.missing])
    if entry.in_shares:
        shares = np.moveaxis(grid, 1 if entry.times else 0, -1)
        if entry.missing is None:
            return shares @ table[:-1]
        return np.nan_to_num(shares @ (table[:-1] - table[-1])) + table[-1]
    codes, values, unknown = grid.reshape(-1), np.empty(grid.size), set[float]()
    for first in range(0, grid.size, _BLOCK):
        block = codes[first : first + _BLOCK]
        index = class_of(block, entry.classes)
        unknown.update(np.unique(block[(index < 0) & ~np.isnan(block)])[:100].tolist())
        values[first : first + _BLOCK] = table[index]
    if unknown:
        raise ValueError(without_entry(unknown))
    return values.reshape(grid.shape)


def without_gaps(values: Floats) -> Floats:
    """A plane, or a stack of planes, with a harmless number in place of each NaN.

    A cell next to data takes its neighbour's value, so that a gradient meets no cliff at the edge
    of the habitat. The rest, which no one reads, take a value that the map has somewhere.
    """
    if not np.isnan(values).any():
        return values
    filled = values.copy()
    for plane in filled.reshape(-1, *values.shape[-2:]):
        gaps = np.isnan(plane)
        for here, known in ((plane, ~gaps), (plane.T, ~gaps.T)):
            for to, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
                np.copyto(here[to], here[source], where=known[source] & ~known[to])
        plane[np.isnan(plane)] = 0 if gaps.all() else plane.flat[np.argmin(gaps)]
    return filled


def uncovered(gaps: Flags, wanted: int, place: Georeference) -> str:
    """The error for a map that has no value in some of the `wanted` cells."""
    count, unit = int(gaps.sum()), place.unit

    def centre(axis: int, index: int) -> float:
        return place.origin[axis] + (index + 0.5) * place.spacing[axis]

    row, column = divmod(int(np.argmax(gaps)), gaps.shape[1])
    x, y = centre(0, column), centre(1, row)
    first = f"x = {x:.8g}, y = {y:.8g} {unit}"
    if degrees := place.lon_lat(x, y):
        first += f" (lon {degrees[0]:.5f}, lat {degrees[1]:.5f})"
    if count == wanted:
        return (
            f"it does not cover any of the habitat, such as {first}; check that it is of the same "
            "place, and that its coordinate system is right (or give one as 'crs')"
        )
    spans = [np.flatnonzero(gaps.any(axis=axis))[[0, -1]] for axis in (0, 1)]
    within = " and ".join(
        f"{'xy'[axis]} = {centre(axis, low):.8g} to {centre(axis, high):.8g}"
        for axis, (low, high) in enumerate(spans)
    )
    return (
        f"it does not cover the habitat: the value is missing in {count:,} of {wanted:,} cells "
        f"({100 * count / wanted:.2g}%), {_side(gaps)}within {within}, the first at {first}; "
        f"leave them out with {_window_without(gaps, place)}, or fill them with "
        "{file: ..., missing: 0} or another value"
    )


def _window_without(gaps: Flags, place: Georeference) -> str:
    """A window that has none of the gaps, if they lie along the sides, as between projections."""
    kept = [[0, count] for count in place.cells]  # along x and y
    left = int(gaps.sum())
    while left:
        (west, east), (south, north) = kept
        part = gaps[south:north, west:east]
        if 2 * part.size < gaps.size:
            return "space.window or space.habitat"
        sides = part[:, 0], part[:, -1], part[0], part[-1]
        worst = int(np.argmax([side.mean() for side in sides]))
        left -= int(sides[worst].sum())
        kept[worst // 2][worst % 2] += (1, -1)[worst % 2]
    ranges = []
    for axis, (low, high) in enumerate(kept):
        # The cells of a window lie a little differently, so it keeps clear by one more.
        ends = low + (low > 0), high - (high < place.cells[axis])
        digits = max(1 - math.floor(math.log10(place.spacing[axis])), 0)
        texts = (f"{place.origin[axis] + n * place.spacing[axis]:.{digits}f}" for n in ends)
        ranges.append(f"{'xy'[axis]}: [{', '.join(texts)}]")
    return f"space.window: {{{', '.join(ranges)}}}"


def _side(gaps: Flags) -> str:
    """The half of the grid that holds them all, in words, if one does."""
    words = []
    for axis, names in ((1, ("south", "north")), (0, ("west", "east"))):
        found = np.flatnonzero(gaps.any(axis=axis)) + 0.5 > gaps.shape[1 - axis] / 2
        words += [names[int(found[0])]] * bool(found[0] == found[-1])
    return f"in the {'-'.join(words)}, " if words else ""
