"""The search for singular strategies, on models with exact answers."""

import math

import numpy as np
import pytest

from spatialeco.numerics import Undefined
from spatialeco.spec.errors import SpecError
from spatialeco.theory.entries import compute


def invasion(fitness, ends=(-1, 2), theory=None, **model):
    trait = {"resident": "x", "mutant": "y", "range": list(ends)}
    return {
        "model": {"kind": "invasion", "trait": trait, "fitness": fitness} | model,
        "theory": theory or {"invasibility": {"plot": False}},
    }


@pytest.fixture
def found(load):
    return lambda *args, **keys: compute(load(invasion(*args, **keys)), "invasibility")


COMPETITION = {
    "formula": "1 - exp(-(y - x)^2/(2*niche^2))*exp(((y - best)^2 - (x - best)^2)/(2*width^2))",
    "neutral": 0,
}


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("niche", [0.001, 0.5, 2])
def test_gaussian_competition_branches_when_niches_are_narrow(found, niche, unit):
    parameters = {"niche": niche * unit, "width": unit, "best": 0.3 * unit}
    (point,) = found(COMPETITION, (-2 * unit, 2 * unit), parameters=parameters).singular
    assert point.strategy == pytest.approx(0.3 * unit, rel=1e-7)
    assert point.type == ("branching" if niche < 1 else "ess")
    assert point.curvature * unit**2 == pytest.approx(1 / niche**2 - 1, rel=1e-5)
    assert point.slope * unit**2 == pytest.approx(-1, rel=1e-2 if niche < 0.1 else 1e-6)
    assert point.uninvadable == (niche > 1)
    assert point.mutually_invasible


@pytest.mark.parametrize(
    ("a", "b", "kind"),
    [(-1, 2, "ess"), (1, 2, "branching"), (1, 0.5, "repeller"), (-1, -2, "garden_of_eden")],
)
@pytest.mark.parametrize("residents", [200, 301])  # the second puts a grid point on the strategy
def test_the_four_types(found, a, b, kind, residents):
    theory = {"invasibility": {"residents": residents}}
    result = found("1 + (y - x)*(a*y - b*x)", parameters={"a": a, "b": b}, theory=theory)
    (point,) = result.singular
    assert (point.type, point.convergence_stable) == (kind, a < b)
    assert (point.strategy, point.curvature, point.slope) == pytest.approx(
        (0, 2 * a, a - b), abs=1e-8
    )
    assert point.mutually_invasible == (a + b > 0)
    assert [end.strategy for end in result.ends] == ([] if a < b else [-1, 2])


@pytest.mark.parametrize(
    "roots", [(-0.5, 0.2, 1.5), (0.3001, 0.3004, 1.1), (-0.9999, 0.5, 1.9999)], ids=str
)
def test_all_strategies_are_found_even_between_grid_points(found, roots):
    gradient = "*".join(f"({root} - x)" for root in roots)
    result = found(f"1 + (y - x)*{gradient} - (y - x)^2")
    assert [point.strategy for point in result.singular] == pytest.approx(roots, abs=1e-8)
    assert [point.type for point in result.singular] == ["ess", "garden_of_eden", "ess"]


def test_a_local_ess_is_told_from_a_global_one(found):
    height = "(-{0}^2*({0} - 1)^2 + 0.1*{0}^3)"
    result = found(f"1 + {height.format('y')} - {height.format('x')}")
    assert [(p.type, p.uninvadable) for p in result.singular] == [
        ("ess", False),
        ("repeller", False),
        ("ess", True),
    ]


def test_a_mixed_strategy_has_no_curvature_and_so_no_type(found):
    (point,) = found("1 + (y - x)*(1 - 3*x)/2", (0, 1)).singular  # hawks and doves
    assert point.strategy == pytest.approx(1 / 3)
    assert point.convergence_stable
    assert point.type is None
    assert "curvature is 0" in point.undefined["type"]


def test_a_corner_gets_no_curvature(found):
    (point,) = found("1 - (y - x)*x + abs(y - x)").singular
    assert (point.type, point.curvature, point.uninvadable) == (None, None, False)
    assert "not smooth" in point.undefined["curvature"]


