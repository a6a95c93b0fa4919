"""A symbolic link in a folder from someone else leads neither writing nor reading elsewhere."""

import json
import os
import shutil
from pathlib import Path

import pytest

import spatialeco
from spatialeco import InputError
from spatialeco.store.folders import new_file
from spatialeco.workflow.overview import overview
from tests.workflow.sweep.harvest import HARVEST, ONE_RUN, listed

SECRET = "my private notes"


@pytest.fixture
def plant(tmp_path):
    """Put links to a private file in these places. It must come through the test unchanged."""
    private = tmp_path / "private"
    private.write_text(SECRET)

    def plant(paths):
        for path in (paths := list(paths)):
            path.unlink(missing_ok=True)
            path.symlink_to(private)
        return paths

    yield plant
    assert private.read_text() == SECRET


@pytest.fixture
def sweep(tmp_path, inline):
    return spatialeco.run(HARVEST, tmp_path / "sweep")


def files_in(folder):
    return [path for path in folder.rglob("*") if not path.is_dir()]


@pytest.mark.parametrize("spec", [ONE_RUN, HARVEST], ids=["run", "sweep"])
def test_every_file_of_an_analysis_replaces_a_link(spec, plant, tmp_path, inline):
    def analyse():
        spatialeco.analyze(result, out, movie=spec is ONE_RUN)
        overview([out], out)

    result, out = spatialeco.run(spec, tmp_path / "result"), tmp_path / "out"
    analyse()
    planted = plant(files_in(out))
    assert {".csv", ".json", ".png", ".pdf", ".html"} <= {path.suffix for path in planted}
    analyse()
    assert sorted(files_in(out)) == sorted(planted)
    assert not [path for path in planted if path.is_symlink()]


@pytest.mark.filterwarnings("ignore:.*symbolic link.*starting afresh")
@pytest.mark.parametrize(
    "suffix", ["lock", "partial", "partial.new", "checkpoint", "checkpoint.new"]
)
def test_the_files_beside_a_result(suffix, plant, tmp_path, monkeypatch):
    monkeypatch.setenv("SPATIALECO_CHECKPOINT_SECONDS", "0")
    (link,) = plant([tmp_path / f"a.h5.{suffix}"])
    spatialeco.run(ONE_RUN, tmp_path / "a.h5")
    link.symlink_to(tmp_path / "absent")
    spatialeco.run(ONE_RUN, tmp_path / "a.h5", force=True)
    assert sorted(os.listdir(tmp_path)) == ["a.h5", "private"]


def test_a_sweep_reads_nothing_through_a_link(sweep, plant, tmp_path):
    first, second, third, _ = (sweep / run["file"] for run in listed(sweep))
    spatialeco.analyze(sweep, figures=False)
    mine = first.rename(tmp_path / "mine.h5")
    before = mine.read_bytes()
    first.symlink_to(mine)
    second.unlink()
    plant([Path(f"{second}.failure")])
    kept = json.loads(third.with_suffix(".json").read_text())
    kept["summary"]["run"]["status"] = SECRET
    (tmp_path / "kept").write_text(json.dumps(kept))
    third.with_suffix(".json").unlink()
    third.with_suffix(".json").symlink_to(tmp_path / "kept")

    summary = spatialeco.analyze(sweep, figures=False)
    statuses = [run["run"]["status"] for run in summary["runs"]]
    assert statuses == ["unreadable", "missing", "complete", "complete"]
    assert "symbolic link" in summary["runs"][0]["run"]["failure"]
    assert SECRET not in json.dumps(summary)
    spatialeco.run(HARVEST, sweep, set={"description": "edited"})
    assert mine.read_bytes() == before and not first.is_symlink()


def test_a_kept_summary_cannot_name_another_file(sweep):
    before = spatialeco.analyze(sweep, figures=False)
    path = (sweep / listed(sweep)[0]["file"]).with_suffix(".json")
    kept = json.loads(path.read_text())
    kept["summary"]["file"] = "../mine.h5"
    path.write_text(json.dumps(kept))
    assert spatialeco.analyze(sweep, figures=False)["runs"] == before["runs"]


@pytest.mark.parametrize("name", ["runs", "sweep.json"])
def test_a_sweep_whose_list_or_runs_are_elsewhere_is_refused(sweep, tmp_path, name):
    (sweep / name).symlink_to((sweep / name).rename(tmp_path / "elsewhere"))
    with pytest.raises(InputError, match=f"{name} is a symbolic link"):
        spatialeco.analyze(sweep, tmp_path / "out")
    if name == "runs":
        with pytest.raises(InputError, match="runs is a symbolic link"):
            spatialeco.run(HARVEST, sweep, set={"seed": 9})
        assert len(os.listdir(tmp_path / "elsewhere")) == 4


def test_a_link_is_followed_only_if_the_user_names_it(tmp_path, monkeypatch, inline):
    monkeypatch.chdir(tmp_path)
    for name in ("scratch", "mine"):
        Path(name).mkdir()
    Path("outputs").symlink_to("scratch")
    result = spatialeco.run(ONE_RUN)
    (link := result.with_suffix("")).symlink_to(tmp_path / "mine")
    with pytest.raises(InputError, match=r"symbolic link.*-o"):
        spatialeco.analyze(result, figures=False)
    assert not os.listdir("mine")
    spatialeco.analyze(result, link, figures=False)
    assert Path("mine/means.csv").exists()
    assert spatialeco.analyze(spatialeco.run(HARVEST, link), figures=False)["sweep"]

    result.symlink_to(Path(shutil.move(result, "kept.h5")).absolute())
    assert spatialeco.analyze(result, "out", figures=False)["run"]["status"] == "complete"
    with pytest.raises(InputError, match=r"symbolic link.*-o"):
        spatialeco.run(ONE_RUN)
    Path("b.h5.partial").symlink_to("kept.h5")
    with pytest.raises(InputError, match="symbolic link"):
        spatialeco.analyze("b.h5")


def test_a_file_that_fails_half_way_leaves_the_earlier_one(tmp_path):
    (tmp_path / "a.csv").write_text("whole")
    with pytest.raises(KeyboardInterrupt), new_file(tmp_path / "a.csv") as draft:
        draft.write_text("ha")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]
