"""The Jacobian J on a network, and solves with 1 - gamma step J by sparse LU factors.

    J[i, j] = dF[i]/du  where i = j,    plus    dF[i]/d lap(f) * L[i, j] * df[j]/du

with L the graph Laplacian. As on a line there is no pivoting, so that a zero stays a zero. If the
factors of the whole network are too dear, J keeps only the strongest links, or none; and a mean or
a convolution counts as acting in its own patch. J then keeps totals still, but needs a W-method.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.domain.network import Network
from spatialeco.formula import ONE, ZERO, Node
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import load_integer, load_number, store
from spatialeco.jit.maths import flushed
from spatialeco.jit.plans import dtype_of, read_record
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.links import Laplacian, laplacian_of
from spatialeco.numerics import Indices
from spatialeco.numerics.elimination import Elimination, minimum_degree
from spatialeco.solvers.pde.drivers.base import CompiledGrid
from spatialeco.solvers.pde.drivers.jobs import LINEAR, LinearCalls, RowCall
from spatialeco.solvers.pde.drivers.kernel import RowFunctions
from spatialeco.solvers.pde.drivers.rows import PaddedFields

_MOST_WORK = 1e8  # multiplications of blocks; finding an order takes about 20 ns for each
_STRONG = 10  # times the median weight


class _Block(NamedTuple):
    """One term of J between two populations, for all patches at once."""

    row: int
    column: int
    outer: Node
    inner: Node | None  # if it acts through the links


class _Term(NamedTuple):
    """An entry gains weight*outer*inner. Those are places among the partial derivatives."""

    entry: int
    outer: int
    inner: int
    weight: float


class _Plan(NamedTuple):
    """The matrix is stored by rows, in the order of elimination. Most of these are addresses."""

    size: int
    starts: int  # of each row among the entries, and of its diagonal
    diagonals: int
    columns: int
    entries: int
    terms: int
    term_count: int
    partials: int
    places: int  # of each unknown in a state
    vector: int


def _factor(address: int, _: int, gamma_step: float) -> int:
    plan = read_record(_Plan, address, 0)
    entries, columns, row = plan.entries, plan.columns, plan.vector
    for at in range(load_integer(plan.starts, plan.size)):
        store(entries, at, 0.0)
    for n in range(plan.term_count):
        term = read_record(_Term, plan.terms, n)
        value = load_number(plan.partials, term.outer) * load_number(plan.partials, term.inner)
        if abs(value) < np.inf:  # as the slope of a square root at 0 is not
            gain = gamma_step * term.weight * value
            store(entries, term.entry, load_number(entries, term.entry) - gain)
    for i in range(plan.size):
        start, end = load_integer(plan.starts, i), load_integer(plan.starts, i + 1)
        for at in range(start, end):
            store(row, load_integer(columns, at), load_number(entries, at))
        for at in range(start, load_integer(plan.diagonals, i)):
            k = load_integer(columns, at)
            entry = load_number(row, k)
            if entry != 0.0:
                for above in range(
                    load_integer(plan.diagonals, k) + 1, load_integer(plan.starts, k + 1)
                ):
                    j = load_integer(columns, above)
                    store(row, j, load_number(row, j) - entry * load_number(entries, above))
        inverse = 1.0 / (1.0 + load_number(row, i))
        for at in range(start, end):
            store(entries, at, flushed(load_number(row, load_integer(columns, at)) * inverse))
        store(entries, load_integer(plan.diagonals, i), inverse)
    return 0


def _solve(address: int, state: int, _: float) -> int:
    plan = read_record(_Plan, address, 0)
    entries, columns, vector = plan.entries, plan.columns, plan.vector
    for i in range(plan.size):
        diagonal = load_integer(plan.diagonals, i)
        value = load_number(state, load_integer(plan.places, i)) * load_number(entries, diagonal)
        for at in range(load_integer(plan.starts, i), diagonal):
            value -= load_number(entries, at) * load_number(vector, load_integer(columns, at))
        store(vector, i, flushed(value))
    for i in range(plan.size - 1, -1, -1):
        value = load_number(vector, i)
        for at in range(load_integer(plan.diagonals, i) + 1, load_integer(plan.starts, i + 1)):
            value -= load_number(entries, at) * load_number(vector, load_integer(columns, at))
        store(vector, i, flushed(value))
        store(state, load_integer(plan.places, i), flushed(value))
    return 0


class NetworkJacobian:
    """Which derivatives there are. The order of elimination is found only when it is needed."""

    def __init__(self, equations: Discretisation) -> None:
        assert isinstance(equations.domain, Network)
        self._equations, self._network = equations, equations.domain
        self._fields = len(equations.populations)
        self._entries = self._network.cells + len(self._network.links.weight)
        self._budget = min(300 * self._entries + 1e6, _MOST_WORK)
        self.setup = 2000.0 * self._entries

    @cached_property
    def _blocks(self) -> list[_Block]:
        equations = self._equations
        blocks = []
        for row, slope in enumerate(equations.slopes):
            for column, label in enumerate(equations.populations):
                blocks.append(_Block(row, column, self._within_patch(slope, label), None))
                for key in self._linked(slope):
                    tree = equations.auxiliaries[key].tree
                    outer = formula.differentiate(slope, key)
                    blocks.append(_Block(row, column, outer, self._within_patch(tree, label)))
        return [each for each in blocks if ZERO not in (each.outer, each.inner)]

    def _linked(self, tree: Node) -> list[str]:
        terms = self._equations.auxiliaries
        return [key for key in formula.names(tree) if key in terms and terms[key].linked]

    def _within_patch(self, tree: Node, label: str) -> Node:
        """The derivative by a population, directly and through means and convolutions."""
        equations, parts = self._equations, [formula.differentiate(tree, label)]
        for key in formula.names(tree):
            term = equations.auxiliaries.get(key)
            if not term or term.linked or term.lag:
                continue
            outer, inner = formula.differentiate(tree, key), self._within_patch(term.tree, label)
            if ZERO not in (outer, inner):
                mass = 1.0
                if term.kernel:
                    ones = np.ones(self._network.cells)
                    mass = float(equations.model.kernel(term.kernel).applied(ones).mean())
                parts.append(formula.number(mass) * outer * inner)
        return formula.total([part for part in parts if part is not ZERO])

    @cached_property
    def _order(self) -> tuple[Laplacian, Elimination]:
        """The links that J has, and how its patches are eliminated."""
        weight, moves = self._network.links.weight, any(each.inner for each in self._blocks)
        strong = _STRONG * float(np.median(weight)) if len(weight) else 0.0
        for least in (0.0, strong, np.inf) if moves else (np.inf,):
            links = laplacian_of(self._network, weight >= least)
            if order := minimum_degree(links.size, (links.rows, links.columns), self._budget):
                break
        assert order
        return links, order

    @property
    def exact(self) -> bool:
        """Whether nothing is left out."""
        terms = self._equations.auxiliaries.values()
        if not all(term.lag or (term.linked and not self._linked(term.tree)) for term in terms):
            return False
        moves = any(each.inner for each in self._blocks)
        return not moves or len(self._order[0].rows) == len(laplacian_of(self._network).rows)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """Of the entries of the factors, and of the terms that fill them."""
        links, order = self._order
        terms = sum(len(links.rows) if each.inner else links.size for each in self._blocks)
        return (links.size + 2 * len(order.later)) * self._fields**2, terms

    @property
    def solve_cost(self) -> float:
        """In nanoseconds, roughly."""
        return 12.0 * self._network.cells * self._fields + self._counts[0]

    @property
    def factor_cost(self) -> float:
        """Likewise, without the partial derivatives."""
        entries, terms = self._counts
        return self._order[1].work * self._fields**3 + 8.0 * entries + 2.0 * terms

    def memory(self) -> int:
        """About how many bytes `linear_solver` takes; until the order is known, without fill."""
        known = "_order" in vars(self)
        entries, terms = self._counts if known else (self._entries * self._fields**2,) * 2
        return 48 * entries + 48 * terms

    def linear_solver(self, grid: CompiledGrid) -> tuple[RowCall, LinearCalls]:
        """Compile and allocate: the partial derivatives' row function, and what works on them."""
        (links, order), fields, pinned = self._order, self._fields, grid.pinned
        trees = [ONE, *(tree for each in self._blocks for tree in each[2:] if tree)]
        trees = list(dict.fromkeys(trees))
        functions = RowFunctions(self._equations, {"partials": trees}, grid.kernel.static)
        slots = PaddedFields(self._network, [f"slot{k}" for k in range(len(trees))])
        size, pitch, patches = links.size * fields, slots.array.shape[2], np.arange(links.size)

        def keys(rows: Indices, columns: Indices, row: int, column: int) -> Indices:
            return (rows * fields + row) * size + columns * fields + column

        pairs = (
            np.concatenate([patches, order.earlier, order.later]),
            np.concatenate([patches, order.later, order.earlier]),
        )
        pattern = np.sort([keys(*pairs, *each) for each in np.ndindex(fields, fields)], axis=None)
        terms = [np.zeros(0, dtype_of(_Term))]
        for row, column, outer, inner in self._blocks:
            i, j, weight = links[:3] if inner else (patches, patches, np.ones(links.size))
            entry = np.searchsorted(pattern, keys(order.turn[i], order.turn[j], row, column))
            places = trees.index(outer) * pitch + i, trees.index(inner or ONE) * pitch + j
            terms.append(np.rec.fromarrays([entry, *places, weight], dtype_of(_Term)))
        unknowns, table = np.arange(size + 1), np.concatenate(terms)
        plan = _Plan(
            size=size,
            starts=pinned.array(np.searchsorted(pattern, unknowns * size)),
            diagonals=pinned.array(np.searchsorted(pattern, unknowns * (size + 1))),
            columns=pinned.array(pattern % size),
            entries=pinned.array(np.zeros(len(pattern))),
            terms=pinned.array(table),
            term_count=len(table),
            partials=pinned.array(slots.cells),
            places=pinned.array(np.add.outer(np.argsort(order.turn), np.arange(fields) * pitch)),
            vector=pinned.array(np.zeros(size)),
        )
        address = functions.program.address("partials")
        factor, solve = (function_pointer(each, LINEAR).address for each in (_factor, _solve))
        return (
            RowCall(address, grid.constants_of(functions), slots.address, slots.array.strides[0]),
            LinearCalls(factor, solve, pinned.records([plan])),
        )
