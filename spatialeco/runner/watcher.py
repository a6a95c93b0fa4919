"""How a run talks to whoever started it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Watcher:
    """Is told of a run's progress. This one ignores it all."""

    def stage(self, what: str) -> None:
        """Work of unknown length begins, such as compiling."""

    def progress(self, done: float, total: float) -> None:
        """Model time simulated so far, with the spin-up."""

    def reached(self, time: float) -> None:
        """The model's own time, ahead of each `progress` of a single run."""

    def working(self, what: str, share: float) -> None:
        """A calculation other than the simulation has got this far, from 0 to 1."""

    def note(self, text: str) -> None:
        """Something worth knowing."""

    def warn(self, text: str) -> None:
        """Something that may make the numbers wrong."""

    def stopping(self) -> bool:
        """Whether to stop and save now, for a run in a thread that signals do not reach."""
        return False


class Interrupted(KeyboardInterrupt):
    """A run was stopped by a signal, and saved. The message says how to go on."""


@contextmanager
def deferred_signals() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM set the event, so that a run can stop where its state is whole.

    Only the main thread receives signals; in another the event is never set.
    """
    stop = threading.Event()
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            previous[number] = signal.signal(number, lambda *_: stop.set())
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
