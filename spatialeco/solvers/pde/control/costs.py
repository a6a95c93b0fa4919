"""A rough model of what steps cost, in nanoseconds. Choices rest on it, and never on a clock."""

import math
from functools import cached_property

from spatialeco import formula
from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.pde.drivers.jacobian import JacobianPattern
from spatialeco.solvers.pde.schemes.procedure import COMBINE, FACTOR, RECUR, SOLVE, Procedure

_CALL = 40.0
_SLOW_FUNCTIONS = {"/": 0.25, "sqrt": 0.8, "exp": 2.5, "log": 3.0, "tanh": 4.0, "^": 3.0}


class Costs:
    """For one model on its grid."""

    def __init__(self, equations: Discretisation) -> None:
        self._equations, cells = equations, max(equations.grid.cells, 4)
        self.values = cells * len(equations.populations)
        terms = equations.auxiliaries.values()
        trees = [*equations.slopes, *(term.tree for term in terms)]
        fixed = {*equations.constants, "t"}
        outside = formula.depending_only_on(trees, lambda node: node.name in fixed)
        outside |= {*equations.static_parts(trees)}
        nodes = [n for n in formula.walk(*trees, stop=outside.__contains__) if n not in outside]
        each = sum(_SLOW_FUNCTIONS.get(node.op, 0.025) for node in nodes)
        each += sum(2 * math.log2(cells) if term.kernel else 0.5 for term in terms)
        self.slope = _CALL * (1 + len(terms)) + cells * each + 0.1 * self.values
        self._known: dict[Procedure, float] = {}

    @cached_property
    def jacobian(self) -> JacobianPattern:
        """The shape of the matrices that an implicit step needs."""
        return JacobianPattern(self._equations)

    def of(self, procedure: Procedure) -> float:
        """One attempt."""
        if procedure not in self._known:
            total, values = (
                3 * _CALL + self.values,
                self._equations.grid.cells * len(self._equations.populations),
            )
            strided = (
                1.5 if self._equations.grid.as_plane[0] > 1 else 1
            )  # memory is read across rows
            for operation in procedure.operations:
                per_term = 0.12 if operation.kind == COMBINE else 0.06
                total += _CALL + per_term * self.values * len(operation.terms)
                if operation.kind in (COMBINE, RECUR) and operation.source >= 0:
                    total += self.slope
                elif operation.kind == SOLVE:
                    total += (
                        values * sum(6 + 0.5 * width for width in self.jacobian.widths) * strided
                    )
                elif operation.kind == FACTOR:
                    links = 4 * len(self.jacobian.links) * self._equations.grid.cells
                    elimination = sum(8 + width + width**2 / 10 for width in self.jacobian.widths)
                    total += 3 * self.slope + (links + values * elimination) * strided**2
            self._known[procedure] = total
        return self._known[procedure]

    @property
    def review(self) -> float:
        """An estimate of the spectral radius, with the Python around it."""
        return 200_000 + 6 * (self.slope + 2.5 * self.values)
