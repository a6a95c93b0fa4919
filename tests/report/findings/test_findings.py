"""The findings say what the equations' own solutions say, within one screen."""

import copy
import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import spatialeco
from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import summarise
from spatialeco.cli.brief import brief_lines
from spatialeco.cli.main import app
from spatialeco.report.findings import run as of_run
from spatialeco.report.findings.equilibria import _contributions as contributions
from spatialeco.report.findings.facts import Brief, Facts, Finding, Topic
from spatialeco.report.findings.phrases import estimate, percent
from spatialeco.report.findings.sweep import brief_of_sweep
from spatialeco.report.findings.topics import TOPICS
from spatialeco.spec.kinds import KINDS, spec_class
from spatialeco.spec.yaml_io import write_yaml
from spatialeco.store.reader import Result

ROOT = Path(__file__).parents[3]
# One structure, whose parameters give every fate.
SEASONAL = {
    "model": {
        "kind": "pde",
        "parameters": {"r": 1, "c": 1, "swing": 0, "K": 1, "n0": 0.1},
        "species": {"n": {"growth": "r - c*n/K + swing*cos(t)"}},
    },
    "start": {"densities": {"n": "n0*K"}},
    "time": {"end": 100},
}


@pytest.fixture
def studied():
    """A result's summary and its study, which stays open."""
    opened = []

    def studied(path):
        opened.append(Result(path))
        study = Study(opened[-1], opened[-1].spec)
        return summarise(study), study

    yield studied
    for result in opened:
        result.close()


def said(brief, title):
    return " ".join(s for each in brief.findings if each.title == title for s in each.sentences)


def screen(brief):
    lines = brief_lines(brief, "Report", "outputs/model/report.html")
    assert len(lines) < 29
    assert max(map(len, lines)) <= 80
    return " ".join(" ".join(lines).split())


@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize(
    ("values", "words", "density"),
    [
        ({}, "persists, steady at", 1),
        ({"n0": 1e4}, "persists, steady at", 1),
        ({"r": 0.02, "c": 0}, "is still increasing", 0.1 * math.exp(2)),
        ({"r": -0.001, "c": 0}, "is still declining", 0.1 * math.exp(-0.1)),
        ({"r": -0.05, "c": 0, "swing": 1}, "is still declining", None),
        ({"r": -0.5, "c": 0}, "has all but died out", 0.1 * math.exp(-50)),
        ({"swing": 0.5}, "persists, at", 1),  # the average of n is r K/c
        ({"r": 0, "c": 0, "swing": 12}, "persists, at", None),  # troughs of 1e-11 are no loss
        ({"n0": 0}, "is absent throughout", None),
    ],
)
def test_who_persists_in_any_unit(run, studied, values, words, density, unit):
    changes = {f"model.parameters.{key}": value for key, value in (values | {"K": unit}).items()}
    text = said(of_run.brief_of(*studied(run(SEASONAL, changes))), "Populations")
    assert text.startswith(f"n {words}")
    if density:
        stated = re.search(r"density of ([\d.e+-]*\d)", text)[1]
        assert float(stated) == pytest.approx(density * unit, rel=0.02)


def test_a_topic_takes_one_registration_and_shows_without_it(run, studied, monkeypatch):
    summary, study = studied(run(SEASONAL))
    summary |= {"novelty": {"n": {"depth": 2.5, "width": None}}}
    assert "novelty: n.depth = 2.5." in screen(of_run.brief_of(summary, study))
    topic = Topic("New", lambda _, found: (f"{k} is {v['width'] + 1}." for k, v in found.items()))
    monkeypatch.setitem(TOPICS, "novelty", topic)
    assert "n.depth = 2.5" in screen(of_run.brief_of(summary, study))  # the sentence lacks a value
    summary["novelty"]["n"]["width"] = 3
    assert "New n is 4." in screen(of_run.brief_of(summary, study))


def test_no_sentence_is_registered_under_a_key_that_does_not_exist():
    sections = [spec_class(kind).model_fields["theory"].annotation for kind in KINDS]
    entries = {f"theory.{key}" for section in sections for key in section.model_fields}
    assert {key for key in TOPICS if key.startswith("theory.")} <= entries


