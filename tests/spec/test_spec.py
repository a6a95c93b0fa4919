import codecs
import pickle
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialeco
from spatialeco.runner.plan import plan_simulation
from spatialeco.spec import Document, InputError, SpecError, parse_settings, resolve
from tests.conftest import ROOT

BAD = yaml.safe_load(Path(__file__).with_name("bad_specs.yaml").read_text(encoding="utf-8"))
SPEC = BAD["spec"]
SHIPPED = sorted([*ROOT.glob("configs/*.yaml"), *ROOT.glob("experiments/**/*.yaml")])


@pytest.mark.parametrize("case", BAD["cases"], ids=lambda case: case[1] or case[0])
def test_a_mistake_gets_file_line_path_and_cause(case):
    old, new, start, *words = case
    assert SPEC.count(old) == 1
    with pytest.raises(SpecError) as caught:
        plan_simulation(resolve(Document.parse(SPEC.replace(old, new), "my.yaml")))
    assert str(caught.value).startswith(f"my.yaml:{start}")
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize(
    ("text", "value"), [("1e-3", 1e-3), ("1E+3", 1e3), (".5", 0.5), ("010", 10)]
)
def test_numbers_are_decimal(load, text, value):
    assert load(SPEC.replace("a: 2", f"a: {text}")).model.constants()["a"] == value
    assert parse_settings([f"a={text}", f"b=[{text}]"]) == {"a": value, "b": [value]}


