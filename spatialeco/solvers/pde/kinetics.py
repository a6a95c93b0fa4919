"""A model's reactions in a uniform state, by NumPy: for choosing a step, starts and theory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.solvers.base import Array
from spatialeco.solvers.pde.discretise import Discretisation


def when_uniform(tree: Node, grid: Discretisation) -> Node:
    """The formula where nothing varies over space. A convolution is taken far from any side."""

    def rule(node: Node) -> Node:
        if node.op == "convolve":
            weights = grid.convolution_weights(node.args[1])
            middle = tuple(slice(n // 2 // 2, n // 2 // 2 + n // 2 + 1) for n in weights.shape)
            space = grid.spec.space
            assert space
            inside = [
                slice(None) if space.boundary.periodic(a) else s for a, s in enumerate(middle[::-1])
            ]
            return node.args[0] * float(weights[tuple(inside[::-1])].sum())
        if node.op == "mean":
            return node.args[0]
        return formula.ZERO if node.op in formula.OPERATORS else node

    return formula.rewrite(tree, rule)


class Kinetics:
    """du/dt for states of the shape (population, ...), at given places."""

    def __init__(self, grid: Discretisation) -> None:
        model = grid.spec.model
        self.labels = grid.populations
        self._constants = grid.constants
        self.trees = []
        for population in model.populations:
            tree = when_uniform(model.by_type(model.reaction(population)), grid)
            present = formula.apply("!=", name(population.name), 0)
            self.trees.append(formula.where(present, tree, 0) if population.rules.growth else tree)
        self._rates = formula.evaluator(self.trees)
        entries = [formula.differentiate(tree, u) for tree in self.trees for u in self.labels]
        self._entries = formula.evaluator(entries)

    def _evaluate(self, evaluator: Any, state: Array, t: float, places: Mapping[str, Any]) -> Array:
        values = dict(zip(self.labels, state, strict=True))
        results = evaluator(self._constants | values | {"t": t} | dict(places))
        stacked = np.empty((len(results), *state.shape[1:]))
        for index, result in enumerate(results):
            stacked[index] = result
        return stacked

    def rates(self, state: Array, t: float, places: Mapping[str, Any]) -> Array:
        return self._evaluate(self._rates, state, t, places)

    def fastest_rate(self, state: Array, t: float, places: Mapping[str, Any]) -> float:
        """The largest size of an eigenvalue of the Jacobian, over states (population, site)."""
        count = len(self.labels)
        jacobians = self._evaluate(self._entries, state, t, places).T.reshape(-1, count, count)
        jacobians = np.nan_to_num(jacobians, nan=0, posinf=0, neginf=0)  # as for sqrt(u) at 0
        return float(abs(np.linalg.eigvals(jacobians)).max())
