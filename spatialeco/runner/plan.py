"""Everything that can be checked about a run without running it."""

import math
from functools import partial

from spatialeco.model import Model
from spatialeco.model.kernel_checks import kernel_warnings
from spatialeco.model.releases import placed_releases
from spatialeco.model.start_checks import start_warnings
from spatialeco.runner.recording import probed_cells
from spatialeco.runner.resources import require_memory
from spatialeco.runner.room import coarser
from spatialeco.runner.simulation import Simulation
from spatialeco.spec import SimulationSpec, Spec, SpecError


def plan_simulation(spec: Spec, threads: int = 1) -> Simulation | None:
    """The checked simulation, or None for a spec that has only theory."""
    if not (isinstance(spec, SimulationSpec) and spec.simulates):
        return None
    # Building a solver reads the whole start, so rule out a hopeless grid first.
    require_memory(math.prod(spec.shape) * spec.cell_bytes * len(spec.model.populations))
    try:
        simulation = Simulation(spec, threads)
    except SpecError as error:
        if error.path == ("model",):  # a solver does not know where a bad kernel was written
            checked_on_grid(spec)
        raise
    needed, place = simulation.memory(), spec.space and spec.space.georeference
    require_memory(needed, partial(coarser, place) if place else None)
    return simulation


def checked_on_grid(spec: Spec) -> list[str]:
    """The spec's warnings, with those that need its grid. Raises `SpecError` for what cannot be."""
    if not isinstance(spec, SimulationSpec):
        return spec.warnings()
    with spec.located():
        placed_releases(spec)
        model = Model(spec)
        if spec.record and spec.record.probes:
            probed_cells(model.domain, spec.record.probes)
        return spec.warnings() + start_warnings(spec) + kernel_warnings(model)
