"""What the solver asks of a step control."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from spatialeco.solvers.base import Stored
from spatialeco.solvers.pde.drivers.base import Driver
from spatialeco.solvers.pde.drivers.rows import PaddedFields


@dataclass(eq=False)
class UnsoundStep(Exception):
    """A step ended in an infinite, undefined or negative density, and will not be tried again."""

    state: PaddedFields
    time: float


class StepControl(ABC):
    """Owns the time. The steps that it takes must not depend on where `advance` stops."""

    step: float  # the present one
    origin: float  # when the spin-up, or the run after it, began
    warnings: list[str]  # may grow during the run

    @abstractmethod
    def restart(self, time: float) -> None:
        """The driver's state has been replaced by one for this time."""

    @abstractmethod
    def advance(self, driver: Driver, until: float) -> PaddedFields:
        """The state at `until`, which need not be the driver's own. Raises `UnsoundStep`."""

    @abstractmethod
    def details(self) -> dict[str, float | str]:
        """What the summary says of the steps."""

    @abstractmethod
    def snapshot(self) -> dict[str, float]:
        """All that decides the steps to come, besides the driver's state."""

    @abstractmethod
    def restore(self, snapshot: Stored) -> None:
        """Take up a snapshot."""
