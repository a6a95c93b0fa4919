"""Waiting for the disk on another thread, while the solver goes on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor


class Background:
    """One job at a time. Its error is raised by the next `start` or `wait`.

    There is no thread until there is a job, so a small run pays nothing.
    """

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._job: Future[None] | None = None

    @property
    def busy(self) -> bool:
        """Whether `start` and `wait` would have to wait."""
        return self._job is not None and not self._job.done()

    def start(self, job: Callable[[], None]) -> None:
        """Begin a job, once the last has ended."""
        self.wait()
        if self._pool is None:
            from concurrent import futures

            self._pool = futures.ThreadPoolExecutor(1)
        self._job = self._pool.submit(job)

    def wait(self) -> None:
        """Return when the last job has ended well."""
        job, self._job = self._job, None
        if job:
            job.result()

    def close(self) -> None:
        """Let any job end, however it does, and release the thread."""
        if self._pool:
            self._pool.shutdown()
