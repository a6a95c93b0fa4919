"""What the drivers share: the state, the compiled kernel and its arguments."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from spatialeco.jit.plans import Pinned
from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.pde.drivers.kernel import PdeKernel
from spatialeco.solvers.pde.drivers.rows import PaddedFields, RowLayout, static_fields
from spatialeco.solvers.pde.schemes import Scheme


class GridPlan(NamedTuple):
    """What compiled code needs to know of the grid and the kernel."""

    rows: int
    cells: int
    planar: int
    layout: RowLayout  # of a state
    static: int  # the address of the first cell of the static fields
    static_stride: int  # bytes from one of their rows to the next
    constants: int  # their address
    stages: int  # the address of a table of `StageCall`
    stage_count: int


class Driver(ABC):
    """Takes steps of a given size. Step n begins at the time origin + n*step."""

    def __init__(
        self, discretisation: Discretisation, scheme: Scheme, threads: int, pitch: int | None = None
    ) -> None:
        self.discretisation, self.scheme, self.threads = discretisation, scheme, threads
        self.kernel = PdeKernel(discretisation, scheme, pitch)
        self.state = self.new_state()
        self._pinned = pinned = Pinned()
        self._constants = self.kernel.constants(False)
        self._ghosts = discretisation.ghosts(discretisation.populations)
        grid, stages = discretisation.grid, self.kernel.stages()
        self._static = static_fields(grid, [*map(discretisation.static_value, self.kernel.static)])
        self._grid_plan = GridPlan(
            *grid.as_plane,
            planar=len(grid.axes) == 2,
            layout=self.state.layout(pinned, self._ghosts),
            static=self._static.address,
            static_stride=self._static.array.strides[0],
            constants=pinned.array(self._constants),
            stages=pinned.records(stages),
            stage_count=len(stages),
        )

    @staticmethod
    @abstractmethod
    def can_run(discretisation: Discretisation, scheme: Scheme) -> bool:
        """Whether this driver covers these equations and this scheme."""

    @staticmethod
    @abstractmethod
    def copies(scheme: Scheme) -> int:
        """About how many times the size of the state it needs."""

    def new_state(self) -> PaddedFields:
        """A field of zeros for each population."""
        return PaddedFields(self.discretisation.grid, self.discretisation.populations)

    def compete(self, types: bool, held: bool) -> None:
        """Say whether later types are present, and whether fixed sides hold their share of them."""
        self._constants[...] = self.kernel.constants(types)
        self._ghosts[...] = self.discretisation.ghosts(list(self.state.fields), not held)

    @abstractmethod
    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        """Take up to `count` steps of `state`, and return how many went well.

        If that is fewer, `state` is left as the step that went wrong made it.
        """

    @abstractmethod
    def trial(self, time: float, step: float) -> tuple[PaddedFields, bool]:
        """The state one step on, and whether it is sound. `state` stays as it is."""

    def compile(self) -> None:
        """Have the loops ready, so that the first step is as prompt as any other."""
        self.advance(0.0, 0, 0, 1.0)

    def close(self) -> None:  # noqa: B027
        """Release any threads."""
