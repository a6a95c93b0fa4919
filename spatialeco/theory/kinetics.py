"""The local reactions of a `pde` model, du/dt = F(u), with their symbolic derivatives."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Undefined

Floats = NDArray[np.float64]


class Kinetics:
    """One equation for each species, taken as its first type.

    A state has the shape (species, ...), so many can be evaluated at once. Raises `Undefined`
    if the reactions are not local and the same at every place and time. `rewrite` is applied to
    each formula first, for a caller that can give an operator a meaning in a uniform state.
    """

    def __init__(self, spec: PdeSpec, rewrite: Callable[[Node], Node] | None = None) -> None:
        self.model = model = spec.model
        self.species = tuple(model.species)
        self.constants = model.constants()
        self.changes: dict[str, float] = {}
        self._rewrite = rewrite or (lambda tree: tree)
        self._evaluators: dict[Any, Callable[[Mapping[str, Any]], list[Any]]] = {}
        self._facing = 1
        self._per_capita: dict[str, Node] = {}
        self.reactions: list[Node] = []
        for resident in model.residents:
            label, rules = resident.species, resident.rules
            written = rules.growth or rules.rate
            assert written
            tree = self._rewrite(model.by_species(model.expand(written, resident)))
            self._require_local(tree, f"the reaction of '{label}'", self.species)
            if rules.growth:
                self._per_capita[label] = tree
                tree = formula.name(label) * tree
            self.reactions.append(tree)

    def _require_local(self, tree: Node, what: str, variables: Sequence[str] = ()) -> None:
        for operator in sorted(formula.calls(tree) & formula.OPERATORS.keys()):
            raise Undefined(f"{what} uses {operator}(), and this theory needs local reactions")
        for label in formula.names(tree):
            if label not in self.constants and label not in variables:
                cause = f"the map '{label}'" if label in self.model.maps else label
                wanted = "be the same at every place and time" if variables else "be a constant"
                raise Undefined(f"{what} depends on {cause}, and this theory needs it to {wanted}")

    def __len__(self) -> int:
        return len(self.species)

    def with_parameters(self, changes: Mapping[str, float]) -> Kinetics:
        """The same equations with other values of some parameters; derived ones follow."""
        changed = copy.copy(self)
        changed.changes = self.changes | dict(changes)
        try:
            changed.constants = self.model.constants(changed.changes)
        except ValueError as error:
            values = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
            raise Undefined(f"at {values}, {error}") from None
        return changed

    def mirrored(self) -> Kinetics:
        """The same equations seen facing -x, so that currents run the other way."""
        seen = copy.copy(self)
        seen._facing = -self._facing
        return seen

    @property
    def diffusion(self) -> Floats:
        """Each species' diffusion coefficient. Raises `Undefined` unless all are constants."""
        values = []
        for resident in self.model.residents:
            tree = self._rewrite(self.model.by_species(self.model.diffusion(resident)))
            self._require_local(tree, f"the diffusion of '{resident.species}'")
            values.append(formula.evaluate(tree, self.constants))
        return np.array(values, dtype=float)

    @property
    def advection(self) -> Floats:
        """Each species' velocity along x. Raises `Undefined` unless all are constants."""
        values = []
        for resident in self.model.residents:
            tree = formula.ZERO
            if resident.rules.advection:
                tree = self.model.expand(resident.rules.advection[0], resident)
            tree = self._rewrite(self.model.by_species(tree))
            self._require_local(tree, f"the advection of '{resident.species}'")
            values.append(self._facing * formula.evaluate(tree, self.constants))
        return np.array(values, dtype=float)

    def named(self, state: ArrayLike) -> dict[str, float]:
        return dict(zip(self.species, np.asarray(state, dtype=float).tolist(), strict=True))

    def rates(self, state: ArrayLike) -> Floats:
        """F(u), with the shape of `state`."""
        return self._evaluate("rates", self._rate_trees, state)

    def jacobian(self, state: ArrayLike) -> Floats:
        """dF_i/du_j with the shape (..., i, j), which is how `numpy.linalg` stacks matrices."""
        entries = self._evaluate("jacobian", self._jacobian_trees, state)
        return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], len(self), len(self))

    def derivatives(self, state: ArrayLike, order: int) -> Floats:
        """The derivatives of that order at one state: entry [i, j, k] is d2 F_i / du_j du_k."""

        def trees() -> list[Node]:
            found = self.reactions
            for _ in range(order):
                found = [formula.differentiate(tree, u) for tree in found for u in self.species]
            return found

        return self._evaluate(order, trees, state).reshape((len(self),) * (order + 1))

    def _if_present(self, label: str, tree: Node) -> Node:
        """Density times `tree`, which is 0 for an absent species even where `tree` is 0/0."""
        density = formula.name(label)
        return formula.where(formula.apply("!=", density, 0), density * tree, 0)

    def _rate_trees(self) -> list[Node]:
        return [
            self._if_present(label, self._per_capita[label]) if label in self._per_capita else tree
            for label, tree in zip(self.species, self.reactions, strict=True)
        ]

    def _jacobian_trees(self) -> list[Node]:
        entries = []
        for label, tree in zip(self.species, self.reactions, strict=True):
            for other in self.species:
                if growth := self._per_capita.get(label):
                    entry = self._if_present(label, formula.differentiate(growth, other))
                    entries.append(entry + growth if other == label else entry)
                else:
                    entries.append(formula.differentiate(tree, other))
        return entries

    def _evaluate(self, key: Any, trees: Callable[[], list[Node]], state: ArrayLike) -> Floats:
        if key not in self._evaluators:
            self._evaluators[key] = formula.evaluator(trees())
        state = np.asarray(state, dtype=float)
        values = self.constants | dict(zip(self.species, state, strict=True))
        results = self._evaluators[key](values)
        stacked = np.empty((len(results), *state.shape[1:]))
        for index, result in enumerate(results):
            stacked[index] = result
        return stacked
