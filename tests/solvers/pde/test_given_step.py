"""A given step is obeyed. It gets a warning if its result is plainly wrong, and only then."""

import math

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from spatialeco.solvers.pde.control.given import GivenStep
from tests.solvers.pde.twin import pde

METHODS = ["euler", "heun", "rk4", "crank_nicolson"]
LINE = {"size": [20], "cells": [20]}
PLANE = {"size": [20, 8], "cells": [20, 8]}
IDLE_PULSE = {"pulses": [{"every": 7, "set": {"n": "1*n"}}]}
CYCLE = {"n": {"growth": "1 - p"}, "p": {"growth": "n - 1"}}
DEPLETION = {"n": {"rate": "-b*n/(n + 0.001)"}, "b": {"growth": "n/(n + 0.001)"}}
STOCKING = "-0.01*n + 100*(101 <= t < 102)"
STOCKED = 10 * math.exp(-3.65) + 1e4 * (math.exp(-2.63) - math.exp(-2.64))
CULL = {"growth": "log(2) - log(2)/0.01*(0.51 <= mod(t, 1) < 0.52)"}
# The rules, the space, the start, the end, the exact final mean, bad steps and a good one.
FORCED = {
    "stocking": ({"rate": STOCKING}, None, 10, 365, STOCKED, [5, 0.3], 0.25),
    "smooth pulse": (
        {"rate": "-0.01*n + 100*exp(-((t - 101.5)/0.4)^2)"},
        *(None, 10, 365),
        *(10 * math.exp(-3.65) + 40 * math.sqrt(math.pi) * math.exp(-2.635), [5, 1], 0.1),
    ),
    "season": (
        {"rate": "1 - cos(2*pi*t) - 0.001*n"},
        *(None, 0, 100, 1000 * (1 - math.exp(-0.1)), [2, 1], 0.25),
    ),
    "cull": (CULL, None, 1, 20, 1, [0.1, 0.005], 2e-5),
    "movement": (
        {"rate": 0, "diffusion": "0.1*(1 - cos(2*pi*t))"},
        *(LINE | {"boundary": "absorbing"}, "sin(pi*x/20)", 100),
        math.exp(-10 * (2 - 2 * math.cos(math.pi / 20))) / (20 * math.sin(math.pi / 40)),
        *([2, 1], 0.25),
    ),
    "one patch": (
        {"rate": "-0.01*n + 2000*(101 <= t < 102)*(abs(x - 2.5) < 0.5)", "diffusion": 0.01},
        *(LINE, 10, 365, STOCKED, [5], 0.25),
    ),
}


@pytest.fixture
def outcome(load):
    def outcome(species, space, start, end, step, method, stops=(), threads=1, **more):
        time = {"end": end, "step": step, "method": method}
        solver = make_solver(load(pde(species, space, start, time, **more)), threads)
        solver.start()
        for stop in (*stops, end):
            solver.advance(stop)
        solver.close()
        return np.array(list(solver.fields().values())), solver.warnings

    return outcome


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", FORCED)
def test_badly_sampled_forcing_is_reported(outcome, case, method):
    rules, space, start, end, exact, bad, good = FORCED[case]
    for step in bad:
        last, warnings = outcome({"n": rules}, space, {"n": start}, end, step, method)
        assert abs(last.mean() / exact - 1) > 0.05
        assert any("badly samples" in text and "time.step out" in text for text in warnings)
    if (case, method) != ("cull", "crank_nicolson"):  # a million steps in NumPy
        last, warnings = outcome({"n": rules}, space, {"n": start}, end, good, method)
        assert last.mean() == pytest.approx(exact, rel=0.02)
        assert not warnings


@pytest.mark.parametrize(("rate", "model"), [("", IDLE_PULSE), (" + 1e-9*delayed(n, 20)", {})])
def test_forcing_is_watched_among_pulses_and_delays(outcome, rate, model):
    run = {"n": {"rate": STOCKING + rate}}, None, {"n": 10}, 365
    assert "by t = 10" in outcome(*run, 5, "rk4", model=model)[1][0]
    assert not outcome(*run, 0.25, "rk4", model=model)[1]


def test_forcing_is_weighed_by_its_effect_in_any_units(outcome):
    species = {"n": {"rate": "-0.01*n + 1e-9*(101 <= t < 102)"}}
    assert not outcome(species, None, {"n": 1}, 365, 5, "rk4")[1]
    assert outcome(species, None, {"n": 1e-10}, 365, 5, "rk4")[1]


def test_forcing_whose_errors_fade_or_fall_on_empty_places_is_let_be(outcome):
    climate = {"n": {"growth": "where(abs(x - 10 - 0.2*t) < 4, 1, -1) - n", "diffusion": 1}}
    infection = "4*(1 + 0.2*cos(t))*s*i"
    epidemic = {"s": {"rate": f"0.02*(1 - s) - {infection}"}, "i": {"rate": f"{infection} - i"}}
    for run in [
        (climate, {"size": [40], "cells": [80]}, {"n": 0.5}, 60),
        (epidemic, None, {"s": 0.3, "i": 0.01}, 200),
    ]:
        last, warnings = outcome(*run, 0.02, "euler")
        assert abs(last - outcome(*run, 0.002, "rk4")[0]).max() < 0.01 * last.max()
        assert not warnings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("space", "model"), [(None, {}), (PLANE, {}), (None, IDLE_PULSE)])
def test_a_resource_that_is_stepped_below_0_is_reported(outcome, space, model, method):
    for step in (0.5, 0.1, 0.01):
        last, warnings = outcome(
            DEPLETION, space, {"n": 10, "b": 0.01}, 24, step, method, model=model
        )
        assert last.min() < -1
        assert any("taken 'n' below 0" in text for text in warnings)