def test_theory_misses_and_what_has_no_value(run, studied):
    spec = SEASONAL | {
        "theory": {"equilibria": {}, "persistence": {}},
        "expect": {"means.n.final": [{"value": 1, "within": "1%"}, {"min": 2}]},
    }
    steady = copy.deepcopy(spec)
    steady["model"]["species"]["n"]["growth"] = "r - c*n/K"
    text = screen(of_run.brief_of(*studied(run(steady, {"model.parameters.c": 1.001}))))
    assert "Stable: (n = 0.999)" in text
    assert "rare n has a growth rate of 1 in empty space, and can establish" in text
    assert "MISSED 1 of 2 checks: means.n.final is 0.999001; expected ≥ 2." in text
    with pytest.warns(match="no value"):
        forced = run(spec, {"model.parameters.swing": 1})
    assert "theory.equilibria has no value: " in screen(of_run.brief_of(*studied(forced)))


def test_the_average_gain_leads_where_the_papers_lambda_is_far_out(run, studied):
    values = {"time.end": 200, "analysis": None, "expect": None}
    summary, study = studied(run(ROOT / "configs/savill_1d_cml.yaml", values))
    for key, value in of_run.parts(summary).items():  # none needs to fall back on its numbers
        if wording := TOPICS[key].wording:
            list(wording(Facts(summary, study), value))
    text, found = screen(of_run.brief_of(summary, study)), summary["exclusion"]["r2"]
    better = text.index(f"{found['formulas']['cycle_average']['value']:.3g} for r2")
    assert text.index("assuming a cosine wave") < better < text.index(f"{found['lambda']:.3g} for")
    assert "as if all dispersed" in text
    assert (
        len(re.findall(r"Eq\. \d+ of Savill and Hogeweg", text)) == text.lower().count("eq.") == 1
    )
    rate, error = map(
        float, re.search(r"gains on r1 at a rate of (\S+) ± ([\d.]+\d)", text).groups()
    )
    assert abs(rate - found["rate"]) <= error / 3


@pytest.mark.parametrize(
    "stored",
    [
        pytest.param(path, id=f"{path.parent.name}/{path.name}")
        for pattern in ("format_*/*.h5", "format_2/theory/*.h5", "format_2/stopped/*.partial")
        for path in sorted((ROOT / "tests/store").glob(pattern))
    ],
)
def test_every_stored_result_is_worded_whatever_it_lacks(stored, studied):
    summary, study = studied(stored)
    for key, value in of_run.parts(summary).items():  # none needs to fall back on its numbers
        if value is not None and (wording := TOPICS.get(key, Topic("", None)).wording):
            assert all(text.endswith(".") for text in wording(Facts(summary, study), value))
    text = screen(of_run.brief_of(summary, study))
    assert not re.search(r"\b(None|nan|inf)\b", text)
    assert ("UNFINISHED" in text) == (summary["run"]["status"] != "complete")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_runs_that_failed(tmp_path, inline, studied):
    exploding = {"model.parameters.c": -1}
    with pytest.raises(spatialeco.RunFailure):
        spatialeco.run(SEASONAL, tmp_path / "one.h5", set=exploding)
    text = screen(of_run.brief_of(*studied(tmp_path / "one.h5")))
    assert "UNFINISHED (failed)" in text
    assert "Warning the run failed" in text
    spec = SEASONAL | {"sweep": {"vary": {"model.parameters.r": [1, 2]}}}
    spec |= {"analysis": {"crossings": {"half": {"quantity": "means.n.final", "level": 0.5}}}}
    with pytest.raises(spatialeco.RunFailure):
        spatialeco.run(spec, tmp_path / "sweep", set=exploding)
    text = screen(brief_of_sweep(spatialeco.analyze(tmp_path / "sweep", figures=False, jobs=1)))
    assert "UNFINISHED: 2 of 2 runs" in text
    assert "has no crossing" in text


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_risk_over_replicates(tmp_path, inline):
    """From a uniform start between 1 and 2, a decline by a factor of 3 passes 0.5 in half."""
    spec = SEASONAL | {"sweep": {"replicates": 8}, "analysis": {"risk": {"level": 0.5}}}
    values = {"model.parameters.r": -math.log(3) / 100, "model.parameters.c": 0}
    values |= {"start.densities.n": "1 + random()"}
    result = spatialeco.run(spec, tmp_path / "sweep", set=values)
    summary = spatialeco.analyze(result, figures=False, jobs=1)
    lost = sum(run["means"]["n"]["final"] <= 0.5 for run in summary["runs"])
    text = screen(brief_of_sweep(summary))
    assert f"n falls to 0.5 by the end is {lost / 8:.0%} ({lost} of 8 runs; 95% interval" in text
    low, high = map(float, re.search(r"interval ([\d.]+)% to ([\d.]+)%", text).groups())
    assert low < 50 < high


