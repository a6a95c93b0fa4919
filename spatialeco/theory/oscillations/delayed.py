"""Where roots cross the imaginary axis along a branch of equilibria of a model with delays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialeco.numerics import Complexes, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.numerics.delay_roots import DelaySystem

_HALVINGS = 12


@dataclass(frozen=True)
class _Station:
    share: float
    system: DelaySystem

    @cached_property
    def growing(self) -> Complexes:
        """The roots with a positive real part."""
        roots = self.system.roots()
        return roots[roots.real > 1e-12 * np.abs(roots)]


class Crossings:
    """`system_at` gives the linear system at each position along a path."""

    def __init__(self, system_at: Callable[[float], DelaySystem]) -> None:
        self._system_at, self._stations = system_at, dict[float, _Station]()

    def _at(self, share: float) -> _Station:
        if share not in self._stations:
            self._stations[share] = _Station(share, self._system_at(share))
        return self._stations[share]

    def between(
        self, low: float, high: float, halvings: int = _HALVINGS
    ) -> Iterator[tuple[float, float]]:
        """The position and the frequency of each crossing of a pair. Raises `Undefined`."""
        fewer, more = sorted(map(self._at, (low, high)), key=lambda each: len(each.growing))
        gained = len(more.growing) - len(fewer.growing)
        pairs = [int((each.growing.imag > 0).sum()) for each in (fewer, more)]
        if not gained or (gained == 1 and pairs[0] == pairs[1]):  # at most a real root crosses
            return
        if (gained == 2 or not halvings) and (found := self._followed(fewer, more)):
            yield found
        elif halvings:
            middle = (low + high) / 2
            yield from self.between(low, middle, halvings - 1)
            yield from self.between(middle, high, halvings - 1)

    def _followed(self, fewer: _Station, more: _Station) -> tuple[float, float] | None:
        """Follow the pair that grows most slowly at one end to where it does not."""
        turning = more.growing[more.growing.imag > 0]
        if not len(turning):
            return None
        guess = turning[-1]
        reach = min(0.3 * guess.imag, 1 / max(more.system.lags.max(), 1e-300))

        def value(share: float) -> complex:
            found = complex(self._at(share).system.refined(guess)[0])
            if not abs(found - guess) < reach:  # it may be another root
                raise Undefined("the root was lost")
            return found

        try:
            if (before := value(fewer.share)).real > 1e-12 * abs(before):
                return None
            share = fewer.share
            if before.real < 0:
                share = root(lambda s: value(s).real, fewer.share, more.share, 1e-13)
            return share, value(share).imag
        except Undefined:
            return None
