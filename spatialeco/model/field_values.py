"""The value of a discretisation's formulas for one state, by NumPy. Solvers do not use this."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from spatialeco import formula
from spatialeco.formula import Evaluator, Node
from spatialeco.model.cumulative import integrated
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.links import laplacian_of
from spatialeco.model.stencil import DIRECTIONS, field_of
from spatialeco.numerics import Array


@lru_cache(maxsize=64)
def _evaluator(trees: tuple[Node, ...], parts: tuple[Node, ...]) -> tuple[list[str], Evaluator]:
    """With the names that it needs, among which the static `parts` are @s0, @s1 and so on."""
    static = {part: formula.name(f"@s{index}") for index, part in enumerate(parts)}
    plain = [formula.substitute(tree, static) for tree in trees]
    return [*formula.names(*plain)], formula.evaluator(plain)


class FieldValues:
    """Auxiliary fields are computed when first needed. A delayed density is the present one."""

    def __init__(
        self, scheme: Discretisation, fields: Mapping[str, Array], t: float, alone: bool = False
    ) -> None:
        self._scheme, self._domain, self._alone, self._t = scheme, scheme.domain, alone, t
        self._known = {**scheme.constants, **scheme.switches(not alone, not alone and t >= 0)}
        self._known |= {"t": t, **fields}  # type: ignore[dict-item]

    def __call__(self, *trees: Node) -> list[Array]:
        """Each with the shape of the grid."""
        changing = self._scheme.model.environment.at(self._t)
        parts = self._scheme.static_parts(list(trees))
        names, evaluate = _evaluator(trees, tuple(parts))
        values = {f"@s{k}": self._scheme.static_value(p, changing) for k, p in enumerate(parts)}
        values |= {key: self._value(key) for key in names if key not in values}
        return [np.broadcast_to(v, self._domain.shape) for v in evaluate(values)]

    def _value(self, label: str) -> Array:
        if label not in self._known:
            field = field_of(label)
            found = self._auxiliary(label) if field == label else self._beside(field, label)
            self._known[label] = found  # type: ignore[assignment]
        return np.asarray(self._known[label])

    def _auxiliary(self, label: str) -> Array:
        term, domain = self._scheme.auxiliaries[label], self._domain
        (inner,) = self(term.tree)
        if term.linked:
            return laplacian_of(domain).applied(inner)
        if term.op == "cumulative":
            return integrated(self._scheme.grid, inner)
        if term.op == "mean":
            return np.full(domain.shape, domain.on_sites(inner).mean())
        if term.kernel:
            kernel = self._scheme.model.kernel(term.kernel)
            return domain.on_cells(kernel.applied(domain.on_sites(inner)))
        return inner

    def _beside(self, field: str, label: str) -> Array:
        axis, sign = next(face for face, way in DIRECTIONS.items() if label == f"{field}@{way}")
        own = self._value(field)
        shifted = np.roll(own, -sign, -1 - axis)
        if not self._scheme.grid.periodic(axis):
            factor, offset = self._scheme.ghost(field, axis, sign, self._alone or self._t < 0)
            edge = (..., -1 if sign > 0 else 0, *[slice(None)] * axis)
            shifted[edge] = factor * own[edge] + offset
        return shifted
