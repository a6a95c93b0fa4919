"""Two writers are kept apart, and a dead one is replaced, whatever locks the file system has."""

import errno
import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import asdict

import pytest

from spatialeco.runner.run import run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.store import lock
from spatialeco.store.lock import Busy, claim
from tests.workflow.sweep.harvest import ONE_RUN

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs flock and /proc")


@pytest.fixture(params=["working", "local", "ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def locks(request, monkeypatch):
    def flock(*_):
        if request.param != "local":  # there, another machine's lock is not seen
            raise OSError(getattr(errno, request.param), "no locks")

    if request.param != "working":
        monkeypatch.setattr("fcntl.flock", flock)
    for name, seconds in {"TOUCH": 0.01, "POLL": 0.01, "LEASE": 0.1, "NAMELESS": 0.1}.items():
        monkeypatch.setattr(lock, f"_{name}_SECONDS", seconds)
    return request.param


def leave_lock(result, **changes):
    path = result.with_name(result.name + ".lock")
    path.write_text(json.dumps(asdict(lock._Holder.this_process()) | changes))
    return path


def test_a_run_works_and_leaves_nothing_behind(locks, load, tmp_path):
    warned = []
    watcher = type("Keeper", (Watcher,), {"warn": staticmethod(warned.append)})()
    assert run_one(load(ONE_RUN), tmp_path / "a.h5", watcher=watcher)
    assert os.listdir(tmp_path) == ["a.h5"]
    assert any("no locks" in text for text in warned) == locks.startswith("E")


def test_a_live_writer_on_another_machine_is_respected(locks, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_LEASE_SECONDS", 60)
    with claim(tmp_path / "a.h5", print) as held:
        leave_lock(tmp_path / "a.h5", host="node7", boot="other")
        with pytest.raises(Busy, match=r"another run.*on node7"), claim(tmp_path / "a.h5", print):
            pass
        held.confirm()


@pytest.mark.parametrize("locks", ["working", "ENOSYS", "ENOLCK"], indirect=True)
def test_one_of_many_rivals_wins(locks, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_NAMELESS_SECONDS", 60)
    outcomes, start, end = [], threading.Barrier(6), threading.Barrier(6)

    def rival():
        start.wait()
        try:
            with claim(tmp_path / "a.h5", lambda _: None) as held:
                end.wait(60)
                held.confirm()
                outcomes.append("won")
        except Busy:
            end.wait(60)
            outcomes.append("refused")

    rivals = [threading.Thread(target=rival) for _ in range(6)]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in rivals:
            action(thread)
    assert sorted(outcomes) == ["refused"] * 5 + ["won"]


def test_a_dead_writer_is_replaced_and_waited_for_only_if_it_might_live(locks, tmp_path):
    def notes():
        said = []
        with claim(result, print, said.append) as held:
            held.confirm()
        return said

    result = tmp_path / "a.h5"
    with subprocess.Popen(["sleep", "60"]) as killed:
        leave_lock(result, pid=killed.pid, started=lock._started(killed.pid))
        killed.kill()
        os.waitid(os.P_PID, killed.pid, os.WEXITED | os.WNOWAIT)  # not even reaped yet
        assert notes() == []
    leave_lock(result, started="1")  # its pid is another process's now
    assert notes() == []
    leave_lock(result, host="node7", boot="other")
    assert "node7" in notes()[0]
    os.utime(leave_lock(result, host="node7", boot="other"), (time.time() - 86400,) * 2)
    assert notes() == []
    for content in ("", "[1]", '{"host": 3}'):
        leave_lock(result).write_text(content)
        assert notes() == []


def test_a_writer_that_lost_its_lease_touches_neither_result_nor_lock(load, tmp_path):
    class Suspended(Watcher):
        def progress(self, *_):
            (tmp_path / "a.h5.lock").unlink()
            leave_lock(tmp_path / "a.h5", host="node7")

    with pytest.raises(Busy, match="taken over"):
        run_one(load(ONE_RUN), tmp_path / "a.h5", watcher=Suspended())
    assert sorted(os.listdir(tmp_path)) == ["a.h5.lock", "a.h5.partial"]
