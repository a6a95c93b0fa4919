import os
import shutil
import signal
import socket
import sys
import threading

import h5py
import numpy as np
import psutil
import pytest

import spatialeco
from spatialeco.runner.run import Reuse
from spatialeco.runner.watcher import Interrupted, Watcher
from spatialeco.workflow import cluster as cluster_module
from spatialeco.workflow.analyze import from_other_code
from spatialeco.workflow.sweep import run as sweep_run
from spatialeco.workflow.sweep.run import Placement, run_sweep
from tests.workflow.sweep.harvest import HARVEST, H, listed, stepping, until, written

ENDLESS = {"time.end": 1e10, "record": {"fields": False, "window": False}}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return spatialeco.run(HARVEST, tmp_path_factory.mktemp("sweep") / "one", jobs=1)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def assert_same_arrays(folder, reference, arrays):
    assert listed(folder) == listed(reference)
    for run in listed(reference):
        np.testing.assert_equal(arrays(folder / run["file"]), arrays(reference / run["file"]))


def test_two_workers_give_the_arrays_of_one(reference, tmp_path, arrays):
    assert_same_arrays(spatialeco.run(HARVEST, tmp_path / "two", jobs=2), reference, arrays)


def test_a_dask_cluster_gives_them_too(reference, cluster, tmp_path, arrays):
    folder = spatialeco.run(HARVEST, tmp_path / "dask", scheduler=cluster.scheduler_address)
    assert_same_arrays(folder, reference, arrays)


def test_shards_share_out_the_runs(reference, tmp_path, arrays, inline):
    folder = tmp_path / "shards"
    counts = [len(written(spatialeco.run(HARVEST, folder, shard=f"{n}/3"))) for n in (1, 2, 0, 3)]
    assert counts == [2, 3, 4, 4]
    assert_same_arrays(folder, reference, arrays)
    with pytest.raises(spatialeco.InputError, match="from 1 to N"):
        spatialeco.run(HARVEST, folder, shard="4/3")


def test_every_run_differs_and_can_be_repeated_alone(reference, tmp_path, arrays):
    files = [reference / run["file"] for run in listed(reference)]
    assert len({arrays(file)["fields/u"][0].tobytes() for file in files}) == 4
    np.testing.assert_equal(arrays(spatialeco.run(files[3], tmp_path / "a.h5")), arrays(files[3]))


def test_a_rerun_does_only_what_is_missing_or_changed(reference, tmp_path, inline):
    folder = shutil.copytree(reference, tmp_path / "again")
    before, (lost, damaged, *_) = written(folder), listed(folder)
    prose = {"description": "new", "expect": {"x": {"min": 0}}, "analysis.curves": "means.u.final"}
    assert written(spatialeco.run(HARVEST, folder, set=prose)) == before
    (folder / lost["file"]).unlink()
    os.truncate(folder / damaged["file"], 3000)
    spec = spatialeco.load(HARVEST, {f"sweep.vary.{H}": [0, 0.1, 0.3]})
    tally = run_sweep(spec, folder, Placement())
    assert (tally.ran, tally.up_to_date) == (4, 2)
    assert len(written(folder).items() & before.items()) == 2
    longer = spatialeco.load(HARVEST, {"time.end": 41})
    assert run_sweep(longer, folder, Placement()).earlier == 6
    run_sweep(longer, folder, Placement(), prune=True)
    assert {f"runs/{name}" for name in written(folder)} == {run["file"] for run in listed(folder)}


def test_other_numerics_are_never_served_the_old_runs(reference, tmp_path, inline, monkeypatch):
    folder = shutil.copytree(reference, tmp_path / "again")
    for module in ("runner.identity", "runner.run"):
        monkeypatch.setattr(f"spatialeco.{module}.NUMERICS_VERSION", 1000)
    tally = run_sweep(spatialeco.load(HARVEST), folder, Placement())
    assert (tally.ran, tally.earlier) == (4, 4)


