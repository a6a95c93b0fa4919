"""The spectral radius of the Jacobian, by the power method on differences of slopes.

This is the method of Sommeijer, Shampine and Verwer (1998), in the maximum norm, so that one stiff
cell is seen at once, and with each population in units of its own size.
"""

import math

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.solvers.pde.drivers.procedures import ProcedureDriver
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.schemes.procedure import ERROR, WORK

_DISTURBANCE = 1e-9
_SAFETY = 1.1
MOST_ITERATIONS = 10


def spectral_radius(
    driver: ProcedureDriver, state: PaddedFields, sizes: Floats, time: float
) -> float:
    """An estimate that is meant to be a little too large. The driver's work states are used up."""
    u, scales = state.cells, sizes[:, None]
    nearby, slope, base = (driver.state(n).cells for n in (WORK, ERROR, WORK + 1))
    nearby[...] = u
    driver.slope(WORK, WORK + 1, time)
    # A chequerboard is the fastest mode of diffusion; uneven fields keep it from hiding others.
    y, k = np.arange(len(u))[:, None, None], np.arange(len(sizes))[:, None]
    slope[...] = (-1.0) ** (y + k) * (1 - 0.4 * (k * 0.618 % 1)) * scales
    slope[..., 1::2] *= -1
    if driver.discretisation.linked:  # the order of patches says nothing of their links
        slope *= np.random.default_rng(0).uniform(-1, 1, u.shape)
    if (habitat := driver.discretisation.habitat) is not None:
        slope *= habitat.reshape(len(u), 1, -1)
    growth, estimates = 1.0, [math.inf]
    with np.errstate(all="ignore"):
        for iteration in range(MOST_ITERATIONS):
            np.multiply(slope, _DISTURBANCE / growth, out=nearby)
            nearby += u
            driver.slope(WORK, ERROR, time)
            slope -= base
            if not np.isfinite(largest := np.maximum(slope.max((0, 2)), -slope.min((0, 2)))).all():
                largest = abs(np.nan_to_num(slope, False, 0, 0, 0)).max((0, 2))
            last, growth = growth, float((largest / sizes).max())
            if not 0 < growth < math.inf:
                return 0.0
            if iteration:  # two turns, since a complex pair swaps its parts at each
                estimates.append(math.sqrt(growth) * math.sqrt(last) / _DISTURBANCE)
                if iteration > 2 and abs(estimates[-1] - estimates[-2]) < 0.01 * estimates[-1]:
                    break
    return _SAFETY * max(estimates[-2:])
