"""The Jacobian J of the discretised equations, and solves with 1 - gamma step J.

A row function gives every partial derivative of the slopes and of the auxiliary fields, and the
chain rule joins them. On a line the result is a band matrix, and exact. A ring is folded flat (0,
n - 1, 1, n - 2, ...), which doubles the width of the band.

On a plane the matrix is factorised approximately, as (1 - X)(1 - Y), in memory linear in the cells.
X is J with every entry moved along y to its column's own row, and so holds the reactions; Y holds
what that took away. Each keeps every total that J does. A mean or a convolution counts as acting in
its own cell, for the same reason. Either way J is inexact, and only a W-method keeps its order.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node
from spatialeco.jit.cache import function_pointer, inlined
from spatialeco.jit.lanes import LANES, aligned_zeros, load_integer, load_number, spread, store
from spatialeco.jit.plans import read_record
from spatialeco.model.discretisation import DIRECTIONS, Discretisation, neighbour
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers.banded import (
    NARROW,
    BandMatrix,
    Unknowns,
    factorise,
    substitute,
)
from spatialeco.solvers.pde.drivers.base import CompiledGrid
from spatialeco.solvers.pde.drivers.jobs import LINEAR, LinearCalls, RowCall
from spatialeco.solvers.pde.drivers.kernel import RowFunctions
from spatialeco.solvers.pde.drivers.rows import PaddedFields, grid_pitch

_ITSELF = -1  # in place of a slot: the derivative of a density by itself, or an entry of J


class Jacobian(Protocol):
    """What an implicit scheme needs of a kind of domain. Costs are in nanoseconds, roughly."""

    setup: float  # the cost of finding out any of the rest but `memory`

    @property
    def exact(self) -> bool:
        """Whether nothing is left out."""

    @property
    def solve_cost(self) -> float:
        """Of one solve."""

    @property
    def factor_cost(self) -> float:
        """Of one factorisation, without the partial derivatives."""

    def memory(self) -> int:
        """About how many bytes `linear_solver` takes."""

    def linear_solver(self, grid: CompiledGrid) -> tuple[RowCall, LinearCalls]:
        """Compile and allocate: the partial derivatives' row function, and what works on them."""


class _Link(NamedTuple):
    """One term of the chain rule: d(tree)/d(field in the next cell) times d(field)/d(density)."""

    row: int  # the population whose slope it is, if `out` is _ITSELF
    column: int  # the population whose density it is
    partial: int  # slots
    inner: int
    out: int
    out_at_side: int  # where the next cell is a ghost of this one
    dx: int  # to the next cell
    dy: int
    ox: int  # from there to the density
    oy: int
    ghost: float  # the factor of its rule; 0 on a ring
    weight: float


class _Lines(NamedTuple):
    """One factor: a block for each line of cells along an axis."""

    matrix: BandMatrix
    places: int  # the address of each cell's place along its line
    unknowns: int  # of the place in a state of each of the matrix's rows


class _Plan(NamedTuple):
    rows: int
    cells: int
    fields: int
    pitch: int
    slots: int  # the address of their first cell
    slot_count: int
    partial_count: int  # the first slots; the others are derivatives of auxiliary fields
    links: int
    link_count: int
    along_x: _Lines
    along_y: _Lines
    vector: int


@inlined
def _add(matrix: BandMatrix, row: int, column: int, value: float) -> None:
    at = row * (matrix.lower + matrix.upper) + column + matrix.lower
    store(matrix.entries, at, load_number(matrix.entries, at) + value)


@inlined
def _wrapped(index: int, count: int) -> int:
    return index if 0 <= index < count else index % count


@inlined
def _add_inner(plan: _Plan, link: _Link, partials: int, y: int, gamma_step: float) -> None:
    matrix, places, _ = plan.along_x
    row, column = (
        y * plan.cells * plan.fields + link.row,
        y * plan.cells * plan.fields + link.column,
    )
    for x in range(1, plan.cells - 1):
        value = load_number(partials, x)
        if abs(value) < np.inf:
            here, there = load_integer(places, x), load_integer(places, x + link.dx)
            _add(
                matrix, row + here * plan.fields, column + there * plan.fields, -gamma_step * value
            )


