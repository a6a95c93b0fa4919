"""Maps that change with time, in every kind of model, against exact solutions."""

import numpy as np
import pytest
from scipy.linalg import expm

import spatialeco
from spatialeco import RunFailure, SpecError
from spatialeco.solvers import make_solver

ROWS, COLUMNS = 60, 80
TIMES = {"at": [0, 1, 3], "period": 4}
# By band, and by half of the lattice. Nothing happens in the first band, whose rows are alike.
LEVELS = np.array([[0, 0], [0.1, 0.4], [0.9, 0.05]])
STACK = np.repeat(LEVELS, ROWS // 2, axis=1)[:, :, None] * np.ones(COLUMNS)
BAND = [0, 1, 1, 2]  # in each unit of time of a cycle

MODELS = {
    "cml": {"kind": "cml", "species": {"n": {"growth": "1 - m", "dispersal": {"fraction": 0}}}},
    "events": {"kind": "ibm", "species": {"n": {"events": [{"rate": "m", "do": "die"}]}}},
    "stages": {"kind": "ibm", "species": {"n": {}}, "generation": [{"survive": {"n": "1 - m"}}]},
    "sites": {"kind": "automaton", "species": {"n": {"death": "m"}}},
    "synchronous": {"kind": "automaton", "update": "synchronous", "species": {"n": {"death": "m"}}},
}


@pytest.fixture
def changing(load):
    def changing(model, values=None, stack=STACK):
        spec = {
            "model": model | {"maps": {"m": {"file": "m.npy", "times": TIMES}}},
            "space": {"size": [COLUMNS, ROWS]},
            "start": {"densities": {"n": 1}},
            "time": {"end": 8},
        }
        return load(spec, values).with_grids({"m": stack})

    return changing


def started(spec):
    solver = make_solver(spec, 1)
    solver.start()
    return solver


def resumed_often(solver):
    """From t = -2 to 7, by way of checkpoints at changes and between them."""
    for time in (-2, -1, 0.5, 1, 2, 3, 3.5, 4, 7):
        solver.advance(time)
        saved = {key: np.array(value) for key, value in solver.snapshot().items()}
        solver = make_solver(solver.spec, 1)
        solver.restore(time, saved)
    return solver


def halves(solver):
    return solver.fields()["n"].reshape(2, -1).mean(axis=1)


def agrees(found, chance):
    """Within four standard errors of a binomial share."""
    error = np.sqrt(np.maximum(chance * (1 - chance), 0) / (ROWS * COLUMNS / 2))
    return (abs(found - chance) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("spin_up", [0, 2])
def test_survival_follows_the_bands(name, spin_up, changing):
    spec = changing(MODELS[name], {"start.spin_up": spin_up})
    solver, expected = started(spec), np.ones(2)
    first = halves(solver)
    for time in range(-spin_up, 6):
        level = LEVELS[BAND[time % 4]]
        expected = expected * (1 - level if spec.discrete else np.exp(-level))
        if time in (0, 2, 5):  # so that some changes fall between stops
            solver.advance(time + 1)
            if name == "cml":
                assert halves(solver) == pytest.approx(expected, rel=1e-12)
            assert agrees(halves(solver) / first, expected)


@pytest.mark.parametrize("name", MODELS)
def test_stops_and_checkpoints_change_nothing(name, changing):
    spec = changing(MODELS[name], {"start.spin_up": 2})
    unbroken, broken = started(spec), started(spec)
    unbroken.advance(7)
    assert np.array_equal(resumed_often(broken).fields()["n"], unbroken.fields()["n"])


@pytest.mark.parametrize("order", [["grow", "disperse"], ["disperse", "grow"]])
def test_a_lattice_with_dispersal_equals_one_that_switches_by_t(order, changing, load):
    stack = np.random.default_rng(1).uniform(0.5, 2, STACK.shape)
    model = {"kind": "cml", "order": order, "species": {"n": {"dispersal": {"fraction": 0.5}}}}
    growth = {"model.species.n.growth": "exp(m - n)"}
    solver = started(spec := changing(model, growth, stack))
    switching = {
        "model.maps": {key: f"{key}.npy" for key in "abc"},
        "model.define": {"m": "where(mod(t, 4) < 1, a, where(mod(t, 4) < 3, b, c))"},
    }
    twin = started(
        load(spec.document.data, switching).with_grids(dict(zip("abc", stack, strict=True)))
    )
    solver.advance(8)
    twin.advance(8)
    assert solver.fields()["n"] == pytest.approx(twin.fields()["n"], rel=1e-12)


@pytest.mark.filterwarnings("ignore:theory.attractors has no value")
def test_a_stack_in_a_file_is_stored_and_its_run_extended(run, arrays, tmp_path):
    np.save(stack := tmp_path / "m.npy", rates := np.arange(1.0, 13).reshape(3, 4))
    maps = {"m": {"file": str(stack), "times": TIMES}}
    model = MODELS["cml"] | {"maps": maps}
    spec = {"model": model, "space": {"size": 4}, "start": {"densities": {"n": 1}}}
    path = run(
        spec | {"time": {"end": 2}, "theory": {"attractors": {}}}, {"model.species.n.growth": "m"}
    )
    stack.unlink()
    spatialeco.run(path, path, set={"time.end": 6}, resume=True)
    exact = np.cumprod(rates[[*BAND, *BAND[:2]]], axis=0)
    assert arrays(path)["fields/n"][1:] == pytest.approx(exact)
    why = spatialeco.analyze(path, figures=False)["undefined"]["theory.attractors"]
    assert "the changing map 'm'" in why


@pytest.mark.parametrize(
    ("time", "diffusion"), [({}, 1), ({}, 3000), ({"step": 0.007, "method": "rk4"}, 1)]
)
def test_a_pde_whose_growth_and_diffusion_change(time, diffusion, changing):
    stack = np.random.default_rng(2).uniform(0.1, 1, (3, 12)) * [[0], [1], [3]]
    model = {"kind": "pde", "parameters": {"D": diffusion}}
    model["species"] = {"n": {"growth": "1 - m", "diffusion": "D*m"}}
    values = {"space": {"size": 12, "cells": 12}, "time": {"end": 8} | time, "start.spin_up": 2}
    spec = changing(model, values | {"start.densities.n": "1 + x"}, stack)
    exact, steps = np.arange(12) + 1.5, np.diff(np.eye(12), axis=0)
    for unit in range(-2, 7):
        m = stack[BAND[unit % 4]]
        faces = diffusion * 2 * m[1:] * m[:-1] / np.maximum(m[1:] + m[:-1], 1e-300)
        exact = expm(np.diag(1 - m) - steps.T @ (faces[:, None] * steps)) @ exact
    unbroken, broken = started(spec), started(spec)
    unbroken.advance(7)
    assert unbroken.fields()["n"] == pytest.approx(exact, rel=1e-3)
    assert np.array_equal(resumed_often(broken).fields()["n"], unbroken.fields()["n"])


def test_empty_sites_fill_once_their_rate_rises_from_zero(changing):
    transitions = [{"from": "empty", "to": "n", "rate": "m"}]
    model = {"kind": "automaton", "species": {"n": {}}, "transitions": transitions}
    solver = started(changing(model, {"start.densities.n": 0}))
    solver.advance(3.5)
    assert agrees(halves(solver), 1 - np.exp(-2 * LEVELS[1] - 0.5 * LEVELS[2]))


@pytest.mark.parametrize("generation", [None, [{"survive": {"n": 1}}]])
def test_capacity_follows_the_bands(generation, changing):
    species = {"n": {"immigration": 50, "capacity": "10*m"}}
    model = {"kind": "ibm", "species": species, "generation": generation}
    solver = started(changing(model, {"start.densities.n": 0}))
    for time, room in {1: [0, 0], 3: [1, 4], 4: [9, 4]}.items():
        solver.advance(time)
        assert halves(solver).tolist() == room


def test_a_rate_that_a_later_band_makes_negative_stops_the_run(changing):
    solver = started(changing(MODELS["sites"], stack=-STACK))
    with pytest.raises(RunFailure, match=r"n.death, from t = 1, where a map changes: .* negative"):
        solver.advance(2)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"space.habitat": "m > 0"}, "the habitat is fixed, but the map 'm' changes"),
        ({"model.maps.m.times": {"every": 0.5}}, "whole numbers of generations"),
        ({"start.densities.n": {"file": "m.npy", "times": [0, 1]}}, "a start has one time"),
    ],
)
def test_what_cannot_change_is_refused(values, cause, changing):
    with pytest.raises(SpecError, match=cause):
        changing(MODELS["cml"], values)
