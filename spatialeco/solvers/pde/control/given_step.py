"""A step that the spec gives is obeyed, unless it is unstable. A poor one gets a warning."""

from collections.abc import Mapping
from typing import Any

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.control.limits import StepLimits
from spatialeco.solvers.pde.control.sample import CellSample, sample_cells
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.drivers.tiles import LEVELS
from spatialeco.solvers.pde.schemes import scheme_named
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import MAX_STEPS

_WATCH_WORK = 3e7  # cell updates between looks at the reactions: a look then costs a few percent


class GivenStep:
    """Each kind of warning is given once."""

    def __init__(self, equations: Discretisation, start: CellSample) -> None:
        spec = equations.spec
        assert spec.time and spec.step
        self.step, self.method, self.warnings = spec.step, spec.time.method, list[str]()
        self.scheme = scheme_named(self.method)
        self._limits = StepLimits(equations, self.scheme)
        self._limits.refuse_unstable(self.step, start)
        if (spec.time.end - start.time) / self.step > MAX_STEPS:
            cause = f"steps of {self.step:g} would number over the limit of {MAX_STEPS:.0e}"
            raise Mistake("time", cause)
        self.outpaced = False

    def restart(self, state: PaddedFields) -> None:
        """The run begins from this state."""

    def steps_to_next_watch(self, count: int) -> int:
        """Often at first, and always after whole passes over the tiles."""
        passes = max(int(_WATCH_WORK / (self._limits.grid.cells + 40)) // LEVELS, 16)
        return LEVELS * min(max(count // 2 // LEVELS, 1), passes)

    def watch(self, state: PaddedFields, time: float, maps: Mapping[str, Array]) -> None:
        """Warn if the reactions have outrun the step."""
        sample = sample_cells(state.fields, {**self._limits.grid.places(), **maps}, time)
        rate = self._limits.reactions.fastest_rate(sample.state, {**sample.places, "t": time})
        if rate * self.step > 1 and not self.outpaced:
            self.outpaced = True
            self.warnings.append(
                f"by t = {sample.time:.6g} the reactions ran at a rate of {rate:.3g}, too fast for "
                f"a step of {self.step:g} to follow; set time.step to {0.2 / rate:.1g} or less"
            )

    def details(self) -> dict[str, Any]:
        """The method and the step, and who chose it."""
        return {"method": self.method, "step": self.step, "step_chosen": "by the spec"}
