"""What a spec comes to, without running it."""

from dataclasses import dataclass, field
from typing import Any

from spatialeco.runner.plan import checked_on_grid, plan_simulation
from spatialeco.spec import Spec


@dataclass(frozen=True)
class Forecast:
    """What a run or a sweep will need, and what it warns of before it starts."""

    warnings: list[str]
    details: dict[str, Any] = field(default_factory=dict)  # the solver's, such as the step
    memory: int = 0  # bytes, without the interpreter
    file_size: int = 0


def forecast(spec: Spec) -> Forecast:
    """Build one run's solver, which checks what only a solver can."""
    if (simulation := plan_simulation(spec)) is None:
        return Forecast(checked_on_grid(spec))
    solver = simulation.solver
    warnings = checked_on_grid(spec) + solver.warnings
    return Forecast(warnings, solver.details(), simulation.memory(), simulation.file_size())
