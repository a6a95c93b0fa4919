"""What each released format left unfinished goes on, from the user's unchanged spec."""

import json
import shutil
from itertools import pairwise, product
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import spatialeco
from spatialeco import InputError
from spatialeco.runner.identity import NUMERICS_VERSION
from spatialeco.runner.run import Reuse, run_one
from spatialeco.runner.simulation import Simulation
from spatialeco.solvers.pde.solver import PdeSolver
from spatialeco.store.reader import Result
from spatialeco.theory import THEORY_VERSION
from spatialeco.workflow.analyze import from_other_code
from spatialeco.workflow.sweep import run as sweep_run
from spatialeco.workflow.sweep.run import Placement, run_sweep
from spatialeco.workflow.workers import Inline
from tests.conftest import read_arrays
from tests.workflow.sweep.harvest import listed

STORE = Path(__file__).parents[1] / "store"
SPECS = yaml.safe_load((STORE / "fixtures.yaml").read_text())
FORMATS = sorted(path.name for path in STORE.glob("format_*"))


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """A copy of one part of a format's files."""
    monkeypatch.chdir(STORE)  # where the map is
    monkeypatch.setattr(sweep_run, "_workers", lambda *_: Inline())
    return lambda version, part="stopped": shutil.copytree(STORE / version / part, tmp_path / part)


@pytest.fixture
def advanced(monkeypatch):
    """The time from which each step of any simulation sets out."""
    times, advance = [], Simulation.advance
    monkeypatch.setattr(
        Simulation, "advance", lambda self, limit: (times.append(self.time), advance(self, limit))
    )
    return times


def assert_same_run(path, unbroken):
    """Counts are equal. The stored densities may come from a processor that rounds otherwise."""
    own, wanted = read_arrays(path), read_arrays(unbroken)
    for key, values in wanted.items():
        if not key.startswith("state/"):
            np.testing.assert_allclose(own[key], values, rtol=1e-12, atol=1e-15, err_msg=key)
    theories = [spatialeco.analyze(each, figures=False).get("theory") for each in (path, unbroken)]
    assert theories[0] == theories[1]


def test_a_run_whose_step_nothing_checked_is_kept_but_not_carried_on(copied, advanced):
    folder, spec = copied("format_1"), spatialeco.load(SPECS["stopped"]["pde"])
    before = {path: path.read_bytes() for path in folder.glob("pde*")}
    for path in (folder / "pde.h5", folder / "pde_finished.h5"):
        with pytest.raises(InputError, match=r"numerical methods differ.*--force"):
            run_one(spec, path, resume=True)
    assert before == {path: path.read_bytes() for path in before}
    assert spatialeco.analyze(folder / "pde_finished.h5", figures=False)["run"]["method"] == "heun"
    assert run_one(spec, folder / "pde.h5", force=True)
    assert min(advanced) == -1


@pytest.mark.parametrize(
    ("name", "version"),
    [each for each in product(SPECS["stopped"], FORMATS) if each != ("pde", "format_1")],
)
def test_a_checkpoint_resumes_and_a_finished_run_extends(version, name, copied, advanced):
    folder, spec = copied(version), spatialeco.load(SPECS["stopped"][name])
    for path in (folder / f"{name}.h5", folder / f"{name}_finished.h5"):
        with pytest.raises(InputError, match="different spec"):
            run_one(spec.with_values({"seed": 1}), path, resume=True)
        assert run_one(spec, path, resume=True)
        assert not run_one(spec, path, resume=True)
    assert min(advanced) == 4
    run_one(spec, folder / "unbroken.h5")
    assert_same_run(folder / f"{name}.h5", folder / "unbroken.h5")
    assert_same_run(folder / f"{name}_finished.h5", folder / "unbroken.h5")


def test_another_map_is_another_run(copied):
    folder, spec = copied("format_1"), spatialeco.load(SPECS["stopped"]["cml"])
    for path in (folder / "cml.h5", folder / "cml_finished.h5"):
        with pytest.raises(InputError, match="seed or map"):
            run_one(spec.with_grids({"quality": np.ones((4, 5))}), path, resume=True)


def test_make_starts_afresh_from_the_checkpoint_of_other_code(copied, advanced):
    path, spec = copied("format_1") / "cml.h5", spatialeco.load(SPECS["stopped"]["cml"])
    run_one(spec, path, resume=True, force=True, same_code=True)
    assert min(advanced) == 0
    assert not from_other_code(path)


def test_a_kill_just_after_an_old_checkpoint_is_taken_up_loses_nothing(copied, monkeypatch):
    path, spec = copied("format_1") / "front.h5", spatialeco.load(SPECS["stopped"]["front"])
    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "advance", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run_one(spec, path)
    monkeypatch.setattr(PdeSolver, "start", lambda _: pytest.fail("it began again"))
    assert run_one(spec, path)
    assert from_other_code(path)