@pytest.mark.parametrize("fitness", ["1 + x^4 - y^4", "1 + abs(x) - abs(y)"])
def test_a_flat_or_pointed_peak_is_an_ess(found, fitness):
    (point,) = found(fitness).singular
    assert (point.strategy, point.type) == (pytest.approx(0, abs=1e-5), "ess")


def test_a_log_scale_finds_a_strategy_among_many_decades(load):
    spec = invasion("exp(log(x/1e-4)^2 - log(y/1e-4)^2)", (1e-8, 1e4))
    result = compute(load(spec, {"model.trait.scale": "log"}), "invasibility")
    (point,) = result.singular
    assert (point.strategy, point.curvature) == pytest.approx((1e-4, -2e8))
    assert not result.warnings


def test_a_pole_is_no_singular_strategy(found):
    result = found("1 + (y - x)/(0.4321 - x)")
    assert not result.singular
    assert "pole" in result.warnings[0]


def test_outcomes_without_a_singular_strategy(found):
    upwards = found("exp(y - x)")
    assert (upwards.outcome, upwards.ends[0].strategy, upwards.ends[0].type) == (
        "directional",
        2,
        "limit",
    )
    assert found("(y + 3)/(x + 3)*(x + 3)/(y + 3)").outcome == "neutral"
    assert found("exp(y - x)", viable="x > 5").outcome == "extinct"


def test_selection_can_drive_a_population_extinct(found):
    theory = {"invasibility": {"at": {"resident": 1.5, "mutant": 0}, "resolution": 300}}
    result = found("exp(y - x)", viable="0.5 - x", theory=theory)
    assert np.array(result.viable) == pytest.approx(np.array([[-1, 0.5]]))
    assert [(end.strategy, end.type) for end in result.ends] == [(pytest.approx(0.5), "extinction")]
    assert (result.at[0].outcome, result.at[0].fitness) == ("resident_extinct", None)
    assert result.plot.resident_extinct == pytest.approx(0.5, abs=0.005)
    assert result.plot.invades == pytest.approx(3 / 8, abs=0.005)


def test_a_viable_range_between_grid_points_is_found(found):
    result = found("1 + x^2 - y^2 + 0.6*(y - x)", viable="1e-8 - (x - 0.3)^2")
    assert result.viable[0] == pytest.approx([0.2999, 0.3001], abs=1e-10)
    assert result.singular[0].strategy == pytest.approx(0.3)


def test_virulence_maximises_the_reproduction_number(found):
    """Transmission 3 sqrt(v) and death 1 + v: the optimum is v = 1, where 1/3 are infected."""
    result = found(
        {"formula": "3*sqrt(y)*(1 - I) - 1 - y", "neutral": 0},
        (0, 10),
        equilibrium={"name": "I", "change": "3*sqrt(x)*I*(1 - I) - (1 + x)*I", "range": [0, 1]},
    )
    (point,) = result.singular
    assert (point.strategy, point.resident["I"]) == pytest.approx((1, 1 / 3))
    assert point.type == "ess"
    assert result.viable[0] == pytest.approx([(7 - 45**0.5) / 2, (7 + 45**0.5) / 2], rel=1e-7)


def test_a_matrix_gives_its_leading_eigenvalue(found):
    """A life cycle of two years, so the eigenvalues are plus and minus a square root."""
    matrix = [[0, "y/(x*(1 - x))"], ["1 - y", 0]]
    theory = {"invasibility": {"at": {"resident": 0.2, "mutant": 0.4}, "plot": False}}
    result = found({"matrix": matrix}, (0.01, 0.99), theory=theory)
    assert result.at[0].fitness == pytest.approx(math.sqrt(0.24 / 0.16))
    assert [(p.strategy, p.type) for p in result.singular] == [(pytest.approx(0.5), "ess")]


def test_a_matrix_of_rates_gives_its_largest_real_part(found):
    theory = {"invasibility": {"at": {"resident": 0, "mutant": 1}, "plot": False}}
    matrix = [["y - x - 5", 5], [5, "y - x - 5"]]
    result = found({"matrix": matrix, "neutral": 0}, theory=theory)
    assert result.at[0].fitness == pytest.approx(1)