def _factor(address: int, _: int, gamma_step: float) -> int:
    plan = read_record(_Plan, address, 0)
    fields, stride, by_x, by_y = (
        plan.fields,
        plan.slot_count * plan.pitch,
        plan.along_x,
        plan.along_y,
    )
    for matrix in (by_x.matrix, by_y.matrix):
        width = matrix.lower + matrix.upper + 1
        for i in range(0, matrix.size * width, LANES):  # the margin has room for the rest
            store(matrix.entries, i, spread(0.0))
        for i in range(matrix.size):
            store(matrix.entries, i * width + matrix.lower, 1.0)
    for y in range(plan.rows):
        for i in range(plan.partial_count * plan.pitch, stride):
            store(plan.slots, y * stride + i, 0.0)
    for n in range(plan.link_count):
        link = read_record(_Link, plan.links, n)
        for y in range(plan.rows):
            x, plain = -1, link.out == link.inner == _ITSELF and link.dy == 0
            while (x := x + 1) < plan.cells:
                if plain and x == 1:  # most entries lie between the sides, and need no chain
                    x = max(plan.cells - 1, 1)
                    partials = plan.slots + 8 * (y * stride + link.partial * plan.pitch)
                    _add_inner(plan, link, partials, y, gamma_step)
                value = link.weight * load_number(
                    plan.slots, y * stride + link.partial * plan.pitch + x
                )
                x1, y1, out = x + link.dx, y + link.dy, link.out
                if not (0 <= x1 < plan.cells and 0 <= y1 < plan.rows):
                    if link.ghost == 0.0:
                        x1, y1 = x1 % plan.cells, y1 % plan.rows
                    else:
                        x1, y1, out, value = x, y, link.out_at_side, value * link.ghost
                if link.inner != _ITSELF:
                    value *= load_number(plan.slots, y1 * stride + link.inner * plan.pitch + x1)
                if not 0.0 < abs(value) < np.inf:  # as the slope of a square root is at 0
                    continue
                if out != _ITSELF:
                    at = y * stride + out * plan.pitch + x
                    store(plan.slots, at, load_number(plan.slots, at) + value)
                    continue
                x1, y1 = _wrapped(x1 + link.ox, plan.cells), _wrapped(y1 + link.oy, plan.rows)
                value *= gamma_step
                row = (y1 * plan.cells + load_integer(by_x.places, x)) * fields + link.row
                column = (y1 * plan.cells + load_integer(by_x.places, x1)) * fields + link.column
                _add(by_x.matrix, row, column, -value)
                if y1 != y:
                    row = (x1 * plan.rows + load_integer(by_y.places, y)) * fields + link.row
                    own = (x1 * plan.rows + load_integer(by_y.places, y1)) * fields
                    _add(by_y.matrix, row, own + link.column, -value)
                    _add(by_y.matrix, own + link.row, own + link.column, value)
    for matrix in (by_x.matrix, by_y.matrix):
        factorise(matrix)
    return 0


def _solve(address: int, state: int, _: float) -> int:
    plan = read_record(_Plan, address, 0)
    for lines in (plan.along_x, plan.along_y):
        substitute(lines.matrix, Unknowns(state, lines.unknowns, plan.vector))
    return 0


