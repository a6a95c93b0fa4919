"""Which driver takes steps of a given size."""

from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.pde.drivers.base import Driver
from spatialeco.solvers.pde.drivers.implicit import ImplicitDriver
from spatialeco.solvers.pde.drivers.tiles import TileDriver
from spatialeco.solvers.pde.drivers.whole import ExplicitDriver
from spatialeco.solvers.pde.schemes import Scheme

DRIVERS: tuple[type[Driver], ...] = (TileDriver, ExplicitDriver, ImplicitDriver)


def driver_for(discretisation: Discretisation, scheme: Scheme) -> type[Driver]:
    """The first, and so the fastest, that can run these equations by this scheme."""
    return next(driver for driver in DRIVERS if driver.can_run(discretisation, scheme))
