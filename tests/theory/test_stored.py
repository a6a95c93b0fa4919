"""The theory that each format stored opens whole, with the values and the figures of its day."""

import json
from pathlib import Path

import numpy as np
import pytest

import spatialeco
from spatialeco.analysis.summary import Remarks
from spatialeco.numerics import Undefined
from spatialeco.report import figures
from spatialeco.report.pages import report
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.store.layout import FORMAT_VERSION
from spatialeco.store.reader import Result
from spatialeco.theory import THEORY_VERSION, stored
from spatialeco.theory.entry import Entry
from spatialeco.theory.findings import NOT_STORED, Array, Findings
from tests.report.faults import faults_of_wording

STORE = Path(__file__).parents[1] / "store"
RESULTS = sorted(STORE.glob("format_*/theory/*.h5"))


def entries_with_a_value(version):
    kept = STORE.glob(f"format_{version}/theory/*.json")
    return {k for path in kept for k, v in json.loads(path.read_text())["theory"].items() if v}


def test_the_files_hold_every_entry():
    kinds = (PdeSpec, CmlSpec, AutomatonSpec, InvasionSpec)
    entries = {key for kind in kinds for key in kind.model_fields["theory"].annotation.model_fields}
    assert entries_with_a_value(FORMAT_VERSION) == entries
    assert len(entries_with_a_value(1)) == 26


def assert_holds(now, was, path, undefined):
    """`now` has all that `was` had, and otherwise only nulls with a reason."""
    if isinstance(was, dict):
        for key in now.keys() - was.keys():
            assert (now[key], undefined[f"{path}.{key}"]) == (None, NOT_STORED)
        for key, value in was.items():
            assert_holds(now[key], value, f"{path}.{key}", undefined)
    elif isinstance(was, list):
        for index, pair in enumerate(zip(now, was, strict=True)):
            assert_holds(*pair, f"{path}.{index}", undefined)
    else:
        assert (type(now), now) == (type(was), was), path


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_stored_theory_gives_its_summary_tables_and_figures(path, tmp_path, monkeypatch):
    was, drawn = json.loads(path.with_suffix(".json").read_text()), set()

    def build(study, *_, **__):  # rendering every figure would take a minute
        for plot in figures.study_plots(study):
            assert faults_of_wording(plot) == []
            drawn.add(plot.name)
        for draw in figures.FIGURES:  # none that has something to draw is left unloaded
            if isinstance(draw, figures.Of) and not draw.applies(study):
                assert not list(draw.load()(study)), draw.function

    monkeypatch.setattr(report, "report_run", build)
    summary = spatialeco.analyze(path, tmp_path)
    assert_holds(summary["theory"], was["theory"], "theory", summary["undefined"])
    reasons = {key: why for key, why in was["undefined"].items() if key.startswith("theory.")}
    assert reasons.items() <= summary["undefined"].items()
    assert {Path(name).stem for name in was["files"] if name.endswith(".png")} <= drawn
    assert all((tmp_path / name).exists() for name in was["files"] if name.endswith(".csv"))
    with Result(path) as result:
        outdated = result.theory_version < THEORY_VERSION
    assert any("renews them" in text for text in summary["warnings"]) == outdated


class Part(Findings):
    size: float
    source: str = "start"
    curve: Array = np.zeros(0)


class Whole(Findings):
    parts: dict[str, Part]
    angle: float | None = None


@pytest.fixture
def decode(monkeypatch):
    monkeypatch.setattr(stored, "entry_named", lambda _: Entry(print, Whole, None))
    return lambda tree, version=1: stored.decode({"e": tree}, version)["e"]


def test_a_field_that_was_not_stored_is_null_with_a_reason_and_never_its_default(decode):
    remarks, empty = Remarks(), {"undefined": {}, "warnings": [], "predicted_by": {}}
    findings = decode({"parts": {"warnings": {"size": 2.0} | empty}} | empty)
    parts = {"warnings": {"size": 2.0, "source": None}}  # a population may have that name
    assert remarks.json(findings, "e") == {"parts": parts, "angle": None}
    assert remarks.undefined == dict.fromkeys(("e.angle", "e.parts.warnings.source"), NOT_STORED)


def test_migrations_run_in_order_from_the_stored_format_on(decode, monkeypatch):
    steps = {
        ("e", 2): lambda tree: {"parts": tree["pieces"]},
        ("e", 1): lambda tree: {"pieces": {"a": tree}},
        ("other", 1): pytest.fail,
    }
    monkeypatch.setattr(stored, "MIGRATIONS", steps)
    part = {"size": 3.0}
    for version, tree in enumerate([part, {"pieces": {"a": part}}, {"parts": {"a": part}}], 1):
        assert decode(tree, version).parts["a"].size == 3


def test_an_entry_that_cannot_be_read_says_so(decode):
    why = decode({"parts": {"a": {"length": 1.0}}})
    assert isinstance(why, Undefined)
    assert "parts.a.size" in str(why) and "works it out again" in str(why)
