"""Steps of the size that the spec gives, by the fastest drivers."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.base import Snapshot, Stored
from spatialeco.solvers.pde.control.base import StepControl, UnsoundStep
from spatialeco.solvers.pde.control.given import GivenStep
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.drivers.base import Driver
from spatialeco.solvers.pde.drivers.choice import driver_for
from spatialeco.solvers.pde.drivers.rows import PaddedFields, field_bytes
from spatialeco.solvers.pde.drivers.tiles import LEVELS


class EqualSteps(StepControl):
    """The state lives at the times origin + count*step. Now and then it is watched.

    A time in between is reached by one short step on a copy, so it does not disturb the run.
    """

    def __init__(self, equations: Discretisation, start: CellSample, threads: int) -> None:
        self._equations, self._threads = equations, threads
        self._given = given = GivenStep(equations, start)
        self.step, self.warnings = given.step, given.warnings
        self._driver_class = driver_for(equations, given.scheme)
        self._origin, self._count, self._next_watch = start.time, 0, 0
        self._earlier = 0  # steps before the origin
        self._closing = math.inf  # the count at which the last watch is due

    @cached_property
    def driver(self) -> Driver:
        """With its loops ready, so that the first step is as prompt as any other."""
        driver = self._driver_class(self._equations, self._given.scheme, self._threads)
        driver.compile()
        return driver

    @property
    def state(self) -> PaddedFields:
        """At the last whole step."""
        return self.driver.state

    @property
    def stride(self) -> float:
        """The steps of one pass over the tiles."""
        return self.step * max(LEVELS // len(self._given.scheme.times), 1)

    def memory(self) -> int:
        """The driver's states and a copy for step doubling, and the auxiliary and static fields."""
        equations = self._equations
        fields = (self._driver_class.copies(self._given.scheme) + self._given.copies) * len(
            equations.populations
        )
        fields += 6 * len(equations.auxiliaries) + len(equations.static_parts(equations.slopes))
        return fields * field_bytes(equations.domain)

    def restart(self, time: float, split: bool = False) -> None:
        """Count steps from this time, and watch closely at first."""
        self._earlier += self._count
        self._origin, self._count, self._next_watch = time, 0, 0
        self._given.restart(self.state, time, self.rare)
        self._plan_closing()

    def _steps_until(self, time: float) -> tuple[int, bool]:
        """The count of whole steps, and whether any time is left over."""
        exact = (time - self._origin) / self.step
        between = abs(exact - round(exact)) > 1e-9 + 1e-14 * exact
        return math.floor(exact) if between else round(exact), between

    def _plan_closing(self) -> None:
        time = self._given.closing_time
        self._closing = self._steps_until(time)[0] if time < math.inf else math.inf

    def _doubling(self, some: Callable[[Array], Array]) -> Array | None:
        """One step less two half steps, after which the state is put back."""
        driver, now = self.driver, self._origin + self._count * self.step
        once, sound = driver.trial(now, self.step)
        whole, kept = some(once.cells), driver.state.array.copy()
        sound &= driver.advance(now, 0, 2, self.step / 2) == 2
        change = whole - some(driver.state.cells)
        driver.state.array[...] = kept
        return change if sound else None

    def advance(self, until: float) -> PaddedFields:
        """Whole steps, with a pause for each watch; then a short one, if any time is left."""
        driver, origin = self.driver, self._origin
        whole, between = self._steps_until(until)
        while True:
            due = min(self._next_watch, self._closing)
            target = int(min(whole, due))
            if target > self._count:
                steps = target - self._count
                self._count += driver.advance(origin, self._count, steps, self.step)
                if self._count < target:
                    raise UnsoundStep(driver.state, origin + (self._count + 1) * self.step)
            now = origin + self._count * self.step
            if self._count < due:
                break
            if self._count >= self._next_watch:
                self._next_watch += self._given.steps_to_next_watch(self._count)
            self._given.watch(driver.state, now, {}, self._doubling, self._count >= self._closing)
            self._plan_closing()
        if not between:
            return driver.state
        state, sound = driver.trial(now, until - now)
        if not sound:
            raise UnsoundStep(state, until)
        return state

    def details(self) -> dict[str, Any]:
        """No step is ever rejected."""
        return self._given.details() | {"steps": self._earlier + self._count, "rejected": 0}

    def snapshot(self) -> Snapshot:
        """The clock."""
        clock = {"origin": self._origin, "count": self._count, "earlier": self._earlier}
        return clock | {"next_watch": self._next_watch}

    def suspicions(self) -> Snapshot:
        """The state of the watch."""
        return self._given.snapshot()

    def restore(self, snapshot: Stored) -> None:
        """Set the clock and the watch."""
        self._origin = float(snapshot["origin"][...])
        self._count, self._next_watch = (int(snapshot[key][...]) for key in ("count", "next_watch"))
        self._earlier = int(snapshot["earlier"][...]) if "earlier" in snapshot else 0
        now = self._origin + self._count * self.step
        self._given.restore(snapshot, self.state, (self._origin, now), self.rare)
        self._plan_closing()