def test_outdated_theory_is_renewed_and_kept_and_nothing_is_simulated(copied, advanced):
    path = copied("format_1", "theory") / "patterns.h5"
    spec = spatialeco.load(SPECS["theory"]["patterns"], {"time.method": "heun"})
    with h5py.File(path, "r+") as file:  # as if only the theory had changed since
        file.attrs["numerics_version"] = NUMERICS_VERSION
    before = read_arrays(path)
    with Result(path) as result:
        assert (result.spec.theory.floquet.direction, spec.theory.floquet.direction) == (0, None)
        old = result.trees("theory")
    with pytest.raises(InputError, match="different spec"):
        run_one(spec.with_values({"theory": {"turing": {}}}), path)
    assert run_one(spec, path)
    assert not run_one(spec, path)
    assert not advanced
    after = read_arrays(path)
    assert all(np.array_equal(before[k], after[k]) for k in before if not k.startswith("theory/"))
    with Result(path) as result:
        assert (result.theory_version, result.spec.yaml()) == (THEORY_VERSION, spec.yaml())
        np.testing.assert_equal(result.trees("superseded")["turing-1"], old["turing"])
    run_one(spec, path.with_name("fresh.h5"))
    renewed, fresh = (
        spatialeco.analyze(each, figures=False) for each in (path, path.with_name("fresh.h5"))
    )
    assert renewed["theory"] == fresh["theory"]


def test_renewed_theory_without_frames_is_all_this_code_s(copied):
    path = copied("format_1", "theory") / "occupancy.h5"
    assert from_other_code(path)
    assert run_one(spatialeco.load(SPECS["theory"]["occupancy"]), path)
    assert not from_other_code(path)


@pytest.mark.parametrize("changed", ["frame speed", "start"])
def test_a_run_set_up_by_a_prediction_that_has_moved_does_not_go_on(changed, copied):
    folder, spec = copied("format_1"), spatialeco.load(SPECS["stopped"]["front"])
    for name in ("front.h5.partial", "front_finished.h5"):
        with h5py.File(folder / name, "r+") as file:
            if changed == "start":
                file["fields/n"][0] *= 1.001
            else:
                details = json.loads(file.attrs["details"]) | {"frame_speed": 2.002}
                file.attrs["details"] = json.dumps(details)
    with pytest.raises(InputError, match="theory no longer gives"):
        run_one(spec, folder / "front.h5")
    with pytest.raises(InputError, match="cannot be resumed or extended"):
        run_one(spec, folder / "front_finished.h5", resume=True)


@pytest.mark.parametrize(("speed", "kept_apart"), [(2, 0), (2.002, 1)])
def test_a_sweep_keeps_such_a_run_beside_the_new_one(speed, kept_apart, copied):
    folder = copied("format_1")
    earlier = shutil.move(folder / "front_finished.h5", folder / f"sweep/runs/{'a' * 20}.h5")
    with h5py.File(earlier, "r+") as file:
        file.attrs["details"] = json.dumps({"frame_speed": speed})
    values = {"time.end": 4, "sweep": {"vary": {"seed": [0]}}}
    tally = run_sweep(
        spatialeco.load(SPECS["stopped"]["front"], values), folder / "sweep", Placement()
    )
    assert tally.earlier == 1 + kept_apart  # the folder has a finished run of another sweep


@pytest.mark.parametrize("version", FORMATS)
def test_a_sweep_goes_on_in_the_files_that_it_has(version, copied, advanced):
    folder, spec = copied(version) / "sweep", spatialeco.load(SPECS["sweep"])
    before = [run["file"] for run in listed(folder)]
    tally = run_sweep(spec, folder, Placement(), Reuse(resume=True), prune=True)
    with Result(folder / before[1]) as resumed:
        assert ("floquet-1" in resumed.trees("superseded")) == (version == "format_1")
    assert [advanced[0], *(b for a, b in pairwise(advanced) if b < a)] == [4, 0]
    assert (tally.ran + tally.up_to_date, tally.earlier) == (3, 0)
    assert [run["file"] for run in listed(folder)][:2] == before[:2]
    assert run_sweep(spec, folder, Placement()).up_to_date == 3
    unbroken = spatialeco.run(spec, folder.with_name("unbroken"))
    for own, wanted in zip(listed(folder), listed(unbroken), strict=True):
        assert_same_run(folder / own["file"], unbroken / wanted["file"])


def test_a_finished_sweep_without_theory_is_up_to_date_and_untouched(copied):
    folder = copied("format_1", "sweep")
    before = {path: path.read_bytes() for path in folder.glob("runs/*")}
    spec = spatialeco.load(json.loads((folder / "sweep.json").read_text())["spec"])
    assert run_sweep(spec, folder, Placement(), prune=True).up_to_date == 2
    assert {path: path.read_bytes() for path in folder.glob("runs/*")} == before
    assert from_other_code(folder)
