import math

import numpy as np
import pytest

from spatialeco.analysis.competition.exclusion import exclusion_rate
from spatialeco.numerics import Undefined
from tests.conftest import ROOT

TIME = np.arange(200.0)
PLAIN = """
model:
  kind: cml
  parameters: {beta: 1.1, last: 1000}
  species:
    n:
      types:
        n1: {share: 0.99, growth: (t < last)*2/(1 + n)}
        n2: {share: 0.01, growth: beta*2/(1 + n)}
start: {densities: {n: 1}}
time: {end: 100}
"""
# Growth forces the first type onto a travelling cosine, whatever its dispersal did.
FORCED = """
model:
  kind: cml
  parameters: {k: 2*pi/40, beta: 1}
  species:
    n:
      growth: beta*(10 + 7*cos(k*(x - 3*(t + 1))))/n
      dispersal: {fraction: 0.5, range: 1}
      types:
        n1: {share: 1 - 1e-30}
        n2: {share: 1e-30, dispersal: {range: 2}}
space: {size: [40], boundary: periodic}
start: {densities: {n: 10}, spin_up: 400}
time: {end: 2000}
record: {fields: false}
analysis: {invasion: {}}
"""
N2 = "model.species.n.types.n2"


def test_a_rising_share_is_fitted_from_a_tenth_to_nine_tenths():
    odds = np.interp(TIME, [0, 50, 100, 199], [-9, -2.2, 2.2, 2.5])
    assert exclusion_rate(TIME, np.exp(odds), np.ones(200)) == pytest.approx(0.088)


def test_a_falling_share_is_fitted_until_it_dies_out():
    own = np.exp(-0.03 * TIME) * (TIME < 120)
    assert exclusion_rate(TIME, own, np.ones(200)) == pytest.approx(-0.03)
    with pytest.raises(Undefined, match="absent at the start"):
        exclusion_rate(TIME, TIME, np.ones(200))


def test_a_fixed_advantage_gives_the_logistic_curve(summary):
    found = summary(PLAIN)["exclusion"]["n2"]
    assert found["rate"] == pytest.approx(math.log(1.1), rel=1e-12)
    assert found["half_time"] == pytest.approx(math.log(99) / math.log(1.1), abs=1e-3)
    assert found["final_share"] == pytest.approx(1 / (1 + 99 / 1.1**100))
    assert found["formulas"]["gradient"]["value"] == pytest.approx(math.log(1.1))
    assert found["lambda"] is None and found["lambda_kind"] == "multiplier"


def test_what_came_before_an_extinction_is_still_reported(summary):
    found = summary(PLAIN, {"model.parameters.last": 60})["exclusion"]["n2"]
    assert found["rate"] == pytest.approx(math.log(1.1)) and found["final_share"] == 1
    assert found["half_time"] == pytest.approx(48.2, abs=0.1)
    both = summary(PLAIN, {"model.parameters.last": 60, f"{N2}.growth": "(t < last)*2.2/(1 + n)"})
    assert both["exclusion"]["n2"]["final_share"] == pytest.approx(1 / (1 + 99 / 1.1**60))
    assert "died out" in both["warnings"][-1]


def test_a_type_absent_from_the_start_has_an_invasion_exponent_of_any_length(summary):
    values = {"start.densities": {"n1": 1, "n2": 0}, "analysis.invasion": {"length": 900}}
    for beta in (50, 1e-3):  # 50^900 and 1e-2700 are far outside float64
        found = summary(PLAIN, values | {"model.parameters.beta": beta})
        assert found["exclusion"]["n2"]["invasion_exponent"] == pytest.approx(math.log(beta))
        assert found["exclusion"]["n2"]["rate"] is None
        assert "absent at the start" in found["undefined"]["exclusion.n2.rate"]


def dispersal_matrix(reach, fraction=0.5, size=40):
    moved = sum(np.roll(np.eye(size), d, axis=0) for d in range(-reach, reach + 1))
    return (1 - fraction) * np.eye(size) + fraction * moved / (2 * reach + 1)


