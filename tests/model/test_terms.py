import pytest
from pydantic import create_model

from spatialeco.domain import Grid
from spatialeco.model import Model
from spatialeco.model.terms import REACTION_DIFFUSION, Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds import KINDS, spec_class
from spatialeco.spec.kinds.pde import PdeRules
from spatialeco.theory.entries import entry_named

KEYS = sorted(
    {
        key
        for kind in KINDS
        for key in spec_class(kind).model_fields["theory"].annotation.model_fields
    }
)
OF_PDES = sorted(
    spec_class("pde").model_fields["theory"].annotation.model_fields.keys()
    - {"threshold", "thresholds"}
)


@pytest.fixture
def spec(load):
    def spec(**rules):
        species = {"u": {"growth": "1 - u", "diffusion": 1} | rules}
        space = {"size": [4], "cells": [4]}
        return load(
            {"model": {"kind": "pde", "species": species}, "space": space, "theory": {"turing": {}}}
        )

    return spec


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"growth": "sin(t) - u"}, "the reaction of 'u' depends on t"),
        ({"growth": "x - u"}, "the reaction of 'u' depends on x"),
        ({"growth": "1 - mean(u)"}, r"the reaction of 'u' uses mean\(\)"),
        ({"diffusion": "u"}, "the diffusion of 'u' depends on u"),
        ({"advection": ["x"]}, "the advection of 'u' depends on x"),
    ],
)
def test_a_term_that_is_not_covered_is_named(spec, rules, words):
    REACTION_DIFFUSION.require(Model(spec()))
    with pytest.raises(Undefined, match=words):
        REACTION_DIFFUSION.require(Model(spec(**rules)))


@pytest.mark.parametrize("key", OF_PDES)
def test_a_new_key_is_refused_by_every_entry(spec, key):
    richer = create_model("Richer", __base__=PdeRules, harvest=(float, 0.0))
    model = Model(spec())
    entry_named(key).covers.require(model)
    model = Model(spec())
    (population,) = model.spec.model.populations
    object.__setattr__(population, "rules", richer(growth="1 - u", harvest=0.1))
    with pytest.raises(Undefined, match="'u' has 'harvest'"):
        entry_named(key)(model, None)


@pytest.mark.parametrize("key", sorted({*KEYS} - {"threshold", "thresholds"}))
def test_a_new_domain_is_refused_by_every_entry(spec, key):
    model = Model(spec())
    model.domain = Grid(model.spec)
    model.domain.kind = "sphere"
    Coverage(None, None).require(model)
    with pytest.raises(Undefined, match="not a sphere"):
        entry_named(key)(model, None)
