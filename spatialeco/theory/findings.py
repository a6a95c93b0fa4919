"""The base of every theory result and measurement."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from spatialeco import numerics
from spatialeco.numerics import Undefined

Array = Annotated[numerics.Array, PlainValidator(np.asarray), PlainSerializer(lambda array: array)]

# The reason for a field that a result of an earlier format lacks. The summary has null for it.
NOT_STORED = "the result is older than this quantity; `spatialeco run` with its spec adds it"


class Findings(BaseModel):
    """A small typed result. Its fields are the summary's keys.

    `Array` fields are left out of the summary: they are for figures, and equally long 1D ones
    become a CSV file. The three fields below move to the top of the summary, under full paths.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        serialize_by_alias=True,
        populate_by_name=True,
    )

    undefined: dict[str, str] = {}  # why each field that is None is so
    warnings: tuple[str, ...] = ()
    predicted_by: dict[str, str] = {}  # a field, and the summary path of theory's value for it


# What goes under one key of the summary.
Found: TypeAlias = "Findings | Sequence[Found] | Mapping[str, Found]"


@contextmanager
def reasons_for(undefined: dict[str, str], *keys: str) -> Iterator[None]:
    """If the block raises `Undefined`, keep its cause as the reason why `keys` have no value."""
    try:
        yield
    except Undefined as why:
        undefined.update(dict.fromkeys(keys, str(why)) | undefined)


def plain(item: object) -> object:
    """Findings, or lists and dicts of them, as nested dicts and lists with arrays in them."""
    if isinstance(item, BaseModel):
        return item.model_dump()
    if isinstance(item, dict):
        return {key: plain(part) for key, part in item.items()}
    return [plain(part) for part in item] if isinstance(item, list | tuple) else item


def findings_in(item: object, path: str) -> Iterator[tuple[str, Findings]]:
    """The findings at any depth, each with its path in the summary. `path` is the item's own."""
    if isinstance(item, Findings):
        yield path, item
        names = {key: field.alias or key for key, field in type(item).model_fields.items()}
        item = {names.get(key, key): part for key, part in item}
    if isinstance(item, dict | list | tuple):
        for key, part in item.items() if isinstance(item, dict) else enumerate(item):
            yield from findings_in(part, f"{path}.{key}")
