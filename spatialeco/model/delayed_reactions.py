"""The reactions of a uniform state, with each delayed density as a variable of its own."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np

from spatialeco import formula
from spatialeco.formula import Evaluator, Node
from spatialeco.model.reactions import Reactions, derivative_trees
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.delay_roots import DelaySystem
from spatialeco.numerics.eigenvalues import rescaled


class DelayedReactions:
    """du/dt = F(u(t), u(t - lag_1), ...). Its equilibria are those of `reactions`.

    The variables are the populations now, and then at each lag in turn.
    """

    def __init__(self, reactions: Reactions) -> None:
        self.reactions = reactions
        trees = [each.local for each in reactions.written]
        delays = [node for node in formula.walk(*trees) if node.op == "delayed"]
        self.lag_formulas = list(dict.fromkeys(node.args[1] for node in delays))
        labels, count = reactions.populations, len(self.lag_formulas)
        self._variables = [*labels, *(f"{u}@{k}" for k in range(count) for u in labels)]
        earlier = {
            node: formula.name(f"{node.args[0].name}@{self.lag_formulas.index(node.args[1])}")
            for node in delays
        }

        def separated(tree: Node) -> Node:
            return reactions.uniform(formula.substitute(tree, earlier))

        self._equations = [each.rewritten(separated) for each in reactions.written]
        self._evaluators: dict[int, Evaluator] = {}

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """The same with other values of some parameters. Raises `Undefined`."""
        changed = copy.copy(self)
        changed.reactions = self.reactions.with_parameters(changes)
        return changed

    @property
    def lags(self) -> Floats:
        """0, and then the value of each lag. Raises `Undefined` for a negative one."""
        lags = np.array([0.0, *formula.evaluator(self.lag_formulas)(self.reactions.constants)])
        if not ((lags >= 0) & (lags < np.inf)).all():
            raise Undefined("a lag is negative or undefined")
        return lags

    def derivatives(self, state: Floats, order: int) -> Floats:
        """At an equilibrium. Entry [i, v, w] of the second order is d2 F_i / dv dw."""
        if order not in self._evaluators:
            self._evaluators[order] = formula.evaluator(self._trees(order))
        values = dict(zip(self._variables, np.resize(state, len(self._variables)), strict=True))
        entries = np.array(self._evaluators[order](self.reactions.constants | values), float)
        return entries.reshape(len(state), *[len(self._variables)] * order)

    def _trees(self, order: int) -> list[Node]:
        return derivative_trees(self._equations, self._variables, order)

    def linearised(self, state: Floats) -> DelaySystem:
        """About an equilibrium, for densities in `reactions.sizes(state)`. Raises `Undefined`."""
        count, lags = len(state), self.lags
        matrices = self.derivatives(state, 1).reshape(count, -1, count).swapaxes(0, 1)
        if not np.isfinite(matrices).all():
            raise Undefined("the reactions have no derivative at this state")
        distinct = np.unique(lags)
        summed = np.array([matrices[lags == lag].sum(axis=0) for lag in distinct])
        return DelaySystem(distinct, rescaled(summed, self.reactions.sizes(state)))
