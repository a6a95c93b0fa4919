"""Doing many tasks at once, in local processes or on a cluster."""

import contextlib
import os
import signal
import threading
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeVar

from spatialeco.jit.cache_folder import FolderWarning

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
R = TypeVar("R")

SAVING_SECONDS = 20.0  # how long a run that was told to stop may take to save itself
_POLL_SECONDS = 0.2
_FEEDER_SECONDS = 1.0
_STOPS = (signal.SIGINT, signal.SIGTERM)
# Parallel linear algebra would oversubscribe the processors, and its rounding depends on threads.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Lost:
    """What stands for the result of a task that gave none."""

    cause: str


# Set on a cluster's worker, whose tasks run in threads that no signal reaches, and ask this.
STOPPED: ContextVar[Callable[[], bool] | None] = ContextVar("stopped", default=None)


def attempt(function: Callable[[T], R], task: T) -> R | Lost:
    """Whatever goes wrong in one task must not end the others."""
    try:
        return function(task)
    except KeyboardInterrupt:
        return Lost("its worker was told to stop")
    except Exception as error:
        return Lost(f"{type(error).__name__}: {error}")


class Workers(ABC):
    """Leaving the context stops the tasks that are under way, and lets runs save themselves."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | Lost]]:
        """Each task with its result, as they finish. Tasks are drawn only as there is room."""

    @abstractmethod
    def close(self) -> None:
        """Stop the tasks that are under way, and end the workers."""


class Inline(Workers):
    """This process alone, for too little work to be worth starting another."""

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | Lost]]:
        """One task after another. An exception reaches the caller."""
        return ((task, function(task)) for task in tasks)

    def close(self) -> None:
        """There is nothing to stop."""


def _begin_worker(parent: int, stop: "Connection") -> None:
    """A signal ends a worker at once, except while a run is stepping: that saves itself first."""
    warnings.simplefilter("ignore", FolderWarning)  # the command gives it, once
    for number in _STOPS:
        signal.signal(number, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)

    def end_when_told() -> None:
        with contextlib.suppress(OSError):
            while os.getppid() == parent and not stop.poll(_POLL_SECONDS):
                pass
        while True:  # the first makes a run save itself, and the next ends the idle worker
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_POLL_SECONDS)

    threading.Thread(target=end_when_told, daemon=True).start()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot reach it before it is ready."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Process:
    """A pool of one. In a larger pool, the death of a worker would fail the tasks of all.

    loky replaces a worker whose memory has grown, so no pid is known to be its own. The order to
    stop is left unread in a pipe instead, where whichever worker the pool has will see it.
    """

    def __init__(self) -> None:
        from multiprocessing import Pipe

        from loky import ProcessPoolExecutor

        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        self._heard, self._stop = Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            1, initializer=_begin_worker, initargs=(os.getpid(), self._heard), env=_ONE_THREAD
        )

    def submit(self, function: Callable[[T], R], task: T) -> Future[R | Lost]:
        with _signals_held():
            return self._pool.submit(attempt, function, task)

    def interrupt(self) -> None:
        self._stop.send_bytes(b"")

    def end(self) -> None:
        """Also waits for the thread that feeds the pool, which loky leaves running.

        If Python exits while that thread frees its semaphores, loky warns of a leak.
        """
        queue = getattr(self._pool, "_call_queue", None)
        self._pool.shutdown(kill_workers=True)
        if feeder := getattr(queue, "_thread", None):
            feeder.join(_FEEDER_SECONDS)
        self._heard.close()
        self._stop.close()


class LocalWorkers(Workers):
    """Up to `count` processes, each started when it is first needed."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._idle: list[_Process] = []
        self._busy: dict[Future[Any], _Process] = {}

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | Lost]]:
        """A worker that is killed loses its own task alone, and is replaced."""
        submitted: dict[Future[R | Lost], T] = {}
        for task in tasks:
            finished = self._finished(submitted) if len(submitted) >= self.count else []
            process = self._idle.pop() if self._idle else _Process()
            try:
                future = process.submit(function, task)
            except BrokenExecutor:  # it was killed between tasks
                process.end()
                process = _Process()
                future = process.submit(function, task)
            self._busy[future], submitted[future] = process, task
            yield from finished
        while submitted:
            yield from self._finished(submitted)

    def _finished(self, submitted: dict[Future[R | Lost], T]) -> list[tuple[T, R | Lost]]:
        while not (done := wait(self._busy, _POLL_SECONDS, FIRST_COMPLETED).done):
            pass
        results: list[tuple[T, R | Lost]] = []
        for future in done:
            process, task = self._busy.pop(future), submitted.pop(future)
            try:
                results.append((task, future.result()))
                self._idle.append(process)
            except BrokenExecutor:
                results.append((task, Lost("its worker was killed, perhaps for lack of memory")))
                process.end()
        return results

    def close(self) -> None:
        """Let the runs under way save themselves, and end every process."""
        busy = self._busy
        try:
            for process in busy.values():
                process.interrupt()
            wait(busy, SAVING_SECONDS)
        finally:
            for process in (*self._idle, *busy.values()):
                process.end()
            self._idle, self._busy = [], {}


@contextlib.contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """SIGTERM, which a cluster sends before it kills a job, then acts as Ctrl-C does.

    So does SIGINT in a process that was started with it ignored, as it does for a single run.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    taken = _STOPS if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else (signal.SIGTERM,)
    before = {number: signal.signal(number, signal.default_int_handler) for number in taken}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
