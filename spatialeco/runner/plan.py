"""Everything that can be checked about a run without running it."""

import math
from functools import partial

from spatialeco.model import Model
from spatialeco.model.kernel_checks import bytes_of_pairs, kernel_warnings
from spatialeco.model.releases import placed_releases
from spatialeco.model.slips import slip_warnings
from spatialeco.model.start_checks import start_warnings
from spatialeco.runner.recording import probed_cells
from spatialeco.runner.resources import require_memory
from spatialeco.runner.room import coarser
from spatialeco.runner.simulation import Simulation
from spatialeco.spec import SimulationSpec, Spec, SpecError

_FEWER_PAIRS = (
    "a kernel of distance joins too many pairs of patches. Cut it off, as in "
    "exp(-distance/2)*(distance < 20), or list the pairs that matter in space.links"
)


def _require_room_for_pairs(spec: SimulationSpec) -> None:
    if spec.network:
        with spec.located():
            require_memory(bytes_of_pairs(Model(spec)), lambda _: _FEWER_PAIRS)


def plan_simulation(spec: Spec, threads: int = 1) -> Simulation | None:
    """The checked simulation, or None for a spec that has only theory."""
    if not (isinstance(spec, SimulationSpec) and spec.simulates):
        return None
    # Building a solver reads the whole start, so rule out a hopeless grid first.
    require_memory(math.prod(spec.shape) * spec.cell_bytes * len(spec.model.populations))
    _require_room_for_pairs(spec)
    try:
        with spec.located():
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
    _require_room_for_pairs(spec)
    with spec.located():
        placed_releases(spec)
        model = Model(spec)
        if spec.record and spec.record.probes:
            probed_cells(model.domain, spec.record.probes)
        of_kernels = kernel_warnings(model)  # first, since it refuses a bad kernel
        return spec.warnings() + start_warnings(spec) + of_kernels + slip_warnings(model)
