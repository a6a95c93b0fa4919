"""A run that was stopped, however it was stopped, goes on to the arrays of an unbroken one."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import spatialeco
from spatialeco import InputError, RunFailure
from spatialeco.runner import run as running
from spatialeco.runner.run import run_one
from spatialeco.runner.simulation import Simulation
from spatialeco.runner.watcher import Interrupted
from spatialeco.store import guarded
from tests.conftest import ROOT
from tests.kill_cases import CASES
from tests.kills import differences

SHORT = {
    "time.end": 40,
    "start.spin_up": 20,
    "record": {"fields": {"every": 3}, "means": {"every": 1}},
}


def stop_at(monkeypatch, *moments):
    """Press Ctrl-C as the run passes each of these model times."""
    advance, left = Simulation.advance, list(moments)

    def watched(self, limit):
        advance(self, min(limit, left[0]) if left else limit)
        if left and self.time >= left[0]:
            left.pop(0)
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Simulation, "advance", watched)
    monkeypatch.setattr(running, "_TICK", 0)


@pytest.mark.parametrize("name", CASES)
def test_stops_in_the_spin_up_at_zero_and_later_change_nothing(name, load, tmp_path, monkeypatch):
    spec = load(CASES[name], SHORT)
    run_one(spec, tmp_path / "unbroken.h5")
    stop_at(monkeypatch, -15, -3, 0, 17)
    for reached in (None, None, 0, 17):
        with pytest.raises(Interrupted, match="--resume"):
            run_one(spec, tmp_path / "broken.h5", resume=True)
        summary = spatialeco.analyze(tmp_path / "broken.h5", figures=reached == 0)
        assert summary["run"].get("time_reached") == reached
        assert "was interrupted" in summary["warnings"][0]
    with pytest.raises(InputError, match="unfinished run of a different spec"):
        run_one(load(CASES[name], SHORT | {"seed": 1}), tmp_path / "broken.h5", resume=True)
    run_one(spec, tmp_path / "broken.h5", resume=True)
    assert not differences(tmp_path / "broken.h5", tmp_path / "unbroken.h5")
    assert [path.name for path in tmp_path.glob("broken.h5*")] == ["broken.h5"]


@pytest.mark.parametrize("name", CASES)
def test_a_finished_run_extends_to_the_arrays_of_a_longer_one(name, load, tmp_path, monkeypatch):
    short = SHORT | {"record.probes": {"every": 2}}
    longer = load(CASES[name], short | {"time.end": 70})
    run_one(longer, tmp_path / "unbroken.h5")
    run_one(load(CASES[name], short), tmp_path / "extended.h5")
    with pytest.raises(InputError, match="--force"):
        run_one(longer, tmp_path / "extended.h5")
    monkeypatch.setattr(Simulation, "start", lambda _: pytest.fail("it began again"))
    stop_at(monkeypatch, 50)
    with pytest.raises(Interrupted):
        run_one(longer, tmp_path / "extended.h5", resume=True)
    assert run_one(longer, tmp_path / "extended.h5", resume=True)
    assert not differences(tmp_path / "extended.h5", tmp_path / "unbroken.h5")


def test_an_extension_keeps_default_intervals_and_moves_the_window(load, tmp_path, arrays):
    changes = {"record": None, "start.spin_up": 0, "time.end": 10.03, "time.step": 0.02}
    run_one(load(CASES["line"], changes), tmp_path / "extended.h5")
    longer = load(CASES["line"], changes | {"time.end": 30})
    assert run_one(longer, tmp_path / "extended.h5", resume=True)
    assert not run_one(longer, tmp_path / "extended.h5", resume=True)
    again = spatialeco.run(tmp_path / "extended.h5", tmp_path / "again.h5")
    assert not differences(tmp_path / "extended.h5", again)
    assert arrays(again)["window/time"][-1] == 30


def test_a_disk_that_fills_at_the_very_end_loses_nothing(load, tmp_path, monkeypatch, arrays):
    spec = load(CASES["plane"], SHORT)
    write_at = guarded._Guarded.write_at

    def full(self, start, block):
        if self.existing and len(block) and start >= self.existing:
            raise OSError(28, "No space left on device")
        write_at(self, start, block)

    with monkeypatch.context() as patch:
        patch.setattr(guarded._Guarded, "write_at", full)
        with pytest.raises(RunFailure, match="No space left"):
            run_one(spec, tmp_path / "result.h5")
    kept = arrays(tmp_path / "result.h5.partial")
    run_one(spec, tmp_path / "result.h5", resume=True)
    assert np.array_equal(kept["fields/p"], arrays(tmp_path / "result.h5")["fields/p"])


def test_sigterm_saves_and_says_how_to_go_on(cli, tmp_path):
    spec = cli.write(CASES["line"] | {"time": {"end": 1e8}, "record": None})
    process = cli.start("run", spec)
    partial = tmp_path / "outputs/model.h5.partial"
    while not (
        partial.exists()
        and "means" in (live := spatialeco.analyze(partial, figures=False))
        and live["means"]
    ):
        assert process.poll() is None
        time.sleep(0.2)
    assert "still going" in live["warnings"][0]
    assert "another run" in cli("run", spec, "--force", status=2).stderr
    process.terminate()
    _, errors = process.communicate()
    assert process.returncode == 130 and "--resume" in errors
    assert (tmp_path / "outputs/model.h5.checkpoint").exists()


def test_kills_at_random_moments():
    """In a process of its own, because it forks."""
    command = [sys.executable, "-m", "tests.kills", "6", "automaton", "sweep"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1].startswith("6 kills")