@pytest.mark.parametrize(
    ("rate", "space", "start", "model"),
    [
        ("cos(t) - 0.1*n", None, 0, {}),
        ("-0.1*n", None, -1, {}),
        ("-0.1*n", None, 1, {"pulses": [{"at": [3], "set": {"n": "n - 2"}}]}),
        ("-0.5*delayed(n, 2)", None, 1, {}),
        ("-0.3*mean(n)", LINE, "x < 5", {}),
        ("lap(n)", LINE | {"boundary": {"left": -1}}, 1, {}),
    ],
)
def test_what_the_model_makes_negative_is_not_blamed_on_the_step(
    outcome, rate, space, start, model
):
    last, warnings = outcome(
        {"n": {"rate": rate}}, space, {"n": start}, 5, 0.02, "rk4", model=model
    )
    assert last.min() < -0.01
    assert not warnings


@pytest.mark.parametrize(("space", "model"), [(None, {}), (PLANE, {}), (None, IDLE_PULSE)])
def test_errors_that_add_up_on_a_neutral_cycle_are_reported(outcome, space, model):
    def drift(step, method):
        last, warnings = outcome(CYCLE, space, {"n": 2, "p": 1}, 100, step, method, model=model)
        conserved = (last - 1 - np.log(last)).sum(axis=0).mean()
        return abs(conserved / (1 - math.log(2)) - 1), warnings

    error, (warning,) = drift(0.01, "euler")
    assert error > 1
    assert "add up" in warning
    for step, method in [(float(warning.split("try ")[1].split(",")[0]), "euler"), (0.1, "rk4")]:
        error, warnings = drift(step, method)
        assert error < 0.1
        assert not warnings


def test_errors_that_fade_are_let_be(outcome):
    cycle = {"n": {"growth": "1 - n/4 - p/(1 + n)"}, "p": {"growth": "n/(1 + n) - 0.4"}}
    assert not outcome(cycle, None, {"n": 1, "p": 1}, 20_000, 0.01, "euler")[1]
    births = {"pulses": [{"every": 1, "set": {"n": "5*n/(1 + n)"}}]}
    last, warnings = outcome(
        {"n": {"growth": -1}}, None, {"n": 1}, 300, 0.01, "euler", model=births
    )
    assert last == pytest.approx(5 - math.e, rel=0.01)
    assert not warnings


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_large_error_in_the_first_step_is_reported(outcome, method):
    (warning,) = outcome({"n": {"growth": -1}}, None, {"n": 1}, 90, 0.9, method)[1]
    assert "single step" in warning


def test_ringing_after_a_sharp_start_is_reported(outcome):
    run = {"n": {"rate": 0, "diffusion": 50}}, LINE, {"n": "1 + (x < 5)"}, 30
    last, (warning,) = outcome(*run, 1, "crank_nicolson")
    assert np.ptp(last) > 0.1
    assert "single step" in warning
    assert not outcome(*run, 0.02, "crank_nicolson")[1]


def test_a_slow_front_is_reported(outcome):
    run = (
        {"n": {"growth": "1 - n", "diffusion": 1}},
        {"size": [200], "cells": [200]},
        {"n": "x < 5"},
    )
    slow, (warning,) = outcome(*run, 80, 0.25, "euler")
    right, warnings = outcome(*run, 80, 0.25, "rk4")
    assert slow.mean() < 0.9 * right.mean()
    assert "speed of fronts" in warning
    assert not warnings


WATCHED = {
    "n": {"growth": "1 - p + 5*(3.01 < t < 3.04)", "diffusion": 0.1},
    "p": {"growth": "n - 1", "diffusion": 0.2},
}


@pytest.mark.parametrize("method", ["euler", "crank_nicolson"])
@pytest.mark.parametrize("model", [{}, IDLE_PULSE])
def test_watching_changes_no_bit(outcome, monkeypatch, model, method):
    run = WATCHED, PLANE, {"n": "2 + cos(x)", "p": 1}, 15.03, 0.05, method
    watched, warnings = outcome(*run, model=model)
    assert warnings
    look = GivenStep.watch
    monkeypatch.setattr(
        GivenStep,
        "watch",
        lambda self, state, time, maps, _, *more: look(
            self, state, time, maps, lambda _: None, *more
        ),
    )
    np.testing.assert_array_equal(outcome(*run, model=model)[0], watched)


@pytest.mark.parametrize("species", [WATCHED, CYCLE])
@pytest.mark.parametrize("model", [{}, IDLE_PULSE])
def test_warnings_do_not_depend_on_stops_or_on_resuming(load, outcome, model, species):
    run = species, PLANE, {"n": "2 + 0.1*cos(x)", "p": 1}
    last, warnings = outcome(*run, 15.03, 0.05, "euler", model=model)
    assert warnings
    stops = np.arange(0, 15, 0.037)
    assert outcome(*run, 15.03, 0.05, "euler", stops, threads=2, model=model)[1] == warnings
    spec = load(pde(*run, {"end": 15.03, "step": 0.05, "method": "euler"}, model=model))
    for time in (0, 3.02, 9.6, 15.01):
        first, second = make_solver(spec), make_solver(spec)
        first.start()
        first.advance(time)
        second.restore(time, {key: np.array(value) for key, value in first.snapshot().items()})
        second.advance(15.03)
        assert first.warnings + second.warnings == warnings
        np.testing.assert_array_equal(list(second.fields().values()), last)


def test_the_summary_has_the_warning_after_a_spin_up(summary):
    spec = pde({"n": {"rate": STOCKING}}, None, {"n": 10}, {"end": 365, "step": 5})
    with pytest.warns(UserWarning, match="badly samples"):
        assert "badly samples" in summary(spec, {"start.spin_up": 12})["warnings"][0]
