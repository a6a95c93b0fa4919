"""One period of a habitat that repeats along x, as a ring of cells.

Formulas of x may be sampled on any number of cells. Maps, and a mask, keep the spec's own cells,
which may be divided. If nothing varies along y, a plane becomes a line.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from spatialeco import formula
from spatialeco.domain import LINE, Grid, Side
from spatialeco.domain.kernels import Kernel
from spatialeco.domain.moments import Moves
from spatialeco.formula import ZERO, Node
from spatialeco.formula.switches import SwitchFinder
from spatialeco.model.endless import Endless
from spatialeco.model.environment import ChangingMap, Environment
from spatialeco.model.equations import Equation, Model
from spatialeco.model.seasons import repeating
from spatialeco.numerics import Array, Floats, Indices, Undefined
from spatialeco.spec import SimulationSpec

_MISMATCH = 1e-3  # of a formula's range in each period: what a rounded period, such as 6.283, makes
_MOST_SHIFTS = 8
_FEWEST = 8  # cells on a ring, so that a neighbour lies plainly on one side


class Period:
    """What repeats after `length`. Raises `Undefined` unless the model does so.

    times: some at which to look, if the habitat changes.
    """

    def __init__(self, model: Endless, length: float, times: Floats) -> None:
        self.model, self.length, self._times = model, length, times
        grid = model.grid
        self._axis, places = grid.axes[0], grid.places()
        trees = [tree for each in model.equations for tree in each.trees]
        trees += [tree for pulse in repeating(model) for tree in pulse.changes_alone.values()]
        used = set(formula.names(*trees))
        moments = [model.environment.at(time) for time in times] if model.environment.names else []
        fields = [(k, v) for each in (places, *moments) for k, v in each.items() if k in used]
        fields = [(f"the map '{k}'", v) for k, v in fields if k in model.spec.maps]
        fields += [] if grid.habitat is None else [("the habitat", grid.habitat)]
        self.own_cells = bool(fields or model.spacing)  # whether the spec's cells have to be kept
        self.cells = round(length / self._axis.spacing)  # of the spec's
        if self.own_cells and abs(self.cells * self._axis.spacing - length) > 1e-6 * length:
            raise Undefined(
                f"a 'period' of {length:g} is not a whole number of cells, which are "
                f"{self._axis.spacing:.6g} wide"
            )
        for words, field in fields:
            if self.cells > self._axis.count or not np.allclose(
                field[..., self.cells :], field[..., : -self.cells], 1e-9, 0, equal_nan=True
            ):
                raise Undefined(f"{words} does not repeat along x after a 'period' of {length:g}")
        self.flat = "y" not in used and all((f == f[:1]).all() for _, f in fields if f.ndim == 2)
        pointwise = [
            formula.rewrite(tree, lambda n: n.args[0] if n.op in formula.OPERATORS else n)
            for tree in trees
        ]
        self._parts = formula.hoistable(pointwise, {"x"}, {*model.constants, "t", "y"})
        self._require_repetition()

    def _require_repetition(self) -> None:
        if not self._parts:
            return
        random, (left, right) = np.random.default_rng(0), self._axis.extent
        x = left + self.length * random.random(4000)
        if self.model.patches:
            x = self._axis.centres[0] + np.arange(4000) % self.cells
        values = self.model.constants | {"t": random.choice(self._times, len(x))}
        values |= {
            axis.name: random.choice(axis.centres, len(x)) for axis in self.model.grid.axes[1:]
        }
        evaluate, last = formula.evaluator(self._parts), int((right - left) / self.length) - 1
        first = np.array(evaluate(values | {"x": x}))
        size = np.ptp(first, axis=1) + 1e-6 * abs(first).max(axis=1)
        for periods in {1, 2, *np.linspace(1, max(last, 1), 40).astype(int).tolist()}:
            later = np.array(evaluate(values | {"x": x + periods * self.length}))
            # A rounded period shifts the phase little by little, but leaves the values as they are.
            error = abs(later - first if periods < 3 else np.sort(later) - np.sort(first))
            if not (error.mean(axis=1) <= (2 if periods < 3 else 30) * _MISMATCH * size).all():
                raise Undefined(
                    f"the equations do not repeat along x after a 'period' of {self.length:g}"
                )

    @cached_property
    def jumps(self) -> Floats:
        """Where the formulas switch, from the left side on."""
        left, constants = self._axis.extent[0], self.model.constants
        parts = formula.hoistable(self._parts, {"x"}, constants)
        found = SwitchFinder(parts, "x", constants).search(left, left + self.length * (1 + 1e-9))
        places = np.sort((found.at[found.switch] - left) % self.length)
        return places[np.diff(places, append=places[:1] + self.length) > 1e-7 * self.length]

    def shifts(self, cells: int) -> list[tuple[float, float]]:
        """Shifts of the cells' centres, in cells, each with a weight; the largest comes first.

        A stripe takes up a whole number of cells, which makes an error of the first order in their
        width. That cancels in the mean over all shifts, of which only a few differ.
        """
        if self.own_cells or not self.jumps.size:
            return [(0.0, 1.0)]
        critical = np.sort((self.jumps * cells / self.length + 0.5) % 1)
        widths = np.diff(critical, append=critical[0] + 1)
        if (widths > 1e-6).sum() > _MOST_SHIFTS:
            return [((k + 0.5) / _MOST_SHIFTS, 1 / _MOST_SHIFTS) for k in range(_MOST_SHIFTS)]
        pairs = [(low + w / 2, w) for low, w in zip(critical, widths, strict=True) if w > 1e-6]
        whole = sum(weight for _, weight in pairs)
        return sorted(((shift, w / whole) for shift, w in pairs), key=lambda pair: -pair[1])


class _RingGrid(Grid):
    """The cells of one period."""

    def __init__(self, period: Period, cells: int, shift: float) -> None:
        self._whole, self._flat = period.model.grid, period.flat
        vars(self).update({k: v for k, v in vars(self._whole).items() if k != "sites"})
        along, turns = self._whole.axes[0], math.ceil(_FEWEST / cells)
        spacing, count = period.length / cells, cells * turns
        first = along.centres[0] + (spacing - along.spacing) / 2 + shift * spacing
        ring = replace(
            along,
            count=count,
            spacing=spacing,
            extent=(first - spacing / 2, first + (count - 0.5) * spacing),
            centres=first + spacing * np.arange(count),
            sides=(Side.PERIODIC, Side.PERIODIC),
        )
        self.axes = (ring,) if period.flat else (ring, *self._whole.axes[1:])
        self.kind = LINE if period.flat else self.kind
        self.shape = tuple(axis.count for axis in reversed(self.axes))
        self.spacing = tuple(axis.spacing for axis in self.axes)
        self.cell_size = math.prod(self.spacing)
        self._columns: Indices = np.arange(count) % cells * period.cells // cells % along.count
        mask = self._whole.habitat
        vars(self)["habitat"] = None if mask is None else self.part_of(mask)

    def part_of(self, field: Array) -> Array:
        """A field of the spec's grid, on the ring."""
        field = np.broadcast_to(field, self._whole.shape)
        return (field[0] if self._flat and field.ndim == 2 else field)[..., self._columns]

    def places(self) -> dict[str, Array]:
        """The values of x, y and each map."""
        places = {key: self.part_of(field) for key, field in self._whole.places().items()}
        return places | {"x": self.axes[0].centres.reshape(*[1] * (len(self.axes) - 1), -1)}


