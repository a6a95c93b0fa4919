"""What the drivers share: the compiled kernel, its arguments and the state."""

from abc import ABC, abstractmethod

import numpy as np

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.kernel import Kernel, Method
from spatialeco.solvers.pde.rows import new_grid, static_grid


class Stepper(ABC):
    """Takes steps of a fixed size. Step n begins at the time origin + n*step."""

    def __init__(
        self, grid: Discretisation, method: Method, threads: int, pitch: int | None = None
    ) -> None:
        self.grid, self.method, self.threads = grid, method, threads
        self.rows, self.cells = (1, 1, *grid.spec.shape)[-2:]
        self.kernel = Kernel(grid, method, pitch)
        values = [grid.static_value(tree) for tree in self.kernel.static]
        self.static = static_grid(values, self.rows, self.cells)
        # For each stage: the address of its row function, its weight and its time.
        labels = ["stage"] * (len(method.weights) - 1) + ["last" if method.last else "stage"]
        self.functions = np.array([self.kernel.address(label) for label in labels])
        self.tableau = np.array([method.weights, method.times], dtype=np.float64)
        self.state = self.new_state()
        self.compete(False)

    def new_state(self) -> Array:
        return new_grid(self.rows, len(self.grid.populations), self.cells)

    def compete(self, types: bool, held: bool | None = None) -> None:
        """Whether later types are present, and whether fixed sides hold their share of them."""
        self.constants = self.kernel.constants(types)
        self.ghosts = self.grid.ghosts(self.grid.populations, not (types if held is None else held))

    @abstractmethod
    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        """Take up to `count` steps of `state`, and return how many went well.

        If that is fewer, `state` is left as the step that went wrong made it.
        """

    @abstractmethod
    def aside(self, time: float, step: float) -> tuple[Array, bool]:
        """The state one short step on, and whether it is sound. `state` stays as it is."""

    @abstractmethod
    def compile(self) -> None:
        """Have the driver ready, so that the first step is as prompt as any other."""

    def close(self) -> None:  # noqa: B027
        """Release any threads."""