def test_the_runs_of_other_code_are_done_again_only_on_request(reference, tmp_path, inline):
    folder = shutil.copytree(reference, tmp_path / "again")
    with h5py.File(folder / listed(folder)[2]["file"], "r+") as file:
        file.attrs["code"] = "other"
    assert run_sweep(spatialeco.load(HARVEST), folder, Placement()).ran == 0
    assert from_other_code(folder)
    as_make_does = Reuse(force=True, resume=True, same_code=True)
    assert run_sweep(spatialeco.load(HARVEST), folder, Placement(), as_make_does).ran == 1
    assert not from_other_code(folder)


def test_a_sweep_over_parameters_compiles_once(reference, tmp_path, inline):
    spatialeco.run(HARVEST, tmp_path / "first")
    kernels = {name for name in sys.modules if name.startswith("spatialeco_kernel")}
    spatialeco.run(HARVEST, tmp_path / "next", set={f"sweep.vary.{H}": [0, 0.25, 1]})
    assert kernels == {name for name in sys.modules if name.startswith("spatialeco_kernel")}
    assert kernels


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (
            {"sweep.vary.time.step": [0.1, 5]},
            r"sweep.vary.time.step: .*point h = 0.1, time.step = 5",
        ),
        ({"sweep.vary.space.cells": [[8], [0]]}, "at least 1"),
        ({"sweep.vary.model.parameters.hh": [1]}, "did you mean 'h'"),
        ({"expect": {"x": {"where": {"h": 1}, "min": 0}}}, f"write {H}"),
        ({"expect": {"crossings.x.value": {"min": 0}}}, "has no 'x'"),
        ({"sweep.vary.time.end": [1, 2], "analysis.crossings": {"c": "y"}}, "give 'along'"),
        ({"time.end": 1e9, "record.fields.every": 1, "sweep.replicates": 2000}, "the disk of"),
    ],
)
def test_a_mistake_at_any_point_stops_the_sweep_before_its_first_run(tmp_path, inline, edit, cause):
    with pytest.raises(spatialeco.InputError, match=cause):
        spatialeco.run(HARVEST, tmp_path / "out", set=edit)
    assert not list(tmp_path.glob("out/**/*.*"))


def test_lists_mappings_and_seeds_can_vary_and_defaults_follow(tmp_path, inline):
    times = [{"end": 2, "step": 0.1}, {"end": 4, "step": 0.1}]
    sweep = {"vary": {"space.cells": [[4], [8]]}, "together": {"time": times, "seed": [5, 6]}}
    folder = spatialeco.run(HARVEST | {"sweep": sweep, "record": {"fields": False}}, tmp_path / "s")
    specs = [spatialeco.load(folder / run["file"]) for run in listed(folder)]
    found = [(spec.shape[0], spec.record.fields.every, spec.seed) for spec in specs]
    assert found == [(4, 2, 5), (4, 4, 6), (8, 2, 5), (8, 4, 6)]


def test_a_spec_with_only_theory_can_be_swept(tmp_path, inline):
    spec = {
        "model": HARVEST["model"],
        "theory": {"equilibria": {}},
        "sweep": {"vary": {H: [0, 0.5]}},
    }
    summary = spatialeco.analyze(spatialeco.run(spec, tmp_path / "theory"), figures=False)
    states = [run["theory"]["equilibria"][-1]["state"]["u"] for run in summary["runs"]]
    assert states == pytest.approx([1, 0.5])


@pytest.mark.filterwarnings("ignore:.*too fast for a step")
def test_a_failed_run_costs_that_run_alone(tmp_path, inline):
    sweep = {"vary": {"model.parameters.crowding": [-1, 1, 2]}}
    with pytest.raises(spatialeco.RunFailure, match=r"(?s)1 of 3 runs failed.*crowding = -1: "):
        spatialeco.run(HARVEST | {"sweep": sweep}, tmp_path / "out")
    summary = spatialeco.analyze(tmp_path / "out", figures=False)
    assert [run["run"]["status"] for run in summary["runs"]] == ["failed", "complete", "complete"]
    assert "blow up" in summary["sweep"]["unfinished"][0]["failure"]


