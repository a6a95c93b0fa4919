"""What is worked out from the formulas for unequal steps. A run's shadow shares it."""

from functools import cached_property

from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Flags
from spatialeco.solvers.pde.control.amplification import may_multiply
from spatialeco.solvers.pde.control.costs import Costs
from spatialeco.solvers.pde.control.forcing import depends_on_time
from spatialeco.solvers.pde.drivers.procedures import OperationRows


class Workings:
    """In a small model this takes longer than the steps do."""

    def __init__(self, equations: Discretisation) -> None:
        self.equations, self.costs = equations, Costs(equations)
        self.timed = depends_on_time(equations)
        self._multiplying: dict[tuple[bool, ...], Flags] = {}

    @cached_property
    def reactions(self) -> Reactions:
        """Of all types."""
        return Reactions(self.equations.model, types=True)

    @cached_property
    def rows(self) -> OperationRows:
        """For the driver."""
        return OperationRows(self.equations)

    def may_multiply(self, signed: tuple[bool, ...]) -> Flags:
        """See `amplification`."""
        if signed not in self._multiplying:
            self._multiplying[signed] = may_multiply(self.equations.model, signed)
        return self._multiplying[signed]
