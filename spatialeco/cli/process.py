"""Settings for a process that runs one command and ends. The Python API leaves them alone."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

# New objects between two searches for cycles. Imports make many objects and hardly any garbage.
_WHILE_IMPORTING, _AFTERWARDS = 300_000, 50_000


def _after_first_collection(phase: str, _: object) -> None:
    if phase == "stop":
        gc.set_threshold(_AFTERWARDS)


@contextmanager
def short_lived() -> Iterator[None]:
    """Spare the command the work that only a long-lived process gains from."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # a search of every package
    gc.set_threshold(_WHILE_IMPORTING)
    gc.callbacks.append(_after_first_collection)
    try:
        yield
    finally:
        gc.callbacks.remove(_after_first_collection)
        gc.freeze()  # or exiting would search all objects for cycles, several times over