class _MapOnRing(ChangingMap):
    def __init__(self, environment: Environment, label: str, grid: _RingGrid) -> None:
        self._environment, self._label, self._grid = environment, label, grid

    @property
    def variety(self) -> int:
        return len(self._environment.sample_times(0.0))

    def next_after(self, time: float) -> float:
        return self._environment.next_after(time)

    def at(self, time: float) -> Array:
        return self._grid.part_of(self._environment.at(time)[self._label])


class WrappedKernel:
    """A kernel that goes round the ring as often as it takes."""

    def __init__(self, moves: Moves, grid: Grid) -> None:
        if len(grid.axes) > 1:
            raise Undefined("with a kernel, a habitat that has a 'period' may not vary along y")
        self.moves, self._grid, self.total = moves, grid, moves.total

    def twisted(self, nu: float) -> Floats:
        """The matrix (to, from) between sites, for a periodic field times exp(nu x)."""
        axis, sites = self._grid.axes[0], self._grid.sites
        weights = self.moves.on_ring(-nu, axis.count, axis.spacing)
        return weights[(sites[:, None] - sites) % axis.count]

    @cached_property
    def _plain(self) -> Floats:
        return self.twisted(0.0)

    def matrix(self) -> Floats:
        """That of a periodic field."""
        return self._plain

    def applied(self, values: Floats) -> Floats:
        """To one value for each site."""
        return self._plain @ values


class Ring(Model[SimulationSpec]):
    """The model on one period of so many cells, whose centres are shifted by a share of one."""

    def __init__(self, period: Period, cells: int, shift: float = 0.0) -> None:
        self.endless = whole = period.model
        vars(self).update(vars(whole))
        self.domain = grid = _RingGrid(period, cells, shift)
        changing = whole.environment
        self.environment = Environment({k: _MapOnRing(changing, k, grid) for k in changing.names})
        self._wrapped: dict[Node, WrappedKernel] = {}
        if period.flat:
            self.equations = tuple(map(_along_x, whole.equations))
            self.residents = tuple(map(_along_x, whole.residents))

    def wrapped(self, tree: Node) -> WrappedKernel:
        """The second argument of a convolve()."""
        if tree not in self._wrapped:
            self._wrapped[tree] = WrappedKernel(self.endless.moves(tree), self.grid)
        return self._wrapped[tree]

    def kernel(self, tree: Node) -> Kernel:
        """`wrapped`, which does all that the equations on a grid ask of a kernel."""
        return cast(Kernel, self.wrapped(tree))


def _along_x(equation: Equation) -> Equation:
    equation = replace(equation, velocity=equation.velocity[:1])
    return equation.rewritten(lambda t: formula.rewrite(t, lambda n: ZERO if n.op == "ddy" else n))
