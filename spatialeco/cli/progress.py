"""A progress bar on a terminal, and an occasional line anywhere else."""

import sys
import time
from typing import TYPE_CHECKING, Self

from spatialeco.cli.console import say
from spatialeco.runner.watcher import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

_LINE_SECONDS = 30.0


class RunProgress(Watcher):
    """Shows the progress of a command, while it is entered as a context."""

    def __init__(self, quiet: bool, doing: str | None = "simulating") -> None:
        """`doing` labels the progress. Without it each stage has a progress of its own."""
        self._quiet, self._doing, self._staged = quiet, doing, doing is None
        self._bar: Progress | None = None
        self._first: tuple[float, float] | None = None  # the clock and the progress at the start
        self._next_line, self._model_time = 0.0, ""
        self._next_share: float | None = None  # when `working` next prints a line

    def __enter__(self) -> Self:
        if not self._quiet and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task("checking", total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def stage(self, what: str) -> None:
        """Relabel the bar."""
        if self._staged:
            self._doing, self._first = what, None
            if self._bar:
                self._bar.reset(self._task)
        if self._bar:
            self._bar.update(self._task, description=what)

    def reached(self, time: float) -> None:
        """Show the model's time with the progress."""
        self._model_time = f" (t = {time:.4g})"

    def progress(self, done: float, total: float) -> None:
        """Move the bar, or say now and then how long is left."""
        now, doing = time.monotonic(), f"{self._doing}{self._model_time}"
        if self._bar:
            self._bar.update(self._task, description=doing, completed=done, total=total)
        elif self._first is None:
            self._first, self._next_line = (now, done), now + 2
        elif now > self._next_line and self._first[1] < done < total:
            self._next_line = now + _LINE_SECONDS
            left = (total - done) * (now - self._first[0]) / (done - self._first[1])
            self.note(f"{doing}: {done / total:.0%}, about {left:.0f} s remaining")

    def working(self, what: str, share: float) -> None:
        """Move the bar, or say now and then how far it is. Its pace is too uneven to foretell."""
        now = time.monotonic()
        if self._bar:
            self._bar.update(self._task, description=what, completed=share, total=1)
        elif self._next_share is None:
            self._next_share = now + _LINE_SECONDS / 3
        elif now > self._next_share:
            self._next_share = now + _LINE_SECONDS
            self.note(f"{what}: {share:.0%}")

    def note(self, text: str) -> None:
        """Print it, unless quiet."""
        if not self._quiet:
            say(text)

    def warn(self, text: str) -> None:
        """Print it, even if quiet."""
        say(text, "warning")
