"""The entries for maps, automata and invasion models refuse what they do not take into account."""

import pytest
from pydantic import create_model

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds import spec_class
from spatialeco.theory.entries import compute, entry_named

MODELS = {
    "cml": ({"species": {"u": {"growth": "2 - u"}}}, "attractors"),
    "automaton": ({"species": {"S": {"death": 1, "birth": {"local": 2}}}}, "pair"),
    "invasion": ({"trait": {"range": [1, 2]}, "fitness": "mutant/resident"}, "invasibility"),
}
ENTRIES = [
    (kind, key)
    for kind in MODELS
    for key in spec_class(kind).model_fields["theory"].annotation.model_fields
    if not key.startswith("threshold")
]


@pytest.mark.parametrize(("kind", "key"), ENTRIES)
def test_a_new_key_is_refused(load, kind, key):
    section, asked = MODELS[kind]
    spec = load({"model": {"kind": kind} | section, "theory": {asked: {}}})
    entry_named(key).covers.require(Model(spec))
    richer = create_model("Richer", __base__=type(spec.model), harvest=(float, 0.0))
    harvested = richer.model_construct(**dict(spec.model), harvest=0.1)
    with pytest.raises(Undefined, match="the model has 'harvest'"):
        entry_named(key)(Model(spec.model_copy(update={"model": harvested})), None)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"space.habitat": "x > 1"}, "the space has 'habitat'"),
        ({"model.species.S.types": {"a": {}, "b": {"death": "1 + y"}}}, "of 'b' depends on y"),
        ({"model.transitions": [{"from": "S", "to": "empty", "rate": "x"}]}, "depends on x"),
    ],
)
def test_sites_that_differ_are_refused_by_the_closures(load, values, words):
    model = {"kind": "automaton"} | MODELS["automaton"][0]
    spec = load({"model": model, "space": {"size": [4, 4]}, "theory": {"pair": {}}}, values)
    with pytest.raises(Undefined, match=f"{words}.*all sites are alike"):
        compute(spec, "pair")
