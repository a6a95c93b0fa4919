"""Off a terminal, a wait of over two seconds is told of, and a short one is not."""

import threading
import types

import pytest

from spatialeco.cli import progress


@pytest.fixture
def wait(monkeypatch, capsys):
    """Let seconds pass for a watcher, and give the lines that it printed."""
    clock = types.SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)

    def wait(watcher, seconds):
        for _ in range(round(4 * seconds)):
            clock.now += 0.25
            watcher.tick(clock.now)
        return capsys.readouterr().err.splitlines()

    return wait


def test_work_that_reports_nothing(wait):
    watcher = progress.RunProgress(False)
    watcher.stage("compiling")
    assert wait(watcher, 1.75) == []
    assert wait(watcher, 0.25) == ["compiling: 2 s so far"]
    assert len(wait(watcher, 300)) == 10  # a log is not flooded
    watcher.working("theory.continuation", 0)
    assert wait(watcher, 2)[0].startswith("theory.continuation")
    watcher.working("theory.continuation", 0.4)
    assert wait(watcher, 8) == ["theory.continuation: 40%, 8 s so far"]


def test_a_simulation_says_how_long_is_left(wait):
    watcher = progress.RunProgress(False)
    watcher.progress(0, 100)
    wait(watcher, 1.5)
    watcher.reached(10)
    watcher.progress(10, 110)
    assert wait(watcher, 0.5) == ["simulating (t = 10): 9%, about 15 s remaining"]


def test_quiet_is_quiet(wait):
    assert wait(progress.RunProgress(True), 60) == []


def test_the_clock_runs_beside_the_work_and_ends_with_it(monkeypatch):
    ticked = threading.Event()
    monkeypatch.setattr(progress.RunProgress, "tick", lambda *_: ticked.set())
    before = set(threading.enumerate())
    with progress.RunProgress(False):
        assert ticked.wait(60)
    assert set(threading.enumerate()) <= before
