"""Names for what only numba can make, so that a run whose code is cached need not import numba.

numba asks any object that compiled code names for its `_numba_type_`. A stand-in answers by making
the real thing.
"""

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any


class StandIn:
    """For the object that `make` returns, which it calls when that is first needed."""

    def __init__(self, make: Callable[[], object]) -> None:
        self._make = make

    @cached_property
    def real(self) -> Any:
        """The object itself."""
        return self._make()

    @cached_property
    def _numba_type_(self) -> object:
        from spatialeco.jit.compiler import type_of

        return type_of(self.real)


def stand_in(path: str, *arguments: object) -> Any:
    """For 'module.name' in `intrinsics`; with arguments, for what that function makes of them."""

    def make() -> object:
        module, label = path.split(".")
        found = getattr(import_module(f"spatialeco.jit.intrinsics.{module}"), label)
        return found(*arguments) if arguments else found

    return StandIn(make)
