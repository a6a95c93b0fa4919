"""The solver's own discretised equations, du/dt = F(u), with their sparse Jacobian.

A state has the shape (population, site), where the sites are the cells of the habitat.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from itertools import compress
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from spatialeco import formula
from spatialeco.domain.patch_kernels import PatchKernel
from spatialeco.formula import Evaluator, Node
from spatialeco.model.chain import Chain, Link
from spatialeco.model.cumulative import integrated, integration_matrix
from spatialeco.model.discretisation import DIRECTIONS, Discretisation
from spatialeco.model.equations import Model
from spatialeco.model.instant import Instant
from spatialeco.model.links import laplacian_of
from spatialeco.model.numerical_diffusion import NumericalDiffusion, UpwindError
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.scales import natural_scales
from spatialeco.model.terms import CUMULATIVE, NON_LOCAL
from spatialeco.numerics import Flags, Floats, Indices, Undefined
from spatialeco.numerics.sparse import Sparse
from spatialeco.spec import SimulationSpec
from spatialeco.spec.kinds.pde import PdeSpec

MAX_UNKNOWNS = 2_000_000  # cells times populations
MAX_NON_LOCAL = 2_500  # cells, where mean() or convolve() fills the Jacobian

_Values = dict[str, Floats | float]


class _Neighbour(NamedTuple):
    """What a name in a cell's formula means: factor * field[site] + offset."""

    field: int
    site: Indices
    factor: Floats | float = 1.0
    offset: Floats | float = 0.0


class _Evaluators(NamedTuple):
    values: Evaluator
    partials: Evaluator
    pairs: list[tuple[int, str]]  # the tree and the name behind each derivative


@lru_cache(maxsize=64)
def _compiled(trees: tuple[Node, ...], variables: frozenset[str]) -> _Evaluators:
    named = [(row, label) for row, tree in enumerate(trees) for label in formula.names(tree)]
    pairs = [(row, label) for row, label in named if label in variables]
    partials = [formula.differentiate(trees[row], label) for row, label in pairs]
    return _Evaluators(formula.evaluator(trees), formula.evaluator(partials), pairs)


def presence(state: Floats) -> Flags:
    """Whether each population is present at any site."""
    return np.count_nonzero(state, axis=1) > 0


