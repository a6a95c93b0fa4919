"""Fitness from the user's formulas."""

from functools import cache

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, apply
from spatialeco.model import Model
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.theory.evolution.fitness import (
    Balance,
    InvasionFitness,
    Resident,
    leading_eigenvalues,
)

# Where the equilibrium is looked for, as parts of its range. The low end itself is left out,
# since an empty habitat is always an equilibrium; a nearly extinct resident lies just above it.
_PARTS = np.concatenate([np.geomspace(1e-10, 1e-3, 60, endpoint=False), np.linspace(1e-3, 1, 500)])
_NEARBY = 1e-3  # of the trait's range: how far off the mutant is whose terms give the unit of rate


@cache
def _largest_term(tree: Node) -> Node:
    """The size of the largest term that goes into a formula, even if the terms cancel.

    Each intermediate result is weighed by the chain rule, as in a bound on rounding error.
    """
    sizes: dict[Node, Node] = {}
    for node in formula.walk(tree):
        sizes[node] = apply("abs", node)
        for k, arg in enumerate(node.args):
            if arg.args:
                alone = apply(node.op, *node.args[:k], formula.name("@"), *node.args[k + 1 :])
                slope = formula.substitute(formula.differentiate(alone, "@"), {"@": arg})
                term = apply("abs", slope) * sizes[arg]
                sizes[node] = formula.where(apply(">", term, sizes[node]), term, sizes[node])
    return sizes[tree]


class Formulas(InvasionFitness):
    """A formula for fitness, or a matrix of them, with the resident's viability and equilibrium."""

    def __init__(self, model: Model[InvasionSpec]) -> None:
        section, self._constants = model.spec.model, model.constants
        self._trait, self._equilibrium = section.trait, (state := section.equilibrium)
        self.neutral = float(section.fitness.neutral)
        self.can_die_out = bool(section.viable or state)
        self._classes = len(section.fitness.matrix or ())
        entries = [*map(section.expand, section.fitness.formulas().values())]
        self._entries = formula.evaluator(entries)
        self._terms = formula.evaluator([] if self.neutral else [*map(_largest_term, entries)])
        viable = section.expand(section.viable) if section.viable else None
        self._viable = formula.evaluator([viable]) if viable else None
        self._change = formula.evaluator([section.expand(state.change)] if state else [])
        self._needs_state = bool(state and viable and state.name in formula.names(viable))

    def _values(self, strategy: float) -> dict[str, float]:
        return self._constants | {self._trait.resident: strategy}

    def _changes(self, strategy: float) -> tuple[Floats, Floats]:
        """States over the whole range, and the rate of change of each."""
        state = self._equilibrium
        assert state
        tried = state.range[0] + (state.range[1] - state.range[0]) * _PARTS
        return tried, self._change(self._values(strategy) | {state.name: tried})[0]

    def _state(self, strategy: float) -> dict[str, float]:
        """The highest stable root of a resident that can grow."""
        if not (state := self._equilibrium):
            return {}
        tried, changes = self._changes(strategy)
        last = np.flatnonzero(changes > 0)[-1]
        where = f"at {self._trait.resident} = {strategy:g}"
        if last + 1 == len(tried):
            cause = f"{where}, '{state.name}' still rises at {tried[-1]:g}; widen the range"
            raise Mistake("model.equilibrium.range", cause)
        if np.isnan(changes[last + 1]):
            raise Undefined(f"{where}, the change of '{state.name}' is undefined next to its root")
        values = self._values(strategy)
        ends = tried[last], tried[last + 1]
        level = root(lambda at: self._change(values | {state.name: at})[0], *ends, tolerance=1e-16)
        return {state.name: level}

    def viability(self, strategy: float) -> float:
        """The `viable` formula, or else the equilibrium quantity's highest rate of growth."""
        margin, undefined = 1.0, f"undefined at {self._trait.resident} = {strategy:g}"
        if self._equilibrium:
            changes = self._changes(strategy)[1]
            if np.isnan(changes).all():
                raise Mistake("model.equilibrium.change", undefined)
            # Divided by the distance from the trivial root, it passes through 0 and does not
            # merely touch it, so a narrow viable range shows as a peak.
            margin = float(np.nanmax(changes / _PARTS))
        if self._viable and margin > 0:
            state = self._state(strategy) if self._needs_state else {}
            margin = float(self._viable(self._values(strategy) | state)[0])
            if np.isnan(margin):
                raise Mistake("model.viable", undefined)
        return margin

    def settled(self, strategy: float) -> Resident:
        """The resident at the highest stable root of its equilibrium, if the model has one."""
        state = self._state(strategy)
        values, mutant = self._values(strategy) | state, self._trait.mutant

        def combined(entries: list[Floats]) -> Floats:
            if not self._classes:
                return entries[0]
            stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
            matrices = stacked.reshape(-1, self._classes, self._classes)
            return leading_eigenvalues(matrices, rates=self.neutral == 0)

        def fitness(mutants: Floats) -> Floats:
            entries = self._entries(values | {mutant: mutants})
            return np.broadcast_to(combined(entries), mutants.shape)

        if self.neutral:
            return Resident(fitness, state)
        low, high = self._trait.range
        step = _NEARBY * (strategy if self._trait.scale == "log" else high - low)
        nearby = strategy + (step if strategy + step < high else -step)
        unit = combined(self._terms(values | {mutant: nearby}))
        return Resident(fitness, state, np.nan_to_num(unit, posinf=0).item())

    def balance(self, strategy: float) -> Balance | None:
        """The equilibrium quantity, against itself plus its change."""
        if not (state := self._equilibrium):
            return None
        tried, changes = self._changes(strategy)
        return Balance(name=state.name, assumed=tried, produced=tried + changes)
