"""A population that is empty for a while has not died out."""

import pytest


def stages(end, offspring=1):
    """Adults and seeds take turns, so that each is absent in every other generation."""
    generation = [
        {"become": {"seed": "seedling"}},
        {"reproduce": {"adult": {"offspring": offspring, "as": "seed"}}},
        {"become": {"seedling": "adult"}},
    ]
    species = {"plant": {"states": ["seed", "seedling", "adult"]}}
    return {
        "model": {"kind": "ibm", "species": species, "generation": generation},
        "start": {"densities": {"seed": 0, "seedling": 0, "adult": 5}},
        "time": {"end": end},
    }


@pytest.mark.parametrize(("end", "empty"), [(40, "seed"), (41, "adult")])
def test_an_empty_stage_is_not_extinct(summary, end, empty):
    found = summary(stages(end))
    assert found["individuals"][empty]["final"] == 0
    assert not any(fate["extinct"] for fate in found["extinction"].values())
    assert found["extinction"][empty] == {"extinct": False, "time": None, "lasted": end}
    assert "can arise again" in found["undefined"][f"extinction.{empty}.time"]
    assert not any("died out" in text for text in found["warnings"])


def test_stages_die_out_together(summary):
    fates = summary(stages(9, offspring="t < 4"))["extinction"]
    assert all(fate["extinct"] for fate in fates.values())
    assert fates["plant"]["time"] == fates["adult"]["time"] == 5


@pytest.mark.parametrize(
    ("arrivals", "extinct"), [("1e-9", False), ("1e-9*(sin(t) > 0.9)", False), ("t < 0", True)]
)
def test_immigrants_restock_a_habitat_while_they_keep_coming(summary, arrivals, extinct):
    rules = {"events": [{"rate": 5, "do": "die"}], "immigration": arrivals}
    spec = {"model": {"kind": "ibm", "species": {"n": rules}}, "start": {"densities": {"n": 3}}}
    found = summary(spec | {"time": {"end": 10}})
    assert found["individuals"]["n"]["final"] == 0
    assert found["extinction"]["n"]["extinct"] is extinct


@pytest.mark.parametrize(("force", "extinct"), [("1e-9*I/(S + I)", True), ("1e-9*(I + 1)", False)])
def test_an_infection_returns_only_from_outside(summary, force, extinct):
    events = [{"rate": force, "when": "S", "become": "I"}, {"rate": 5, "when": "I", "become": "S"}]
    model = {"kind": "ibm", "species": {"host": {"states": ["S", "I"], "events": events}}}
    found = summary({"model": model, "start": {"densities": {"S": 9, "I": 2}}, "time": {"end": 10}})
    assert found["extinction"]["I"]["extinct"] is extinct


@pytest.mark.parametrize(("lightning", "extinct"), [(0, True), (1e-9, False)])
def test_fire_returns_only_with_lightning(summary, lightning, extinct):
    ignition = {"from": "tree", "to": "fire", "rate": "lightning + 0.01*neighbours(fire)"}
    model = {
        "kind": "automaton",
        "parameters": {"lightning": lightning},
        "species": {"tree": {}, "fire": {"death": 5}},
        "transitions": [ignition],
    }
    start = {"densities": {"tree": 0.5, "fire": 0.5}}
    found = summary({"model": model, "space": {"size": [40]}, "start": start, "time": {"end": 10}})
    assert found["means"]["fire"]["final"] == 0
    assert found["extinction"]["fire"]["extinct"] is extinct


@pytest.mark.filterwarnings("ignore:.*never acts")
@pytest.mark.parametrize(("restocked", "extinct"), [(3, True), (30, False)])
def test_drawn_numbers_die_out_unless_a_pulse_is_still_to_come(summary, restocked, extinct):
    rules = {"next": "binomial(convolve(n, distance < 1.5), t < 4)"}
    pulses = [{"at": restocked, "set": {"n": "n + 1"}}]
    model = {"kind": "cml", "species": {"n": rules}, "pulses": pulses}
    spec = {"model": model, "space": {"size": [3]}, "start": {"densities": {"n": 2}}}
    fate = summary(spec | {"time": {"end": 9}})["extinction"]["n"]
    assert (fate["extinct"], fate["time"]) == (extinct, 5 if extinct else None)
