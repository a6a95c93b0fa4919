"""Under error control, no bit depends on threads, recording times, a resume or the end."""

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from spatialeco.solvers.pde.drivers import procedures
from spatialeco.spec import SpecError
from tests.solvers.pde.controlled import SCHEMES, Run, line, only, spec_of, state
from tests.solvers.pde.twin import pde

SPACES = {
    "point": None,
    "line": line(6, 50),
    "plane": {"size": [1, 3], "cells": [9, 25], "boundary": {"y": "periodic"}},
}


def bloom(where, end, time):
    """Stiff while the nutrient is used up, and not after each flush. The rare type is late."""
    space = SPACES[where]
    moving = {"diffusion": 0.5} if space else {}
    types = {"first": {}, "second": {"share": 1e-9, "parameters": {"mu": 2.5}}}
    species = {
        "s": {"rate": "0.01 + 30*(2.5 < mod(t, 4) < 2.6) - 2*b*s/(k + s)"} | moving,
        "b": {"growth": "mu*s/(k + s) - 0.3", "types": types} | moving,
    }
    start = {"s": 1, "b": "0.2*(x < 0.5)*random()" if space else 0.2}
    written = pde(species, space, start, {"end": end} | time)
    written["model"]["parameters"], written["start"]["spin_up"] = {"mu": 2, "k": 1e-5}, 1.5
    return written


def finish(spec, until, stops=(), resumes=(), threads=1, rare=False):
    solver = make_solver(spec, threads)
    solver.start()
    for time in sorted({0, *stops, *resumes, until}):
        solver.advance(float(time))
        if time == 0 and rare:
            solver.begin({k: v + 1e-3 * (k != "s") for k, v in solver.fields().items()})
        elif time == 0:
            solver.split()
        if rare and time == 2:
            solver.scale([*solver.fields()][-1], 1e-3)
        if time in resumes:
            snapshot = {key: np.array(value) for key, value in solver.snapshot().items()}
            solver.close()
            (solver := make_solver(spec, threads)).restore(float(time), snapshot)
    assert threads == 1 or solver.control.driver.bands == threads
    solver.close()
    return state(solver).tobytes(), solver.details()


@pytest.mark.parametrize(
    ("name", "where"), [*(("auto", each) for each in SPACES), *((each, "line") for each in SCHEMES)]
)
def test_nothing_changes_a_bit(load, monkeypatch, name, where):
    written = bloom(where, 7, only(monkeypatch, name) | {"tolerance": 1e-4})
    if name != "auto":
        written["model"]["parameters"]["k"] = 0.01
    spec, generator = load(written), np.random.default_rng(3)
    plain = finish(spec, 7)
    assert name != "auto" or len(plain[1]["methods"]) > 1
    assert finish(spec, 7, stops=generator.uniform(-1.5, 7, 300)) == plain
    assert finish(spec, 7, resumes=[0, 2.5, *generator.uniform(-1.5, 7, 4)]) == plain
    assert finish(load(written, {"time.end": 700}), 7) == plain


@pytest.mark.parametrize("name", ["auto", "rkc", "rkg2", "ros34pw2"])
def test_nor_do_threads(load, monkeypatch, name):
    monkeypatch.setattr(procedures, "VALUES_PER_THREAD", 1)
    written = bloom("plane", 1, only(monkeypatch, name) | {"tolerance": 1e-2})
    spec = load(written, {"model.parameters.k": 1e-3 if name == "auto" else 0.1})
    assert finish(spec, 1, resumes=[0.3], threads=2) == finish(spec, 1)


@pytest.mark.parametrize("where", ["point", "line"])
def test_nor_with_types_that_are_kept_rare_and_rescaled(load, where):
    spec = load(bloom(where, 7, {}))
    plain, times = finish(spec, 7, [2], rare=True), np.random.default_rng(4).uniform(0, 7, 100)
    assert finish(spec, 7, [2, *times], times[:5], rare=True) == plain


def test_a_finished_run_goes_on_to_a_later_end(load):
    short, long = (load(bloom("line", end, {})) for end in (3, 7))
    solver = make_solver(short, 1)
    solver.start()
    solver.advance(0)
    solver.split()
    solver.advance(3)
    snapshot = {key: np.array(value) for key, value in solver.snapshot().items()}
    (solver := make_solver(long, 1)).restore(3, snapshot)
    solver.advance(7)
    assert (state(solver).tobytes(), solver.details()) == finish(long, 7)


def logistic_error(**time):
    run = Run(spec_of({"n": {"growth": "1 - n"}}, {"n": 1e-3}, 10, time=time), 20)
    return run.error(1 / (1 + 999 * np.exp(-run.times))), run.details


@pytest.mark.parametrize("method", ["auto", "euler", "heun", "rk4", "crank_nicolson"])
def test_the_error_of_any_method_follows_the_tolerance(method):
    error, details = logistic_error(method=method)
    assert error < 1e-3
    assert details["method"] == method.replace("auto", "dormand_prince")
    (loose, few), (tight, many) = (logistic_error(method=method, tolerance=t) for t in (1e-3, 1e-5))
    assert tight < loose / 10 and few["steps"] < many["steps"]


def test_the_summary_says_what_was_used(summary):
    found = summary(pde({"n": {"rate": "1e6*(2 + sin(t) - n)"}}, None, {"n": 0}, {"end": 30}))[
        "run"
    ]
    assert found["method"] == "rodas4" and 0 < found["step"] < 30
    assert 0 <= found["rejected"] < found["steps"] == sum(found["methods"].values()) < 1e5


def test_a_step_alone_means_heun(summary):
    found = summary(pde({"n": {"growth": -1}}, None, {"n": 1}, {"end": 1, "step": 0.01}))["run"]
    assert (found["method"], found["step"], found["steps"]) == ("heun", 0.01, 100)


@pytest.mark.parametrize(
    "time",
    [{"tolerance": 0}, {"tolerance": 1}, {"tolerance": 1e-20}, {"tolerance": 1e-4, "step": 1}],
)
def test_a_tolerance_that_cannot_be_kept_is_refused(load, time):
    with pytest.raises(SpecError, match="tolerance"):
        load(pde({"n": {"growth": -1}}, None, {"n": 1}, {"end": 1} | time))
