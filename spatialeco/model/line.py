"""A model's plane waves: its residents on a stretch of an endless line along x.

The cells are not those of the spec, so kernels take their weights from their exact shapes.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from spatialeco import formula
from spatialeco.domain.moments import Moves
from spatialeco.formula import ZERO, Node
from spatialeco.model.endless import Endless
from spatialeco.model.equations import Equation, Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.sparse import Sparse
from spatialeco.spec import SimulationSpec

S = TypeVar("S", bound=SimulationSpec)

_NEGLIGIBLE = 1e-7  # of a kernel's weight, as a front's leading edge feels it
_MOST_TAPS = 400_001
_DIRECT = 2e7  # cells times taps, above which a front with no leading edge is convolved by FFT


class PlaneKernel:
    """A kernel as a plane wave feels it.

    decay: the wave falls as exp(-decay x), which adds to the weight of the kernel's tail.
    direction: -1 for a wave that faces -x, and so sees the kernel's mirror image.
    """

    def __init__(self, moves: Moves, decay: float, direction: int = 1) -> None:
        if direction < 0 and not moves.rings:
            moves = replace(moves, distances=-moves.distances[::-1], weights=moves.weights[::-1])
        self._moves, self._decay, self.length = moves, decay, moves.length
        order = np.argsort(abs(moves.distances))
        distances = abs(moves.distances[order])
        with np.errstate(divide="ignore"):
            logs = np.log(abs(moves.weights[order])) + decay * distances
        beyond = np.cumsum(np.exp(logs - logs.max())[::-1])[::-1]
        self.reach = float(distances[np.flatnonzero(beyond >= _NEGLIGIBLE * beyond[0])[-1]])
        if self.reach > 2_000 * self.length:
            raise Undefined("a kernel fades too slowly with distance for a front to be solved for")

    def by_cells(self, spacing: float) -> bool:
        """Whether every move is by a whole number of cells of this width."""
        cells = self._moves.distances / spacing
        return not self._moves.rings and bool((abs(cells - cells.round()) < 1e-6).all())

    def weights(self, spacing: float) -> Floats:
        """Of each move by whole cells, from the longest towards -x to the longest towards +x."""
        if (half := math.ceil(self.reach / spacing)) > _MOST_TAPS // 2:
            raise Undefined("the front is too narrow, beside a kernel, to be solved for")
        offsets, ring = np.arange(-half, half + 1), 8 * half + 1
        weights = self._moves.on_ring(0, ring, spacing)[offsets]
        if self._decay:  # the far tail is lost in the round-off of the plain weights
            far = (offsets > 0) & (abs(weights) < 1e-10 * abs(weights).max())
            felt = self._moves.on_ring(self._decay, ring, spacing)[offsets[far]]
            weights[far] = felt * np.exp(-self._decay * spacing * offsets[far])
        return weights + abs(weights) * (self._moves.total - weights.sum()) / abs(weights).sum()


def convolved(values: Floats, weights: Floats, tails: bool) -> Floats:
    """With 0 beyond the ends. With `tails`, values far below the largest keep their digits."""
    if tails or len(values) * len(weights) < _DIRECT:
        half = len(weights) // 2
        return np.convolve(values, weights)[half : half + len(values)]
    from scipy.signal import fftconvolve

    return fftconvolve(values, weights, "same")


def plane_kernels(model: Endless, decay: float) -> dict[Node, PlaneKernel]:
    """Each kernel in the residents' formulas, by its own formula."""
    nodes = formula.walk(*(tree for each in model.residents for tree in each.trees))
    trees = [node.args[1] for node in nodes if node.op == "convolve"]
    return {tree: PlaneKernel(model.moves(tree), decay) for tree in trees}


def _along_x(equation: Equation) -> Equation:
    flat = equation.rewritten(
        lambda tree: formula.rewrite(tree, lambda node: ZERO if node.op == "ddy" else node)
    )
    velocity = flat.velocity[:1]
    return replace(flat, velocity=() if velocity == (ZERO,) else velocity)


class LineEquations(GridEquations):
    """The residents' equations on a row of cells. Within `margin` of either end they are wrong.

    weights: of each kernel on these cells, by its formula.
    scales: a typical density of each species.
    tails: as for `convolved`.
    """

    def __init__(
        self,
        model: Model[S],
        cells: int,
        spacing: float,
        weights: dict[Node, Floats],
        scales: Floats,
        tails: bool = True,
    ) -> None:
        self._taps, self._tails, self._bands = weights, tails, dict[str, Sparse]()
        spec = model.spec
        space = {"size": [cells * spacing], "cells": [cells], "boundary": "periodic"}
        kind = type(spec).model_fields["space"].annotation.__args__[0]  # type: ignore[union-attr]
        bare = spec.model.model_copy(update={"maps": {}})
        line = Model(spec.model_copy(update={"space": kind.model_validate(space), "model": bare}))
        line.constants = model.constants
        line.equations = line.residents = tuple(map(_along_x, model.residents))
        super().__init__(line)
        self.scales = scales

    @staticmethod
    def margin(model: Model[S], weights: dict[Node, Floats]) -> int:
        """How many cells away the equations of a cell can look."""
        reach: dict[Node, int] = {}
        for node in formula.walk(*(tree for each in model.residents for tree in each.trees)):
            taps = weights[node.args[1]] if node.op == "convolve" else None
            own = int(node.op in formula.DERIVATIVES) if taps is None else len(taps) // 2
            reach[node] = own + max((reach[arg] for arg in node.args), default=0)
        return max(reach.values()) + 3

    def _spread(self, label: str, values: Floats | Sparse, tails: bool = True) -> Floats | Sparse:
        term = self._scheme.auxiliaries[label]
        if term.kernel is None:
            return super()._spread(label, values)
        weights = self._taps[term.kernel]
        if not sparse.issparse(values):
            return convolved(values, weights, self._tails)
        if label not in self._bands:
            offsets = np.arange(len(weights)) - len(weights) // 2
            shape = (self.sites, self.sites)
            self._bands[label] = sparse.diags_array(weights, offsets=-offsets, shape=shape).tocsr()
        return self._bands[label] @ values
