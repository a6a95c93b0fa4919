"""Looking up a dotted path in plain findings."""

from typing import Any

from spatialeco.formula import suggestion
from spatialeco.numerics import Undefined


def find(found: Any, path: str) -> Any:
    """The value at a path. A number indexes a list, and `length` counts one.

    Raises `Undefined` for a value that is missing here but may exist at other parameter values,
    and LookupError for a key that the findings do not have.
    """
    parts = path.split(".")
    for depth, part in enumerate(parts):
        place = ".".join(parts[:depth])
        reasons: dict[str, str] = {}
        if isinstance(found, list | tuple) and part == "length":
            found = len(found)
        elif isinstance(found, list | tuple) and part.removeprefix("-").isdecimal():
            if not -len(found) <= int(part) < len(found):
                raise Undefined(f"{place} has only {len(found)} entries")
            found = found[int(part)]
        elif isinstance(found, dict) and part in found:
            reasons, found = found.get("undefined") or {}, found[part]
        else:
            keys = list(found) if isinstance(found, dict) else []
            keys = [key for key in keys if key not in ("undefined", "warnings", "predicted_by")]
            advice = f"; {suggestion(part, keys)}" if keys else ""
            raise LookupError(f"{place} has no '{part}'{advice}")
        if found is None:
            raise Undefined(reasons.get(part, f"{place}.{part} has no value"))
    return found
