"""Workers on a Dask cluster."""

import contextlib
import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from spatialeco.spec import InputError
from spatialeco.workflow.workers import Lost, R, T, Workers, attempt

_CONNECT_SECONDS = 15
_IN_FLIGHT = 2_000  # enough for an adaptive cluster to see the demand, and grow


@cache
def _limit_linear_algebra() -> None:
    """As on a local worker, so that rounding is the same."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded first)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def _attempt(function: Callable[[T], R], task: T) -> R | Lost:
    _limit_linear_algebra()
    return attempt(function, task)


class ClusterWorkers(Workers):
    def __init__(self, address: str, jobs: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            cause = 'needs Dask; install it with: pip install "spatialeco[cluster]"'
            raise InputError(f"--scheduler {cause}") from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error})"
            ) from None
        self._room = jobs or _IN_FLIGHT
        self._busy: dict[Any, Any] = {}

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | Lost]]:
        import distributed

        waiting, finished = iter(tasks), distributed.as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for task in itertools.islice(waiting, count):
                key = f"spatialeco-{uuid.uuid4().hex}"
                future = self._client.submit(_attempt, function, task, key=key)
                self._busy[future] = task
                finished.add(future)

        submit(self._room)
        for future in finished:
            task = self._busy.pop(future)
            submit(1)
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Lost("it killed each worker that tried it, perhaps for lack of memory")
            yield task, result

    def close(self) -> None:
        with contextlib.closing(self._client):
            self._client.cancel(list(self._busy))
