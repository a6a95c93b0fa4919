"""A rough model of what steps cost, in nanoseconds. Choices rest on it, and never on a clock."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

from spatialeco import formula
from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.pde.schemes.procedure import COMBINE, FACTOR, RECUR, SOLVE, Procedure

if TYPE_CHECKING:
    from spatialeco.solvers.pde.drivers.jacobian import Jacobian

_CALL = 40.0
_SLOW_FUNCTIONS = {"/": 0.25, "sqrt": 0.8, "exp": 2.5, "log": 3.0, "tanh": 4.0, "^": 3.0}


class Costs:
    """For one model on its grid."""

    def __init__(self, equations: Discretisation) -> None:
        self._equations, cells = equations, max(equations.domain.cells, 4)
        self.values = cells * len(equations.populations)
        terms = equations.auxiliaries.values()
        trees = [*equations.slopes, *(term.tree for term in terms)]
        fixed = {*equations.constants, "t"}
        outside = formula.depending_only_on(trees, lambda node: node.name in fixed)
        outside |= {*equations.static_parts(trees)}
        nodes = [n for n in formula.walk(*trees, stop=outside.__contains__) if n not in outside]
        each = sum(_SLOW_FUNCTIONS.get(node.op, 0.025) for node in nodes)
        each += sum(2 * math.log2(cells) if term.kernel else 0.5 for term in terms)
        if linked := sum(term.linked for term in terms):
            from spatialeco.model.links import laplacian_of

            each += linked * (1.5 + 0.5 * len(laplacian_of(equations.domain).rows) / cells)
        self.slope = _CALL * (1 + len(terms)) + cells * each + 0.1 * self.values
        self._known: dict[Procedure, float] = {}

    @cached_property
    def jacobian(self) -> Jacobian:
        """The shape of the matrices that an implicit step needs."""
        if self._equations.linked:
            from spatialeco.solvers.pde.drivers.network_jacobian import NetworkJacobian

            return NetworkJacobian(self._equations)
        from spatialeco.solvers.pde.drivers.jacobian import JacobianPattern

        return JacobianPattern(self._equations)

    def of(self, procedure: Procedure, recurrences: int = 0) -> float:
        """One attempt, with this many more operations of the kind RECUR."""
        if procedure not in self._known:
            total = 3 * _CALL + self.values
            for operation in procedure.operations:
                per_term = 0.12 if operation.kind == COMBINE else 0.06
                total += _CALL + per_term * self.values * len(operation.terms)
                if operation.kind in (COMBINE, RECUR) and operation.source >= 0:
                    total += self.slope
                elif operation.kind == SOLVE:
                    total += self.jacobian.solve_cost
                elif operation.kind == FACTOR:
                    total += 3 * self.slope + self.jacobian.factor_cost
            self._known[procedure] = total
        return self._known[procedure] + recurrences * (_CALL + 0.24 * self.values + self.slope)

    @property
    def review(self) -> float:
        """An estimate of the spectral radius, with the Python around it."""
        turns = 3 if self._equations.linked else 1  # no chequerboard gives it a head start
        return turns * (200_000 + 6 * (self.slope + 2.5 * self.values))
