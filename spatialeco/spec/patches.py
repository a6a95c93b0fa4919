"""The keys of a space that is a network: its tables of patches and links, and what they hold.

`store.networks` reads the tables. It writes their outline into the document as `space.network`, so
that resolving a spec opens no file, and puts their contents among the spec's `grids`.
"""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import ANY_CASE, Count, Flag, Whole

PATCH = "patch"  # the dimension of a field
# Among a spec's grids, beside each column under its own name. No user's name can hold a dash.
NAMES, SOURCE, TARGET, WEIGHT = "patch-name", "link-from", "link-to", "link-weight"

_GRID_KEYS = {
    "size": "the patches set the size",
    "cells": "each patch is one cell",
    "origin": "the columns x and y place the patches",
    "like": "give each map as a column of space.patches",
    "boundary": "it has no sides; for losses, add a death rate that a column sets",
    "habitat": "every patch is habitat; remove a row, or let a column set the growth there",
    "frame_speed": "its patches do not move",
}


class TableFile(Section):
    """A CSV file with a header."""

    bare = "file"
    file: str = Field(description="A CSV file, with a header that names its columns.")
    decimal: Annotated[Literal["point", "comma"], ANY_CASE] | None = Field(
        None, description="The decimal mark, where the file leaves it open."
    )


class Outline(Section):
    """What a spec must know of its tables before it has their contents."""

    patches: Count
    links: Whole = Field(description="How many there are, with an undirected one counted twice.")
    axes: tuple[str, ...] = Field((), description="The coordinates that the patches have.")
    maps: tuple[str, ...] = Field((), description="The other columns of numbers.")
    unusable: dict[str, str] = Field({}, description="Why each further column is not a map.")
    centre: tuple[float, float] | None = Field(None, description="lon and lat at x = y = 0.")
    notes: tuple[str, ...] = Field((), description="What is allowed, but may not be meant.")
    asked: str = Field(description="The keys for which the tables were read.")
    contents: str = Field(description="A hash of what they hold.")

    @property
    def arrays(self) -> list[str]:
        """The keys of the tables' contents among a spec's grids."""
        return [NAMES, *self.axes, *self.maps, SOURCE, TARGET, WEIGHT]


class PatchName(Section):
    """A point of a network, given as a patch's name."""

    patch: str | int | float = Field(description="Its name in space.patches or space.links.")


class Patches(Section):
    """The keys of a space that is a network."""

    patches: TableFile | None = Field(
        None, description="A CSV file with a row for each patch: name, x, y, and maps."
    )
    links: TableFile | None = Field(None, description="A CSV file with from, to and weight.")
    directed: Flag | None = Field(None, description="Whether links lead one way only.")
    network: Outline | None = Field(None, description="Filled in from the files.")

    @model_validator(mode="after")
    def _needs_tables(self) -> Self:
        if self.directed and not self.links:
            raise Mistake("directed", "this key needs 'links', a CSV file with from and to")
        if self.network and not (self.patches or self.links):
            raise Mistake("network", "this key needs 'patches' or 'links'")
        return self

    def tables_asked(self, unit: str | None) -> str:
        """All that decides the network, but for the contents of the files."""
        files = [table and [table.file, table.decimal] for table in (self.patches, self.links)]
        return json.dumps([*files, bool(self.directed), unit])


def is_network(space: object) -> bool:
    """Whether a space, as it was written, names a table of patches or of links."""
    return isinstance(space, dict) and any(space.get(k) is not None for k in ("patches", "links"))


def refuse_grid_keys(space: dict[str, object]) -> None:
    """Raise a `Mistake` for a key that only a grid can have."""
    for key, reason in _GRID_KEYS.items():
        if space.get(key) is not None:
            raise Mistake(key, f"a network takes no '{key}': {reason}")


def with_size_of_network(space: dict[str, object]) -> dict[str, object]:
    """A network as it was written, with the size that follows: a field is a row of patches."""
    refuse_grid_keys(space)
    if not isinstance(written := space.get("network"), dict):
        key = "patches" if space.get("patches") is not None else "links"
        raise Mistake(key, "the file has not been read; load the spec with spatialeco.load")
    count = [Outline.nested(written, None).patches]
    return {k: v for k, v in space.items() if v is not None} | {"size": count, "cells": count}