def test_a_sweep(tmp_path, inline):
    sweep = {"vary": {"model.parameters.r": [0.5, 1, 1.5, 2, 3, 4]}}
    crossing = {"quantity": "means.n.final", "level": 2.5}
    spec = SEASONAL | {"sweep": sweep, "analysis": {"crossings": {"enough": crossing}}}
    summary = spatialeco.analyze(spatialeco.run(spec, tmp_path / "sweep"), figures=False, jobs=1)
    text = screen(brief_of_sweep(summary))
    assert "A sweep of r over 6 points." in text
    assert "enough: the final mean of n crosses 2.5 at r = 2.5." in text
    assert "The final mean of n rises from 0.5 at r = 0.5 to 4 at 4." in text
    with pytest.raises(spatialeco.InputError, match="under runs/"):
        spatialeco.read(tmp_path / "sweep")


TEXT = st.text("ab \n\x1b[=±", max_size=60).flatmap(
    lambda text: st.integers(1, 15).map(lambda times: f"x{text * times}")
)
FINDING = st.builds(
    Finding, TEXT, st.lists(TEXT, min_size=1, max_size=6).map(tuple), st.integers(0, 4)
)


@settings(max_examples=25)
@given(TEXT, st.lists(FINDING, max_size=20), st.lists(TEXT, max_size=25))
def test_anything_fits_one_screen_and_no_warning_is_lost(description, findings, texts):
    warnings = tuple(f"W{index}: {text}" for index, text in enumerate(texts))
    brief = Brief(description, description, tuple(findings), ("cores",), warnings, description, ())
    text = screen(brief)
    assert "\x1b" not in text
    counted = re.search(r"(\d+) more warning", text)
    shown = re.findall(r"Warning W(\d+):", text)
    assert shown == list(map(str, range(len(warnings) - (int(counted[1]) if counted else 0))))
    assert text.endswith("outputs/model/report.html")


def test_numbers_claim_no_more_than_is_known():
    assert estimate(0.352214, 0.00041) == "0.3522 ± 0.0004"
    assert estimate(1234.56, 120) == "1230 ± 120"
    assert estimate(3.14159e-12, 2e-14) == "3.142e-12 ± 0.64%"
    assert estimate(2.0, 1e-15) == "2"
    assert [percent(x) for x in (0, 1e-9, 0.9996, 1)] == ["0%", "under 0.1%", "over 99.9%", "100%"]


def test_a_terminal_gets_the_findings_and_a_pipe_the_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.yaml").write_text(write_yaml(SEASONAL))

    def stdout(*words):
        done = CliRunner().invoke(app, words)
        assert done.exit_code == 0, done.output
        return done.stdout

    both = stdout("run", "model.yaml", "--analyze", "--brief")
    assert "n persists" in both
    assert both.splitlines()[-1].split() == ["Report", "outputs/model/report.html"]
    page = Path("outputs/model/report.html").read_text(encoding="utf-8")
    assert page.index("n persists") < page.index("<img") < page.index("<h2>Model")
    analyze = ("analyze", "outputs/model.h5", "--no-figures")
    rows, brief = stdout(*analyze), stdout(*analyze, "--brief")
    assert "means.n.final" in rows
    assert rows == stdout(*analyze, "--all")
    assert brief.splitlines()[:-1] == both.splitlines()[:-1]
    monkeypatch.setattr("spatialeco.cli.analysis.sys", type("", (), {"stdout": Terminal()}))
    assert (stdout(*analyze), stdout(*analyze, "--all")) == (brief, rows)


class Terminal:
    def isatty(self):
        return True


def test_only_patches_that_contribute_are_named_with_their_share_of_a_stage():
    shares = {"Weir": 0.3, "Mill": 0.1, "Quarry": 0.0}
    (text,) = contributions("adult", {"share": 0.4, "contributions": shares})
    assert text.endswith("are Weir (75%) and Mill (25%).")
    (text,) = contributions("n", {"share": 1.0, "contributions": {"Weir": 1.0, "Mill": 0.0}})
    assert text.endswith("one patch, Weir.")
