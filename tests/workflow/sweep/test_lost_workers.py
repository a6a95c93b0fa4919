"""A worker that is lost or replaced costs no more than the work since its last checkpoint."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest

import spatialeco
from spatialeco.runner.run import Reuse, run_one
from spatialeco.runner.simulation import Simulation
from spatialeco.runner.watcher import Interrupted, Watcher
from spatialeco.store.lock import claim
from spatialeco.workflow.sweep import tasks
from spatialeco.workflow.sweep.plan import Template, plan_runs
from spatialeco.workflow.sweep.run import Placement, run_sweep
from spatialeco.workflow.workers import STOPPED
from tests.conftest import ROOT
from tests.workflow.sweep.harvest import HARVEST, ONE_RUN, listed, stepping, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
ENDLESS = HARVEST | {
    "time": {"end": 1e10, "step": 0.1},
    "record": {"fields": False, "window": False},
    "sweep": {"replicates": 1},
}


def attribute(path, name):
    with h5py.File(path, locking=False) as file:
        return file.attrs[name]


class StopAtOnce(Watcher):
    def stopping(self):
        return True


def test_another_try_of_a_forced_run_uses_its_own_work_and_no_other(load, tmp_path, monkeypatch):
    spec, path, starts, start = load(ONE_RUN), tmp_path / "a.h5", [], Simulation.start
    run_one(spec, path)
    monkeypatch.setattr(Simulation, "start", lambda self: starts.append(start(self)))
    for batch in ("earlier", "this"):
        with pytest.raises(Interrupted):
            run_one(spec, path, force=True, batch=batch, watcher=StopAtOnce())
    assert len(starts) == 2
    for _ in ("resumed", "finished, but not heard of"):
        assert run_one(spec, path, force=True, batch="this")
    assert len(starts) == 2
    assert attribute(path, "batch") == "this"


def test_on_a_cluster_a_run_waits_for_its_last_worker_to_let_go(tmp_path, inline):
    folder, spec = spatialeco.run(HARVEST, tmp_path), spatialeco.load(HARVEST)
    template = Template.of(spec)
    planned, waited = plan_runs(spec, template, Watcher())[0], threading.Event()

    def retry():
        STOPPED.set(waited.set)  # never stopped, and asked after each refusal
        return tasks.do_run(template, folder, 1, Reuse(force=True), "this", planned)

    with ThreadPoolExecutor(1) as pool:
        with claim(folder / planned.file, print):
            local = tasks.do_run(template, folder, 1, Reuse(force=True), "", planned)
            assert "another run" in local.failure
            outcome = pool.submit(retry)
            assert waited.wait(60)
        assert outcome.result().failure is None


def test_sigterm_to_a_dask_worker_hands_its_forced_run_on(tmp_path):
    distributed = pytest.importorskip("distributed")

    def start_worker():
        command = f"-m distributed.cli.dask_worker {cluster.scheduler_address} --nthreads 1"
        options = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --no-nanny"
        environment = os.environ | {"PYTHONPATH": str(ROOT), "SPATIALECO_CHECKPOINT_SECONDS": "1e6"}
        arguments = [sys.executable, *command.split(), *options.split()]
        workers.append(subprocess.Popen(arguments, env=environment, stderr=subprocess.DEVNULL))

    def lose_a_worker():
        try:
            (partial,) = until(lambda: stepping(tmp_path))
            first = partial.stat().st_ino
            os.link(partial, tmp_path / "kept")  # so that a new file cannot get its number
            start_worker()
            until(lambda: len(cluster.scheduler.workers) == 2)
            workers[0].terminate()
            workers[0].wait(240)
            until(lambda: ended.is_set() or attribute(partial, "status") == "running")
            return partial.stat().st_ino == first, partial.with_suffix(".checkpoint").exists()
        finally:
            if not ended.is_set():
                os.kill(os.getpid(), signal.SIGTERM)

    workers, ended = [], threading.Event()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster, ThreadPoolExecutor(1) as pool:
        try:
            start_worker()
            handed_on = pool.submit(lose_a_worker)
            with pytest.raises(Interrupted):
                spatialeco.run(ENDLESS, tmp_path, scheduler=cluster.scheduler_address, force=True)
        finally:
            ended.set()
            for worker in workers:
                worker.kill()
                worker.wait()
    assert handed_on.result() == (True, True)


def test_a_stop_calls_saved_only_what_is(load, tmp_path, inline, monkeypatch):
    def stop_two_and_lose_one(template, folder, threads, reuse, batch, planned):
        for run in listed(folder)[:3]:
            spec = template.at(run["values"], run["seed"])
            with pytest.raises(Interrupted):
                run_one(spec, folder / run["file"], watcher=StopAtOnce())
        with h5py.File(folder / f"{run['file']}.partial", "r+") as file:
            file.attrs["status"] = "running"
        raise KeyboardInterrupt

    monkeypatch.setattr("spatialeco.workflow.sweep.run.do_run", stop_two_and_lose_one)
    with pytest.raises(Interrupted, match="0 runs complete and 2 under way saved; 1 could not"):
        run_sweep(load(HARVEST), tmp_path, Placement())
