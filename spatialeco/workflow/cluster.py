"""Workers on a Dask cluster."""

import contextlib
import itertools
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache
from typing import TYPE_CHECKING

from spatialeco.runner.watcher import Watcher
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError
from spatialeco.workflow.workers import SAVING_SECONDS, STOPPED, Lost, R, T, Workers, attempt

if TYPE_CHECKING:
    from distributed import Future

_CONNECT_SECONDS = 15
_IN_FLIGHT = 2_000  # enough for an adaptive cluster to see the demand, and grow
_KILLER = Lost("it killed each worker that tried it, perhaps for lack of memory")

# On a worker, by client: whether it has stopped, and its tasks that are under way.
_stops: dict[str, threading.Event] = {}
_under_way: list[str] = []


@cache
def _limit_linear_algebra() -> None:
    """As on a local worker, so that rounding is the same."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded first)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def _attempt(client: str, function: Callable[[T], R], task: T) -> R | Lost:
    """A worker that is closing hands its task back at once, but does not end the task's thread."""
    import distributed

    _limit_linear_algebra()
    worker, stop = distributed.get_worker(), _stops.setdefault(client, threading.Event())

    def is_closing() -> bool:
        return worker.status.name in ("closing", "closed", "failed")

    _under_way.append(client)
    token = STOPPED.set(lambda: stop.is_set() or is_closing())
    try:
        result = attempt(function, task)
    finally:
        STOPPED.reset(token)
        _under_way.remove(client)
    if isinstance(result, Lost) and is_closing():
        raise distributed.Reschedule
    return result


def _stop(client: str) -> int:
    """Tell a client's runs on this worker to save themselves. Returns how many have yet to."""
    _stops.setdefault(client, threading.Event()).set()
    return _under_way.count(client)


class ClusterWorkers(Workers):
    """`jobs` limits the tasks that are on the cluster at once."""

    def __init__(self, address: str, jobs: int | None, watcher: Watcher) -> None:
        try:
            import distributed
        except ImportError:
            cause = 'needs Dask; install it with: pip install "dask[distributed]"'
            raise InputError(f"--scheduler {cause}") from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, AssertionError) as error:
            cause = f"no Dask scheduler answers there ({error})"
            raise InputError(f"--scheduler {address}: {cause}") from None
        self._address, self._room = address, jobs or _IN_FLIGHT
        self._busy: set[Future] = set()
        if not self._client.nthreads():
            watcher.note("the cluster has no workers yet; waiting for one")
            return
        try:
            self._client.run(_stop, "")
        except Exception as error:
            self._client.close()
            cause = f"its workers need the same installation of spatialeco as this ({error})"
            raise InputError(f"--scheduler {address}: {cause}") from None

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | Lost]]:
        """Dask blames a worker's death on its queued tasks too, so each is tried again alone."""
        suspects = []
        for task, result in self._map(function, tasks, self._room):
            if result is _KILLER and self._room > 1:
                suspects.append(task)
            else:
                yield task, result
        yield from self._map(function, suspects, 1)

    def _map(
        self, function: Callable[[T], R], tasks: Iterable[T], room: int
    ) -> Iterator[tuple[T, R | Lost]]:
        import distributed

        client, waiting = self._client, iter(tasks)
        finished = distributed.as_completed(loop=client.loop)
        submitted: dict[Future, T] = {}

        def submit(count: int) -> None:
            for task in itertools.islice(waiting, count):
                key = f"spatialeco-{uuid.uuid4().hex}"
                future = client.submit(_attempt, client.id, function, task, key=key)
                submitted[future] = task
                self._busy.add(future)
                finished.add(future)

        submit(room)
        for future in finished:
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = _KILLER
            except (CancelledError, OSError):
                raise RunFailure(
                    f"the connection to the cluster at {self._address} was lost; the finished runs "
                    "are kept, and the same command does the rest"
                ) from None
            except Exception as error:  # as from a worker that lacks spatialeco
                result = Lost(f"{type(error).__name__} on the cluster: {error}")
            self._busy.remove(future)
            submit(1)
            yield submitted.pop(future), result

    def close(self) -> None:
        """Cancel the tasks that wait, and let the runs under way save themselves."""
        client, deadline = self._client, time.monotonic() + SAVING_SECONDS
        with contextlib.closing(client), contextlib.suppress(Exception):
            if self._busy and client.status == "running":
                client.cancel(list(self._busy))
                while any(client.run(_stop, client.id).values()) and time.monotonic() < deadline:
                    time.sleep(0.1)
