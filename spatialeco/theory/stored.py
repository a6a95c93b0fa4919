"""Theory as a result file holds it, from any released format, as today's findings.

The fields of `Findings` are the stored format. To add a field, give it a default. To rename or
reshape one, raise `store.layout.FORMAT_VERSION` and add a step to `MIGRATIONS`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from spatialeco.numerics import Undefined
from spatialeco.theory.entries import entry_named
from spatialeco.theory.findings import NOT_STORED, Findings, Found, findings_in

# By entry and format: from the entry's data in that format to its data in the next. Format 2 only
# added fields, which needs no step.
MIGRATIONS: dict[tuple[str, int], Callable[[object], object]] = {}

_REMEDY = "`spatialeco run` with the result's spec works it out again"


def decode(trees: Mapping[str, object], format_version: int) -> dict[str, Found | Undefined]:
    """Each stored entry as findings, or as an `Undefined` that says why it has none."""
    return {key: _entry(key, tree, format_version) for key, tree in trees.items()}


def _entry(key: str, tree: object, format_version: int) -> Found | Undefined:
    if isinstance(tree, str):
        return Undefined(tree)
    for entry, version in sorted(MIGRATIONS):
        if entry == key and version >= format_version:
            tree = MIGRATIONS[entry, version](tree)
    kind: Any = entry_named(key).returns  # a type that is known only at run time
    try:
        entry_findings: Found = TypeAdapter(kind).validate_python(tree)
    except ValidationError as failure:  # the other entries and the frames are still good
        error = failure.errors()[0]
        cause = f"{'.'.join(map(str, error['loc']))}: {error['msg'].lower()}"
        return Undefined(f"this spatialeco cannot read it as it is stored ({cause}); {_REMEDY}")
    for _, findings in findings_in(entry_findings, key):
        findings.undefined.update(dict.fromkeys(_not_stored(findings), NOT_STORED))
    return entry_findings


def _not_stored(findings: Findings) -> list[str]:
    """The summary's keys that hold only a default. A file has all the fields of its day."""
    return [
        field.alias or name
        for name, field in type(findings).model_fields.items()
        if name not in findings.model_fields_set
        and not (field.exclude or isinstance(field.default, np.ndarray))
    ]
