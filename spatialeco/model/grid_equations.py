"""The solver's own discretised equations, du/dt = F(u), with their sparse Jacobian.

A state has the shape (population, site), where the sites are the cells of the habitat.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spatialeco import formula
from spatialeco.formula import Evaluator, Node
from spatialeco.model.discretisation import DIRECTIONS, Discretisation
from spatialeco.model.equations import Model
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec

MAX_UNKNOWNS = 2_000_000  # cells times populations
MAX_NON_LOCAL = 2_500  # cells, where mean() or convolve() fills the Jacobian
RARE = 1e-80  # a density at which a per-capita rate has reached its limit, even if that is 0/0
_NEGLIGIBLE = 1e-55  # entries of the Jacobian that only a RARE density makes


@lru_cache(maxsize=64)
def _compiled(
    trees: tuple[Node, ...], fields: tuple[str, ...]
) -> tuple[Evaluator, Evaluator, list[tuple[int, str]]]:
    """The trees' values; their derivatives; and the tree and the name behind each derivative."""
    pairs = [
        (row, label)
        for row, tree in enumerate(trees)
        for label in formula.names(tree)
        if label in fields or label.rpartition("@")[0] in fields
        if label in fields or label.rpartition("@")[2] in DIRECTIONS.values()
    ]
    partials = [formula.differentiate(trees[row], label) for row, label in pairs]
    return formula.evaluator(trees), formula.evaluator(partials), pairs


