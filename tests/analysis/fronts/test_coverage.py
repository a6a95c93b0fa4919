"""What uses the equations is null, with the reason, for a term that it does not cover."""

import pytest

from spatialeco.analysis.patterns.posedness import measure_posedness
from spatialeco.analysis.sources.holmes_wilson.coexistence import measure_coexistence
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Use
from spatialeco.numerics import Undefined
from spatialeco.store.reader import Result
from tests.analysis.occupancy.test_measurements import CONTACT
from tests.analysis.sources.holmes_wilson.test_coexistence import RIVAL

PREDATOR = """
model:
  kind: pde
  species:
    h: {growth: 1 - h - p + x/1000, diffusion: 1}
    p: {growth: h - 0.5, diffusion: 1}
space: {size: [100], cells: [200]}
start: {densities: {h: 1, p: 0.5*(x < 10)}}
time: {end: 20}
"""


def test_a_front_in_a_landscape_has_a_speed_but_no_limit_and_no_train(summary):
    found = summary(PREDATOR)
    assert found["front"]["speed"] > 1
    assert "depends on x" in found["undefined"]["front.limit_speed"]
    assert not {"train", "pattern", "posedness", "chain_front", "traits", "lattice"} & found.keys()


@pytest.mark.filterwarnings("ignore:.*depends on x")
def test_a_train_that_is_asked_for_names_the_term(summary):
    found = summary(PREDATOR, {"theory.wave_train": {}})
    assert found["train"] is None
    assert "depends on x, which this measurement does not cover" in found["undefined"]["train"]


def test_a_front_that_is_asked_for_names_the_domain(summary):
    mixed = {"model": {"kind": "pde", "species": {"u": {"growth": "1 - u"}}}, "time": {"end": 1}}
    mixed |= {"start": {"densities": {"u": 0.1}}}
    assert "front" not in summary(mixed)
    assert "not a well-mixed space" in summary(mixed, {"analysis.front": {}})["undefined"]["front"]


@pytest.mark.parametrize(
    ("measure", "spec", "values"),
    [
        (measure_posedness, PREDATOR, {"model.species.h.diffusion": "h", "time.end": 0.1}),
        (measure_coexistence, CONTACT, RIVAL | {"space.size": [16, 16], "time.end": 20}),
    ],
    ids=["posedness", "coexistence"],
)
def test_a_new_term_is_refused(run, measure, spec, values):
    with Result(run(spec, values)) as result:
        study = Study(result, result.spec)
        measure.covers.require(study.model)
        study.model.uses.append(Use("noise", "the model has 'noise'"))
        with pytest.raises(Undefined, match="has 'noise'"):
            measure(study)
