"""Whether a file's grid fits the space, asked before its values are loaded."""

import math

Shape = tuple[int, ...]

MAX_CELLS = 8192 * 8192
MAX_TEXT_BYTES = 250_000_000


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
