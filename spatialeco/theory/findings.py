"""The base of every theory result and measurement."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from spatialeco.numerics import Undefined

Array = Annotated[NDArray[Any], PlainValidator(np.asarray), PlainSerializer(lambda array: array)]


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


def plain(found: Any) -> Any:
    """Findings, or lists and dicts of them, as nested dicts and lists with arrays in them."""
    if isinstance(found, BaseModel):
        return found.model_dump()
    if isinstance(found, dict):
        return {key: plain(item) for key, item in found.items()}
    return [plain(item) for item in found] if isinstance(found, list | tuple) else found


def warnings_in(item: Any, path: str) -> Iterator[str]:
    """The warnings of `plain` findings at any depth, each after its path."""
    if isinstance(item, dict | list | tuple):
        for key, value in item.items() if isinstance(item, dict) else enumerate(item):
            if key == "warnings" and isinstance(value, tuple):
                yield from (f"{path}: {text}" for text in value)
            else:
                yield from warnings_in(value, f"{path}.{key}")
