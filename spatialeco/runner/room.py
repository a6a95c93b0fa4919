"""Whether a landscape fits in memory, asked before its maps are read."""

import math

from spatialeco.runner.resources import size_text, usable_memory
from spatialeco.spec import Mistake, SimulationSpec
from spatialeco.spec.landscape import Georeference

MOST_CELLS = 2**30  # whatever the memory
# Bytes for each cell at a run's peak, as measured: in any case, for a population, and for a map.
_BASE = {"pde": 50, "cml": 80, "ibm": 30, "automaton": 15}
_POPULATION = {"pde": 70, "cml": 40, "ibm": 20, "automaton": 10}
_LAYER = 20
_CONTROLLED = 120  # more, at the most, for a population whose steps are chosen by their error


def require_room(spec: SimulationSpec, place: Georeference, layers: int) -> None:
    """Raise a `Mistake` if the spec is too large on this grid. `layers` counts its maps' arrays."""
    kind, cells = spec.model.kind, math.prod(place.cells)
    each = _BASE.get(kind, 0) + _POPULATION.get(kind, 8) * len(spec.model.populations)
    each += _LAYER * layers
    if cells > (room := min(usable_memory() / each, MOST_CELLS)):
        columns, rows = place.cells
        cause = f"needs about {size_text(cells * each)} of memory, and the limit here is "
        cause += size_text(usable_memory())
        if room == MOST_CELLS:
            cause = f"is over the limit of {MOST_CELLS:,} cells"
        grid = f"a grid of {columns:,} by {rows:,} cells"
        if kind == "pde" and spec.step is None:
            room *= each / (each + _CONTROLLED * len(spec.model.populations))
        raise Mistake("space.resolution", f"{grid} {cause}; {coarser(place, room / cells)}")


def coarser(place: Georeference, share: float) -> str:
    """Advice that leaves no more than this share of the cells, with some memory to spare."""
    width = math.sqrt(math.prod(place.spacing) / (0.7 * share))
    power = 10.0 ** math.floor(math.log10(width))
    fitting = next(
        n * power for n in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if n * power >= width
    )
    return (
        f"space.resolution: {fitting:.6g} ({place.unit}) would fit, "
        "as would a smaller part of the map, with space.window"
    )
