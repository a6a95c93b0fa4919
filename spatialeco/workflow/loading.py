"""From whatever the user gives to a resolved spec."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spatialeco.spec import Document, Spec, resolve
from spatialeco.store.grids import with_grids_read
from spatialeco.store.reader import Result, is_result

Source = str | os.PathLike[str] | Mapping[str, Any] | Spec


def load_spec(source: Source, values: Mapping[str, Any] | None = None) -> Spec:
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
    return with_grids_read(resolve(document.edited(values or {})))


def _edited(spec: Spec, values: Mapping[str, Any] | None) -> Spec:
    """The maps that were read stay, unless an edit names other files."""
    if not values:
        return spec
    edited = resolve(spec.document.edited(values))
    return (
        edited.with_grids(spec.grids) if edited.files() == spec.files() else with_grids_read(edited)
    )


def default_output(spec: Spec) -> Path:
    """outputs/<spec stem>.h5; a spec that came from no file is named by its contents."""
    if not spec.document.lines:
        return Path("outputs") / f"{spec.model.kind}-{spec.digest()[:10]}.h5"
    stem = Path(spec.document.file.removesuffix(" (stored spec)")).stem
    return Path("outputs") / f"{stem}.h5"
