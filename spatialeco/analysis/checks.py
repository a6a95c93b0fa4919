"""A summary against the spec's `expect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat

from spatialeco.spec.expect import Expectation, Expectations
from spatialeco.spec.paths import look_up
from spatialeco.spec.points import Point, is_number, value_text


@dataclass(frozen=True)
class Check:
    """One expectation against one value: an entry of the summary's `checks`."""

    quantity: str
    measured: object
    expected: str
    published: object
    passed: bool
    problem: str | None = None  # why there is no measured value
    where: Point | None = None  # the point of a sweep
    standard_error: float | None = None  # over its replicates


def _agrees(measured: object, wanted: object, expectation: Expectation) -> bool:
    if isinstance(wanted, list) and isinstance(measured, list):
        agreeing = map(_agrees, measured, wanted, repeat(expectation))
        return len(measured) == len(wanted) and all(agreeing)
    if is_number(wanted):
        return is_number(measured) and abs(measured - wanted) <= expectation.tolerance(wanted)
    return type(measured) is type(wanted) and bool(measured == wanted)


def _wording(expectation: Expectation) -> str:
    low, high, within = expectation.min, expectation.max, expectation.within
    if expectation.value is not None:
        return value_text(expectation.value, 8) + (f" ± {value_text(within, 8)}" if within else "")
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    return f"≥ {low:g}" if high is None else f"≤ {high:g}"


def judged(path: str, measured: object, expectation: Expectation) -> Check:
    """The check of a quantity that has a value."""
    if expectation.value is not None:
        passed = _agrees(measured, expectation.value, expectation)
    else:
        low, high = expectation.min, expectation.max
        passed = (
            is_number(measured)
            and (low is None or measured >= low)
            and (high is None or measured <= high)
        )
    return Check(path, measured, _wording(expectation), expectation.published, bool(passed))


def missed(path: str, expectation: Expectation, problem: str) -> Check:
    """The check of a quantity that has no value."""
    return Check(path, None, _wording(expectation), expectation.published, False, problem)


def check(summary: Mapping[str, object], path: str, expectation: Expectation) -> Check:
    """The check of the summary's value at a path."""
    if expectation.where:
        return missed(path, expectation, "'where' picks points of a sweep, and this is one run")
    try:
        return judged(path, look_up(summary, path), expectation)
    except LookupError as missing:
        return missed(path, expectation, str(missing))


def check_all(summary: Mapping[str, object], expect: Expectations) -> list[Check]:
    """Every check of one run, in the order of `expect`."""
    return [check(summary, path, one) for path, several in expect.items() for one in several]
