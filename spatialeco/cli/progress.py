"""A progress bar on a terminal, and an occasional line anywhere else."""

import sys
import threading
import time
from typing import TYPE_CHECKING, Self

from spatialeco.cli.console import printable, say
from spatialeco.runner.watcher import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_SECONDS = 2.0  # of silence, before a line says what is being done
_LINE_SECONDS = 30.0  # at most between lines on the same work; the pauses grow to this


class RunProgress(Watcher):
    """Shows the progress of a command, while it is entered as a context.

    A thread of its own does the showing, so that work which reports nothing is shown too.
    """

    def __init__(self, quiet: bool, doing: str | None = "simulating") -> None:
        """`doing` labels the progress. Without it each stage has a progress of its own."""
        self.doing, self._quiet = doing, quiet
        self._bar: Progress | None = None
        self._over = threading.Event()
        self._clock = threading.Thread(target=self._keep_time, daemon=True)
        self._stage = self._what = self._share = self._left = self._model_time = ""
        self._first: tuple[float, float] | None = None  # the clock and the progress at the start
        self._began = self._spoke = time.monotonic()
        self._pause = _FIRST_SECONDS

    def __enter__(self) -> Self:
        if not self._quiet and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.fields[left]}", markup=False),
                console=Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task("", total=None, left="")
            self._bar.start()
        self.stage("checking")
        if not (self._quiet or self._bar):
            self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._clock.is_alive():
            self._clock.join()
        if self._bar:
            self._bar.stop()

    def _keep_time(self) -> None:
        while not self._over.wait(0.2):
            self.tick(time.monotonic())

    def tick(self, now: float) -> None:
        """Print a line if one is due at this time."""
        if now >= self._spoke + self._pause:
            so_far = f"{now - self._began:.0f} s so far" if now >= self._began + 1 else ""
            details = ", ".join(filter(None, [self._share, self._left or so_far]))
            self.note(f"{self._what}: {details}" if details else f"{self._what} ...")
            self._spoke, self._pause = now, min(4 * self._pause, _LINE_SECONDS)

    def stage(self, what: str) -> None:
        """Begin a bar of unknown length."""
        self._what, self._share, self._left, self._first = what, "", "", None
        self._began, self._pause, self._stage = time.monotonic(), _FIRST_SECONDS, what
        if self._bar:
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(printable(what), total=None, left="")

    def reached(self, time: float) -> None:
        """Show the model's time with the progress."""
        self._model_time = f" (t = {time:.4g})"

    def progress(self, done: float, total: float) -> None:
        """Show how far the work is, and how long is left."""
        now, left = time.monotonic(), ""
        if self.doing and self._stage != self.doing:
            self.stage(self.doing)
        if self._first is None:
            self._first = now, done
        elif self._first[1] < done < total:
            seconds = (total - done) * (now - self._first[0]) / (done - self._first[1])
            left = f"about {seconds:.0f} s remaining"
        self._show(f"{self._stage}{self._model_time}", done / total if total else 1.0, left)

    def working(self, what: str, share: float) -> None:
        """Show how far it is, once it has said. Its pace is too uneven to foretell."""
        if self._stage != what:
            self.stage(what)
        if share:
            self._show(what, share, "")

    def _show(self, what: str, share: float, left: str) -> None:
        self._what, self._share, self._left = what, f"{share:.0%}", left
        if self._bar:
            self._bar.update(self._task, description=what, completed=share, total=1, left=left)

    def note(self, text: str) -> None:
        """Print it, unless quiet."""
        if not self._quiet:
            self._spoke = time.monotonic()
            say(text)

    def warn(self, text: str) -> None:
        """Print it, even if quiet."""
        say(text, "warning")
