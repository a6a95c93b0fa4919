"""The spec's own step, in a model with pulses, delays or changing maps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.base import Snapshot, Stored
from spatialeco.solvers.pde.control.base import UnsoundStep
from spatialeco.solvers.pde.control.clock import CLOSE
from spatialeco.solvers.pde.control.given import GivenStep
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.control.unequal_steps import UnequalSteps
from spatialeco.solvers.pde.control.workings import Workings
from spatialeco.solvers.pde.drivers.jobs import Job
from spatialeco.solvers.pde.drivers.rows import PaddedFields, field_bytes
from spatialeco.solvers.pde.schemes import EmbeddedScheme, plain_scheme
from spatialeco.solvers.pde.schemes.procedure import START, START_SLOPE
from spatialeco.spec import Mistake


class InterruptedSteps(UnequalSteps):
    """Steps end at origin + count*step, and one that holds an event is taken in two parts."""

    def __init__(self, equations: Discretisation, start: CellSample, threads: int) -> None:
        super().__init__(Workings(equations), start.time, threads)
        self._given = given = GivenStep(equations, start)
        self._scheme, self.warnings = plain_scheme(given.method), given.warnings
        self.clock.step = self.wiring.given_step = given.step
        self.wiring.tolerance = self.wiring.infancy = given.step  # anything above 0
        self.populations["signed"] = [not each.per_capita for each in self.model.equations]
        if (
            lag := min((d.lag for d in self.model.delays if d.lag), default=None)
        ) and lag < 2 * given.step:
            raise Mistake("time.step", f"must be at most half the lag of {lag:g}; or leave it out")

    @property
    def scheme(self) -> EmbeddedScheme:
        """The spec's."""
        return self._scheme

    def restart(self, time: float, split: bool = False) -> None:
        """Watch closely at first."""
        super().restart(time, split)
        self._given.restart(self.state, time, self.rare)
        self.clock.review_at = self.clock.work

    def memory(self) -> int:
        """With copies of the state and its slope, for step doubling."""
        fields = 2 * len(self.populations) * self._given.copies
        return super().memory() + fields * field_bytes(self.equations.domain)

    def advance(self, until: float) -> PaddedFields:
        """The last watch sees the state from which the last step begins or on which it ends."""
        shown, closing = super().advance(until), self._given.closing_time
        if until < closing * (1 - 1e-9):
            return shown
        self._watch(closing=True)
        self._redo()
        return super().advance(until)

    def _pulse(self) -> bool:
        before = self.state.cells.min(axis=(0, 2))
        if acted := super()._pulse():
            self._given.jumped(self.state, self.clock.time, before)
        return acted

    def _watch(self, closing: bool = False) -> None:
        maps = self.conditions.values
        self._given.watch(self.state, self.clock.time, maps, self._doubling, closing)

    def _doubling(self, some: Callable[[Array], Array]) -> Array | None:
        """One step less two half steps, as if no event fell in them. The state is then put back."""
        c, w, driver = self.clock, self.wiring, self.driver
        step, start = self._given.step, c.time + CLOSE * abs(c.time) + 1e-11 * self._given.step
        own = [driver.state(number, c.parity).array for number in (START, START_SLOPE)]
        kept = [array.copy() for array in own]

        def take(parity: float, time: float, length: float) -> None:
            driver.carry_out(Job(w.operations, parity, 0, length, time, time + length, 0))

        driver.carry_out(Job(w.start_slope, c.parity, 0, 0, start, 0, 0))
        take(c.parity, start, step)
        whole = some(self.attempt.cells)
        take(c.parity, start, step / 2)
        take(1 - c.parity, start + step / 2, step / 2)
        change = whole - some(self.state.cells)
        for array, values in zip(own, kept, strict=True):
            array[...] = values
        return change if np.isfinite(change).all() else None

    def take_as_signed(self, populations: Array) -> None:
        """Only a population with `growth` is held to be positive."""

    def review(self) -> None:
        """Watch the step, as often as equal steps are watched."""
        c = self.clock
        self._watch()
        c.review_at = c.work + self._given.steps_to_next_watch(int(c.steps)) * self.wiring.cost

    def stuck(self) -> None:
        """The step is not to be changed."""
        raise UnsoundStep(self.attempt, self.clock.finish)

    def details(self) -> dict[str, Any]:
        """The step as it was given."""
        return super().details() | self._given.details()

    def suspicions(self) -> Snapshot:
        """The state of the watch."""
        return self._given.snapshot()

    def restore(self, snapshot: Stored) -> None:
        """With the state of the watch."""
        super().restore(snapshot)
        self._given.restore(snapshot, self.state, (self.clock.origin, self.clock.time), self.rare)
