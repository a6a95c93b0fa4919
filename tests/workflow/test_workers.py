import os
import threading
import time

from loky.backend.queues import Queue

from spatialeco.runner.watcher import deferred_signals
from spatialeco.workflow import workers
from tests.workflow.sweep.harvest import until


def test_no_feeder_thread_outlives_the_workers(monkeypatch):
    feed, feeders = Queue._feed, []

    def linger(*args):
        feeders.append(threading.current_thread())
        feed(*args)
        time.sleep(0.5)

    monkeypatch.setattr(Queue, "_feed", staticmethod(linger))
    monkeypatch.setattr(workers, "_FEEDER_SECONDS", 60, raising=False)
    with workers.LocalWorkers(1) as pool:
        assert dict(pool.map(abs, [-1, -2])) == {-1: 1, -2: 2}
    assert [feeder.is_alive() for feeder in feeders] == [False]


def test_a_stop_reaches_a_worker_that_loky_has_replaced(tmp_path, monkeypatch, recwarn):
    def work(task):
        if task == "grow":
            from loky import process_executor

            process_executor._MEMORY_LEAK_CHECK_DELAY = 0
            process_executor._MAX_MEMORY_LEAK_SIZE = -1e12
        if task == "run":
            with deferred_signals() as stop:
                (tmp_path / "begun").touch()
                if stop.wait(240):
                    (tmp_path / "saved").write_text(str(os.getpid()))
        return os.getpid()

    kill, signalled = os.kill, []
    monkeypatch.setattr(os, "kill", lambda pid, number: kill(signalled.append(pid) or pid, number))
    with workers.LocalWorkers(1) as pool:
        results = pool.map(work, ["grow", "be measured", "run"])
        (_, first), _ = next(results), next(results)
        until((tmp_path / "begun").exists)
    assert int((tmp_path / "saved").read_text()) != first
    assert first not in signalled
    assert not recwarn.list
