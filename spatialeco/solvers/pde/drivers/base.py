"""What the drivers share: the state, the compiled kernel and its arguments."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from spatialeco import formula
from spatialeco.jit.plans import Pinned
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.pde.drivers.kernel import PdeKernel, RowFunctions
from spatialeco.solvers.pde.drivers.rows import PaddedFields, RowLayout, row_layout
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


class CompiledGrid:
    """A kernel with all that it reads but the densities: constants, static fields, ghost rules."""

    def __init__(self, discretisation: Discretisation, kernel: RowFunctions) -> None:
        self.discretisation, self.kernel = discretisation, kernel
        self.pinned = pinned = Pinned()
        self._switches = discretisation.switches(False, False)
        self._constants: list[tuple[RowFunctions, Floats]] = []
        self.ghosts = discretisation.ghosts(discretisation.populations)
        domain, stages = discretisation.domain, kernel.stages()
        self._static = PaddedFields(domain, [f"static{k}" for k in range(len(kernel.static))])
        for index, part in enumerate(kernel.static):
            self._static.set_all_round(index, discretisation.static_value(part))
        self.grid_plan = GridPlan(
            *domain.as_plane,
            planar=len(discretisation.axes) == 2,
            layout=row_layout(pinned, domain, self.ghosts),
            static=self._static.address,
            static_stride=self._static.array.strides[0],
            constants=self.constants_of(kernel),
            stages=pinned.records(stages),
            stage_count=len(stages),
        )

    def constants_of(self, functions: RowFunctions) -> int:
        """The address of the constants for some row functions, which is kept current."""
        self._constants.append((functions, functions.program.values(self._switches)))
        return self.pinned.array(self._constants[-1][1])

    def new_state(self) -> PaddedFields:
        """A field of zeros for each population."""
        return PaddedFields(self.discretisation.domain, self.discretisation.populations)

    def set_constants(self, changes: Mapping[str, float]) -> None:
        """For all row functions, now and to come. No static field may depend on these."""
        self._switches = self._switches | dict(changes)
        for functions, values in self._constants:
            values[...] = functions.program.values(self._switches)

    def compete(self, types: bool, held: bool) -> None:
        """Say whether later types are present, and whether fixed sides hold their share of them."""
        self.set_constants(self.discretisation.switches(types, held))
        self.ghosts[...] = self.discretisation.ghosts(self.discretisation.populations, not held)

    def change_maps(self, maps: Mapping[str, Array]) -> None:
        """Take up new values of the changing maps."""
        for index, part in self._changing_parts:
            self._static.set_all_round(index, self.discretisation.static_value(part, maps))

    @cached_property
    def _changing_parts(self) -> list[tuple[int, formula.Node]]:
        changing = set(self.discretisation.model.environment.names)
        parts = enumerate(self.kernel.static)
        return [(index, part) for index, part in parts if changing & set(formula.names(part))]

    def close(self) -> None:
        """Release any threads."""


class Driver(CompiledGrid, ABC):
    """Takes steps of a given size. Step n begins at the time origin + n*step."""

    def __init__(
        self, discretisation: Discretisation, scheme: Scheme, threads: int, pitch: int | None = None
    ) -> None:
        super().__init__(discretisation, PdeKernel(discretisation, scheme, pitch))
        self.scheme, self.threads, self.state = scheme, threads, self.new_state()

    @staticmethod
    @abstractmethod
    def can_run(discretisation: Discretisation, scheme: Scheme) -> bool:
        """Whether this driver covers these equations and this scheme."""

    @staticmethod
    @abstractmethod
    def copies(scheme: Scheme) -> int:
        """About how many times the size of the state it needs."""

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
