"""The default keeps its promise on random models. `make random-models` draws many more."""

import pytest

from tests.random_models import PROMISE, RandomModel
from tests.solvers.pde.controlled import Run, spec_of


@pytest.mark.parametrize("seed", [*range(15), *range(18, 27)])
def test_a_random_model_is_right_or_warns(seed):
    outcome = RandomModel(seed).outcome()
    assert outcome.kept, outcome


def test_a_loose_tolerance_would_fail():
    model = RandomModel(2)
    model.text = model.text.replace("{end:", "{tolerance: 0.03, end:")
    assert model.outcome().error > PROMISE


@pytest.mark.parametrize(("h", "chaotic"), [(1 / 3, True), (1 / 2, False)])
def test_chaos_warns_and_a_steady_food_chain_does_not(h, chaotic):
    """With the parameters of Hastings and Powell (1991)."""
    species = {
        "plant": {"growth": "1 - plant - 5*grazer/(1 + plant/h)"},
        "grazer": {"growth": "5*plant/(1 + plant/h) - 0.1*hunter/(1 + 2*grazer) - 0.4"},
        "hunter": {"growth": "0.1*grazer/(1 + 2*grazer) - 0.01"},
    }
    run = Run(spec_of(species, {"plant": 0.8, "grazer": 0.2, "hunter": 9}, 10_000, h=h))
    assert ["chaotic" in each for each in run.warnings] == [True] * chaotic
