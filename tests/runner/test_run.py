"""The result file, and what `run` does about files that are already there."""

import errno
import os
import resource
import shutil

import h5py
import numpy as np
import pytest
import xarray

import spatialeco
from spatialeco import InputError, RunFailure
from spatialeco.runner import resources
from spatialeco.runner.identity import NUMERICS_VERSION, code_digest
from spatialeco.runner.run import run_one
from spatialeco.store.layout import FORMAT_VERSION
from spatialeco.store.lock import claim
from spatialeco.workflow.analyze import from_other_code

SPEC = """
model:
  kind: pde
  species:
    n:
      growth: -0.5
      types: {n1: {share: 0.75, diffusion: 0.1}, n2: {diffusion: 0.2}}
space: {size: [6, 2], cells: [12, 5], origin: [-1, 0]}
start: {densities: {n: 2 + x + 10*y + random()/1e9}}
time: {end: 1.05, step: 0.02, method: rk4}
record:
  fields: {every: 0.25}
  means: {every: 0.35}
  probes: {every: 0.1, at: [[0.1, 1.9], [5, 0]]}
  window: {length: 0.5, every: 0.05, cells: [4, 3]}
"""


def test_the_file_follows_the_contract(run, arrays):
    path = run(SPEC)
    found = arrays(path)
    np.testing.assert_allclose(found["fields/time"], [0, 0.25, 0.5, 0.75, 1, 1.05])
    np.testing.assert_allclose(found["means/time"], [0, 0.35, 0.7, 1.05])
    x, y = found["fields/x"], found["fields/y"]
    assert (x[0], y[0]) == pytest.approx((-0.75, 0.2))
    np.testing.assert_allclose(found["fields/n1"][0], 0.75 * (2 + x + 10 * y[:, None]), rtol=1e-8)
    np.testing.assert_allclose(
        found["means/n2"], 3.5 * np.exp(-0.5 * found["means/time"]), rtol=1e-8
    )
    assert np.array_equal(found["probes/n1"][-1], found["fields/n1"][-1][[4, 0], [2, 11]])
    assert list(found["probes/x"]) == [0.25, 4.75]
    total = found["fields/n1"][-1] + found["fields/n2"][-1]
    assert np.array_equal(found["window/n"][-1], total[1:4, 4:8])
    assert (found["fields/frames"], found["window/frames"]) == (6, 11)
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (2, "complete")
        assert {"spec", "seed", "versions", "command", "times"} <= set(file.attrs)
    assert [item.name for item in path.parent.glob("*.h5*")] == [path.name]


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_sees_named_dimensions(run, arrays, engine):
    path = run(SPEC, {"theory": {"equilibria": {}}})
    with xarray.open_datatree(path, engine=engine) as tree:
        assert tree["fields"]["n1"].dims == ("time", "y", "x")
        assert tree["probes"]["n1"].dims == ("time", "probe-index")
        assert np.array_equal(tree["fields"]["n2"].sel(time=0.5), arrays(path)["fields/n2"][2])


def test_recording_does_not_change_the_run(run, arrays):
    dense, sparse = arrays(run(SPEC)), arrays(run(SPEC, {"record": {"fields": False}}))
    assert np.array_equal(dense["fields/n1"][[0, -1]], sparse["fields/n1"])


def test_the_stored_spec_reruns_to_the_same_arrays(run, arrays):
    path = run(SPEC, {"time.step": None}, seed=5)
    first, second = arrays(path), arrays(run(path))
    assert first.keys() == second.keys()
    assert all(np.array_equal(first[key], second[key]) for key in first)


def test_a_result_is_replaced_only_by_force_and_only_when_the_new_one_is_whole(
    load, tmp_path, arrays
):
    path = tmp_path / "result.h5"
    assert run_one(load(SPEC), path)
    before = path.read_bytes()
    assert not run_one(load(SPEC), path)
    for resume in (False, True):
        with pytest.raises(InputError, match=r"different spec.*--force"):
            run_one(load(SPEC, {"seed": 1}), path, resume=resume)
    with pytest.raises(RunFailure, match="frames so far"):
        run_one(load(SPEC, {"model.species.n.growth": "n^3"}), path, force=True)
    assert path.read_bytes() == before
    assert run_one(load(SPEC, {"model.species.n.growth": 0}), path, force=True)
    assert arrays(path)["means/n2"][-1] == pytest.approx(3.5)


def relabel(path, **attributes):
    with h5py.File(path, "r+") as file:
        file.attrs.update(attributes)


def test_a_result_from_other_numerics_is_not_up_to_date(load, tmp_path):
    run_one(load(SPEC), path := tmp_path / "result.h5")
    relabel(path, numerics_version=NUMERICS_VERSION + 1)
    for end in (1.05, 2):
        with pytest.raises(InputError, match="other code"):
            run_one(load(SPEC, {"time.end": end}), path, resume=True)


