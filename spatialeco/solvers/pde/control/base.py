"""What the solver asks of a step control."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from spatialeco.solvers.base import Snapshot, Stored
from spatialeco.solvers.pde.drivers.base import CompiledGrid
from spatialeco.solvers.pde.drivers.rows import PaddedFields


@dataclass(eq=False)
class UnsoundStep(Exception):
    """A step or a pulse left an infinite, undefined or negative density, which ends the run."""

    state: PaddedFields
    time: float
    pulse: bool = False


class StepControl(ABC):
    """Owns the time, and a driver. Its steps must not depend on where `advance` stops.

    The constructor neither compiles nor allocates; the first use of `driver` or `state` does.
    """

    step: float  # the present one
    warnings: list[str]  # may grow during the run
    competing = True  # whether later types are present
    rare = False  # whether they are kept rare, and get nothing from fixed sides and pulses

    @property
    @abstractmethod
    def driver(self) -> CompiledGrid:
        """What takes the steps."""

    @property
    @abstractmethod
    def state(self) -> PaddedFields:
        """The densities from which the next step begins, or the last one began."""

    @property
    @abstractmethod
    def stride(self) -> float:
        """See `Solver.stride`."""

    @abstractmethod
    def memory(self) -> int:
        """About how many bytes the driver will need."""

    @abstractmethod
    def restart(self, time: float, split: bool = False) -> None:
        """`state` has been filled for this time: anew, or as the `split` of what it was."""

    @abstractmethod
    def advance(self, until: float) -> PaddedFields:
        """The densities at `until`, which need not be `state`. Raises `UnsoundStep`."""

    def scale(self, population: str, factor: float) -> None:
        """Multiply a population in `state`, and in all else that is kept of it."""
        self.state.fields[population] *= factor

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """What the summary says of the steps."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """All that decides the steps to come, besides `state`."""

    def suspicions(self) -> Snapshot:
        """All that decides the warnings to come. A snapshot may be restored without it."""
        return {}

    @abstractmethod
    def restore(self, snapshot: Stored) -> None:
        """Take up a snapshot, once `state` has been filled from it."""

    def close(self) -> None:
        """Release the driver's threads, if it was built."""
        if "driver" in self.__dict__:
            self.driver.close()