class GridEquations:
    """Sides hold each species as its first type alone, as all theory does.

    For a `cml`, and if they act at an `instant`, F is the new densities, and nobody moves.
    Equations that depend on time are those of t = 0, until `at` gives another.
    """

    def __init__(self, model: Model[SimulationSpec], *, instant: bool = False) -> None:
        self.model = model = cast("Model[PdeSpec]", model)
        _require_grid(model)
        self._instant, self._time = instant or model.spec.discrete, 0.0
        self.domain = model.domain
        self._scheme = Instant(model) if self._instant else Discretisation(model)
        self.labels = [equation.name for equation in model.equations]
        self.sites = len(self.domain.sites)
        self.per_capita = np.array([equation.per_capita for equation in model.equations])
        populations = [equation.population for equation in model.equations]
        self.residents = {p.species: row for row, p in enumerate(populations) if p.first}
        self.rows = list(self.residents.values())  # of each species' first type
        auxiliaries = self._scheme.auxiliaries
        self.kernels = [term.kernel for term in auxiliaries.values()]  # of each link of a `chain`
        self._fields = (*self.labels, *auxiliaries)
        trees = [*self._scheme.slopes, *(term.tree for term in auxiliaries.values())]
        parts = self._scheme.static_parts(trees)
        self._static = {part: formula.name(f"@s{index}") for index, part in enumerate(parts)}
        self._changing = [p for p in parts if {*formula.names(p)} & {*model.environment.names}]
        trees = [formula.substitute(tree, self._static) for tree in trees]
        self._slopes = tuple(trees[: len(self.labels)])
        self._auxiliaries = dict(zip(auxiliaries, trees[len(self.labels) :], strict=True))
        self._stencils = [self._stencil(label) for label in self._fields]
        self._neighbours = {key: item for each in self._stencils for key, item in each.items()}
        self._variables = frozenset(self._neighbours)
        self._set_constants()

    def _set_constants(self) -> None:
        self._scheme.constants = self._scheme.constants | self.model.constants
        self._scheme.constants |= self._scheme.switches(types=True, held=False)
        self._known: _Values = dict(self._scheme.constants)
        self._set_time(self._static)
        self._weights: dict[str, Floats] = {}

    def _set_time(self, parts: Collection[Node]) -> None:
        maps = self.model.environment.at(self._time) if parts else {}
        self._known = self._known | {"t": self._time}
        for part in parts:
            values = self._scheme.static_value(part, maps)
            self._known[self._static[part].name] = self.domain.on_sites(values)

    def at(self, time: float) -> GridEquations:
        """The equations at one time, with the maps that then hold."""
        changed = copy.copy(self)
        changed.scales, changed._time = self.scales, time
        changed._set_time(self._changing)
        return changed

    def with_parameters(self, changes: Mapping[str, float]) -> GridEquations:
        """The equations at other values of parameters that do not shape the domain or its sides."""
        changed = copy.copy(self)
        changed.model, changed.scales = self.model.with_parameters(changes), self.scales
        changed._scheme = copy.copy(self._scheme)
        changed._set_constants()
        if changed._scheme.outgrown():
            changed = GridEquations(changed.model, instant=self._instant).at(self._time)
            changed.scales = self.scales
        return changed

    def _stencil(self, label: str) -> dict[str, _Neighbour]:
        """Each name by which a tree may use a field."""
        domain, field, own = self.domain, self._fields.index(label), np.arange(self.sites)
        site_of = np.full(domain.cells + 1, -1)  # and last, of what lies beyond a side
        site_of[domain.sites] = own
        stencil = {label: _Neighbour(field, own)}
        for (axis, sign), direction in DIRECTIONS.items():
            if axis < len(self._scheme.axes):
                cell = domain.on_sites(self.model.grid.neighbours(axis, sign))
                factor, offset = self._scheme.ghost(label, axis, sign, alone=True)
                stencil[f"{label}@{direction}"] = _Neighbour(
                    field,
                    np.where(site_of[cell] < 0, own, site_of[cell]),
                    np.where(cell < 0, factor, site_of[cell] >= 0),
                    np.where(cell < 0, offset, 0.0),
                )
        return stencil

    # ---- States and their sizes ----

    def empty(self) -> Floats:
        """The state in which nobody is present."""
        return np.zeros((len(self.labels), self.sites))

    def everywhere(self, populations: Flags) -> Flags:
        """A flag for each population as one for each value of a state."""
        return np.repeat(populations[:, None], self.sites, axis=1)

    def first_types(self, species: Collection[str]) -> Flags:
        """For each population, whether it is the first type of one of `species`."""
        return np.isin(np.arange(len(self.labels)), [self.residents[label] for label in species])

    def with_offspring(self, present: Flags, among: Flags) -> Flags:
        """Those `present`, and all `among` some whom they, a source or a side bring in."""
        levels = self.scales[:, None] * np.random.default_rng(0).uniform(0.5, 2, self.empty().shape)
        for _ in present:
            rates = np.nan_to_num(self.rates(levels * present[:, None]))
            if (present == (present := present | (among & rates.any(axis=1)))).all():
                break
        return present

    @cached_property
    def held(self) -> Floats:
        """The highest density that a side gives each population, or 0."""
        return self._scheme.supplied(alone=True)

    @cached_property
    def scales(self) -> Floats:
        """A typical density of each population, in the user's units."""
        return _scales(self.model, self.held, self._length)

    @property
    def _length(self) -> float:
        """Of the domain. On a network, D over its square is a typical rate of leaving."""
        if self._scheme.linked:
            return (float(laplacian_of(self.domain).leaving.mean()) or 1.0) ** -0.5
        return max((axis.length for axis in self._scheme.axes), default=1.0)

    def sizes(self, state: Floats) -> Floats:
        """Each population's largest size in a state; its scale where it is absent."""
        largest = abs(state).max(axis=1)
        return largest if largest.all() else np.where(largest > 0, largest, self.scales)

    # ---- Values ----

    def _values(self, state: Floats, upwind: Collection[str] = ()) -> _Values:
        """The value of each name. The auxiliary fields in `upwind` are left at 0."""
        values = dict(self._known)
        for index, label in enumerate(self._fields):
            if index < len(state):
                field = state[index]
            elif label in upwind:
                field = np.zeros(self.sites)
            else:
                inner = _compiled((self._auxiliaries[label],), self._variables).values(values)[0]
                field = self._spread(label, np.broadcast_to(inner, self.sites))
            for key, (_, site, factor, offset) in self._stencils[index].items():
                values[key] = field if key == label else factor * field[site] + offset
        return values

    def _spread(self, label: str, values: Floats | Sparse, tails: bool = True) -> Floats | Sparse:
        """Apply an auxiliary field's links, mean or kernel, if any, to a vector or matrix."""
        term = self._scheme.auxiliaries[label]
        if (matrix := self._between_patches(label)) is not None:
            return matrix @ values
        if term.op == "cumulative":
            return self._integrated(values)
        if term.op not in ("mean", "convolve"):
            return values
        kernel = None if term.kernel is None else self.model.kernel(term.kernel)
        if self.sites > MAX_NON_LOCAL:
            if sparse.issparse(values):
                raise Undefined(f"with {term.op}() this theory is limited to {MAX_NON_LOCAL} cells")
            return kernel.applied(values, tails) if kernel else np.full(self.sites, values.mean())
        if label not in self._weights:
            shape = (self.sites, self.sites)
            self._weights[label] = kernel.matrix() if kernel else np.full(shape, 1 / self.sites)
        spread = self._weights[label] @ values
        return sparse.csr_array(spread) if sparse.issparse(values) else spread

    def _between_patches(self, label: str) -> Sparse | None:
        """An auxiliary field's links or kernel on a network, unless all pairs weigh the same."""
        term = self._scheme.auxiliaries[label]
        if term.linked:
            return self._laplacian
        kernel = self.model.kernel(term.kernel) if term.kernel else None
        return (
            kernel.sparse() if isinstance(kernel, PatchKernel) and kernel.uniform is None else None
        )

    @cached_property
    def _laplacian(self) -> Sparse:
        return laplacian_of(self.domain).matrix()

    def _integrated(self, values: Floats | Sparse) -> Floats | Sparse:
        grid = self.model.grid
        if not sparse.issparse(values):
            return grid.on_sites(integrated(grid, grid.on_cells(values)))
        if self.sites * grid.axes[0].count > MAX_NON_LOCAL**2:
            raise Undefined(
                f"with cumulative() this theory is limited to {MAX_NON_LOCAL} cells on a line, "
                "and to as many pairs of cells in a row on a plane"
            )
        return integration_matrix(grid) @ values

    def rates(self, state: Floats) -> Floats:
        """F(u), with the shape of `state`."""
        rates = self.empty()
        with np.errstate(all="ignore"):
            slopes = _compiled(self._slopes, self._variables).values(self._values(state))
        for index, slope in enumerate(slopes):
            rates[index] = slope
        return rates

    def coarseness(self, state: Floats, modes: Mapping[int, Floats] | None = None) -> list[str]:
        """Warnings of currents that outrun the grid: in a steady state, or for the rare in it.

        modes: by row, the sites' share in the growth of each rare population that is asked about.
        """
        if not self._scheme.limited and not self._scheme.frame_speed:
            return []
        check, on_cells = NumericalDiffusion(self._scheme), self.domain.on_cells
        fields = dict(zip(self.labels, map(on_cells, state), strict=True))
        found = {} if modes else check.at_rest(fields)
        for row, mode in (modes or {}).items():
            found |= check.when_rare(fields, self.labels[row], on_cells(mode))
        return list(found.values())

    def upwind_error(self, state: Floats, cycle: Flags, vectors: Sequence[Floats]) -> UpwindError:
        """Of a rare life cycle's growth, from its mode, its values and their contributions."""
        if not self._scheme.limited:
            return UpwindError(0.0, 0.0)
        on_cells = self.domain.on_cells
        fields = dict(zip(self.labels, map(on_cells, state), strict=True))
        stages = {
            self.labels[row]: [on_cells(each[row]) for each in vectors]
            for row in np.flatnonzero(cycle)
        }
        return NumericalDiffusion(self._scheme).upwind_error(fields, stages)

    # ---- Derivatives ----

    def jacobian(self, state: Floats, rare: Flags | None = None) -> Sparse:
        """dF/du, in the order of `state.ravel()`.

        Where a population with a per-capita rate is absent, this is the limit as it becomes rare.
        rare: absent populations that are taken to that limit instead. An entry is then NaN if it
            has none, or if it depends on their proportions.

        A limiter has no derivative at 0, so a population that is absent everywhere is carried by
        upwind differences. No entry off the diagonal is then negative, as Perron's theory needs.
        """
        values, upwind = self._limits(state, rare)
        with np.errstate(all="ignore"):
            matrix = self._partials(self._slopes, values, rare is not None)
            if not self._auxiliaries:
                return matrix
            if (matrix.col < state.size).all():
                return matrix.tocsr()[:, : state.size]
            chain = sparse.eye_array(state.size, format="csr")
            for label, inner in self._inner(values, upwind, rare is not None):
                chain = sparse.vstack([chain, self._spread(label, inner @ chain)], format="csr")
            return matrix.tocsr() @ chain

    def chain(self, state: Floats, rare: Flags, tails: bool = True) -> Chain:
        """The `jacobian` with its kernels left to be applied, for a grid of any size.

        tails: whether values far below the largest keep their digits, which costs time.
        """
        values, upwind = self._limits(state, rare)
        links = []
        with np.errstate(all="ignore"):
            for label, inner in self._inner(values, upwind, True):
                op = self._scheme.auxiliaries[label].op
                if (matrix := self._between_patches(label)) is not None:
                    links.append(Link(matrix @ inner, None))
                    continue
                spread = partial(self._spread, label, tails=tails)
                local = op not in NON_LOCAL | CUMULATIVE
                links.append(Link(inner, None if local else spread, op not in CUMULATIVE))
            return Chain(self._partials(self._slopes, values, True).tocsr(), tuple(links))

    def _inner(
        self, values: list[_Values], upwind: list[str], strict: bool
    ) -> Iterator[tuple[str, Sparse]]:
        """The derivatives of each auxiliary field, before any kernel, by the fields before it."""
        for field, (label, tree) in enumerate(self._auxiliaries.items(), len(self.labels)):
            inner = self._partials((formula.ZERO if label in upwind else tree,), values, strict)
            yield label, inner.tocsr()[:, : field * self.sites]

    def _limits(self, state: Floats, rare: Flags | None) -> tuple[list[_Values], list[str]]:
        """The values of all names as the absent become rare, and the limiters that are left out."""
        absent = (state == 0) & (self.per_capita if rare is None else rare)[:, None]
        states = [state]
        if absent.any():  # a second rarity, in slightly other proportions, shows what vanishes
            factors = (1.0, 16 + np.arange(len(state)) / len(state))
            states = [np.where(absent, (k * RARE * self.scales)[:, None], state) for k in factors]
        missing = {*compress(self.labels, ~presence(state))}
        upwind = [label for label, term in self._scheme.auxiliaries.items() if term.of in missing]
        with np.errstate(all="ignore"):
            return [self._values(each, upwind) for each in states], upwind

    def _partials(self, trees: tuple[Node, ...], values: list[_Values], strict: bool) -> Sparse:
        """The derivatives of trees by every field, with the auxiliary ones taken as independent."""
        _, partials, pairs = _compiled(trees, self._variables)
        entries = np.empty((len(values), len(pairs), self.sites))
        rows, columns = np.empty((2, len(pairs), self.sites), np.int32)
        evaluated = [partials(each) for each in values]
        for k, (row, label) in enumerate(pairs):
            neighbour = self._neighbours[label]
            for level, each in enumerate(evaluated):
                entries[level, k] = each[k] * neighbour.factor
            rows[k] = np.arange(row * self.sites, (row + 1) * self.sites)
            columns[k] = neighbour.field * self.sites + neighbour.site
        limit, less_rare = entries[0], entries[-1]
        kept = limit != 0
        if len(values) > 1:
            kept &= ~(abs(limit) < 0.9 * abs(less_rare))
            if strict:
                limit[abs(limit - less_rare) > 1e-6 * abs(limit)] = np.nan
        shape = (len(trees) * self.sites, len(self._fields) * self.sites)
        return sparse.coo_array((limit[kept], (rows[kept], columns[kept])), shape)


