"""How a long calculation says how far it has got, without knowing who listens.

A loop calls `report`. One that runs several calculations puts each in a `part`, so that their
reports add up. Whoever started the work hears of it through `watching`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

Listener = Callable[[float], None]  # is given the share that is done, from 0 to 1

_LISTENER: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(done: float, total: float = 1.0) -> None:
    """Say how much of the present calculation is done."""
    if listener := _LISTENER.get():
        listener(min(max(done / total, 0.0), 1.0))


def in_turn(items: Sequence[T]) -> Iterator[T]:
    """Each item, reporting as a loop reaches it. Work that itself reports needs a `part`."""
    for index, item in enumerate(items):
        report(index, len(items))
        yield item


@contextmanager
def watching(listener: Listener | None) -> Iterator[None]:
    """Pass on what is reported within the block. The share never falls."""
    reached = 0.0

    def onwards(share: float) -> None:
        nonlocal reached
        reached = max(reached, share)
        if listener:
            listener(reached)

    token = _LISTENER.set(onwards if listener else None)
    try:
        yield
    finally:
        _LISTENER.reset(token)


@contextmanager
def part(index: float, count: float) -> Iterator[None]:
    """The block is one of `count` equal parts of the present calculation, counted from 0."""
    outer = _LISTENER.get()
    with watching(outer and (lambda share: outer(min((index + share) / count, 1.0)))):
        report(0)
        yield
