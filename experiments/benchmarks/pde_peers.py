"""The predator-prey PDE by forward Euler, in each peer's best fair form. C has Heun's scheme too.

A peer takes the start (population, [y,] x) of a periodic grid. It returns a function that takes
steps, and one that gives the state.
"""

import ctypes
from collections.abc import Callable

import numpy as np

from experiments.benchmarks.native import build
from spatialeco.jit.lanes import LANES, aligned_zeros, row_pitch
from spatialeco.numerics import Array

STEP, WIDTH = 0.01, 0.3
DIFFUSION = (0.5, 1.0, 0.5, 1.0)

Stepper = tuple[Callable[[int], object], Callable[[], Array]]


def in_c(start: Array, heun: bool = False) -> Stepper | None:
    """Aligned rows, ghost cells, one division a cell, the widest vectors; no checks or tiles."""
    library = build("predator_prey.c", *["-mprefer-vector-width=512"] * (LANES == 8))
    if library is None:
        return None
    rows, cells = (1, *start.shape[1:])[-2:]
    pitch = row_pitch(cells + 16)
    grid, spare = (aligned_zeros(4, rows + 2, pitch) for _ in range(2))
    inside = grid[:, 1:-1, 8 : 8 + cells]
    inside[...] = start.reshape(inside.shape)
    library.advance.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_long] * 5 + [ctypes.c_double] * 2

    def advance(steps: int) -> None:
        library.advance(
            grid.ctypes.data,
            spare.ctypes.data,
            rows,
            cells,
            pitch,
            steps * (1 + heun),
            heun,
            STEP,
            WIDTH,
        )

    return advance, lambda: inside.reshape(start.shape)


def in_devito(start: Array) -> Stepper:
    """Spared all boundary work, so its sides absorb and only the interior agrees."""
    import devito

    devito.configuration["log-level"] = "ERROR"
    shape = start.shape[1:]
    grid = devito.Grid(shape=shape, extent=tuple((n - 1) * WIDTH for n in shape), dtype=np.float64)
    fields = [devito.TimeFunction(name=f"u{k}", grid=grid, space_order=2) for k in range(4)]
    prey, predators = fields[0] + fields[1], fields[2] + fields[3]
    growth = [2.2 - 1.1 * prey - predators / (1 + prey)] * 2 + [prey / (1 + prey) - 0.18] * 2
    updates = [
        devito.Eq(u.forward, u + STEP * (u * g + d * u.laplace))
        for u, g, d in zip(fields, growth, DIFFUSION, strict=True)
    ]
    operator = devito.Operator(updates, subs=grid.spacing_map)
    for field, values in zip(fields, start, strict=True):
        field.data[0] = values
    return (
        lambda steps: operator.apply(time_m=0, time_M=steps - 1),
        lambda: np.array([field.data[0] for field in fields]),
    )


def in_py_pde(start: Array) -> Stepper:
    """The reactions in one numba loop with no term repeated, and its stepper called directly."""
    import numba
    import pde

    pde.config["backend.numba.multithreading"] = "never"
    shape = start.shape[1:]
    grid = pde.CartesianGrid([(0, n * WIDTH) for n in shape], shape, periodic=True)

    @numba.njit(fastmath=True, error_model="numpy")
    def react(u: Array, rates: Array) -> None:
        for i in range(u.shape[1]):
            prey = u[0, i] + u[1, i]
            share = 1 / (1 + prey)
            growth = 2.2 - 1.1 * prey - (u[2, i] + u[3, i]) * share
            for k in range(4):
                own = growth if k < 2 else prey * share - 0.18
                rates[k, i] = DIFFUSION[k] * rates[k, i] + u[k, i] * own

    class PredatorPrey(pde.PDEBase):
        def evolution_rate(self, state: pde.FieldCollection, t: float = 0) -> pde.FieldCollection:
            rates = state.copy()
            rates.data = self.make_evolution_rate(state, "numba")(state.data, t)
            return rates

        def make_evolution_rate(self, state: object, backend: object) -> Callable[..., Array]:
            laplace = grid.make_operator("laplace", "periodic", backend=backend)

            def rates_of(u: Array, t: float = 0) -> Array:
                rates = np.empty(u.shape)
                for k in range(4):
                    laplace(u[k], rates[k])
                react(np.ascontiguousarray(u).reshape(4, -1), rates.reshape(4, -1))
                return rates

            return rates_of

    state = pde.FieldCollection([pde.ScalarField(grid, values) for values in start])
    stepper = pde.EulerSolver(PredatorPrey(), backend="numba").make_stepper(state, STEP)
    return lambda steps: stepper(state, 0.0, steps * STEP), lambda: state.data
