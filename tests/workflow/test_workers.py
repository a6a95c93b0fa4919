import threading
import time

from loky.backend.queues import Queue

from spatialeco.workflow import workers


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
