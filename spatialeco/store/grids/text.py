"""Grids as text: tables as spreadsheets and scripts save them."""

import codecs
import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

from spatialeco.numerics import Floats
from spatialeco.spec.values import describe
from spatialeco.spec.yaml_io import decode
from spatialeco.store.grids.numbers import Row, is_number, is_text, numbers
from spatialeco.store.grids.sizes import MAX_TEXT_BYTES, GridError, Shape, check_size, fits

_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|#)|## |```")  # or the fence of a pasted block
_SPARE_ROWS = 1000  # how far past the space's size a table is still laid out, to say what it holds

Line = tuple[int, str]


def read_text(path: Path, shape: Shape, decimal: str | None) -> Floats:
    """The rows of a table. `decimal` is point, comma, or None to detect it."""
    size, cells = path.stat().st_size, math.prod(shape)
    if MAX_TEXT_BYTES >= size > 20_000_000 + 100 * cells:
        raise GridError(f"the size does not match: {size:,} bytes are too many for {cells:,} cells")
    lines = lines_of(path)
    if len(lines) > 2 * max(shape) + _SPARE_ROWS:
        check_size((len(lines), len(_cells(lines[-1], _separator(lines, decimal)))), shape)
    return _table(lines, shape, decimal)


def lines_of(path: Path) -> list[Line]:
    """The lines that are neither blank nor comments, with their numbers."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        limit = f"the limit of {MAX_TEXT_BYTES:,} bytes for text"
        raise GridError(f"it is over {limit}; use GeoTIFF or NPY")
    text = decoded(path.read_bytes()).rstrip("\x1a")
    if "\0" in text:
        raise GridError("this is not text; from a spreadsheet, save it as CSV")
    numbered = enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1)
    lines = [
        (number, line)
        for number, line in numbered
        if (line.strip() or "\t" in line) and not _COMMENT.match(line)
    ]
    if not any(line.strip() for _, line in lines):
        raise GridError("the file holds no values")
    return lines


def decoded(content: bytes) -> str:
    """Digits are the same in every code page, so a guess at one cannot change a value."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    start = content[:4]
    if len(start) == 4 and start.count(0) == 2 and (start[0] == start[2] or start[1] == start[3]):
        return content.decode("utf-16-be" if start[0] == 0 else "utf-16-le", "replace")
    return decode(content)[0]


def _separator(lines: list[Line], decimal: str | None) -> str | None:
    """What parts the values on the last lines, which no title disturbs. None is white space."""
    if declared := re.fullmatch(r'"?sep=([;,|\t])"?\s*', lines[0][1], re.I):
        return declared[1]
    last = next((line for _, line in reversed(lines) if re.search("[0-9]", line)), lines[-1][1])
    last = _QUOTED.sub("0", last)
    for mark in ";|":
        if mark in last:
            return mark
    if "\t" in last and not re.search(r",\s|\s,|[0-9] +[-+.0-9]", last):
        return "\t"
    if "," not in last or decimal == "comma":
        return None
    return None if re.search(r"[0-9]\s+[-+.0-9]", last) and not re.search(r",\s", last) else ","


def _cells(line: Line, separator: str | None) -> list[str]:
    number, text = line
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        text = text if separator else text.strip()
        row = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error as error:
        raise GridError(f"line {number} cannot be read: {error}") from None
    return [cell.strip() for cell in row]


def _table(lines: list[Line], shape: Shape, decimal: str | None) -> Floats:
    separator = _separator(lines, decimal)
    rows = [Row(line[0], _cells(line, separator)) for line in lines]
    body = _below_titles(rows)
    # Empty rows and columns are padding, unless the space needs them as missing values.
    filled = [row for row in body if any(row.cells)]
    width = max(_width(row.cells) for row in filled)
    for row in filled:
        if len(row.cells) < width:
            widest = next(other for other in filled if _width(other.cells) == width)
            raise GridError(
                f"line {widest.line} has {width} values, but line {row.line} has {len(row.cells)}"
                + ("; if the commas are decimal marks, add decimal: comma" * (separator == ","))
            )
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in filled)
    trimmed = [Row(row.line, row.cells[margin:width], margin) for row in filled]
    layouts = [trimmed, _without_labels(trimmed, rows[: len(rows) - len(body)], margin), body]
    for layout in layouts:
        widths = {len(row.cells) for row in layout}
        if len(widths) == 1 and fits((len(layout), *widths), shape):
            check_size(shape, shape)
            return numbers(layout, decimal, separator).reshape(len(layout), -1)
    numbers(trimmed, decimal, separator)  # a stray word explains more than a size does
    found = len(trimmed), width - margin
    check_size(found, shape, _advice(found, shape, separator))
    raise AssertionError("a layout that fits was passed over")


def _width(cells: list[str]) -> int:
    return next(len(cells) - i for i, cell in enumerate(reversed(cells)) if cell)


def _below_titles(rows: list[Row]) -> list[Row]:
    """A title has words and no numbers, or starts with words and is not as wide as the table."""
    last = next((row for row in reversed(rows) if any(map(is_number, row.cells))), None)
    if last is None:
        held = describe(next((cell for row in rows for cell in row.cells if cell), ""))
        raise GridError(f"the file holds no numbers; it starts with {held}")
    first = 0
    for index, row in enumerate(rows):
        cells = [cell for cell in row.cells if cell]
        narrow = len(cells) < sum(map(bool, last.cells)) and not any(map(is_text, last.cells))
        if any(map(is_number, cells)) and not (narrow and is_text(cells[0])):
            break
        if any(map(is_text, cells)):
            first = index + 1
    return rows[first:]


def _without_labels(rows: list[Row], titles: Iterable[Row], margin: int) -> list[Row]:
    """R and pandas label rows and columns, and leave the corner between the labels empty."""
    header = next((row for row in reversed(list(titles)) if any(row.cells)), None)
    if not rows[0].cells[0] and all(rows[0].cells[1:]) and all(row.cells[0] for row in rows[1:]):
        labels = [row.cells[0] for row in rows[1:]]
        if len(set(labels)) < len(labels) or len(set(rows[0].cells)) < len(rows[0].cells):
            return []
        rows = rows[1:]
    elif not (header and not any(header.cells[: margin + 1]) and all(header.cells[margin + 1 :])):
        return []
    return [Row(row.line, row.cells[1:], margin + 1) for row in rows]


def _advice(found: Shape, shape: Shape, separator: str | None) -> str:
    rows, columns = found
    if separator == "," and columns == 2 and fits((rows, 1), shape):
        return "if the commas are decimal marks, add decimal: comma; otherwise keep one column"
    if any(fits(size, shape) for size in ((rows - 1, columns), (rows - 1, columns - 1))):
        return "if its first row numbers the columns, remove it"
    if fits((rows, columns - 1), shape):
        return "if its first column numbers the rows, remove it"
    return ""
