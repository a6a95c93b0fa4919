"""A population that is empty for a while has not died out, and one that stays so has."""

import math

import pytest
from pytest import approx

# Adults leave seeds and die, and seeds scatter: each stage is empty in every other generation.
STAGES = """
model:
  kind: cml
  species:
    adult: {next: seed}
    seed: {next: adult > 0, dispersal: {range: 3}}
space: {size: [200]}
start: {densities: {adult: x < 5, seed: 0}}
time: {end: 60}
record: {fields: {every: 1}}
analysis: {front: {}}
"""
# The same life cycle on every site of an automaton, beside a population that dies out.
SITES = """
model:
  kind: automaton
  update: synchronous
  species: {egg: {}, larva: {}, doomed: {death: 0.2}}
  transitions: [{from: egg, to: larva, rate: 1}, {from: larva, to: egg, rate: 1}]
  trait: {name: p, species: [egg, larva]}
space: {size: [2000]}
start: {densities: {egg: x < 1000, larva: 0, doomed: x >= 1000}, trait: 0.25}
time: {end: 81}
record: {means: {every: 1}}
analysis: {decay: {}}
"""
FISHER = """
model: {kind: pde, species: {u: {rate: u*(1 - u), diffusion: 1}}}
space: {size: [150], cells: [600]}
start: {densities: {u: x > 145}}
time: {end: 50, step: 0.0125}
record: {fields: {every: 0.5}}
analysis: {front: {}}
"""


@pytest.mark.parametrize("end", [60, 61])
@pytest.mark.parametrize("stage", ["adult", "seed"])
def test_alternating_stages_advance_one_dispersal_in_two_generations(summary, stage, end):
    front = summary(STAGES, {"analysis.front.species": stage, "time.end": end})["front"]
    assert front["speed"] == approx(3 / 2)
    assert front["level"] > 0


@pytest.mark.parametrize("stage", ["egg", "larva"])
def test_individuals_that_march_in_one_stage_of_two(summary, stage):
    walk = {"kernel": "weights", "weights": [0, 0, 0, 0, 1]}
    swap = {"egg": {"to": "larva", "chance": 1}, "larva": {"to": "egg", "chance": 1}}
    model = {"kind": "ibm", "species": {"n": {"states": ["egg", "larva"], "dispersal": walk}}}
    model |= {"generation": [{"become": swap}, {"disperse": ["larva"]}]}
    values = {"model": model, "start.densities": {"egg": "x == 0", "larva": 0}, "time.end": 61}
    found = summary(STAGES, values | {"analysis.front.species": stage})
    assert found["front"]["speed"] == approx(1)


def test_a_seed_bank_whose_adults_miss_one_generation(summary):
    """Bounded by the linear speed: min over s of ln(growth(s))/s, for the leading eigenvalue."""
    values = {"model.species.seed": {"next": "3*adult/(1 + adult) + seed/4"}}
    values |= {"model.species.seed.dispersal.range": 1, "space.size": [100]}

    def speed(s):
        spread = (1 + 2 * math.cosh(s)) / 3
        return math.log(spread / 8 + math.sqrt(spread**2 / 64 + 3 * spread)) / s

    linear = min(speed(s / 100) for s in range(10, 1000))
    assert 0.9 * linear < summary(STAGES, values)["front"]["speed"] < linear


def test_a_late_arrival_on_a_lattice_is_timed_from_when_it_arrives(summary):
    values = {"model.species.adult.next": "seed + (t == 70)*(x > 194)", "start.densities.adult": 0}
    front = summary(STAGES, values | {"time.end": 110})["front"]
    assert (front["speed"], front["direction"]) == (approx(3 / 2), -1)


@pytest.mark.parametrize(
    "other", [{}, {"model.species.oak": {"next": 1}, "start.densities.oak": 1}]
)
def test_stages_that_die_out_are_said_to(summary, other):
    found = summary(STAGES, {"model.species.adult.next": "seed*(t < 40)"} | other)
    assert (found["front"], found["undefined"]["front"]) == (None, "'adult' died out")


def test_an_end_that_falls_between_the_recorded_generations_is_no_extinction(summary):
    every_other = {"record": {"fields": {"every": 2}, "means": {"every": 2}}, "time.end": 61}
    assert summary(STAGES, every_other)["front"]["speed"] == approx(3 / 2)


def test_frames_that_always_miss_a_stage_are_blamed(summary):
    found = summary(STAGES, {"analysis.front.species": "seed", "record.fields.every": 2})
    assert "record.fields.every" in found["undefined"]["front"]


def test_a_late_arrival_in_a_pde_has_the_speed_of_an_early_one(summary):
    late = {"model.species.u.rate": "u*(1 - u) + (x > 145)*(t > 70)*(t < 71)", "time.end": 120}
    found = summary(FISHER, late | {"start.densities.u": 0})["front"]
    assert found["direction"] == -1
    assert found["speed"] == approx(summary(FISHER)["front"]["speed"], 5e-3)


def test_a_late_arrival_in_a_chain(summary):
    """From t = 10, u = 1/(1 + exp(x - 20 - (t - 10)/2))."""
    rate = "where(t < 9, 0, where(t < 10, 1/(1 + exp(x - 20)), u*(1 - u)/2))"
    values = {"model.species.u": {"rate": rate}, "space": {"size": [40], "cells": [40]}}
    values |= {"start.densities.u": 0, "time.end": 30, "record.fields.every": 1}
    values |= {"time.method": "euler", "time.step": 2**-8}
    assert summary(FISHER, values)["chain_front"]["u"]["speed"] == approx(0.5, 5e-3)


def test_the_stages_of_an_automaton_neither_decline_nor_decay(summary):
    lattice = summary(SITES)["lattice"]
    assert list(lattice["decline"]) == ["doomed"]
    assert [lattice["decay"][key]["exponent"] for key in ("egg", "larva")] == approx([0, 0])
    assert lattice["decay"]["doomed"]["exponent"] is None
    assert lattice["trait"]["egg"]["mean"]["average"] == approx(0.25)