def test_the_diagram_places_changes_of_type_and_of_viability(load):
    options = {"parameter": "niche", "range": [0.33, 2], "points": 6, "residents": 12}
    model = {"parameters": {"niche": 1, "width": 0.8, "best": 0}, "viable": "1.7 - niche + 0*x"}
    spec = load(invasion(COMPETITION, theory={"singular_diagram": options}, **model))
    diagram = compute(spec, "singular_diagram")
    assert [regime.types for regime in diagram.regimes] == [["branching"], ["ess"], []]
    assert diagram.branching == [pytest.approx([0.33, 0.8], abs=3e-5)]
    assert diagram.extinct == [pytest.approx([1.7, 2], abs=3e-5)]


def test_a_threshold_finds_the_onset_of_branching(load):
    threshold = {"parameter": "niche", "quantity": "invasibility.singular.0.curvature"}
    theory = {
        "invasibility": {"plot": False, "residents": 12},
        "threshold": threshold | {"range": [0.5, 2], "points": 3, "tolerance": 1e-8},
    }
    parameters = {"niche": 1, "width": 0.8, "best": 0}
    spec = load(invasion(COMPETITION, theory=theory, parameters=parameters))
    assert compute(spec, "threshold").value == pytest.approx(0.8, rel=1e-6)


def test_a_fitness_without_a_value_is_reported(found):
    with pytest.raises(Undefined, match="undefined, infinite or not smooth"):
        found("1 + (y - x)*sqrt(-5 - x)")
    with pytest.raises(Undefined, match="not smooth"):
        found("where(y > x, 2, 1)")
    assert "would be missed" in found("1 + (y - x)*sqrt(x)").warnings[0]


ISLAND = {"fitness": {"model": "island"}, "ends": (0, 1)}
PATCHES = {"fitness": {"model": "metapopulation"}, "ends": (0, 1)}
RATES = {"r": 1, "K": 1, "mu": 0.1, "alpha": 1, "nu": 0.1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fitness": "y - x"}, "neutral: 0"),
        ({"fitness": "1 + y"}, "must have fitness 1"),
        ({"fitness": "1 + 0*x"}, "does not depend on the mutant"),
        ({"fitness": "y/z"}, "unknown name 'z'"),
        ({"fitness": {"matrix": [["y", 1]]}}, "must be square"),
        ({"fitness": {"formula": "y/x", "model": "island"}}, "give one of"),
        ({"fitness": {"model": "islands"}}, "did you mean 'island'"),
        ({"fitness": "y/x", "ends": (2, 1)}, "the lower first"),
        ({"fitness": "y/x", "viable": "y > 0"}, "cannot affect residents"),
        ({"fitness": "y/x", "viable": "sqrt(x)"}, "viable: undefined at x = -1"),
        (
            {"fitness": "y/x", "equilibrium": {"name": "n", "change": "9 - n", "range": [0, 1]}},
            "widen the range",
        ),
        (
            {"fitness": "y/x", "theory": {"invasibility": {"compare": {"q": 1}}}},
            "'q' is not under model.parameters",
        ),
        (
            {"fitness": "y/x", "theory": {"invasibility": {"at": {"resident": 9, "mutant": 1}}}},
            "outside the trait's range",
        ),
        (ISLAND | {"parameters": {"K": 2}}, "needs 's'"),
        (ISLAND | {"parameters": {"K": 2.5, "s": 0.5}}, "whole number"),
        (ISLAND | {"parameters": {"K": 1e6, "s": 0.5}}, "at most 50"),
        (ISLAND | {"parameters": {"K": 2, "s": 0.5}, "ends": (0, 2)}, "between 0 and 1"),
        (PATCHES | {"parameters": RATES | {"p1": 0.5, "p2": 0.7}}, "add up to 1.2"),
        (PATCHES | {"parameters": RATES | {"mu2": 0}}, "mu2: .* must be above 0"),
    ],
)
def test_mistakes_are_named(found, keys, message):
    with pytest.raises(SpecError, match=message):
        found(**keys)


def test_an_unused_parameter_of_a_built_in_model_is_pointed_out(load):
    spec = load(invasion(**PATCHES, parameters=RATES | {"k2": 0.3}))
    assert spec.warnings() == ["the metapopulation model has no parameter 'k2'"]