def test_a_result_from_other_code_is_up_to_date_unless_the_same_code_is_asked_for(load, tmp_path):
    run_one(load(SPEC), path := tmp_path / "result.h5")
    assert not from_other_code(path)
    assert not run_one(load(SPEC), path, same_code=True)
    relabel(path, code="other")
    assert not run_one(load(SPEC), path)
    longer = load(SPEC, {"time.end": 2})
    assert run_one(longer, path, resume=True)
    assert from_other_code(path)  # its first half is
    with pytest.raises(InputError, match="other code or libraries"):
        run_one(longer, path, resume=True, same_code=True)
    assert run_one(longer, path, resume=True, force=True, same_code=True)
    assert not from_other_code(path)


@pytest.mark.parametrize("package", ["solvers/pde", "model", "domain", "numerics", "theory"])
def test_an_edit_to_any_package_that_computes_is_other_code(package, tmp_path, monkeypatch):
    root = shutil.copytree(
        spatialeco.__path__[0], tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(spatialeco, "__file__", str(root / "__init__.py"))
    before = code_digest.__wrapped__()
    (root / package / "new.py").write_text("x = 1")
    assert code_digest.__wrapped__() != before


def test_an_edited_expect_reaches_an_up_to_date_result(load, tmp_path):
    path = tmp_path / "result.h5"
    run_one(load(SPEC), path)
    assert not run_one(load(SPEC, {"expect": {"means.n1.final": {"max": 0}}}), path)
    assert [check["passed"] for check in spatialeco.analyze(path, figures=False)["checks"]] == [
        False
    ]


def test_a_failed_run_keeps_its_frames_and_says_so(cli):
    spec = cli.write(SPEC.replace("growth: -0.5", "growth: where(t > 0.6, sqrt(-n), 0)"))
    assert "'n1' became undefined (NaN) at t = 0.62" in cli("run", spec, status=1).stderr
    summary = cli.json("analyze", "outputs/model.h5", "--no-figures")
    assert (summary["run"]["status"], summary["run"]["time_reached"]) == ("failed", 0.35)
    assert "the run failed" in summary["warnings"][0]


def test_a_second_run_on_one_output_is_refused(load, tmp_path):
    with claim(tmp_path / "result.h5", print), pytest.raises(InputError, match="another run"):
        run_one(load(SPEC), tmp_path / "result.h5", force=True)
    assert run_one(load(SPEC), tmp_path / "result.h5")


def test_a_file_system_without_locks_works(run, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="no locks"):
        assert run(SPEC).exists()


def test_an_unwritable_output_is_named(load, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write there"):
        run_one(load(SPEC), tmp_path / "file" / "result.h5")


def test_a_full_disk_harms_no_earlier_result(cli, tmp_path):
    spec = cli.write(SPEC)
    cli("run", spec)
    before = (tmp_path / "outputs/model.h5").read_bytes()

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    failed = cli("run", spec, "--force", "--seed", 1, status=1, preexec_fn=small_disk)
    assert "cannot write" in failed.stderr and "File too large" in failed.stderr
    assert (tmp_path / "outputs/model.h5").read_bytes() == before


def test_a_run_too_large_for_memory_or_disk_is_refused_before_it_starts(
    load, tmp_path, monkeypatch
):
    monkeypatch.setattr(resources, "usable_memory", lambda: 1e9)
    huge = {"space.cells": [40_000, 40_000], "space.size": [4e4, 4e4]}
    with pytest.raises(InputError, match="GB of memory"):
        run_one(load(SPEC, huge), tmp_path / "result.h5")
    dense = {"space.cells": [999, 999], "space.size": [999, 999], "record.fields.every": 2e-9}
    with pytest.raises(InputError, match=r"PB, and the disk"):
        run_one(load(SPEC, dense), tmp_path / "result.h5")


def test_damaged_foreign_and_newer_files_are_named_and_left_alone(run, load, tmp_path):
    good = run(SPEC)
    (tmp_path / "cut.h5").write_bytes(good.read_bytes()[:-3000])
    (tmp_path / "text.h5").write_text("notes")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with h5py.File(good, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    causes = {
        "cut": "truncated",
        "text": "not a result",
        "foreign": "not written by",
        good.stem: "upgrade",
    }
    for stem, cause in causes.items():
        path = tmp_path / f"{stem}.h5"
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            spatialeco.analyze(path)
        with pytest.raises(InputError, match=f"{cause}.*left alone"):
            run_one(load(SPEC), path)
        assert path.read_bytes() == before


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_a_pinned_process_uses_one_cpu(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert resources.usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, allowed)
