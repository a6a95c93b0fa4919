"""The built-in models of dispersal, against slow and literal versions of their definitions."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from spatialeco.spec.kinds.invasion import PatchType
from spatialeco.theory.entries import compute
from spatialeco.theory.sources.course.island import FiniteFecundity
from spatialeco.theory.sources.course.metapopulation import Metapopulation


def built_in(name, parameters, ends=(0, 1), **options):
    model = {"kind": "invasion", "trait": {"range": list(ends)}, "fitness": {"model": name}}
    options = {"plot": False, "residents": 20} | options
    return {"model": model | {"parameters": parameters}, "theory": {"invasibility": options}}


@pytest.mark.parametrize("adults", [1, 2, 7, 20])
@pytest.mark.parametrize("survival", [0.1, 0.95])
def test_the_island_ess_has_its_closed_form(load, adults, survival):
    result = compute(load(built_in("island", {"K": adults, "s": survival})), "invasibility")
    cost = 1 - survival
    exact = 2 / (1 + 2 * cost * adults + math.sqrt(1 + 4 * cost**2 * adults * (adults - 1)))
    (point,) = result.singular
    assert point.strategy == pytest.approx(exact, abs=1e-8)
    assert (point.type, point.uninvadable) == ("ess", True)
    assert not result.warnings


@pytest.mark.parametrize(("brood", "s", "sigma"), [(3, 0.5, 1), (7, 0.2, 0.8)])
def test_finite_fecundity_equals_the_sums_over_broods(brood, s, sigma):
    d, y, z = 0.55, 0.3, 1.0
    for _ in range(2000):
        z = sigma * (1 - (1 - z + z * math.exp(-(1 - d) * brood)) * math.exp(-z * brood * d * s))
    k, m = np.indices((80, 80))
    arrive = poisson.pmf(m, z * brood * d * s)
    home = (poisson.pmf(k, brood * (1 - y)) * arrive * k / np.maximum(k + m, 1)).sum()
    occupied = (poisson.pmf(k, brood * (1 - d)) * arrive / (1 + k + m)).sum()
    empty = (arrive / (1 + m))[0].sum()
    expected = sigma * (home + brood * y * s * (z * occupied + (1 - z) * empty))
    resident = FiniteFecundity(brood, s, sigma).resident(d)
    assert resident.state["occupancy"] == pytest.approx(z, abs=1e-12)
    assert resident.fitness(np.array([y]))[0] == pytest.approx(expected, abs=1e-12)


def test_the_ess_is_one_over_the_brood_where_viability_ends(load):
    def result(factor):
        parameters = {"F": 4, "s": math.exp(1 - 4) * factor}
        return compute(load(built_in("finite_fecundity", parameters)), "invasibility")

    assert result(1 - 1e-6).outcome == "extinct"
    assert result(1 + 1e-6).singular[0].strategy == pytest.approx(1 / 4, abs=1e-5)


def emigrants(patch, m, y, immigration):
    """The resident's and the mutant's, by integrating one patch's history."""
    r, capacity, mu = patch.growth, patch.capacity, patch.catastrophes

    def rates(age, state):
        n, x = state[:2]  # x is the mutant's density times the chance of reaching this age
        g, surviving = r * (1 - n / capacity), math.exp(-mu * age)
        return [(g - m) * n + immigration, (g - y - mu) * x + surviving, m * n * surviving, y * x]

    solved = solve_ivp(rates, (0, 3000), [0] * 4, "LSODA", rtol=1e-11, atol=1e-14)
    return mu * solved.y[2:, -1]


@pytest.mark.parametrize(("m", "y"), [(0.5, 0.4), (0.02, 3), (2, 1.2), (1, 1), (0.3, 0.3)])
def test_the_metapopulation_equals_direct_integration(m, y):
    types = [PatchType(0.2, 1, 1, 0.1), PatchType(0.5, 0.05, 40, 0.02), PatchType(0.3, 6, 0.2, 2)]
    alpha, nu = 1.5, 0.2
    resident = Metapopulation(types, alpha, nu).resident(m)
    pool = resident.state["pool"]
    outflow, offspring = sum(p.share * emigrants(p, m, y, alpha * pool) for p in types)
    assert outflow == pytest.approx((alpha + nu) * pool, rel=1e-8)
    assert resident.fitness(np.array([y]))[0] == pytest.approx(
        alpha / (alpha + nu) * offspring, rel=1e-8
    )


def test_infinite_fitness_begins_where_old_patches_outgrow_catastrophes():
    m, patch = 1.5, PatchType(1, 2, 3, 0.05)
    resident = Metapopulation([patch], 1, 0.3).resident(m)
    oldest = max(np.roots([-2 / 3, 2 - m, resident.state["pool"]]))
    bound = 2 * (1 - oldest / 3) - 0.05
    below, above = resident.fitness(bound + np.array([-1e-9, 1e-9]))
    assert below == np.inf
    assert 1e5 < above < np.inf


def test_infinite_fitness_reaches_the_summary_as_an_outcome(summary):
    parameters = {"r": 2, "K": 3, "mu": 0.05, "alpha": 1, "nu": 0.3}
    options = {"at": {"resident": 1.5, "mutant": 0.01}, "plot": True, "resolution": 20}
    found = summary(built_in("metapopulation", parameters, (0, 10), **options))
    result = found["theory"]["invasibility"]
    assert (result["at"][0]["outcome"], result["at"][0]["fitness"]) == ("infinite", None)
    assert found["undefined"]["theory.invasibility.at.0.fitness"] == "it is infinite"
    assert result["viable"] == [pytest.approx([0, 1.3 * 1.95 / 0.3])]
    assert result["plot"]["infinite"] > 0
