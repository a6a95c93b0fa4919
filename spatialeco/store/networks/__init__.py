"""Networks from their tables of patches and links.

`outlined` comes before a spec is resolved, and `network_arrays` after.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from spatialeco.numerics import Array
from spatialeco.spec import Document, Mistake
from spatialeco.spec.errors import under
from spatialeco.spec.landscape import Landscape
from spatialeco.spec.patches import NAMES, SOURCE, Outline, Patches, TableFile, refuse_grid_keys
from spatialeco.spec.sphere import flattened, stretch_warnings
from spatialeco.store.grids.files import found
from spatialeco.store.grids.sizes import MAX_TEXT_BYTES, GridError
from spatialeco.store.networks.contents import (
    LINK_TITLES,
    PATCH_TITLES,
    link_arrays,
    patch_columns,
    patches_of_links,
)
from spatialeco.store.networks.tables import read_table

Text = tuple[TableFile, bytes]  # a file as the spec names it, with its contents


@contextmanager
def _about(key: str, entry: TableFile | None) -> Iterator[None]:
    try:
        yield
    except GridError as problem:
        raise Mistake(("space", key), f"{entry and entry.file}: {problem}") from None


def _text(key: str, entry: TableFile | None, folder: Path) -> Text | None:
    if entry is None:
        return None
    with _about(key, entry), found(entry.file, folder) as path:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise GridError(f"it is over the limit of {MAX_TEXT_BYTES:,} bytes for text")
        return entry, path.read_bytes()


def _digest(arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256(repr(list(arrays)).encode())
    for values in arrays.values():
        digest.update(values.tobytes())
    return digest.hexdigest()[:20]


@lru_cache(maxsize=2)
def _parsed(
    patches: Text | None, links: Text | None, directed: bool, unit: str | None, asked: str
) -> tuple[Outline, dict[str, Array]]:
    notes, centre = [], None
    if patches:
        with _about("patches", patches[0]):
            columns = patch_columns(read_table(patches[1], PATCH_TITLES, patches[0].decimal))
        if columns.degrees:
            centre, x, y = flattened(*columns.degrees, unit)
            columns.coordinates = {"x": x, "y": y}
            columns.notes += stretch_warnings(x, y, unit)
        notes += [f"{patches[0].file}: {note}" for note in columns.notes]
    with _about("links", links and links[0]):
        table = read_table(links[1], LINK_TITLES, links[0].decimal) if links else None
        if table and not patches:
            columns = patches_of_links(table)
        joined, doubts = link_arrays(table, columns, directed)
    notes += [f"{links[0].file}: {note}" for note in doubts] if links else []
    if unit and not centre:
        cause = "on a network, this is the unit into which the columns lon and lat are turned"
        raise Mistake("space.unit", f"{cause}; x and y are taken as they are, so leave it out")
    arrays = {NAMES: np.array(columns.names), **columns.coordinates, **columns.maps, **joined}
    for values in arrays.values():
        values.flags.writeable = False
    outline = Outline(
        patches=len(columns.names),
        links=len(joined[SOURCE]),
        axes=tuple(columns.coordinates),
        maps=tuple(columns.maps),
        unusable=columns.unusable,
        centre=centre,
        notes=tuple(notes),
        asked=asked,
        contents=_digest(arrays),
    )
    return outline, arrays


def _read(space: Patches, unit: str | None, folder: Path) -> tuple[Outline, dict[str, Array]]:
    texts = _text("patches", space.patches, folder), _text("links", space.links, folder)
    return _parsed(*texts, bool(space.directed), unit, space.tables_asked(unit))


def with_outline(document: Document, outline: Outline) -> Document:
    """The document with this outline for its network."""
    written = {"network": outline.model_dump(mode="json", exclude_defaults=True)}
    return replace(document, data=document.data | {"space": document.data["space"] | written})


def outlined(document: Document, afresh: bool = False) -> Document:
    """The document of a network with the outline of its tables. Raises `SpecError`.

    An outline that was made for the same keys stays, since the files may be gone; unless `afresh`.
    """
    space = document.data["space"]
    try:
        with under("space"):
            refuse_grid_keys(space)
            keys = {key: value for key, value in space.items() if key in Patches.model_fields}
            asked = Patches.nested(keys | ({"network": None} if afresh else {}), None)
            unit = Landscape.unit_in(space)
        if asked.network and asked.network.asked == asked.tables_asked(unit):
            return document
        return with_outline(document, _read(asked, unit, document.folder)[0])
    except Mistake as mistake:
        raise document.error(mistake.path, mistake.cause) from None


def network_arrays(space: Patches, unit: str | None, folder: Path) -> dict[str, Array]:
    """The contents of the tables, by the keys of `Outline.arrays`. Raises `Mistake`."""
    outline, arrays = _read(space, unit, folder)
    if not space.network or outline.contents != space.network.contents:
        raise Mistake("space", "the tables have changed since they were first read; start again")
    return arrays
