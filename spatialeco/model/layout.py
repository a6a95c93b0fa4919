"""Where the unknowns of the discretised equations lie, which decides how their algebra is done."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from spatialeco.domain import Domain, Network
from spatialeco.model.equations import Model
from spatialeco.numerics import Array, Floats
from spatialeco.numerics.graphs import Graph
from spatialeco.numerics.two_grid import Lattice
from spatialeco.spec import SimulationSpec

_DENSE = 1_000  # patches, from which a kernel's pairs are too many to factorise
_GRAPHS: WeakKeyDictionary[Domain, Graph] = WeakKeyDictionary()


def lattice_of(model: Model[SimulationSpec]) -> Lattice:
    """A grid's rows of cells, or a network's `Graph`."""
    if not isinstance(network := model.domain, Network):
        grid = model.grid
        return Lattice(grid.as_plane, (grid.periodic(1), grid.periodic(0)), grid.sites)
    if network not in _GRAPHS:
        source, target, _ = network.links
        graph = Graph.of(network.cells, source, target, len(model.equations))
        dense = network.cells > _DENSE and any(use.term == "convolve" for use in model.uses)
        _GRAPHS[network] = replace(graph, tangled=True) if dense else graph
    return _GRAPHS[network]


def is_tangled(model: Model[SimulationSpec]) -> bool:
    """Whether the factors of the Jacobian would fill in."""
    return isinstance(lattice := lattice_of(model), Graph) and lattice.tangled


def coordinates(model: Model[SimulationSpec]) -> tuple[Floats, Array]:
    """The centres along a line, and the names of a network's patches; each is empty otherwise."""
    if isinstance(model.domain, Network):
        return np.empty(0), np.array(model.domain.names)
    return model.grid.axes[0].centres if len(model.grid.axes) == 1 else np.empty(0), np.empty(0)
