"""The numbers in the cells of a text grid, with either decimal mark."""

import re
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.spec.values import describe
from spatialeco.store.grids.sizes import GridError

MISSING = ("", "na", "nan", "-nan", "n/a", "#n/a", "null", "none")
_WORDS = dict.fromkeys(MISSING, "nan") | {"true": "1", "false": "0"}
_WORDS |= {sign + word: sign + "inf" for sign in ("", "+", "-") for word in ("inf", "infinity")}
_NUMBER = re.compile(r"[-+−]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+−]?[0-9]+)?")
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_MARKS = {"point": ".", "comma": ","}


class Row(NamedTuple):
    """The cells of one line of a text grid."""

    line: int
    cells: list[str]
    margin: int = 0  # columns of the file to the left of the first cell


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark, or true or false."""
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in ("true", "false")


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a mark for a missing value."""
    return not _NUMBER.fullmatch(cell) and cell.lower() not in _WORDS


def numbers(rows: list[Row], decimal: str | None, separator: str | None = None) -> Floats:
    """The values of all cells, row after row."""
    mark = _MARKS[decimal] if decimal else _decimal_mark(rows, separator)
    return np.concatenate([_values(row, mark) for row in rows])


def _place(row: Row, cell: str) -> str:
    return f"line {row.line}, column {row.margin + row.cells.index(cell) + 1}: {describe(cell)}"


def _decimal_mark(rows: list[Row], separator: str | None) -> str:
    """Semicolons come with decimal commas; the other mark may be there to group thousands."""
    usual, other = ",." if separator == ";" else ".,"
    with_other = [row for row in rows if other in "".join(row.cells)]
    if not with_other or any(usual in "".join(row.cells) for row in rows):
        return usual
    grouped = re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}\{other}[0-9]{{3}}")
    if all(grouped.fullmatch(cell) for row in with_other for cell in row.cells if other in cell):
        cell = next(cell for cell in with_other[0].cells if other in cell)
        name = "point" if other == "." else "comma"
        raise GridError(
            f"{_place(with_other[0], cell)} could be {cell.replace(other, '')} or a decimal "
            f"fraction; add decimal: {name} for a fraction, or save without thousands separators"
        )
    return other


def _values(row: Row, mark: str) -> Floats:
    other = "," if mark == "." else "."
    text = "\n".join(row.cells)
    if other not in text and _PLAIN.fullmatch(text := text.replace(",", ".")):
        try:
            return np.array(text.split("\n") if row.cells else [], dtype=np.float64)
        except ValueError:
            pass  # some cell is empty or malformed: look at each
    values = []
    for cell in row.cells:
        if cell.lower() in _WORDS:
            values.append(float(_WORDS[cell.lower()]))
        elif not _NUMBER.fullmatch(cell):
            advice = "; save it without thousands separators, units or per cent signs"
            raise GridError(f"{_place(row, cell)} is not a number" + advice * cell[0].isdigit())
        elif other in cell:
            raise GridError(
                f"{_place(row, cell)} has a '{other}', but the file's decimal mark is '{mark}'; "
                "use one decimal mark, and no thousands separators"
            )
        else:
            values.append(float(cell.replace(",", ".").replace("−", "-")))
    return np.array(values)