def test_the_exponent_in_a_travelling_wave_is_an_eigenvalue(summary):
    wave = 10 + 7 * np.cos(2 * np.pi * np.arange(40) / 40)
    growth = np.roll(wave, 3) / (dispersal_matrix(1) @ wave)
    in_its_frame = np.roll(growth[:, None] * dispersal_matrix(2), -3, axis=0)
    exact = math.log(abs(np.linalg.eigvals(in_its_frame)).max())
    whole = summary(FORCED)
    found, formulas = whole["exclusion"]["n2"], whole["exclusion"]["n2"]["formulas"]
    assert found["invasion_exponent"] == pytest.approx(exact, rel=1e-3)
    even = np.log(dispersal_matrix(2) @ wave / (dispersal_matrix(1) @ wave)).mean()
    assert formulas["gradient"] == {"value": pytest.approx(even, rel=1e-9), "kind": "rate"}
    assert formulas["cycle_average"]["value"] == pytest.approx(even, rel=0.04)  # troughs are missed
    m, a, k = (whole["waves"]["n"][key] for key in ("mean", "amplitude", "wavenumber"))
    assert found["lambda"] == pytest.approx(1 + a * k**2 * 3 / (6 * (m - a) + a * k**2))
    assert (found["lambda_formula"], found["lambda_kind"]) == ("eq61", "multiplier")
    halved = 1 + a * k**2 * 1.5 / (6 * (m - a) + a * k**2 / 2)
    assert formulas["eq61_with_fraction"]["value"] == pytest.approx(halved)


def test_identical_types_are_neutral(summary):
    found = summary(FORCED, {f"{N2}.dispersal.range": 1})["exclusion"]["n2"]
    assert found["lambda"] == 1
    assert [found["invasion_exponent"], found["rate"]] == pytest.approx([0, 0], abs=1e-14)


def test_eqs_63_and_64_take_the_fraction_and_the_fitness(summary):
    values = {f"{N2}.dispersal": {"fraction": 0.1}, f"{N2}.parameters": {"beta": 1.02}}
    whole = summary(FORCED, values)
    found = whole["exclusion"]["n2"]
    m, a, k = (whole["waves"]["n"][key] for key in ("mean", "amplitude", "wavenumber"))
    eq63 = 1 + a * k**2 * (0.1 - 0.5) / (6 * (m - a) + a * k**2 * 0.5)
    assert found["formulas"]["eq63"]["value"] == pytest.approx(eq63)
    assert (found["lambda"], found["lambda_formula"]) == (pytest.approx(1.02 * eq63), "eq64")
    assert found["formulas"]["eq58"]["value"] == pytest.approx(found["invasion_exponent"], 0.05)


def test_growth_before_dispersal_meets_the_same_wave(summary):
    first, second = (
        summary(FORCED, {"model.order": order})
        for order in (["disperse", "grow"], ["grow", "disperse"])
    )
    for key in ("invasion_exponent", "formulas"):
        one, other = (found["exclusion"]["n2"][key] for found in (first, second))
        if key == "formulas":
            one, other = one["gradient"]["value"], other["gradient"]["value"]
        assert other == pytest.approx(one, rel=1e-3)
    one, other = (found["redistribution"]["n"]["after"][1] for found in (first, second))
    assert other["growth"] == pytest.approx(one["growth"], rel=1e-9)


def test_eq_32_has_the_signs_that_a_simulation_shows(summary):
    values = {
        "space.cells": [200],
        "time": {"end": 2000, "step": 0.05},
        "record": {"fields": False, "probes": False, "window": {"length": 150, "every": 0.25}},
        "expect": {},
        "model.species.r.types.r2.parameters": {"b": 1.11},
        "model.species.p.types.p2.parameters": {"c": 0.1803},
    }
    values |= {f"model.species.{s}.types.{s}{k}.share": 0.5 for s in "rp" for k in (1, 2)}
    whole = summary(ROOT / "configs" / "savill_1d_pde.yaml", values)
    costs = {"r2": 0.01 * whole["waves"]["r"]["mean"], "p2": 0.0003}
    for label, reference in (("r2", -0.00125), ("p2", -0.000189)):
        found = whole["exclusion"][label]
        assert (found["lambda_formula"], found["lambda_kind"]) == ("eq32", "rate")
        without = found["formulas"]["eq30"]["value"]
        assert found["lambda"] == pytest.approx(without - costs[label], rel=1e-3)
        assert found["rate"] == pytest.approx(reference, rel=0.04)
        assert found["formulas"]["gradient"]["value"] == pytest.approx(found["rate"], rel=0.04)


