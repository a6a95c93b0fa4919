"""Steps of one size: the spec's, or one that is chosen at the start and halved if need be."""

import math

from spatialeco.solvers.base import Stored
from spatialeco.solvers.pde.control.base import StepControl, UnsoundStep
from spatialeco.solvers.pde.control.limits import StepLimits
from spatialeco.solvers.pde.control.sample import CellSample, sample_cells
from spatialeco.solvers.pde.drivers.base import Driver
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.drivers.tiles import LEVELS

_WATCH_WORK = 3e7  # cell updates between looks at the reactions: a look then costs a few percent


class EqualSteps(StepControl):
    """The state lives at the times origin + count*step. Now and then the reactions are watched.

    A time in between is reached by one short step on a copy, so it does not disturb the run.
    """

    def __init__(self, limits: StepLimits, start: CellSample, step: float) -> None:
        self._limits, self.step, self.warnings = limits, step, []
        self._outpaced = False  # whether the reactions were ever too fast for the step
        self.restart(start.time)

    def restart(self, time: float) -> None:
        """Count steps from this time, and watch closely at first."""
        self.origin, self._count, self._next_watch = time, 0, LEVELS

    def advance(self, driver: Driver, until: float) -> PaddedFields:
        """Whole steps, with a pause for each watch; then a short one, if any time is left."""
        while True:
            exact = (until - self.origin) / self.step
            target = round(exact)
            between = abs(exact - target) > 1e-9 + 1e-14 * exact
            target = min(math.floor(exact) if between else target, self._next_watch)
            if target > self._count:
                steps = target - self._count
                self._count += driver.advance(self.origin, self._count, steps, self.step)
                if self._count < target:
                    raise UnsoundStep(driver.state, self.origin + (self._count + 1) * self.step)
            now = self.origin + self._count * self.step
            if self._count < self._next_watch:
                break
            self._watch(sample_cells(driver.state.fields, self._limits.grid.places(), now))
        if not between:
            return driver.state
        state, sound = driver.trial(now, until - now)
        if not sound:
            raise UnsoundStep(state, until)
        return state

    def _watch(self, sample: CellSample) -> float:
        """Warn if the reactions have outrun the step, and return their fastest rate."""
        passes = max(int(_WATCH_WORK / (self._limits.grid.cells + 40)) // LEVELS, 16)
        self._next_watch = self._count + LEVELS * min(max(self._count // 2 // LEVELS, 1), passes)
        rate = self._limits.reactions.fastest_rate(
            sample.state, {**sample.places, "t": sample.time}
        )
        if rate * self.step > 1 and not self._outpaced:
            self._outpaced = True
            self.warnings.append(
                f"by t = {sample.time:.6g} the reactions ran at a rate of {rate:.3g}, too fast for "
                f"a step of {self.step:g} to follow; set time.step to {0.2 / rate:.1g} or less"
            )
        return rate

    def snapshot(self) -> dict[str, float]:
        """The clock, and the state of the watch."""
        clock = {"step": self.step, "origin": self.origin, "count": self._count}
        return clock | {"next_watch": self._next_watch, "outpaced": self._outpaced}

    def restore(self, snapshot: Stored) -> None:
        """Set the clock and the watch."""
        self.step, self.origin = (float(snapshot[key][...]) for key in ("step", "origin"))
        self._count, self._next_watch = (int(snapshot[key][...]) for key in ("count", "next_watch"))
        self._outpaced = bool(snapshot["outpaced"][...])


class FixedStep(EqualSteps):
    """The spec's step, obeyed exactly. It is refused if diffusion would be unstable."""

    def __init__(self, limits: StepLimits, start: CellSample, step: float) -> None:
        limits.refuse_unstable(step, start)
        super().__init__(limits, start, step)

    def details(self) -> dict[str, float | str]:
        """The step, and who chose it."""
        return {"step": self.step, "step_chosen": "by the spec"}


class AutomaticStep(EqualSteps):
    """The step that a pilot run suggests, halved whenever a watch finds it too long."""

    def __init__(self, limits: StepLimits, start: CellSample) -> None:
        self._first_step = limits.suggested_step(start)
        super().__init__(limits, start, self._first_step)

    def details(self) -> dict[str, float | str]:
        """The step, who chose it, and the first one if it has been halved."""
        halved = {"first_step": self._first_step} if self.step != self._first_step else {}
        return {"step": self.step, "step_chosen": "automatically", **halved}

    def _watch(self, sample: CellSample) -> float:
        rate = super()._watch(sample)
        # Accuracy has some slack, and a true blow-up must not be chased for ever.
        wanted = max(self._limits.safe_step(sample, rate / 3), self._first_step / 64)
        while self.step > wanted * 1.1:
            self.step /= 2
            self._count, self._next_watch = self._count * 2, self._next_watch * 2
        return rate
