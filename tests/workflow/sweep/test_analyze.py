import csv
import os
import shutil

import pytest

import spatialeco
from spatialeco.workflow.sweep import analyze as sweep_analyze
from tests.workflow.sweep.harvest import HARVEST, H, listed

CHECKED = HARVEST | {
    "analysis": {"crossings": {"low": {"quantity": "means.u.final", "level": 0.75}}},
    "expect": {
        "means.u.final": {"value": "1 - h", "within": 1e-9},
        "crossings.low.value": {"value": 0.25, "within": 1e-9, "published": 0.3},
    },
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return spatialeco.run(CHECKED, tmp_path_factory.mktemp("sweep") / "harvest", jobs=1)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_the_folder_alone_gives_tables_figures_and_checks(folder, cli):
    summary = cli.json("analyze", folder, "--check")
    assert [check["passed"] for check in summary["checks"]] == [True] * 3
    assert {"values", "replicate", "file", "means"} <= summary["runs"][0].keys()
    found = [float(row[key]) for row in rows(folder / "runs.csv") for key in (H, "means.u.final")]
    assert found == pytest.approx([0.1, 0.9] * 2 + [0.3, 0.7] * 2)
    means = [row for row in rows(folder / "points.csv") if row["quantity"] == "means.u.final"]
    assert [float(row["mean"]) for row in means] == pytest.approx([0.9, 0.7])
    assert float(rows(folder / "crossings.csv")[0]["value"]) == pytest.approx(0.25)
    assert "data:image/png" in (folder / "report.html").read_text(encoding="utf-8")
    table = cli("overview", folder, "never_run", "-o", "all", status=1).stdout
    assert "crossings.low.value" in table
    assert [row["published"] for row in rows(cli.folder / "all/overview.csv")] == [
        "",
        "",
        "0.3",
        "",
    ]


def test_check_fails_on_a_miss_and_on_an_incomplete_sweep(folder, cli):
    options = ("analyze", folder, "--check", "--no-figures", "--spec")
    assert (
        "MISS" in cli(*options, cli.write("expect: {means.u.final: {max: 0.8}}"), status=1).stdout
    )
    (folder / listed(folder)[0]["file"]).unlink()
    os.truncate(folder / listed(folder)[1]["file"], 3000)
    untouched = cli.write(f"expect: {{means.u.final: {{where: {{{H}: 0.3}}, max: 0.8}}}}")
    done = cli(*options, untouched, status=1)
    assert "not complete" in done.stderr
    assert "missing" in done.stdout
    assert "unreadable" in done.stdout


def test_a_run_is_analysed_again_only_if_its_summary_may_differ(folder, monkeypatch):
    calls, summarise = [], sweep_analyze.summarise
    monkeypatch.setattr(sweep_analyze, "summarise", lambda s: calls.append(s.spec) or summarise(s))

    def analysed(**options):
        calls.clear()
        spatialeco.analyze(folder, figures=False, jobs=1, **options)
        return len(calls)

    assert [analysed(), analysed()] == [4, 0]
    assert analysed(spec={"analysis": {"curves": "means.u.average"}, "expect": {}}) == 0
    os.utime(folder / listed(folder)[0]["file"], (0, 0))
    (folder / listed(folder)[1]["file"]).with_suffix(".json").write_text("{")
    assert analysed() == 2
    assert analysed(spec={"analysis": {"waves": {"margin": 1}}, "expect": {}}) == 4
    assert calls[0].analysis.waves.margin == 1
    assert analysed() == 4
    monkeypatch.setattr(sweep_analyze, "code_digest", lambda packages: "newer")
    assert analysed() == 4


def test_workers_give_the_same_summary(folder, tmp_path, monkeypatch):
    alone = spatialeco.analyze(folder, tmp_path / "alone", figures=False, jobs=1)
    monkeypatch.setattr(sweep_analyze, "_WORKERS_PAY_AFTER", 0)
    assert spatialeco.analyze(folder, figures=False, jobs=2) == alone


def test_what_is_not_a_sweep_is_refused(folder, tmp_path):
    with pytest.raises(spatialeco.InputError, match="holds no sweep"):
        spatialeco.analyze(tmp_path)
    with pytest.raises(spatialeco.InputError, match="did you mean"):
        spatialeco.analyze(folder.with_suffix(".h5"))
    manifest = folder / "sweep.json"
    manifest.write_text(manifest.read_text().replace('"runs/', '"../'))
    with pytest.raises(spatialeco.InputError, match="damaged"):
        spatialeco.analyze(folder)
