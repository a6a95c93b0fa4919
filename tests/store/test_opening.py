"""Results that came from someone else, or that something else has open."""

import errno
import fcntl
import shutil

import h5py
import numpy as np
import pytest

import spatialeco
from spatialeco import InputError
from spatialeco.store import reader
from spatialeco.store.checkpoint import Checkpoint
from tests.workflow.sweep.harvest import HARVEST, ONE_RUN, listed

SECRET = 123456.789


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return spatialeco.run(ONE_RUN, tmp_path_factory.mktemp("original") / "a.h5")


@pytest.fixture
def result(original, tmp_path):
    return shutil.copy(original, tmp_path / "a.h5")


def reach_outside(path, name, how):
    """Make a dataset take its values from a private file."""
    private = path.with_name("private")
    with h5py.File(path, "r+") as file:
        values = np.full(file[name].shape, SECRET)
        del file[name]
        if how == "external storage":
            values.tofile(private)
            file.create_dataset(name, values.shape, "f8", external=str(private))
            return
        with h5py.File(private, "w") as other:
            other["values"] = values
        if how == "virtual dataset":
            layout = h5py.VirtualLayout(values.shape, "f8")
            layout[...] = h5py.VirtualSource(private, "values", values.shape)
            file.create_virtual_dataset(name, layout)
        else:  # a whole group, by way of a soft link
            file["hidden/deep"] = h5py.ExternalLink(str(private), "/")
            file[name] = h5py.SoftLink("/hidden/deep/values")


WAYS = ["external storage", "virtual dataset", "external link"]


@pytest.mark.parametrize("how", WAYS)
def test_a_result_that_reads_other_files_is_refused_for_every_use(result, tmp_path, how):
    reach_outside(result, "fields/u", how)
    as_start = ONE_RUN | {"start": {"densities": {"u": {"file": str(result)}}}}
    as_map = ONE_RUN | {"model": ONE_RUN["model"] | {"maps": {"k": {"file": str(result)}}}}
    for use in (
        lambda: spatialeco.analyze(result),
        lambda: spatialeco.load(result),
        lambda: spatialeco.load(as_start),
        lambda: spatialeco.load(as_map),
        lambda: spatialeco.run(ONE_RUN, result, set={"time.end": 50}, resume=True),
        lambda: Checkpoint.read(result),
    ):
        with pytest.raises(InputError, match=f"{how}.*another file"):
            use()
    assert not (tmp_path / "a").exists()


def test_such_a_run_in_a_sweep_is_refused_and_then_run_again(tmp_path, inline):
    folder = spatialeco.run(HARVEST, tmp_path / "sweep")
    reach_outside(folder / listed(folder)[1]["file"], "means/u", "external storage")
    with pytest.raises(InputError, match="/means/u has external storage"):
        spatialeco.analyze(folder, figures=False)
    summary = spatialeco.analyze(spatialeco.run(HARVEST, folder), figures=False)
    assert summary["runs"][1]["means"]["u"]["final"] == pytest.approx(0.9)


def test_a_compressed_copy_with_a_link_inside_itself_opens(result):
    before = spatialeco.analyze(result, figures=False)
    with h5py.File(result, "r+") as file:
        file.create_dataset("packed", data=file["means/u"][...], compression="gzip")
        del file["means/u"]
        file["means/u"] = h5py.SoftLink("/packed")
    assert spatialeco.analyze(result, figures=False)["means"] == before["means"]


@pytest.mark.parametrize("holder", ["r", "r+", "unlocked", "h5netcdf", "netcdf4"])
def test_a_result_that_a_notebook_has_open_is_analysed_as_it_is_now(result, holder):
    if holder in ("h5netcdf", "netcdf4"):
        held = pytest.importorskip("xarray").open_dataset(result, group="means", engine=holder)
    else:
        held = (
            h5py.File(result, locking=False) if holder == "unlocked" else h5py.File(result, holder)
        )
        assert "expect" not in held.attrs["spec"].replace("expect: {}", "")
    with held:
        summary = spatialeco.analyze(result, figures=False)
        assert summary["means"]["u"]["final"] == pytest.approx(0.8)
        if holder != "r+":
            spatialeco.run(ONE_RUN, result, set={"expect": {"means.u.final": {"min": 0}}})
            assert len(spatialeco.analyze(result, figures=False)["checks"]) == 1


def test_a_site_that_forces_hdf5_to_lock_stops_no_analysis(result, cli):
    with result.open() as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        summary = cli.json("analyze", result, "--no-figures", env={"HDF5_USE_FILE_LOCKING": "TRUE"})
    assert summary["means"]["u"]["final"] == pytest.approx(0.8)


def test_a_fault_of_the_machine_is_not_called_damage(result, monkeypatch):
    def refuse(_):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(reader, "open_hdf5", refuse)
    with pytest.raises(InputError, match=r"cannot be read just now \(Too many open files"):
        spatialeco.analyze(result)
