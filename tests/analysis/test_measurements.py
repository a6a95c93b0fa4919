"""What each measurement covers, and when it applies."""

import pytest

import spatialeco
from spatialeco.analysis.competition.movement import MOVEMENT_IN_A_WAVE
from spatialeco.model import Model, terms
from tests.analysis.competition.test_exclusion import FORCED, PLAIN
from tests.analysis.persistence.test_extinction import stages
from tests.analysis.scripted import scripted, spiral
from tests.conftest import ROOT

REFUSED = "the model has 'unknown', which {} does not cover"


@pytest.fixture
def with_noise(run, monkeypatch):
    """The summaries of one result, without and with a term that nothing knows."""

    def summaries(*spec):
        path, known = run(*spec), terms.uses_of
        plain = spatialeco.analyze(path, figures=False)
        noise = terms.Use("unknown", "the model has 'unknown'", resident=False)
        monkeypatch.setattr(terms, "uses_of", lambda *given: [*known(*given), noise])
        return plain, spatialeco.analyze(path, figures=False)

    return summaries


def test_a_new_term_leaves_what_is_read_off_frames_and_stops_the_formulas(with_noise):
    plain, noisy = with_noise(FORCED)
    assert plain.keys() == noisy.keys()
    for key in ("means", "waves"):
        assert noisy[key] == plain[key]
    before, after = plain["exclusion"]["n2"], noisy["exclusion"]["n2"]
    for key in ("final_share", "rate", "invasion_exponent"):
        assert after[key] == before[key] is not None
    paths = ["lambda", "predicted_half_time", *(f"formulas.{k}.value" for k in before["formulas"])]
    for path in paths:
        assert noisy["undefined"][f"exclusion.n2.{path}"] == REFUSED.format("the formula")
    assert noisy["redistribution"] is None is not plain["redistribution"]
    assert noisy["undefined"]["redistribution"] == REFUSED.format("this measurement")


def test_a_new_term_stops_lambda_at_spiral_cores(with_noise):
    spec = scripted([15, 15], 119, r={"r1": spiral(7, 7), "r2": spiral(7, 7)})
    plain, noisy = with_noise(spec)
    assert noisy["cores"]["core"]["amplitude"] == plain["cores"]["core"]["amplitude"]
    assert noisy["undefined"]["cores.core.lambda.r2"] == REFUSED.format("the formula")


def test_a_new_term_might_undo_an_extinction(with_noise):
    plain, noisy = with_noise(stages(5))
    assert noisy["individuals"] == plain["individuals"]
    assert noisy["undefined"]["extinction"] == REFUSED.format("this measurement")


def test_what_does_not_apply_has_no_key_whatever_the_terms(with_noise):
    unwanted = {"redistribution", "uniformity", "cores", "cycles", "extinction", "individuals"}
    assert not unwanted & with_noise(PLAIN)[1].keys()


def test_the_formulas_cover_the_terms_of_every_shipped_model():
    for path in (ROOT / "configs").glob("*.yaml"):
        if (spec := spatialeco.load(path)).model.kind in ("pde", "cml", "ibm"):
            MOVEMENT_IN_A_WAVE.require(Model(spec))
