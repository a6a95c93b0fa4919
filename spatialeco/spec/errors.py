"""Errors in the user's input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]  # a place in a spec: keys, and positions in lists


def dotted(path: Iterable[str | int]) -> str:
    """A path as the user writes it, such as model.species.prey."""
    return ".".join(map(str, path))


class InputError(Exception):
    """The input is wrong, and the message says how. The command line exits with status 2."""


class SpecError(InputError):
    """A mistake in a spec, with its place."""

    def __init__(self, file: str, line: int | None, path: KeyPath, cause: str) -> None:
        super().__init__(file, line, path, cause)
        self.file, self.line, self.path, self.cause = file, line, path, cause

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return ": ".join(part for part in (place, dotted(self.path), self.cause) if part)


class Mistake(ValueError):
    """A mistake whose file and line are not known yet.

    Inside a validator `path` leads from the object being validated; elsewhere from the top
    of the spec. `Spec.located` turns it into a `SpecError`.
    """

    def __init__(self, path: KeyPath | str, cause: str) -> None:
        super().__init__(path, cause)
        self.path: KeyPath = tuple(filter(None, path.split("."))) if isinstance(path, str) else path
        self.cause = cause

    def __str__(self) -> str:
        return self.cause


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Put a `Mistake` raised in the block under `path`. Another ValueError becomes one there."""
    try:
        yield
    except ValueError as error:
        inner = error.path if isinstance(error, Mistake) else ()
        raise Mistake((*path, *inner), str(error)) from None
