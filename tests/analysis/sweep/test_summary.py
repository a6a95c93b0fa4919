import re

import pytest
from scipy import stats

from spatialeco.analysis.sweep.summary import summarise_sweep
from tests.analysis.sweep.surveys import A, B, survey

THREE = {"vary": {A: [1, 2]}, "replicates": 3}


def checks(measure, sweep=THREE, **keys):
    return summarise_sweep(survey(measure, sweep, **keys))["checks"]


def passed(*args, **keys):
    return [check["passed"] for check in checks(*args, **keys)]


def test_a_point_has_the_mean_and_standard_error_of_its_replicates():
    def measure(a, n):
        return {"y": a * [1, 2, 6][n], "alive": n > 0, "case": "ab"[n > 0]}

    point = summarise_sweep(survey(measure, THREE))["points"][1]
    expected = {"mean": 6, "standard_error": stats.sem([2, 4, 12]), "count": 3}
    assert point["quantities"]["y"] == pytest.approx(expected)
    assert point["quantities"]["alive"]["mean"] == pytest.approx(2 / 3)
    assert point["outcomes"] == {"case": {"b": 2, "a": 1}}


def test_without_where_every_point_must_pass_and_a_formula_follows_the_point():
    def measure(a, n):
        return {"y": 2 * a + n - 1, "pair": [a, n]}

    assert passed(measure, expect={"y": {"value": 2, "within": 0.1}}) == [True, False]
    assert passed(measure, expect={"y": {"value": "2*a", "within": 0.1}}) == [True, True]
    assert passed(measure, expect={"y": {"min": "3*a - 1.5"}}) == [True, False]
    assert passed(measure, expect={"y": {"where": {A: 2}, "min": 3}}) == [True]
    assert passed(measure, expect={"pair": {"value": ["a", 1], "within": 1e-9}}) == [True, True]
    assert passed(measure, expect={"pair.length": {"value": 2}}) == [True, True]


def test_a_word_must_hold_in_every_replicate():
    found = checks(lambda a, n: {"ok": n < 2 or a == 1}, expect={"ok": {"value": True}})
    assert [(c["passed"], c["problem"]) for c in found] == [
        (True, None),
        (False, "in 1 of 3 replicates"),
    ]


@pytest.mark.parametrize(
    ("last", "expect", "problem"),
    [
        ({"y": None, "undefined": {"y": "it died out"}}, {"y": {"min": 0}}, "1 of 3 .* died out"),
        ({"run": {"status": "failed"}}, {"y": {"min": 0}}, "the run is failed"),
        ({"y": 1}, {"z": {"min": 0}}, "has no 'z'"),
        ({"y": 1}, {"y": {"where": {A: 3}, "min": 0}}, "no point with a = 3"),
    ],
)
def test_what_is_missing_is_a_miss(last, expect, problem):
    found = checks(lambda a, n: last if n == 2 else {"y": 1}, expect=expect)[0]
    assert not found["passed"]
    assert re.search(problem, found["problem"])


def test_a_crossing_is_found_along_each_line_of_the_grid():
    summary = summarise_sweep(
        survey(
            lambda a, b, n: {"y": a},
            {"vary": {A: [4, 0, 2], B: [1, 3, 9]}},
            analysis={"crossings": {"even": {"quantity": "y", "level": "b", "along": A}}},
            expect={"crossings.even.value": {"value": "b", "within": 1e-12}},
        )
    )
    lines = summary["crossings"]["even"]["lines"]
    assert [(line["values"][B], line["value"]) for line in lines] == [(1, 1), (3, 3), (9, None)]
    assert [check["passed"] for check in summary["checks"]] == [True, True, False]
    assert "stays below" in summary["checks"][2]["problem"]


def test_warnings_are_given_once_and_point_out_biased_or_empty_means():
    def measure(a, n):
        return {"y": 1 if n else None, "warnings": [f"a step of {a}.5 is too long"]}

    warnings = summarise_sweep(survey(measure, THREE, analysis={"curves": ["y", "z"]}))["warnings"]
    wanted = ["agree exactly", "of the others alone", "z cannot be drawn", "and 5 more runs"]
    assert [part in text for part, text in zip(wanted, warnings, strict=True)] == [True] * 4
