"""The points of a sweep: telling them apart, naming them, and the spec and seed of each."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeGuard

from spatialeco.spec.document import Document
from spatialeco.spec.parameters import parameter_values, read_parameters

ACROSS_RUNS = ("curves", "crossings", "risk")  # the keys of `analysis` that no single run has

Point = dict[str, Any]  # a value for each varied path


def is_number(value: object) -> TypeGuard[float]:
    """Whether a value is a number, and not true or false."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def canonical(value: object) -> str:
    """Text that is the same for equal values, however they were written: 1 and 1.0 are one."""

    def even(item: object) -> object:
        if isinstance(item, dict):
            return {key: even(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [even(inner) for inner in item]
        return int(item) if isinstance(item, float) and item.is_integer() else item

    return json.dumps(even(value), sort_keys=True)


def value_text(value: object, digits: int = 12) -> str:
    """A varied value as one would write it in a spec."""
    if isinstance(value, dict):
        pairs = (f"{key}: {value_text(item, digits)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(value_text(item, digits) for item in value)}]"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value)


def short_name(path: str) -> str:
    """A varied path without the words that any reader can supply."""
    return path.removeprefix("model.parameters.").removeprefix("model.species.")


def point_text(point: Mapping[str, object]) -> str:
    """A point in words, such as 'r = 2, cost = 0.1'."""
    return ", ".join(f"{short_name(path)} = {value_text(value)}" for path, value in point.items())


def run_text(point: Mapping[str, object], replicate: int, replicates: int) -> str:
    """One run of a sweep in words."""
    which = f"replicate {replicate}" if replicates > 1 else ""
    return ", ".join(filter(None, [point_text(point), which])) or "the only point"


def picks(where: Mapping[str, object], point: Mapping[str, object]) -> bool:
    """Whether a point has the values in `where`. A number is matched to six digits."""
    return all(path in point and _fits(wanted, point[path]) for path, wanted in where.items())


def _fits(wanted: object, value: object) -> bool:
    if is_number(value) and isinstance(wanted, dict) and wanted.keys() <= {"min", "max"}:
        low, high = wanted.get("min", value), wanted.get("max", value)
        return is_number(low) and is_number(high) and low <= value <= high
    if isinstance(wanted, list) and not isinstance(value, list):
        return any(_fits(item, value) for item in wanted)
    if is_number(wanted) and is_number(value):
        return wanted == value or wanted == float(f"{value:.6g}")
    return canonical(wanted) == canonical(value)


def position(value: object) -> float | None:
    """Where a varied value lies on a number line: 100, [100] and [100, 100] all lie at 100."""
    if isinstance(value, list) and value and all(item == value[0] for item in value):
        value = value[0]
    return float(value) if is_number(value) else None


def run_seed(seed: int, point: Mapping[str, object], replicate: int) -> int:
    """A seed that owes nothing to the other points. It has 53 bits, which any JSON reader keeps."""
    digest = hashlib.sha256(canonical([seed, dict(point), replicate]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 11


def single_run(document: Document) -> Document:
    """A sweep's spec without all that concerns the sweep as a whole."""
    data = {key: value for key, value in document.data.items() if key not in ("sweep", "expect")}
    if isinstance(analysis := data.get("analysis"), dict):
        data["analysis"] = {key: item for key, item in analysis.items() if key not in ACROSS_RUNS}
    lines = {path: line for path, line in document.lines.items() if not path or path[0] in data}
    return replace(document, data=data, lines=lines)


def at_point(single: Document, point: Mapping[str, object]) -> Document:
    """The spec of one point. A path inside another's value is set after it."""
    ordered = dict(sorted(point.items(), key=lambda item: item[0].count(".")))
    return single.edited(ordered, "sweep")


def parameters_at(single: Document, point: Mapping[str, object]) -> dict[str, float]:
    """The value of each parameter at a point."""
    written = at_point(single, point).data["model"].get("parameters") or {}
    return parameter_values(read_parameters(written))
