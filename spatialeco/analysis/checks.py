"""A summary against the spec's `expect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spatialeco.spec.expect import Expectation, Expectations
from spatialeco.spec.paths import look_up
from spatialeco.spec.points import is_number


@dataclass(frozen=True)
class Check:
    quantity: str
    measured: Any
    expected: str
    published: Any
    passed: bool
    problem: str | None = None  # why there is no measured value
    where: dict[str, Any] | None = None  # the point of a sweep
    standard_error: float | None = None  # over its replicates


def _agrees(measured: Any, wanted: Any, expectation: Expectation) -> bool:
    if isinstance(wanted, list):
        same_length = isinstance(measured, list) and len(measured) == len(wanted)
        return same_length and all(map(_agrees, measured, wanted, [expectation] * len(wanted)))
    if is_number(wanted):
        return is_number(measured) and abs(measured - wanted) <= expectation.tolerance(wanted)
    return type(measured) is type(wanted) and bool(measured == wanted)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.8g}" if is_number(value) else str(value)


def _wording(expectation: Expectation) -> str:
    low, high, within = expectation.min, expectation.max, expectation.within
    if expectation.value is not None:
        return _text(expectation.value) + (f" ± {_text(within)}" if within else "")
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    return f"≥ {low:g}" if high is None else f"≤ {high:g}"


def judged(path: str, measured: Any, expectation: Expectation) -> Check:
    if expectation.value is not None:
        passed = _agrees(measured, expectation.value, expectation)
    else:
        passed = is_number(measured)
        passed = passed and (expectation.min is None or measured >= expectation.min)
        passed = passed and (expectation.max is None or measured <= expectation.max)
    return Check(path, measured, _wording(expectation), expectation.published, bool(passed))


def missed(path: str, expectation: Expectation, problem: str) -> Check:
    """The check of a quantity that has no value."""
    return Check(path, None, _wording(expectation), expectation.published, False, problem)


def check(summary: Mapping[str, Any], path: str, expectation: Expectation) -> Check:
    if expectation.where:
        return missed(path, expectation, "'where' picks points of a sweep, and this is one run")
    try:
        return judged(path, look_up(summary, path), expectation)
    except LookupError as missing:
        return missed(path, expectation, str(missing))


def check_all(summary: Mapping[str, Any], expect: Expectations) -> list[Check]:
    return [check(summary, path, one) for path, several in expect.items() for one in several]
