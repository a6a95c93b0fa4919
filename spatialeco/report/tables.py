"""CSV files: the recorded series, and the curves that findings hold."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
from pydantic_core import to_json

from spatialeco.analysis.abundance.totals import habitat_factor, has_mask, total_factor
from spatialeco.analysis.study import Study
from spatialeco.domain import Network
from spatialeco.numerics import Array
from spatialeco.report.networks.tables import PATCH_TABLE, patch_columns
from spatialeco.store.folders import new_text_file
from spatialeco.store.reader import Track
from spatialeco.theory.findings import plain

Rows = Sequence[Sequence[float]]

_ROWS = 2000  # written at a time
# Where the comma is the decimal sign, a spreadsheet splits at semicolons or tabs, and does not
# notice our quotes. So a cell may also begin after one of those, or after a line's end.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@－＝＋＠])""")


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts with = + - or @, unless an apostrophe comes first."""
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value


class _LineFeeds:
    """Ends rows with LF. The writer is told CR LF, as it quotes only what is in its line end."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, row: str) -> None:
        self._stream.write(row[:-2] + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """One table, whose text a spreadsheet will not run."""
    with new_text_file(path) as stream:
        writer = csv.writer(_LineFeeds(stream), lineterminator="\r\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _write_numbers(path: Path, header: Sequence[str], blocks: Iterable[Rows]) -> None:
    """A table of numbers alone, from blocks of rows, each in the shortest digits that keep it.

    JSON has rows much as CSV does, and this writer of it is ten times as fast as Python's `repr`.
    """
    with new_text_file(path) as stream:
        csv.writer(_LineFeeds(stream), lineterminator="\r\n").writerow(map(_cell, header))
        for rows in blocks:
            lines = to_json(rows)[2:-2].replace(b"],[", b"\n").decode()
            stream.write(lines.replace("NaN", "nan").replace("Infinity", "inf") + "\n")


def _rows(track: Track, columns: Callable[[slice], list[Array]]) -> Iterator[Rows]:
    for first in range(0, track.frames, _ROWS):
        frames = slice(first, first + _ROWS)
        with np.errstate(all="ignore"):
            yield np.column_stack([track.read("time", frames), *columns(frames)]).tolist()


def _write_track(path: Path, track: Track, channels: list[str], suffixes: list[str]) -> None:
    header = ["time", *(channel + suffix for channel in channels for suffix in suffixes)]
    _write_numbers(path, header, _rows(track, lambda part: [track.read(k, part) for k in channels]))


def _write_totals(study: Study, folder: Path, means: Track, populations: list[str]) -> None:
    def totals(part: slice) -> list[Array]:
        amounts = [total_factor(study) * means.read(label, part) for label in populations]
        return list(np.rint(amounts)) if study.simulation.counted else amounts

    def over_habitat(part: slice) -> list[Array]:
        return [habitat_factor(study) * means.read(label, part) for label in populations]

    _write_numbers(folder / "totals.csv", ["time", *populations], _rows(means, totals))
    if has_mask(study):
        _write_numbers(
            folder / "habitat_means.csv", ["time", *populations], _rows(means, over_habitat)
        )


def _write_series(study: Study, folder: Path, means: Track) -> None:
    spec = study.simulation
    populations = [population.name for population in spec.model.populations]
    _write_track(folder / "means.csv", means, populations, [""])
    if study.model.domain.shape:
        _write_totals(study, folder, means, populations)
    if typed := [p for p in spec.model.populations if len(spec.model.species[p.species]) > 1]:

        def shares(part: slice) -> list[Array]:
            return [means.read(p.name, part) / study.total(means, p.species, part) for p in typed]

        _write_numbers(
            folder / "proportions.csv", ["time", *(p.name for p in typed)], _rows(means, shares)
        )
    if (probes := study.track("probes")) and study.model.domain.shape:
        places = zip(
            *(probes.axis(name) for name in reversed(study.model.domain.dimensions())), strict=True
        )
        suffixes = [
            " at " + " ".join(at if isinstance(at, str) else f"{at:g}" for at in place)
            for place in places
        ]
        _write_track(folder / "probes.csv", probes, populations, suffixes)
    for name in ("observations", "invasion"):
        if track := study.track(name):
            single = [channel for channel in track.channels if not track.shape(channel)]
            _write_track(folder / f"{name}.csv", track, single, [""])


def _curves(item: object, path: str) -> Iterator[tuple[str, dict[str, Array]]]:
    """Each set of equally long 1D arrays that stand side by side in some findings."""
    if not isinstance(item, dict | list | tuple):
        return
    parts = item.items() if isinstance(item, dict) else enumerate(item)
    by_length: dict[int, dict[str, Array]] = defaultdict(dict)
    for key, value in parts:
        if isinstance(value, np.ndarray) and value.ndim == 1 and len(value):
            split = {f"{key}_real": value.real, f"{key}_imaginary": value.imag}
            by_length[len(value)] |= split if value.dtype.kind == "c" else {str(key): value}
        else:
            yield from _curves(value, f"{path}.{key}" if path else str(key))
    for columns in by_length.values():
        names_first = dict(sorted(columns.items(), key=lambda pair: pair[1].dtype.kind != "U"))
        yield path + (f".{next(iter(columns))}" if len(by_length) > 1 else ""), names_first


def write_tables(study: Study, folder: Path) -> None:
    """Every CSV file of one run."""
    if means := study.track("means"):
        _write_series(study, folder, means)
    if isinstance(network := study.model.domain, Network):
        table = patch_columns(study, network)
        patches = zip(*(column.tolist() for column in table.values()), strict=True)
        write_csv(folder / PATCH_TABLE, list(table), patches)
    for path, columns in _curves(plain(study.measured | {"theory": study.theory}), ""):
        name = re.sub(r"[^\w.-]", "_", path)[:200]
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        if all(column.dtype.kind in "iuf" for column in columns.values()):
            _write_numbers(folder / f"{name}.csv", list(columns), [list(rows)])
        else:
            write_csv(folder / f"{name}.csv", list(columns), rows)
