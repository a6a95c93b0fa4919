"""A model where nothing varies over space: du/dt = F(u), with F's symbolic derivatives."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spatialeco import formula
from spatialeco.domain import Network
from spatialeco.formula import Evaluator, Node
from spatialeco.model.equations import Equation, Model
from spatialeco.model.rarity import if_present
from spatialeco.model.scales import Scales, natural_scales
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec import SimulationSpec, Spec

Places = Mapping[str, ArrayLike]  # values of t, x, y and maps, broadcastable to a density


def linearised(equation: Equation, by: str, response: Node, local: Node) -> Node:
    """d(reaction)/d(by), from the `response` and the value of the reaction as it was written.

    For a per-capita rate g this is u dg + g du, whose first part is 0 for an absent population.
    """
    if not equation.per_capita:
        return response
    change = if_present(equation.name, formula.name(equation.name) * response)
    return change + local if by == equation.name else change


def derivative_trees(
    equations: Sequence[Equation], variables: Sequence[str], order: int
) -> list[Node]:
    """Every derivative of the reactions of an order from 1, with the last variable innermost."""
    if order == 1:
        return [
            linearised(each, by, formula.differentiate(each.local, by), each.local)
            for each in equations
            for by in variables
        ]
    trees = [each.reaction for each in equations]
    for _ in range(order):
        trees = [formula.differentiate(tree, by) for tree in trees for by in variables]
    return trees


class Reactions:
    """F for states of the shape (population, ...), so that many can be evaluated at once.

    By default the populations are the species, each taken as its first type; with `types`, all.
    Where F depends on time or place, those are given to each call, or fixed by `at`.
    """

    def __init__(self, model: Model[Spec], *, types: bool = False) -> None:
        self.model = model
        self.written = model.equations if types else model.residents
        self.populations = tuple(equation.name for equation in self.written)
        trees = [tree for each in self.written for tree in (each.local, *each.velocity)]
        convolutions = [node for node in formula.walk(*trees) if node.op == "convolve"]
        self.kernels = list(dict.fromkeys(node.args[1] for node in convolutions))
        self.equations = [equation.rewritten(self.uniform) for equation in self.written]
        self._fixed: dict[str, float] = {}
        self._evaluators: dict[int, Evaluator] = {}

    def __len__(self) -> int:
        return len(self.populations)

    def uniform(self, tree: Node) -> Node:
        """The formula in a uniform state. The total weight of each kernel is one of `constants`."""

        def rule(node: Node) -> Node:
            if node.op == "convolve":
                return node.args[0] * formula.name(f"@total{self.kernels.index(node.args[1])}")
            if node.op == "cumulative":  # half way along; only a rough guide, as it varies
                return node.args[0] * (sum(axis.length for axis in self.model.grid.axes[:1]) / 2)
            if node.op in ("mean", "delayed"):
                return node.args[0]
            return formula.ZERO if node.op in formula.DERIVATIVES else node

        return formula.rewrite(tree, rule)

    @cached_property
    def constants(self) -> dict[str, float]:
        """The value of every name in `equations` that is not a density, time or place."""
        totals = {f"@total{n}": self._total(tree) for n, tree in enumerate(self.kernels)}
        return self.model.constants | totals | self._fixed

    def _total(self, tree: Node) -> float:
        """On a network it is that of an average patch, and so only a rough guide."""
        kernel = self.model.kernel(tree)
        if isinstance(self.model.domain, Network):
            return float(kernel.applied(np.ones(self.model.domain.shape)).mean())
        return kernel.total

    def _changed(self, model: Model[Spec], fixed: Mapping[str, float]) -> Self:
        changed = copy.copy(self)
        changed.model, changed._fixed = model, self._fixed | dict(fixed)
        for cached in ("constants", "scales"):
            vars(changed).pop(cached, None)
        return changed

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """The same reactions with other values of some parameters. Raises `Undefined`."""
        return self._changed(self.model.with_parameters(changes), {})

    def at(self, places: Mapping[str, float]) -> Self:
        """The reactions at one time or place."""
        return self._changed(self.model, places)

    def holding(self, densities: Mapping[str, float]) -> Self:
        """The reactions of the other populations, while these are held at given densities."""
        changed = self._changed(self.model, densities)
        kept = [k for k, label in enumerate(self.populations) if label not in densities]
        changed.written = tuple(self.written[k] for k in kept)
        changed.populations = tuple(self.populations[k] for k in kept)
        changed.equations, changed._evaluators = [self.equations[k] for k in kept], {}
        return changed

    # ---- Values and derivatives ----

    def rates(self, state: ArrayLike, places: Places | None = None) -> Floats:
        """F(u), with the shape of `state`."""
        return self._evaluate(0, state, places)

    def jacobian(self, state: ArrayLike, places: Places | None = None) -> Floats:
        """dF_i/du_j with the shape (..., i, j), which is how `numpy.linalg` stacks matrices.

        The diagonal entry of an absent population is its growth rate when rare.
        """
        entries = self._evaluate(1, state, places)
        return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], len(self), len(self))

    def derivatives(self, state: ArrayLike, order: int) -> Floats:
        """The derivatives of that order at one state: entry [i, j, k] is d2 F_i / du_j du_k."""
        return self._evaluate(order, state, None).reshape((len(self),) * (order + 1))

    def fastest_rate(self, state: ArrayLike, places: Places | None = None) -> float:
        """The largest size of an eigenvalue of the Jacobian, over all the states given."""
        jacobians = np.nan_to_num(self.jacobian(state, places), nan=0, posinf=0, neginf=0)
        return float(abs(np.linalg.eigvals(jacobians)).max())

    def _trees(self, order: int) -> list[Node]:
        if order == 0:
            return [equation.guarded_reaction for equation in self.equations]
        return derivative_trees(self.equations, self.populations, order)

    def _evaluate(self, order: int, state: ArrayLike, places: Places | None) -> Floats:
        if order not in self._evaluators:
            self._evaluators[order] = formula.evaluator(self._trees(order))
        state = np.asarray(state, dtype=float)
        densities = dict(zip(self.populations, state, strict=True))
        try:
            results = self._evaluators[order]({**self.constants, **densities, **(places or {})})
        except KeyError as missing:
            raise Undefined(f"the reactions depend on {missing.args[0]}") from None
        stacked = np.empty((len(results), *state.shape[1:]))
        for index, result in enumerate(results):
            stacked[index] = result
        return stacked

    # ---- Units ----

    @cached_property
    def start(self) -> Callable[[Sequence[str]], Floats]:
        """Each population's mean at the start, away from the given ones; NaN if it has none."""
        from spatialeco.model.start import start_means

        return start_means(self.model, self.populations)

    @cached_property
    def scales(self) -> Scales:
        """A typical density of each population, and a typical rate, in the user's units."""
        trees = {equation.name: equation.reaction for equation in self.equations}
        discrete = isinstance(spec := self.model.spec, SimulationSpec) and spec.discrete
        return natural_scales(trees, self.constants, lambda: self.start(()), discrete)

    def sizes(self, states: ArrayLike) -> Floats:
        """Each population's largest size in one or more states; its scale where it is absent."""
        largest = abs(np.asarray(states, dtype=float)).reshape(len(self), -1).max(axis=1)
        return np.where(largest > 1e-30 * self.scales.densities, largest, self.scales.densities)

    def named(self, state: ArrayLike) -> dict[str, float]:
        """One state, by population."""
        return dict(zip(self.populations, np.asarray(state, dtype=float).tolist(), strict=True))

    def in_words(self, state: ArrayLike) -> str:
        """One state as text, such as 'prey = 0.35, predator = 0'."""
        return ", ".join(f"{label} = {value:.6g}" for label, value in self.named(state).items())
