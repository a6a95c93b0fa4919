"""Checking an ESRI or GRASS ASCII grid before GDAL reads it.

GDAL reads any word that is not a number as 0, GRASS's mark for no data included, and ignores
values beyond those that the header promises.
"""

import re
from pathlib import Path

from spatialeco.spec.values import describe
from spatialeco.store.grids.numbers import MISSING
from spatialeco.store.grids.sizes import GridError
from spatialeco.store.grids.text import decoded, lines_of

_ESRI = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value"
_GRASS = "(?:north|south|east|west|rows|cols|null|type|multiplier):"
_HEADER = re.compile(rf"\s*(?:({_ESRI})\s+|({_GRASS})\s*)(\S+)\s*", re.I)
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBERS = re.compile(rf"(?:\s*+{_NUMBER}(?!\S))*+\s*")
_NO_DATA = "-9999"  # ESRI's default


def is_ascii_grid(path: Path) -> bool:
    """Whether a text file starts with the header of an ESRI or a GRASS grid."""
    with path.open("rb") as stream:
        lines = decoded(stream.read(1 << 14)).splitlines()
    first = next((line for line in lines if line.strip() and not line.lstrip().startswith("#")), "")
    return bool(_HEADER.fullmatch(first))


def _plain(text: str) -> str:
    """No grid groups its thousands, so a comma can only be a decimal mark."""
    return text.replace(",", ".").replace("−", "-").lower()


def _checked(number: int, line: str, marks: set[str]) -> list[str]:
    words = _plain(line).split()
    if _NUMBERS.fullmatch(" ".join(words)):
        return words
    for column, word in enumerate(words, 1):
        if word not in marks and not re.fullmatch(_NUMBER, word):
            found = describe(line.split()[column - 1])
            raise GridError(f"line {number}, column {column}: {found} is not a number")
    return ["nan" if word in marks else word for word in words]


def write_clean_copy(path: Path, copy: Path) -> str:
    """Write the grid as plain ASCII, with NaN for words that mark no data. Returns its driver."""
    lines, header = lines_of(path), {}
    while lines and (match := _HEADER.fullmatch(lines[0][1])):
        header[(match[1] or match[2]).lower()] = _plain(match[3])
        del lines[0]
    grass = any(key.endswith(":") for key in header)
    sizes, marker = (("rows:", "cols:"), "null:") if grass else (("ncols", "nrows"), "nodata_value")
    for key in reversed(sizes):
        if not re.fullmatch("0*[1-9][0-9]{0,8}", header.get(key, "")):
            raise GridError(f"the grid's header needs '{key}' with a whole number")
    marks = {*MISSING, "*"}
    if not re.fullmatch(_NUMBER, header.setdefault(marker, "*" if grass else _NO_DATA)):
        marks.add(header.pop(marker))
    header.pop("type:", None)  # GDAL would round the values to it
    for key, value in header.items():
        if not re.fullmatch(_NUMBER, value):
            raise GridError(f"the header's '{key}' is {describe(value)}, which is not a number")
    if float(header.pop("multiplier:", 1)) != 1:
        raise GridError("a GRASS 'multiplier' is not read; export the map without one")
    if not grass and not header.keys() & {"cellsize", "dx"}:
        header["cellsize"] = "1"
    count, promised = 0, int(header[sizes[0]]) * int(header[sizes[1]])
    with copy.open("w", encoding="ascii") as stream:
        stream.writelines(f"{key} {header[key]}\n" for key in dict.fromkeys([*sizes, *header]))
        for number, line in lines:
            count += len(words := _checked(number, line, marks))
            stream.write(f" {' '.join(words)}\n")
    if count != promised:
        raise GridError(f"its header promises {promised:,} values, but {count:,} follow")
    return "GRASSASCIIGrid" if grass else "AAIGrid"
