"""Tables with a header, as spreadsheets and scripts save them. Every cell is kept as text."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.spec.values import describe
from spatialeco.store.grids.numbers import MISSING, Row, is_number, is_text, numbers
from spatialeco.store.grids.sizes import GridError
from spatialeco.store.grids.text import decoded

_SEPARATORS = "\t;,| "  # of two that fit as well, the earlier is taken
_SAMPLE = 60  # rows that decide the separator and the header
_SAMPLED_TEXT = 1 << 20  # characters
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]")
_GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    """The cells below a header, by column."""

    header: list[str]
    columns: list[list[str]]
    lines: list[int]  # of the file, on which each row starts: its number in a spreadsheet
    separator: str
    decimal: str | None

    def find(self, *titles: str) -> int | None:
        """The column of the first of these titles that the header has, in any case."""
        lowered = [title.lower() for title in self.header]
        for title in titles:
            if title in self.header and self.header.count(title) == 1:
                return self.header.index(title)
            if lowered.count(title) > 1:
                raise GridError(f"the header has two columns called '{title}'; rename one")
            if title in lowered:
                return lowered.index(title)
        return None

    def at(self, row: int, column: int) -> str:
        """Words for a cell's place."""
        return f"row {self.lines[row]}, column '{self.header[column]}'"

    def numbers(self, column: int) -> Floats:
        """A column's values. Raises `GridError` for the first that is not a finite number."""
        cells = self.columns[column]
        text = "\n".join(cells)
        # Among semicolons, a point may be there to group thousands.
        points = self.decimal == "point" or (not self.decimal and self.separator != ";")
        if (points or "." not in text) and _PLAIN.fullmatch(text):
            try:
                if np.isfinite(values := np.array(cells, dtype=np.float64)).all():
                    return values + 0.0
            except ValueError:
                pass  # some cell is empty or malformed: look at each
        for row, cell in enumerate(cells):
            if cell.lower() in MISSING:
                raise GridError(f"{self.at(row, column)} has no value; fill it in")
            if not is_number(cell):
                advice = "; save it without thousands separators, units or per cent signs"
                cause = f"{describe(cell)} is not a number" + advice * cell[0].isdigit()
                raise GridError(f"{self.at(row, column)}: {cause}")
        rows = [Row(line, [cell], column) for line, cell in zip(self.lines, cells, strict=True)]
        values = numbers(rows, self.decimal or self._evident_mark(), self.separator)
        for row in np.flatnonzero(np.isinf(values))[:1]:
            raise GridError(f"{self.at(row, column)}: {describe(cells[row])} is too large")
        return values + 0.0

    def _evident_mark(self) -> str | None:
        """The decimal mark, if the cells that cannot hold thousands all have the same one."""
        marks = {
            mark
            for cells in self.columns
            for cell in cells[:1000]
            for mark in ".,"
            if mark in cell and is_number(cell) and not _GROUPED.fullmatch(cell)
        }
        return {".": "point", ",": "comma"}[marks.pop()] if len(marks) == 1 else None


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str], bool]]:
    """Each one's first line, its cells as they are, and whether it runs over more lines."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells, reader.line_num > line
            line = reader.line_num + 1
    except csv.Error as error:
        raise GridError(f"row {line} cannot be read ({error}); is a quote left open?") from None


def _trimmed(cells: list[str]) -> list[str]:
    """Without spaces around them, and without empty ones at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _first_rows(text: str, separator: str) -> list[Row]:
    rows = (Row(line, _trimmed(cells)) for line, cells, _ in _records(text, separator))
    return list(islice((row for row in rows if row.cells), _SAMPLE))


def _header_among(rows: list[Row], titles: Collection[str]) -> tuple[int, int]:
    """Which row is the header, below any title or comment, and how many known titles it has."""
    known = [sum(cell.lower() in titles for cell in row.cells) for row in rows]
    for index, row in enumerate(rows[1:], 1):  # a value, such as the shape 'long', is no title
        below_header = len(rows[index - 1].cells) >= len(row.cells)
        if known[index] == 1 and below_header and any(map(is_number, row.cells)):
            known[index] = 0
    if max(known):
        return known.index(max(known)), max(known)
    width = len(rows[-1].cells)
    wide = (k for k, row in enumerate(rows) if len(row.cells) >= width and row.cells[0][:1] != "#")
    return next(wide, 0), 0


def _separator(text: str, titles: Collection[str]) -> str:
    if declared := re.match(r'"?sep=([;,|\t])"?[;,\t ]*[\r\n]', text, re.I):
        return declared[1]

    def fit(separator: str) -> tuple[int, bool, bool]:
        try:
            rows = _first_rows(text[:_SAMPLED_TEXT], separator)
        except GridError:
            return -1, False, False
        if not rows:
            return -1, False, False
        first, known = _header_among(rows, titles)
        width = len(rows[first].cells)
        holds = all(len(row.cells) <= width for row in rows[first:])
        if separator == " " and any(len(row.cells) != width for row in rows[first:]):
            return -1, False, False
        return known, width > 1 and (holds or separator != " "), holds

    return max(_SEPARATORS, key=fit)


def _fitted(row: Row, header: list[str], separator: str) -> list[str]:
    """A cell for each column; or none, if the row is blank or a comment."""
    cells, width = row.cells, len(header)
    # A name may start with #, so a comment is a line that also lacks the other cells.
    if not cells or cells == ["```"] or (cells[0][:1] == "#" and len(cells) == 1 < width):
        return []
    if len(cells) > width:
        advice = "; put a name or a decimal number that holds a comma in quotes"
        cause = f"row {row.line} has {len(cells)} cells, but the header has {width}"
        raise GridError(cause + advice * (separator == ","))
    if cells == header:
        raise GridError(f"row {row.line} repeats the header; remove it")
    # A note may run over lines, but those would not look like rows of the table.
    for line in (line for cell in cells for line in cell.splitlines()[1:]):
        if len(cells) < width or line.count(separator) >= width - 1:
            raise GridError(f"row {row.line} runs over the rows below it; is a quote left open?")
    return cells + [""] * (width - len(cells))


def read_table(content: bytes, titles: Collection[str], decimal: str | None) -> Table:
    """`titles` are those that the header may well have, in lower case. Raises `GridError`."""
    text = decoded(content).rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise GridError("this is not text; from a spreadsheet, save it as CSV")
    if control := _CONTROL.search(text):
        line = len(re.findall(r"\r\n?|\n", text[: control.start()])) + 1
        raise GridError(f"row {line} holds the control character {control[0]!r}; remove it")
    separator = _separator(text, titles)
    if not (rows := _first_rows(text, separator)):
        raise GridError("the file holds no values")
    top, header, _ = rows[_header_among(rows, titles)[0]]
    if not any(map(is_text, header)):
        raise GridError(f"row {top} holds numbers, but a header must name the columns")
    width, unusual = len(header), ("", "#", "`", header[0][:1])
    lines, body = list[int](), list[str]()  # one list, as a million small ones are slow to make
    for line, cells, several in _records(text, separator):
        if line > top:
            if several or len(cells) != width or cells[0].lstrip()[:1] in unusual:
                cells = _fitted(Row(line, _trimmed(cells)), header, separator)
            if cells:
                lines.append(line)
                body += cells
    columns = [list(map(str.strip, body[column::width])) for column in range(width)]
    return Table(header, columns, lines, separator, decimal)
