"""From whatever the user gives to a resolved spec."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from spatialeco.runner.room import MOST_CELLS, require_room
from spatialeco.spec import Document, InputError, SimulationSpec, Spec, resolve
from spatialeco.spec.landscape import Georeference
from spatialeco.store.folders import refuse_link
from spatialeco.store.grids import (
    Held,
    held_by,
    layers_to_read,
    surveyed,
    with_georeference,
    with_grids_read,
)
from spatialeco.store.reader import Result, is_result

Source = str | os.PathLike[str] | Mapping[str, object] | Spec


def load_spec(source: Source, values: Mapping[str, object] | None = None) -> Spec:
    """A spec from a YAML file, a mapping or a result file, with `values` set by dotted path."""
    if isinstance(source, Spec):
        return _edited(source, values)
    if isinstance(source, Mapping):
        document = Document.of(source)
    elif is_result(source):
        with Result(source) as result:
            return _edited(result.spec, values)
    else:
        document = Document.read(source)
    document = surveyed(_set(document, values or {}), afresh=True)
    spec = with_maps(document)
    if not spec.files():
        return spec
    from spatialeco.store.grids.placing import ignored_coordinates

    if warnings := ignored_coordinates(spec):
        spec = with_maps(replace(document, warnings=(*document.warnings, *warnings)), held_by(spec))
    return spec


def with_maps(document: Document, held: Held | None = None) -> Spec:
    """A document resolved, with its files read. What is `held` is not read again."""
    return with_grids_read(_resolve_within_memory(surveyed(document)), held)


def _resolve_within_memory(document: Document) -> Spec:
    """A surveyed document resolved, unless its landscape is too large. No map is read."""
    space = document.data.get("space")
    if not (isinstance(space, dict) and space.get("like") is not None):
        return resolve(document)
    place = small = Georeference.nested(space["georeference"], None)
    if math.prod(place.cells) > MOST_CELLS:  # no kind allows it, so size it up as one cell
        cell = tuple(width * count for width, count in zip(place.cell, place.cells, strict=True))
        small = place.model_copy(update={"cell": cell, "cells": (1, 1)})
    spec = resolve(with_georeference(document, small))
    assert isinstance(spec, SimulationSpec)
    with spec.located():
        require_room(spec, place, layers_to_read(spec))
    return spec


def _set(document: Document, values: Mapping[str, object]) -> Document:
    """The keys of a sweep are dotted paths themselves. Setting a varied path holds it fixed."""
    for key, value in values.items():
        sweep = document.data.get("sweep")
        group, path = ([*key.split(".", 2)[1:], "", ""])[:2] if key[:6] == "sweep." else ("", "")
        varied = sweep if isinstance(sweep, dict) else {}
        lists = {g: varied[g] for g in ("vary", "together") if isinstance(varied.get(g), dict)}
        if key in lists.get("together", ()):
            advice = f"set sweep.together.{key} instead, or drop the sweep with --set sweep=null"
            raise InputError(f"--set {key}: the sweep varies it together with others; {advice}")
        if key in lists.get("vary", ()):
            group, path, value = "vary", key, [value]
        if group in ("vary", "together") and path:
            known = dict(lists.get(group, {}))
            stem, _, last = path.rpartition(".")
            if isinstance(known.get(stem), dict):  # one key of a range
                path, value = stem, known[stem] | {last: value}
            known[path] = value
            key, value = f"sweep.{group}", {k: v for k, v in known.items() if v is not None}
        document = document.edited({key: value})
    return document


def _edited(spec: Spec, values: Mapping[str, object] | None) -> Spec:
    """The maps that were read stay, unless an edit names other files."""
    if not values:
        return spec
    return with_maps(_set(spec.document, values), held_by(spec))


def default_output(spec: Spec, suffix: str | None = None) -> Path:
    """outputs/<spec stem>.h5, or that folder for a sweep. Without a file, contents name it.

    Raises `InputError` if that is a link. outputs/ itself may be one, as to a scratch disk.
    """
    if spec.document.lines:
        stem = Path(spec.document.file.removesuffix(" (stored spec)")).stem
    else:
        stem = f"{spec.model.kind}-{spec.digest()[:10]}"
    suffix = suffix or ("" if spec.sweep else ".h5")
    return refuse_link(
        Path("outputs") / f"{stem}{suffix}", "name an output with -o, be it this one"
    )
