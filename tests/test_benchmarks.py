"""The benchmarks' table says what was measured. Nothing here is timed."""

import numpy as np
import pytest

from experiments.benchmarks.__main__ import PAGE, with_table
from experiments.benchmarks.harness import Samples, attempt, compared
from experiments.benchmarks.trials import Ladder, TooSlow


def test_a_ratio_is_that_of_the_medians_printed_beside_it():
    pair = {"a": Samples((1.004, 9.0, 0.5)), "b": Samples((0.1, 0.2006, 0.9))}
    cells = str(compared("work", pair, "times", at_least=5)).split(" | ")
    assert cells[1].startswith(f"{1.00 / 0.201:.2f} ± ") and cells[2] == "≥ 5: **missed**"
    assert cells[4].startswith("a 1.00 s ±") and "b 201 ms ±" in cells[4]


def test_a_row_that_fails_is_reported_after_those_that_did_not():
    def some_rows():
        yield compared("first", {"a": Samples((1, 1)), "b": Samples((2, 2))}, "times")
        raise AssertionError("the answers differ")

    first, second = map(str, attempt(some_rows))
    assert "0.500 ± 0.000 times" in first and "**failed**" in second and "differ" in second


def test_the_table_replaces_only_the_last_one():
    page = PAGE.read_text(encoding="utf-8")
    twice = with_table(with_table(page, "| OLD |"), "| NEW |")
    assert twice == with_table(page, "| NEW |") and "| NEW |" in twice and "## The peers" in twice


def test_no_solver_loses_by_the_spacing_of_its_settings():
    def at(step):
        def solve(_):
            if step < 1e-4:
                raise TooSlow
            return np.array([1 + step]), 1 / step

        return solve

    steps = 10.0 ** -np.arange(1, 9)
    ladder = Ladder.climbed("step", steps, at, np.ones(1), [6e-3, 1e-7], patience=1e9)
    assert ladder.seconds(6e-3) == pytest.approx(10**2.25)  # not the 1000 of the next value
    assert ladder.best(1e-7) is None and ladder.stopped_after == 1e9
