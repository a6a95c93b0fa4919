"""Everything that can be checked about a run without running it."""

import math

from spatialeco.runner.resources import require_memory
from spatialeco.runner.simulation import Simulation
from spatialeco.spec import SimulationSpec, Spec


def plan_simulation(spec: Spec, threads: int = 1) -> Simulation | None:
    """The checked simulation, or None for a spec that has only theory."""
    if not (isinstance(spec, SimulationSpec) and spec.simulates):
        return None
    # Building a solver reads the whole start, so rule out a hopeless grid first.
    require_memory(math.prod(spec.shape) * spec.cell_bytes * len(spec.model.populations))
    simulation = Simulation(spec, threads)
    require_memory(simulation.memory())
    return simulation
