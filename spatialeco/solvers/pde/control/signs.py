"""Whether a negative density is the doing of the equations, or of a step that was too long."""

import numpy as np

from spatialeco.numerics import Flags
from spatialeco.solvers.pde.drivers.procedures import ProcedureDriver
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.schemes.procedure import WORK


def truly_negative(
    driver: ProcedureDriver, state: PaddedFields, among: Flags, time: float, step: float
) -> Flags:
    """For each of `among`, whether a negative density of it would still fall if it were 0.

    Equations keep densities positive exactly when none does (they are then quasi-positive).
    The driver's work states are used up.
    """
    u, clipped, slope = state.cells, driver.state(WORK).cells, driver.state(WORK + 1).cells
    below = (u < 0) & among[:, None]
    clipped[...] = np.where(below, 0.0, u)
    driver.slope(WORK, WORK + 1, time)
    return np.any(below & (step * slope < 1e-3 * u), axis=(0, 2))
