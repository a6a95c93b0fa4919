"""A summary against the spec's `expect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spatialeco.formula import suggestion
from spatialeco.spec.expect import Expectation


@dataclass(frozen=True)
class Check:
    quantity: str
    measured: Any
    expected: str
    published: Any
    passed: bool
    problem: str | None = None  # why there is no measured value


def look_up(summary: Any, path: str) -> Any:
    """The value at a dotted path. Raises LookupError with the reason if there is none.

    A number indexes a list, and `length` counts one.
    """
    value, parts = summary, path.split(".")
    for depth, part in enumerate(parts):
        place = ".".join(parts[:depth]) or "the summary"
        if isinstance(value, list) and part == "length":
            value = len(value)
        elif isinstance(value, list):
            if not (part.removeprefix("-").isdecimal() and -len(value) <= int(part) < len(value)):
                raise LookupError(f"{place} has {len(value)} entries, and no '{part}'")
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            value = value[part]
        else:
            advice = f"; {suggestion(part, value)}" if isinstance(value, dict) else ""
            raise LookupError(f"{place} has no '{part}'{advice}")
        if value is None:
            reached = ".".join(parts[: depth + 1])
            raise LookupError(summary.get("undefined", {}).get(reached, f"{reached} is undefined"))
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _agrees(measured: Any, wanted: Any, expectation: Expectation) -> bool:
    if isinstance(wanted, list):
        same_length = isinstance(measured, list) and len(measured) == len(wanted)
        return same_length and all(map(_agrees, measured, wanted, [expectation] * len(wanted)))
    if _is_number(wanted):
        return _is_number(measured) and abs(measured - wanted) <= expectation.tolerance(wanted)
    return type(measured) is type(wanted) and bool(measured == wanted)


def _wording(expectation: Expectation) -> str:
    low, high, value, within = (
        expectation.min,
        expectation.max,
        expectation.value,
        expectation.within,
    )
    if value is not None:
        text = f"{value:.8g}" if _is_number(value) else str(value)
        return f"{text} ± {within}" if within else text
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    return f"≥ {low:g}" if high is None else f"≤ {high:g}"


def check(summary: Mapping[str, Any], path: str, expectation: Expectation) -> Check:
    wording = _wording(expectation)
    try:
        measured = look_up(summary, path)
    except LookupError as missing:
        return Check(path, None, wording, expectation.published, False, str(missing))
    if expectation.value is not None:
        passed = _agrees(measured, expectation.value, expectation)
    else:
        passed = _is_number(measured)
        passed = passed and (expectation.min is None or measured >= expectation.min)
        passed = passed and (expectation.max is None or measured <= expectation.max)
    return Check(path, measured, wording, expectation.published, passed)


def check_all(summary: Mapping[str, Any], expect: Mapping[str, Expectation]) -> list[Check]:
    return [check(summary, path, expectation) for path, expectation in expect.items()]
