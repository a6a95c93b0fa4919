"""The spectral radius of the Jacobian, by the power method on differences of slopes.

This is the method of Sommeijer, Shampine and Verwer (1998), in the maximum norm, so that one stiff
cell is seen at once, and with each population in units of its own size.
"""

import math

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.solvers.pde.drivers.jobs import Job, Measures
from spatialeco.solvers.pde.drivers.procedures import ProcedureDriver
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    ERROR,
    MEASURE,
    START,
    WORK,
    Operation,
    Term,
    times,
)

_DISTURBANCE = 1e-9
_SAFETY = 1.1
MOST_ITERATIONS = 10
_BASE = WORK + 1  # the slope at START
# ERROR becomes the change of slope that theta times itself makes.
_ITERATION = (
    Operation(COMBINE, out=WORK, terms=[Term(ERROR, (0, 1)), times(1, START)]),
    Operation(COMBINE, WORK, 0, ERROR, ERROR, [times(1, ERROR), times(-1, _BASE)]),
    Operation(MEASURE, ERROR, slope=ERROR),
)


def _first_disturbance(driver: ProcedureDriver, sizes: Floats) -> None:
    """A chequerboard is the fastest mode of diffusion; uneven fields keep it from hiding others."""
    cells, k = driver.state(ERROR).cells, np.arange(len(sizes))[:, None]
    row = np.repeat((-1.0) ** k * (1 - 0.4 * (k * 0.618 % 1)) * sizes[:, None], cells.shape[2], 1)
    row[:, 1::2] *= -1
    if driver.discretisation.linked:  # the order of patches says nothing of their links
        row *= np.random.default_rng(0).uniform(-1, 1, row.shape)
    cells[::2], cells[1::2] = row, -row
    if (habitat := driver.discretisation.habitat) is not None:
        cells *= habitat.reshape(len(cells), 1, -1)


def _largest(driver: ProcedureDriver, fields: int) -> Floats:
    """Of each population in ERROR, as it was just measured. Values that are not finite become 0."""
    columns = len(Measures._fields)
    found = Measures(*driver.measures[:, : fields * columns].max(0).reshape(fields, columns).T)
    if np.isfinite(found.size).all():
        return np.asarray(found.error)
    return abs(np.nan_to_num(driver.state(ERROR).cells, False, 0, 0, 0)).max((0, 2))


def spectral_radius(driver: ProcedureDriver, parity: float, sizes: Floats, time: float) -> float:
    """At START, and meant to be a little too large. The driver's work states are used up."""
    base = driver.table("base", [Operation(COMBINE, START, slope=_BASE)])
    iteration_table = driver.table("power", _ITERATION)
    _first_disturbance(driver, sizes)
    growth, estimates = 1.0, [math.inf]
    with np.errstate(all="ignore"), driver.together() as carry_out:
        carry_out(Job(base, parity, 0, 0, time, time, 0))
        for iteration in range(MOST_ITERATIONS):
            carry_out(Job(iteration_table, parity, 0, 0, time, time, _DISTURBANCE / growth))
            last, growth = growth, float((_largest(driver, len(sizes)) / sizes).max())
            if not 0 < growth < math.inf:
                return 0.0
            if iteration:  # two turns, since a complex pair swaps its parts at each
                estimates.append(math.sqrt(growth) * math.sqrt(last) / _DISTURBANCE)
                if iteration > 2 and abs(estimates[-1] - estimates[-2]) < 0.01 * estimates[-1]:
                    break
    return _SAFETY * max(estimates[-2:])