class JacobianPattern:
    """Which derivatives there are, and how they join. Nothing is compiled or allocated."""

    setup = 0.0

    def __init__(self, equations: Discretisation) -> None:
        self._equations, self.partials, self.links = equations, list[Node](), list[_Link]()
        self.exact = equations.grid.as_plane[0] == 1
        self._chained = 0
        self._rows: RowFunctions | None = None
        # For each field, the slot of its derivative by each (population, dx, dy).
        self._known = {u: {(k, 0, 0): _ITSELF} for k, u in enumerate(equations.populations)}
        for label, term in equations.auxiliaries.items():
            wide = term.op == "mean" or term.kernel is not None
            self.exact &= not (wide or term.op == "cumulative")
            if term.lag or term.op == "cumulative":
                continue
            mass = float(equations.model.kernel(term.kernel).weights.sum()) if term.kernel else 1.0
            self._known[label] = self._chain(term.tree, _ITSELF, mass)
        for row, slope in enumerate(equations.slopes):
            self._chain(slope, row, 1.0)
        self.slots = len(self.partials) + self._chained

    def _chain(self, tree: Node, row: int, weight: float) -> dict[tuple[int, int, int], int]:
        equations, used, found = (
            self._equations,
            formula.names(tree),
            dict[tuple[int, int, int], int](),
        )

        def slot(key: tuple[int, int, int]) -> int:
            if row == _ITSELF and key not in found:
                found[key], self._chained = self._chained, self._chained + 1
            return found.get(key, _ITSELF)

        for label, derivatives in self._known.items():
            leaves = [(label, 0, 0, 1.0)]
            for (axis, sign), direction in DIRECTIONS.items():
                ghost = equations.ghost(label, axis, sign).factor
                leaves.append(
                    (neighbour(label, direction).name, sign * (1 - axis), sign * axis, ghost)
                )
            for leaf, dx, dy, ghost in leaves:
                if leaf not in used or (partial := formula.differentiate(tree, leaf)) is ZERO:
                    continue
                if partial not in self.partials:
                    self.partials.append(partial)
                for (column, ox, oy), inner in derivatives.items():
                    outs = slot((column, ox + dx, oy + dy)), slot((column, ox, oy))
                    slots = self.partials.index(partial), inner, *outs
                    self.links.append(_Link(row, column, *slots, dx, dy, ox, oy, ghost, weight))
        return found

    def bands(self, axis: int) -> tuple[int, int]:
        """How many diagonals lie below and above the main one, in the factor for an axis."""
        grid, fields, spans = self._equations.grid, len(self._equations.populations), [-1, 1]
        for link in self.links:
            apart = link.dy + link.oy if axis else link.dx + link.ox
            reach = abs(link.dy) + abs(link.oy) if axis else abs(link.dx) + abs(link.ox)
            if link.out == _ITSELF and (reach or not axis):
                offsets = {apart, link.oy if axis else link.ox, 0}
                if axis < len(grid.axes) and grid.periodic(axis):
                    offsets = {sign * 2 * offset for offset in offsets for sign in (-1, 1)}
                spans += [offset * fields + link.column - link.row for offset in offsets]
        widest = max(map(abs, spans))
        return (widest, widest) if widest <= NARROW else (-min(spans), max(spans))

    @cached_property
    def widths(self) -> list[int]:
        """Of the band of each factor."""
        return [
            sum(self.bands(axis)) + 1 for axis in range(1 + (self._equations.grid.as_plane[0] > 1))
        ]

    def memory(self) -> int:
        """About how many bytes `linear_solver` takes."""
        (rows, cells), fields = self._equations.grid.as_plane, len(self._equations.populations)
        return 8 * (
            rows * cells * fields * (sum(self.widths) + 3)
            + (rows + 2) * grid_pitch(cells) * self.slots
        )

    @property
    def _stride_cost(self) -> float:
        """On a plane, memory is read across the rows."""
        return 1.5 if self._equations.grid.as_plane[0] > 1 else 1

    @property
    def solve_cost(self) -> float:
        """In nanoseconds, roughly."""
        values = self._equations.grid.cells * len(self._equations.populations)
        return values * sum(1 + 0.8 * width for width in self.widths) * self._stride_cost

    @property
    def factor_cost(self) -> float:
        """Likewise, without the partial derivatives."""
        cells, fields = self._equations.grid.cells, len(self._equations.populations)
        elimination = sum(8 + width + width**2 / 10 for width in self.widths)
        return (4 * len(self.links) * cells + cells * fields * elimination) * self._stride_cost**2

    def linear_solver(self, grid: CompiledGrid) -> tuple[RowCall, LinearCalls]:
        """Compile and allocate: the partial derivatives' row function, and what works on them."""
        equations, pinned, plan = grid.discretisation, grid.pinned, grid.grid_plan
        functions = self._rows or RowFunctions(
            equations, {"partials": self.partials}, grid.kernel.static
        )
        self._rows = functions
        slots = PaddedFields(equations.grid, [f"slot{k}" for k in range(self.slots)])
        size, first = plan.rows * plan.cells * plan.layout.fields, len(self.partials)
        margin = max(*self.widths, LANES)

        def lines(axis: int) -> _Lines:
            count = size if axis < len(self.widths) else 0
            lower, upper = self.bands(axis)
            entries = aligned_zeros(count + 2 * margin, lower + upper + 1)[margin:]
            ring = axis < len(equations.grid.axes) and equations.grid.periodic(axis)
            places = _places(plan.rows if axis else plan.cells, ring)
            matrix = BandMatrix(pinned.array(entries), count, lower, upper)
            y, x, k = np.ogrid[: plan.rows, : plan.cells, : plan.layout.fields if count else 0]
            unknowns = ((y * plan.layout.fields + k) * plan.layout.pitch + x).swapaxes(0, axis)
            unknowns = unknowns[:, np.argsort(places)].ravel()
            return _Lines(matrix, pinned.array(places), pinned.array(unknowns))

        def after_partials(link: _Link) -> _Link:
            moved = {key: getattr(link, key) for key in ("inner", "out", "out_at_side")}
            return link._replace(**{key: at + first for key, at in moved.items() if at != _ITSELF})

        record = _Plan(
            rows=plan.rows,
            cells=plan.cells,
            fields=plan.layout.fields,
            pitch=plan.layout.pitch,
            slots=pinned.array(slots.cells),
            slot_count=self.slots,
            partial_count=first,
            links=pinned.records([*map(after_partials, self.links)]),
            link_count=len(self.links),
            along_x=lines(0),
            along_y=lines(1),
            vector=pinned.array(aligned_zeros(size + 2 * margin)[margin:]),
        )
        address = functions.program.address("partials")
        factor, solve = (
            function_pointer(function, LINEAR).address for function in (_factor, _solve)
        )
        return (
            RowCall(address, grid.constants_of(functions), slots.address, slots.array.strides[0]),
            LinearCalls(factor, solve, pinned.records([record])),
        )


def _places(count: int, ring: bool) -> Array:
    index = np.arange(count)
    return np.minimum(2 * index, 2 * (count - 1 - index) + 1) if ring else index