def test_words_that_yaml_1_1_would_change_stay_names(load):
    spec = load(SPEC.replace("slow", "no").replace("fast", "on").replace("prey", "N"))
    again = resolve(Document.parse(spec.yaml()))
    assert [population.name for population in again.model.populations] == ["no", "on"]


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: text.replace(" ", "\u00a0").replace("a - b*", "a \u2212 b\u00d7").encode(),
        lambda text: text.replace("pde", "PDE").replace("periodic", "Periodic").encode(),
        lambda text: text.encode("cp1252"),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(tmp_path, load, encode):
    text = SPEC.replace("slow", "läge")
    (tmp_path / "saved.yaml").write_bytes(encode(text))
    spec, clean = spatialeco.load(tmp_path / "saved.yaml"), load(text)
    assert spec.model.populations[0].name == "läge"
    assert spec.model.reaction(spec.model.populations[0]) is clean.model.reaction(
        clean.model.populations[0]
    )
    assert spec.space == clean.space
    assert bool(spec.warnings()) == (encode(text) == text.encode("cp1252"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SPEC.encode("utf-16-le"), "UTF-16 without a byte-order mark"),
        (b"", "empty"),
        (b"# " + b"x" * 1_000_000, "1,000,000 bytes"),
        (b"model: " + b"[" * 100_000, "30 levels|nesting depth"),
        (
            b"a0: &a0 [1, 1]\n"
            + b"".join(
                b"a%d: &a%d [*a%d, *a%d, *a%d]\n" % (n + 1, n + 1, n, n, n) for n in range(25)
            ),
            "aliases",
        ),
        (b"a: &a [*a]", "no anchor"),
    ],
    ids=range(6),
)
def test_files_past_a_limit_are_refused(tmp_path, content, message):
    (tmp_path / "big.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        spatialeco.load(tmp_path / "big.yaml")


def test_definitions_that_double_at_each_level_stay_small(load):
    define = {f"d{n + 1}": f"(d{n} + d{n})/2" for n in range(200)}
    spec = load(
        SPEC, {"model.define": define | {"d0": "prey"}, "model.species.prey.growth": "-d200"}
    )
    assert plan_simulation(spec).solver.step == 0.01


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_resolved_spec_is_a_spec_that_resolves_to_itself(path):
    spec = spatialeco.load(path)
    assert spec.description and spec.expect
    assert resolve(Document.parse(spec.yaml())).yaml() == spec.yaml()
    assert pickle.loads(pickle.dumps(spec)).digest() == spec.digest()


def test_a_type_overrides_parameters_and_those_derived_from_them(load):
    spec = load(
        SPEC,
        {
            "model.parameters": {"a": 2, "b": "a/4"},
            "model.species.prey.types.fast.parameters": {"a": "a + 1"},
        },
    )
    from spatialeco.formula import evaluate

    values = spec.model.constants() | {"prey": 1, "slow": 1, "fast": 1}
    assert [evaluate(spec.model.reaction(p), values) for p in spec.model.populations] == [1.5, 2.25]


def test_numbers_follow_their_parameters(load):
    spec = load(SPEC, {"space.size": ["2*pi*a"]}).with_values({"model.parameters.a": 0.5})
    assert spec.space.size[0] == pytest.approx(3.141592653589793)


def test_setting_a_misspelt_parameter_is_an_error(load):
    with pytest.raises(SpecError, match=r"--set.*model\.parameters\.aa.*did you mean 'a'"):
        load(SPEC, {"model.parameters.aa": 1})


def test_identity_ignores_prose_and_nothing_else(load):
    digest = load(SPEC).digest()
    assert load(SPEC, {"description": "x", "expect": {"a": {"min": 1}}}).digest() == digest
    assert load(SPEC, {"time.method": "heun", "seed": 0}).digest() == digest
    for change in ({"seed": 1}, {"model.parameters.a": 2.0000001}, {"record.means.every": 1}):
        assert load(SPEC, change).digest() != digest


def test_types_that_share_one_rate_get_a_warning(load):
    assert "each gets the whole term" in load(SPEC.replace("growth", "rate")).warnings()[0]


@pytest.mark.parametrize("cells", [[10], [100_000], [300, 300], [4096, 4096], [20, 50_000]])
def test_default_records_are_bounded(load, cells):
    spec = load(SPEC, {"space": {"size": cells, "cells": cells}, "time.end": 1e5})
    window, sites = spec.record.window, 1
    for count in window.cells:
        sites *= count
    assert (window.length / window.every + 1) * sites * 8 <= 200e6
    assert window.length / window.every >= 400
    assert 1e5 / spec.record.fields.every <= 200


def paths(data, path=()):
    items = (
        data.items()
        if isinstance(data, dict)
        else enumerate(data)
        if isinstance(data, list)
        else ()
    )
    return [path] + [inner for key, item in items for inner in paths(item, (*path, key))]


ODD = [
    None,
    True,
    -1,
    0,
    0.5,
    3,
    1e308,
    1e-320,
    10**400,
    "",
    "a",
    "x",
    "1/0",
    [],
    [[]],
    [1, 2, 3],
    {},
    {"a": {}},
]


@settings(max_examples=300)
@given(st.data())
def test_any_value_anywhere_is_accepted_or_refused_cleanly(data):
    document = Document.parse(resolve(Document.parse(SPEC)).yaml())
    path = data.draw(st.sampled_from(paths(document.data)[1:]))
    try:
        spec = resolve(document.edited({".".join(map(str, path)): data.draw(st.sampled_from(ODD))}))
    except InputError as error:
        assert str(error).startswith("spec")
    else:
        assert resolve(Document.parse(spec.yaml())).digest() == spec.digest()


def test_a_whole_rate_written_as_growth_gets_a_warning(load):
    assert (
        "per capita" in load(SPEC, {"model.species.prey.growth": "a*prey*(1 - prey)"}).warnings()[0]
    )
    assert not load(SPEC, {"model.species.prey.growth": "a*prey*(1 - prey) - b"}).warnings()


def test_settings_drop_a_theory_entry_and_point_to_a_parameter(load):
    spec = load(SPEC, {"theory.equilibria": {}})
    assert not spec.with_values({"theory.equilibria": None}).theory.asked()
    with pytest.raises(SpecError, match=r"write model\.parameters\.a"):
        spec.with_values({"a": 3})