def _scales(model: Model[PdeSpec], held: Floats, length: float) -> Floats:
    """The reactions' natural scales. Any left open come from sides, the start, or movement."""
    reactions = Reactions(model, types=True)
    units = {key: float(abs(values).max()) for key, values in model.domain.places().items()}

    def sized(node: Node) -> Node:
        if node.op in formula.DERIVATIVES:
            return node.args[0] / length ** (2 if node.op == "lap" else 1)
        return node * units[node.name] if node.name in units else node

    local, moving = {}, {}
    for each in model.equations:
        each = each.rewritten(lambda tree: reactions.uniform(formula.rewrite(tree, sized)))
        leaving = (each.diffusion / length + formula.total(each.velocity)) / length
        local[each.name] = each.reaction
        moving[each.name] = each.reaction + leaving * formula.name(each.name)

    def given() -> Floats:
        return np.where(held > 0, held, reactions.start(()))

    def otherwise() -> Floats:
        return natural_scales(moving, reactions.constants, given, model.spec.discrete).densities

    return natural_scales(local, reactions.constants, otherwise, model.spec.discrete).densities


def _require_grid(model: Model[PdeSpec]) -> None:
    if model.domain.cells * len(model.equations) > MAX_UNKNOWNS:
        raise Undefined(f"this theory is limited to {MAX_UNKNOWNS:,} cells times populations")
    if model.spec.space is None:
        used = formula.calls(*(each.local for each in model.equations)) & formula.OPERATORS.keys()
        for operator in sorted(used):
            raise Undefined(f"the equations use {operator}(), so this theory needs a 'space'")
    elif getattr(model.spec.space, "frame_speed", 0) == "predicted":
        raise Undefined("this theory needs a number for space.frame_speed")
