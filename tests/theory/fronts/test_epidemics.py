"""Without the parasite any density of hosts is an equilibrium, so the spec has to choose one."""

import numpy as np
import pytest
from pytest import approx

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake
from spatialeco.theory.entries import compute
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.fronts.setup import with_predictions
from tests.theory.models import model, spec_of
from tests.theory.units import Units

INFECTED = "0.02*S*I - I"  # among S hosts it spreads at 2 sqrt(D (0.02 S - 1))
EPIDEMICS = {
    "SI": model({"S": "-0.02*S*I", "I": INFECTED}, (0, 1)),
    "SIS": model({"S": "I - 0.02*S*I", "I": INFECTED}, (3, 1)),
    "SIR": model({"S": "-0.02*S*I", "I": INFECTED, "R": "I"}, (1, 1, 5)),
}
SPACE = {"size": [200], "cells": [1000]}
each_epidemic = pytest.mark.parametrize("name", EPIDEMICS)


def state(name, S, infected=0):
    return {"S": S, "I": infected} | ({"R": 0} if name == "SIR" else {})


def outbreak(name, **sections):
    start = {"densities": state(name, 150, "x < 4")}
    return spec_of(EPIDEMICS[name], **{"space": SPACE, "start": start} | sections)


@each_epidemic
def test_the_hosts_are_those_of_near_or_else_of_the_start(name):
    (started,) = compute(outbreak(name, theory={"spreading": {}}), "spreading")
    assert (started.state, started.state_from) == (approx(state(name, 150)), "start")
    assert (started.speed, started.warnings) == (approx(2 * np.sqrt(2), 1e-9), ())
    (near,) = compute(outbreak(name, theory={"spreading": {"near": {"S": 500}}}), "spreading")
    assert (near.state_from, near.speed) == ("near", approx(6, 1e-9))


@each_epidemic
def test_an_arbitrary_density_of_hosts_is_said_to_be_so(name):
    try:
        told = compute(spec_of(EPIDEMICS[name], theory={"spreading": {}}), "spreading")[0].warnings
    except Undefined as why:
        told = [str(why)]
    assert "continuum" in told[0]
    for start in ("invasion", {"invasion": {"invader": "I"}}):
        with pytest.raises(Mistake, match=r"continuum.*'ahead'"):
            with_predictions(outbreak(name, start={"pattern": start}, time={"end": 1}))


@each_epidemic
def test_the_grid_follows_the_epidemic(name):
    moving = outbreak(name, space=SPACE | {"frame_speed": "predicted"}, time={"end": 1})
    assert with_predictions(moving).space.frame_speed == approx(2 * np.sqrt(2), 1e-9)


def test_the_endemic_state_behind_has_the_total_of_the_hosts_ahead():
    start = {"pattern": {"invasion": {"ahead": state("SIS", 200)}}}
    spec = outbreak("SIS", start=start, time={"end": 1}, theory={"spreading": {}})
    front = InvasionFront.of(Model(spec))
    assert (front.invader, front.ahead_from, front.behind) == ("I", "near", approx([50, 150]))
    assert compute(spec, "spreading")[0].speed == approx(2 * np.sqrt(3), 1e-9)


def test_the_endemic_state_is_found_in_any_units():
    written = {"model": EPIDEMICS["SIS"], "start": {"densities": state("SIS", 150)}}
    for seed in range(12, 24):
        units = Units.drawn(seed, ("S", "I"))
        sections = units.spec(written)
        spec = spec_of(sections.pop("model"), **sections, theory={"spreading": {}})
        front = InvasionFront.of(Model(spec))
        assert front.behind / [*units.densities.values()] == approx([50, 100])
        assert front.first.speed * units.time / units.length == approx(2 * np.sqrt(2))


def test_an_epidemic_that_burns_out_needs_its_infected_in_the_start():
    states = {"invader": "I", "ahead": state("SI", 150)}
    for behind, cause in (({}, "no equilibrium with 'I'"), ({"behind": state("SI", 9)}, "no 'I'")):
        start = {"pattern": {"invasion": states | behind}}
        with pytest.raises(Mistake, match=cause):
            with_predictions(outbreak("SI", start=start, time={"end": 1}))


@each_epidemic
def test_a_profile_is_declined(name):
    with pytest.raises(Undefined, match="continuum"):
        compute(outbreak(name, theory={"front_profile": {}}), "front_profile")


def test_a_closed_nutrient_cycle_has_front_speeds_but_no_train():
    grazing = "2*P*Z/(0.3 + P)"
    rates = {"N": "0.5*Z - N*P", "P": f"N*P - {grazing}", "Z": f"{grazing} - 0.5*Z"}
    theory = {"wave_train": {"invader": "Z", "ahead": {"N": 0, "P": 3, "Z": 0}}}
    train = compute(spec_of(model(rates, (1, 1, 1)), theory=theory), "wave_train")
    assert (train.c_inv, train.state_from) == (approx(2 * np.sqrt(6 / 3.3 - 0.5)), "near")
    assert (sum(train.behind.values()), train.behind["P"]) == approx((3, 0.1))
    assert train.c_sec == approx(2 * np.sqrt(train.eigenvalue[0]))
    assert "continuum" in train.undefined["speed"]


def test_the_measured_speed_is_shown_beside_the_predicted_one(summary):
    start = {"densities": state("SIR", 150, "x < 4")}
    spec = {"model": EPIDEMICS["SIR"], "space": SPACE, "start": start, "time": {"end": 50}}
    found = summary(spec, {"record.fields.every": 1, "theory.spreading": {}})
    assert found["front"]["limit_speed"] == approx(2 * np.sqrt(2), 0.01)
    assert [pair["predicted"] for pair in found["comparisons"]] == [approx(2 * np.sqrt(2))] * 2
