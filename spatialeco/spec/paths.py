"""Looking up a dotted path in plain data, such as a summary or one entry's findings."""

from typing import Any

from spatialeco.formula import suggestion

REMARKS = ("undefined", "warnings", "predicted_by")  # keys of findings that are not results


class NoValue(LookupError):
    """A path that may be right, but is null here or runs past the end of a list."""


def look_up(tree: object, path: str, whole: str = "the summary") -> Any:
    """The value at a dotted path. A number indexes a list, and `length` counts one.

    Raises LookupError for a key that does not exist, and `NoValue` with the reason that is given
    under `undefined`, beside the value or at the top. Messages call the tree `whole`.
    """
    value, parts = tree, path.split(".")
    reasons = dict(tree.get("undefined") or {}) if isinstance(tree, dict) else {}
    for depth, part in enumerate(parts):
        place, reached = ".".join(parts[:depth]) or whole, ".".join(parts[: depth + 1])
        if isinstance(value, list | tuple) and part == "length":
            value = len(value)
        elif isinstance(value, list | tuple):
            numeric = part.removeprefix("-").isdecimal()
            if not (numeric and -len(value) <= int(part) < len(value)):
                error = NoValue if numeric else LookupError
                raise error(f"{place} has {len(value)} entries, and no '{part}'")
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            if isinstance(beside := value.get("undefined"), dict) and part in beside:
                reasons[reached] = beside[part]
            value = value[part]
        else:
            keys = [key for key in value if key not in REMARKS] if isinstance(value, dict) else []
            advice = f"; {suggestion(part, keys)}" if keys else ""
            raise LookupError(f"{place} has no '{part}'{advice}")
        if value is None:
            raise NoValue(reasons.get(reached, f"{reached} is undefined"))
    return value
