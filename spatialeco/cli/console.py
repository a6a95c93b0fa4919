"""Messages and exit statuses. Results go to standard output, everything else to standard error."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

_COLOURS = {"warning": "yellow", "error": "red"}


def printable(text: object) -> str:
    """Without control characters, with which a spec's text could drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def say(text: str, level: str = "") -> None:
    """Print to standard error. `level` is 'warning', 'error' or nothing."""
    label = typer.style(f"{level}: ", fg=_COLOURS[level], bold=True) if level else ""
    typer.echo(label + printable(text), file=sys.stderr)


def show_json(data: object) -> None:
    """Print strict JSON to standard output."""
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def _cache_warnings_said() -> Iterator[None]:
    """They come from far below any watcher, as Python's warnings, and are meant for the user."""
    from spatialeco.jit.cache_folder import UncachedWarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, UncachedWarning):
            say(str(message), "warning")
        else:
            usual(message, category, *rest, **named)

    usual, warnings.showwarning = warnings.showwarning, show
    try:
        yield
    finally:
        warnings.showwarning = usual


@contextmanager
def exit_status() -> Iterator[None]:
    """2 for wrong input, 1 for a failed run and 130 for a stopped one, without a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a terminal may lack Greek letters
    try:
        from spatialeco.solvers import RunFailure
        from spatialeco.spec import InputError, Mistake

        try:
            with _cache_warnings_said():
                yield
        except (InputError, RunFailure, Mistake) as error:
            place = f"{'.'.join(map(str, error.path))}: " if isinstance(error, Mistake) else ""
            say(f"{place}{error}", "error")
            raise typer.Exit(1 if isinstance(error, RunFailure) else 2) from None
    except KeyboardInterrupt as stop:
        say(str(stop) or "stopped; to go on with a run, repeat the command with --resume")
        raise typer.Exit(130) from None
