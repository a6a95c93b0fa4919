import os
import signal
import threading
import time
import warnings

import pytest

from spatialeco.report import forks
from spatialeco.report.forks import can_fork, side_by_side

pytestmark = pytest.mark.skipif(not can_fork(), reason="needs fork")
HERE = os.getpid()


def makers(function, jobs=2):
    return {pid for _, pid in side_by_side(function, range(3), jobs)}


def where(_):
    return os.getpid()


def test_large_results_come_back_with_their_items():
    results = dict(side_by_side(lambda n: bytes([n]) * 3_000_000, range(5), 2))
    assert results == {n: bytes([n]) * 3_000_000 for n in range(5)}
    assert len(makers(where) - {HERE}) == 2


def test_no_more_run_at_once_than_were_allowed():
    def span(_):
        start = time.monotonic()
        time.sleep(0.03)
        return start, time.monotonic()

    spans = [each for _, each in side_by_side(span, range(6), 2)]
    assert all(sum(a <= start < b for a, b in spans) <= 2 for start, _ in spans)


def test_without_jobs_a_main_thread_or_a_fork_all_is_done_here(monkeypatch):
    assert makers(where, 1) == {HERE}
    found = []
    (thread := threading.Thread(target=lambda: found.append(makers(where)))).start()
    thread.join()
    assert found == [{HERE}]

    def refused():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refused)
    assert makers(where) == {HERE}


@pytest.mark.parametrize(
    "fate", [lambda: os.kill(os.getpid(), signal.SIGKILL), threading.Event().wait]
)
def test_the_work_of_a_copy_that_dies_or_hangs_is_done_here(fate, monkeypatch):
    monkeypatch.setattr(forks, "_PATIENCE", 0.05)
    assert makers(lambda _: os.getpid() if os.getpid() == HERE else fate()) == {HERE}


def test_errors_and_warnings_reach_the_caller():
    with pytest.raises(ZeroDivisionError):
        makers(lambda n: 1 / n)
    with pytest.warns(UserWarning, match="careful"):
        makers(lambda n: n or warnings.warn("careful", stacklevel=1))


def test_an_interrupt_leaves_no_copy_behind():
    heard, told = os.pipe()

    def items():
        yield 0
        os.read(heard, 1)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(side_by_side(lambda _: os.write(told, b".") and time.sleep(60), items(), 2))
    os.close(told)
    os.set_blocking(heard, False)
    assert os.read(heard, 1) == b""  # nobody holds the other end any more
    os.close(heard)
