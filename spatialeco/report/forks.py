"""Calls that run side by side, each in a copy of this process.

A copy (a fork) starts in milliseconds, with every import and argument in place; a new process would
take longer to import Matplotlib than a run's figures take to draw. A copy can only save time:
whatever it does not hand back cleanly is done again here, where an error or a warning then reaches
the caller as usual. It must neither write files nor read those that are open, whose position it
shares.
"""

import contextlib
import gc
import os
import pickle
import selectors
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import Generic, NoReturn, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Another thread may hold a lock at the fork, which the copy would then wait for in vain.
_PATIENCE = 120.0  # seconds
_STOPS = (signal.SIGINT, signal.SIGTERM)


def can_fork() -> bool:
    """Windows has no fork, and the system libraries of macOS do not survive one."""
    return sys.platform == "linux" and threading.current_thread() is threading.main_thread()


def _serve(call: Callable[[], object], pipe: int) -> NoReturn:
    """The life of a copy. It leaves without any of the cleaning up that is its parent's to do."""
    try:
        for number in _STOPS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        gc.disable()  # it would touch, and so copy, all of the parent's memory
        with warnings.catch_warnings(record=True) as warned:
            result = call()
        if not warned:
            with open(pipe, "wb") as stream:
                pickle.dump(result, stream)
    finally:
        os._exit(0)


@dataclass
class _Copy(Generic[T]):
    item: T
    pid: int
    pipe: int
    received: bytearray = field(default_factory=bytearray)

    def end(self) -> None:
        os.close(self.pipe)
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)


def _start(function: Callable[[T], object], item: T, running: list[_Copy[T]]) -> bool:
    """Returns False if the system allows no further process."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # until the copy is on the list
    try:
        heard, told = os.pipe()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # of threads: see _PATIENCE
                pid = os.fork()
        except OSError:
            os.close(heard)
            os.close(told)
            raise
        if pid == 0:
            os.close(heard)
            _serve(lambda: function(item), told)
        os.close(told)
        running.append(_Copy(item, pid, heard))
    except OSError:
        return False
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return True


def _first_to_end(running: list[_Copy[T]]) -> _Copy[T]:
    """Or the oldest, if none stirs."""
    with selectors.DefaultSelector() as pipes:
        for copy in running:
            pipes.register(copy.pipe, selectors.EVENT_READ, copy)
        while ready := pipes.select(_PATIENCE):
            speaker: _Copy[T] = ready[0][0].data
            if not (part := os.read(speaker.pipe, 1 << 20)):
                return speaker
            speaker.received += part
    return running[0]


def _collect(function: Callable[[T], R], running: list[_Copy[T]]) -> tuple[T, R]:
    copy = _first_to_end(running)
    running[:] = [other for other in running if other is not copy]
    copy.end()
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        return copy.item, pickle.loads(copy.received)
    return copy.item, function(copy.item)


def side_by_side(
    function: Callable[[T], R], items: Iterable[T], jobs: int
) -> Generator[tuple[T, R], None, None]:
    """Each item with its result, as they finish. Close this, and the copies end.

    Items are drawn here, one at a time, and with that work at most `jobs` processors are busy.
    """
    running: list[_Copy[T]] = []
    try:
        for count, item in enumerate(items, 1):
            # One call is made here while the first copies work, so that later ones inherit caches.
            if jobs < 2 or count == jobs or not (can_fork() and _start(function, item, running)):
                yield item, function(item)
            while len(running) >= max(jobs, 1):
                yield _collect(function, running)
        while running:
            yield _collect(function, running)
    finally:
        for copy in running:
            copy.end()
