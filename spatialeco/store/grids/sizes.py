"""Whether a file's grid fits the space, asked before its values are loaded."""

import math
from collections.abc import Callable

from spatialeco.spec.files import GridFile

Shape = tuple[int, ...]

MAX_CELLS = 8192 * 8192
MAX_TEXT_BYTES = 250_000_000
_MOST_LISTED = 12


class GridError(Exception):
    """What is wrong with a grid file. The caller adds the file's name and place in the spec."""


def fits(found: Shape, wanted: Shape) -> bool:
    """A 1D space takes a single row or a single column."""
    if len(wanted) == 1:
        return found in (wanted, (1, *wanted), (*wanted, 1))
    return found == wanted


def _words(shape: Shape) -> str:
    if len(shape) == 2:
        rows, columns = shape
        return f"{rows:,} row{'s' * (rows != 1)} of {columns:,} value{'s' * (columns != 1)}"
    if len(shape) == 1:
        return f"{shape[0]:,} values in a line"
    return f"{len(shape)} dimensions, of sizes {shape}"


def check_size(found: Shape, wanted: Shape, advice: str = "") -> None:
    """Raise `GridError` unless a file's grid fits the space, and the limit for a map."""
    if not fits(found, wanted):
        if found == wanted[::-1]:
            advice = "the space is given as [x, y], which is [columns, rows]"
        cells = " by ".join(map(str, wanted[::-1]))
        raise GridError(
            f"the size does not match: it has {_words(found)}, but the space has {cells} cells "
            f"and needs {_words(wanted)}" + (f"; {advice}" if advice else "")
        )
    if math.prod(found) > MAX_CELLS:
        raise GridError(f"it is over the limit of {MAX_CELLS:,} cells for a map")


def chosen_bands(
    entry: GridFile, count: int, name: Callable[[int], str] | None = None
) -> list[int]:
    """Which of a file's bands the entry asks for, counted from 1. `name` describes a band."""
    bands = range(1, count + 1)
    has = f"it has {count:,} band{'s' * (count != 1)}"
    if entry.times and count:
        if entry.times.at and len(entry.times.at) != count:
            raise GridError(f"{has}, but 'times' has {len(entry.times.at)}; give one for each band")
        return list(bands)
    if (entry.band or count == 1) and (entry.band or 1) in bands:
        return [entry.band or 1]
    named = [
        f"{b} ({text})" if name and (text := name(b)) else str(b) for b in bands[:_MOST_LISTED]
    ]
    has += f": {', '.join(named)}" + ", ..." * (count > _MOST_LISTED)
    if entry.band:
        raise GridError(f"there is no band {entry.band}; {has}")
    raise GridError(
        f"{has}; choose one, as in {{file: ..., band: 1}}, or give 'times' to use them in turn"
    )