class GridEquations:
    """Sides hold each species as its first type alone, as all theory does."""

    def __init__(self, model: Model[PdeSpec]) -> None:
        _require_grid(spec := model.spec)
        self.model, self.spec, self.grid = model, spec, Discretisation(model)
        self.labels = self.grid.populations
        living = np.ones(spec.shape, bool) if self.grid.habitat is None else self.grid.habitat
        self.cells = np.flatnonzero(living)
        self.sites = len(self.cells)
        self.cell_size = math.prod(self.grid.spacing)
        self.per_capita = np.array([label in self.grid.non_negative for label in self.labels])
        self._fields = (*self.labels, *self.grid.auxiliaries)
        trees = [*self.grid.slopes, *(term.tree for term in self.grid.auxiliaries.values())]
        used = formula.names(*trees)
        if "t" in used:
            raise Undefined("the equations depend on t, so they have no steady state")
        self._static = {
            part: formula.name(f"@s{index}")
            for index, part in enumerate(self.grid.static_parts(trees))
        }
        trees = [formula.substitute(tree, self._static) for tree in trees]
        count = len(self.labels)
        self._slopes = tuple(trees[:count])
        self._auxiliaries = dict(zip(self.grid.auxiliaries, trees[count:], strict=True))
        self._stencil = self._neighbours()
        self._set_constants({})

    def _set_constants(self, changes: Mapping[str, float]) -> None:
        self.grid.constants = self.grid.constants | dict(changes)
        self._known: dict[str, Any] = self.grid.constants | {
            node.name: self.on_sites(self.grid.static_value(part))
            for part, node in self._static.items()
        }
        self._kernels: dict[str, Any] = {}

    def with_parameters(self, changes: Mapping[str, float]) -> GridEquations:
        """The equations at other values of parameters that do not shape the domain or its sides."""
        changed = copy.copy(self)
        changed.grid = copy.copy(self.grid)
        changed.model = self.model.with_parameters(changes)
        changed._set_constants(changed.model.constants)
        return changed

    # ---- Between the grid and the sites ----

    def on_sites(self, values: Any) -> Floats:
        return np.broadcast_to(values, self.spec.shape).ravel()[self.cells]

    def on_grid(self, values: Floats) -> Floats:
        """One population's densities, with 0 outside the habitat."""
        grid = np.zeros(math.prod(self.spec.shape))
        grid[self.cells] = values
        return grid.reshape(self.spec.shape)

    def empty(self) -> Floats:
        return np.zeros((len(self.labels), self.sites))

    def unknowns(self, populations: Any) -> NDArray[np.intp]:
        """The rows of the Jacobian that belong to some populations."""
        return np.arange(len(self.labels) * self.sites).reshape(-1, self.sites)[populations].ravel()

    def _neighbours(self) -> dict[str, tuple[int, Any, Any, Any]]:
        """Each name that a tree may use, as (field, site, factor, offset) of the value it means."""
        site_of = np.full(math.prod(self.spec.shape), -1)
        site_of[self.cells] = own = np.arange(self.sites)
        site_of = site_of.reshape(self.spec.shape)
        stencil: dict[str, Any] = {key: (k, own, 1.0, 0.0) for k, key in enumerate(self._fields)}
        for (axis, sign), direction in DIRECTIONS.items():
            if axis >= site_of.ndim:
                continue
            along = -1 - axis
            beyond = self.on_sites(np.roll(site_of, -sign, along))
            end = site_of.shape[along] - 1 if sign > 0 else 0
            at_side = np.unravel_index(self.cells, site_of.shape)[along] == end
            for index, label in enumerate(self._fields):
                factor, offset = self.grid.ghost(label, axis, sign, alone=True)
                ghost = at_side & (factor != 0)
                stencil[f"{label}@{direction}"] = (
                    index,
                    np.where(ghost | (beyond < 0), own, beyond),
                    np.where(ghost, factor, beyond >= 0),
                    np.where(ghost, offset, 0.0),
                )
        return stencil

    # ---- Values ----

    @cached_property
    def _names_of(self) -> list[list[str]]:
        return [
            [key for key, place in self._stencil.items() if place[0] == index]
            for index in range(len(self._fields))
        ]

    def _values(self, state: Floats) -> dict[str, Any]:
        values = dict(self._known)
        for index, label in enumerate(self._fields):
            if index < len(state):
                field = state[index]
            else:
                inner = _compiled((self._auxiliaries[label],), self._fields)[0](values)[0]
                field = self._spread(label, np.broadcast_to(inner, self.sites))
            for key in self._names_of[index]:
                _, site, factor, offset = self._stencil[key]
                values[key] = field if key == label else factor * field[site] + offset
        return values

    def _spread(self, label: str, values: Any) -> Any:
        """Apply an auxiliary field's mean or convolution, if it has one, to a vector or matrix."""
        term = self.grid.auxiliaries[label]
        if term.op not in ("mean", "convolve"):
            return values
        if self.sites > MAX_NON_LOCAL and abs(values).max() < _NEGLIGIBLE:  # among the rare
            return values
        if label not in self._kernels:
            if self.sites > MAX_NON_LOCAL:
                raise Undefined(f"with {term.op}() this theory is limited to {MAX_NON_LOCAL} cells")
            self._kernels[label] = self._weights(term.kernel)
        spread = self._kernels[label] @ values
        return sparse.csr_array(spread) if sparse.issparse(values) else spread

    def _weights(self, kernel: Node | None) -> Floats:
        if kernel is None:
            return np.full((self.sites, self.sites), 1 / self.sites)
        return self.model.kernel(kernel).matrix()

    def rates(self, state: Floats) -> Floats:
        rates = self.empty()
        with np.errstate(all="ignore"):
            found = _compiled(self._slopes, self._fields)[0](self._values(state))
        for index, rate in enumerate(found):
            rates[index] = rate
        return rates

    # ---- Derivatives ----

    def _partials(self, trees: tuple[Node, ...], values: Mapping[str, Any]) -> Any:
        """The derivatives of trees by every field, with the auxiliary ones taken as independent."""
        _, partials, pairs = _compiled(trees, self._fields)
        entries = np.empty((len(pairs), self.sites))
        rows, columns = np.empty((2, *entries.shape), np.int32)
        for k, ((row, label), partial) in enumerate(zip(pairs, partials(values), strict=True)):
            field, site, factor, _ = self._stencil[label]
            entries[k] = partial * factor
            rows[k] = np.arange(row * self.sites, (row + 1) * self.sites)
            columns[k] = field * self.sites + site
        kept = ~(abs(entries) < _NEGLIGIBLE)
        shape = (len(trees) * self.sites, len(self._fields) * self.sites)
        return sparse.coo_array((entries[kept], (rows[kept], columns[kept])), shape)

    def jacobian(self, state: Floats) -> Any:
        """dF/du as a sparse matrix, in the order of `state.ravel()`."""
        state = np.where((state == 0) & self.per_capita[:, None], RARE, state)
        return self.exact_jacobian(state)

    def exact_jacobian(self, state: Floats) -> Any:
        """As `jacobian`, but an absent population's own rows may be wrong if its growth is 0/0."""
        with np.errstate(all="ignore"):
            values = self._values(state)
            matrix = self._partials(self._slopes, values)
            if not self._auxiliaries:
                return matrix
            if (matrix.col < state.size).all():
                return matrix.tocsr()[:, : state.size]
            chain = sparse.eye_array(state.size, format="csr")
            for label, tree in self._auxiliaries.items():
                inner = self._partials((tree,), values).tocsr()[:, : chain.shape[0]] @ chain
                chain = sparse.vstack([chain, self._spread(label, inner)], format="csr")
            return matrix.tocsr() @ chain


def _require_grid(spec: PdeSpec) -> None:
    model = spec.model
    if math.prod(spec.shape) * len(model.populations) > MAX_UNKNOWNS:
        raise Undefined(f"this theory is limited to {MAX_UNKNOWNS:,} cells times populations")
    if spec.space is None:
        used = formula.calls(*map(model.reaction, model.populations)) & formula.OPERATORS.keys()
        for operator in sorted(used):
            raise Undefined(f"the equations use {operator}(), so this theory needs a 'space'")
    elif spec.space.frame_speed == "predicted":
        raise Undefined("this theory needs a number for space.frame_speed")