def test_a_cycle_without_waves_is_flagged(summary):
    found = summary(FORCED, {"model.species.n.growth": "(10 + 7*cos(t/2))/n", "time.end": 20})
    assert found["exclusion"]["n2"]["lambda"] == pytest.approx(1)
    assert "under half a wavelength" in found["warnings"][0]


def test_individuals_have_the_diffusion_of_their_jumps(summary):
    """Births follow a travelling wave, so the counts do."""
    spec = """
    model:
      kind: ibm
      species:
        n:
          events:
            - {rate: 1/2, do: move}
            - {rate: 1 + 0.5*cos(2*pi*(x - t)/20), offspring: 1}
            - {rate: n/30, do: die}
          types:
            n1: {dispersal: {kernel: disc, range: 2}}
            n2: {dispersal: {kernel: disc, range: 3}}
    space: {size: [20, 8], boundary: periodic}
    start: {densities: {n: 30}}
    time: {end: 140}
    record: {window: {length: 120, every: 1}}
    """
    whole = summary(spec)
    m, a, k = (whole["waves"]["n"][key] for key in ("mean", "amplitude", "wavenumber"))
    assert [k, whole["waves"]["n"]["period"]] == pytest.approx([2 * np.pi / 20, 20], rel=0.05)
    found, unit = whole["exclusion"]["n2"], k**2 * (m / math.sqrt(m**2 - a**2) - 1)
    assert found["lambda"] == pytest.approx(unit * (68 / 29 - 14 / 13) / 4)
    assert found["formulas"]["eq30_by_range"] == {"value": pytest.approx(unit), "kind": "rate"}
    assert "cannot be kept rare" in whole["undefined"]["exclusion.n2.invasion_exponent"]


@pytest.mark.parametrize("end", [100, 101])
def test_a_stage_that_is_empty_in_every_other_generation(summary, end):
    """A cycle of two generations multiplies the odds by 1.21."""
    spec = """
    model:
      kind: cml
      species:
        adult: {types: {a1: {next: s1}, a2: {next: s2}}}
        seed: {types: {s1: {next: 2*a1/(1 + adult)}, s2: {next: 2.42*a2/(1 + adult)}}}
    start: {densities: {a1: 0.99, a2: 0.01, seed: 0}}
    time: {end: 1}
    """
    found = summary(spec, {"time.end": end})
    for label, cycles in (("a2", end // 2), ("s2", (end + 1) // 2)):
        assert found["exclusion"][label]["rate"] == pytest.approx(math.log(1.1))
        share = found["exclusion"][label]["final_share"]
        assert share == pytest.approx(1 / (1 + 99 / 1.21**cycles))
    assert not any("died out" in text for text in found["warnings"])


def test_diffusion_written_into_the_rate_is_not_taken_for_none(summary):
    spec = """
    model:
      kind: pde
      define: {forcing: cos(x - 2*pi*t)}
      species:
        u: {types: {u1: {rate: u1*(1 - u + forcing)}, u2: {rate: u2*(1 - u + forcing) + lap(u2)}}}
    space: {size: [2*pi], cells: [16], boundary: periodic}
    start: {densities: {u: 1}}
    time: {end: 20}
    record: {window: {length: 10, every: 0.05}}
    """
    found = summary(spec)
    for path in ("exclusion.u2.formulas.eq30.value", "redistribution"):
        assert "'u2' moves by lap() in its 'rate'" in found["undefined"][path]