@posix
def test_a_killed_worker_costs_its_run_alone(cli):
    spec = HARVEST | {"sweep": {"vary": {"time.end": [1e10, 1, 2]}}, "record": ENDLESS["record"]}
    folder, command = cli.folder / "outputs/model", cli.start("run", cli.write(spec), "--jobs", 1)
    try:
        until(lambda: stepping(folder))
        children = psutil.Process(command.pid).children()
        max(children, key=lambda child: child.cpu_times().user).kill()
        message = command.communicate(timeout=240)[1]
    finally:
        command.kill()
    assert command.returncode == 1
    assert "time.end = 10000000000: its worker was killed" in message
    assert len(written(folder)) == 2


@posix
@pytest.mark.parametrize(("number", "group"), [(signal.SIGINT, True), (signal.SIGTERM, False)])
def test_a_signal_stops_the_sweep_with_its_runs_saved(cli, number, group):
    spec = HARVEST | {"time": {"end": 1e10, "step": 0.1}, "record": ENDLESS["record"]}
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)  # as `command &` in a script does
    folder, command = cli.folder / "outputs/model", cli.start("run", cli.write(spec), "--jobs", 1)
    signal.signal(signal.SIGINT, before)
    try:
        (partial,) = until(lambda: stepping(folder))
        family = [parent := psutil.Process(command.pid), *parent.children()]
        for process in family if group else family[:1]:  # a terminal signals them all
            process.send_signal(number)
        message = command.communicate(timeout=240)[1]  # until no child holds the pipe
    finally:
        command.kill()
    assert command.returncode == 130
    assert "1 under way saved; to go on" in message
    assert "Traceback" not in message
    assert partial.with_suffix(".checkpoint").exists()
    with h5py.File(partial) as file:
        assert file.attrs["status"] == "interrupted"


@posix
def test_stopping_a_sweep_saves_its_runs_on_a_cluster(cluster, tmp_path):
    def interrupt():
        until(lambda: stepping(tmp_path))
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(Interrupted):
        spatialeco.run(HARVEST, tmp_path, set=ENDLESS, scheduler=cluster.scheduler_address, jobs=1)
    assert len(list(tmp_path.glob("runs/*.checkpoint"))) == 1


def test_a_task_that_kills_dask_workers_takes_no_other_with_it(cluster):
    def fatal(task):
        return os._exit(1) if task == 1 else task

    cluster.scheduler.allowed_failures = 0
    with cluster_module.ClusterWorkers(cluster.scheduler_address, None, Watcher()) as workers:
        results = dict(workers.map(fatal, range(8)))
    assert "killed" in results.pop(1).cause
    assert results == {n: n for n in range(8) if n != 1}


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(spatialeco.InputError, match="no Dask scheduler answers"):
            spatialeco.run(HARVEST, tmp_path, scheduler=address)


@pytest.mark.parametrize(
    ("cpus", "asked", "runs", "memory", "shared"),
    [
        (1, {}, 9, 0, (1, 1)),
        (8, {}, 9, 0, (8, 1)),
        (8, {}, 2, 0, (2, 4)),
        (8, {"jobs": 3}, 9, 0, (3, 2)),
        (8, {"threads": 4}, 9, 0, (2, 4)),
        (8, {}, 9, 7e9, (2, 4)),
    ],
)
def test_workers_and_threads_fit_the_machine(monkeypatch, cpus, asked, runs, memory, shared):
    monkeypatch.setattr(sweep_run, "usable_cpus", lambda: cpus)
    monkeypatch.setattr(sweep_run, "usable_memory", lambda: 16e9)
    workers = sweep_run._workers(Placement(**asked), runs, Watcher())
    threads = sweep_run._fit_to_machine(workers, Placement(**asked), memory, Watcher())
    assert (workers.count, threads) == shared
