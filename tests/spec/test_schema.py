import copy
from pathlib import Path

import jsonschema
import pytest

import spatialeco
from spatialeco.spec import Document, SpecError, resolve
from spatialeco.spec.schema import json_schema

ROOT = Path(__file__).parents[2]
SHIPPED = sorted([*ROOT.glob("configs/*.yaml"), *ROOT.glob("experiments/**/*.yaml")])

SHORT_FORMS = """\
description: 1999
model:
  kind: PDE
  parameters: {a: 2, L: 2*pi}
  define:
  species:
    u:
      growth: a - u
      advection: 0.1
      types:
        slow:
        fast: {diffusion: a/2, share: 1/a}
space: {size: L, cells: 8*a, boundary: {x: Periodic}, habitat: x > 1}
start: {densities: {u: 1 + random()}, pattern: limit_cycle_wave}
time: {end: 10*a, method: Crank-Nicolson}
record: {fields: false, probes: {at: [1, [2]]}}
theory:
  equilibria:
analysis: {curves: means.slow.final, crossings: {even: exclusion.fast.rate}}
sweep: {vary: {model.parameters.a: {from: 1, to: a, count: 3, scale: log}, time.end: [1, 2]}}
expect:
  means.slow.final: {value: a, within: 1%}
  means.fast.final: [{where: {time.end: 1}, min: 0}]
"""
BY_KIND = {
    document.data["model"]["kind"].lower(): document.data
    for document in [*map(Document.read, SHIPPED), Document.parse(SHORT_FORMS)]
}


@pytest.fixture(scope="module")
def validator():
    schema = json_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_spec_fits_as_written_and_as_resolved(validator, path):
    document = Document.read(path)
    validator.validate(document.data)
    validator.validate(spatialeco.load(path).data())


def test_short_forms_fit(validator):
    document = Document.parse(SHORT_FORMS)
    resolve(document)
    validator.validate(document.data)


def keys(data, path=()):
    if isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            if isinstance(key, str):
                yield (*path, key)
            yield from keys(item, (*path, key))


@pytest.mark.parametrize("kind", sorted(BY_KIND))
def test_a_key_that_the_program_calls_unknown_does_not_fit(validator, kind):
    original, refused = BY_KIND[kind], 0
    for *parents, key in keys(original):
        inner = data = copy.deepcopy(original)
        for parent in parents:
            inner = inner[parent]
        inner[key + "z"] = inner[key]
        try:
            resolve(Document.of(data))
        except SpecError as error:
            if "unknown key" in error.cause:
                refused += 1
                assert not validator.is_valid(data), (*parents, key)
    assert refused > 8


@pytest.mark.parametrize(
    "edit", [{"time.method": "eulr"}, {"model.kind": "ode"}, {"time": {}}, {"time.end": [1]}]
)
def test_a_wrong_value_does_not_fit(validator, edit):
    assert not validator.is_valid(Document.parse(SHORT_FORMS).edited(edit).data)
