"""The spec's own step, in a model with pulses, delays or changing maps."""

from typing import Any

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.control.base import UnsoundStep
from spatialeco.solvers.pde.control.given_step import GivenStep
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.control.unequal_steps import UnequalSteps
from spatialeco.solvers.pde.schemes import EmbeddedScheme, plain_scheme
from spatialeco.spec import Mistake


class InterruptedSteps(UnequalSteps):
    """Steps end at origin + count*step, and one that holds an event is taken in two parts."""

    def __init__(self, equations: Discretisation, start: CellSample, threads: int) -> None:
        super().__init__(equations, start.time, threads)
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
        self._given.restart(self.state)
        self.clock.review_at = self.clock.work + 16 * self.wiring.cost

    def take_as_signed(self, populations: Array) -> None:
        """Only a population with `growth` is held to be positive."""

    def review(self) -> None:
        """Watch the step, as often as equal steps are watched."""
        c = self.clock
        self._given.watch(self.state, c.time, self.conditions.values)
        c.review_at = c.work + self._given.steps_to_next_watch(int(c.steps)) * self.wiring.cost

    def stuck(self) -> None:
        """The step is not to be changed."""
        raise UnsoundStep(self.attempt, self.clock.finish)

    def details(self) -> dict[str, Any]:
        """The step as it was given."""
        return super().details() | self._given.details()
