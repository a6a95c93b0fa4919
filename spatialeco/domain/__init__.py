"""Where things live: cells, coordinates, sides, habitat, neighbours and kernel weights."""

from spatialeco.domain.base import Domain
from spatialeco.domain.grid import GRIDS, LINE, PLANE, WELL_MIXED, Axis, Grid, NotAGrid, Side
from spatialeco.domain.network import NETWORK, Links, Network
from spatialeco.spec import SimulationSpec, Spec

__all__ = [
    "GRIDS",
    "LINE",
    "NETWORK",
    "PLANE",
    "WELL_MIXED",
    "Axis",
    "Domain",
    "Grid",
    "Links",
    "Network",
    "NotAGrid",
    "Side",
    "domain_of",
]


def domain_of(spec: Spec) -> Domain:
    """The domain that a spec describes. A new kind of domain is registered here."""
    return Network(spec) if isinstance(spec, SimulationSpec) and spec.network else Grid(spec)
