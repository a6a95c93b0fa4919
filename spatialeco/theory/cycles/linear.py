"""The equations of a small ripple on a uniform state:  dz/dt = A(state, k) z."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import ONE, ZERO, Node, apply, name, total
from spatialeco.spec.kinds.pde import PdeRules, PdeSpec
from spatialeco.spec.model import Population
from spatialeco.theory.cycles.ripples import Array, Ripples

_DERIVATIVES = ("ddx", "ddy")
_LAPLACIAN = name("@second0") + name("@second1")


def _operators(tree: Node) -> list[Node]:
    nodes = formula.walk(tree, stop=lambda node: node.op in formula.OPERATORS)
    return [node for node in nodes if node.op in formula.OPERATORS]


class Linearisation:
    """Each species is taken as its first type. On a grid, differences are the solver's."""

    def __init__(self, spec: PdeSpec, ripples: Ripples) -> None:
        self.model, self.ripples = spec.model, ripples
        self.species = list(spec.model.species)
        self.constants = spec.model.constants()
        self.kernels: dict[Node, str] = {}
        self.reactions = [self._reaction(resident) for resident in self.model.residents]
        self.entries = [
            self._entry(resident, other)
            for resident in self.model.residents
            for other in self.species
        ]
        self._evaluate = formula.evaluator(self.entries)

    @property
    def directed(self) -> bool:
        """Whether it has first derivatives, so that a ripple's direction can matter."""
        return bool({"@across0", "@across1"} & {*formula.names(*self.entries)})

    def uniform(self, tree: Node) -> Node:
        """The formula where nothing varies over space."""

        def rule(node: Node) -> Node:
            if node.op == "convolve":
                return node.args[0] * self.ripples.weight(node.args[1])
            if node.op == "mean":
                return node.args[0]
            return ZERO if node.op in formula.OPERATORS else node

        return formula.rewrite(tree, rule)

    def matrices(
        self, states: Array, wavevectors: Array, places: Mapping[str, Any] | None = None
    ) -> Array:
        """A with the shape (ripple, state, i, j), for states of the shape (species, state)."""
        factors = self.ripples.factors(wavevectors)
        factors |= {key: self.ripples.transform(k, wavevectors) for k, key in self.kernels.items()}
        values = self.constants | dict(places or {}) | dict(zip(self.species, states, strict=True))
        entries = self._evaluate(values | {key: f[:, None] for key, f in factors.items()})
        shape = len(wavevectors), states.shape[1]
        stacked = np.stack([np.broadcast_to(entry, shape) for entry in entries], axis=-1)
        if np.iscomplexobj(stacked) and not stacked.imag.any():
            stacked = stacked.real
        return stacked.reshape(*shape, len(self.species), len(self.species))

    def _reaction(self, resident: Population[PdeRules]) -> Node:
        tree = self.uniform(self.model.by_species(self.model.reaction(resident)))
        present = apply("!=", name(resident.species), 0)
        return formula.where(present, tree, 0) if resident.rules.growth else tree

    def _entry(self, resident: Population[PdeRules], other: str) -> Node:
        model, rules, u = self.model, resident.rules, name(resident.species)
        own = other == resident.species
        if rules.growth:
            growth = model.by_species(model.expand(rules.growth, resident))
            entry = self._response(growth, other)
            if entry is not ZERO:  # an absent species stays so, even where its growth is 0/0
                entry = formula.where(apply("!=", u, 0), u * entry, 0)
            entry = entry + (self.uniform(growth) if own else ZERO)
        else:
            entry = self._response(model.by_species(model.reaction(resident)), other)
        diffusion = model.by_species(model.diffusion(resident))
        entry = entry + (diffusion * _LAPLACIAN if own else ZERO)
        for axis, written in enumerate((rules.advection or ())[: self.ripples.dimensions]):
            velocity = model.by_species(model.expand(written, resident))
            slope = name(f"@across{axis}") * name(f"@face{axis}")
            entry = entry - slope * formula.differentiate(velocity * u, other)
            if own and (h := self.ripples.spacing[axis]):  # upwinding adds this much diffusion
                lacking = apply("max", apply("abs", velocity) * h / 2 - diffusion, 0)
                entry = entry + lacking * name(f"@second{axis}")
        return entry

    def _response(
        self,
        tree: Node,
        species: str,
        direct: Node = ONE,
        through: Callable[[Node, str], Node] | None = None,
    ) -> Node:
        """The ripple in a formula for a unit ripple in one species, by the chain rule.

        `direct` scales what the species does outside operators; `through` gives an operator's.
        """
        held = {node: name(f"@{index}") for index, node in enumerate(_operators(tree))}
        pointwise = formula.substitute(tree, held)
        values = {label: self.uniform(node) for node, label in held.items()}
        parts = {label: (through or self._operator)(node, species) for node, label in held.items()}
        return total(
            formula.substitute(formula.differentiate(pointwise, variable), values) * ripple
            for variable, ripple in (parts | {name(species): direct}).items()
        )

    def _operator(self, node: Node, species: str) -> Node:
        inside = node.args[0]
        if node.op not in _DERIVATIVES:
            factor = _LAPLACIAN if node.op == "lap" else name("@uniform")
            if node.op == "convolve":
                factor = name(self.kernels.setdefault(node.args[1], f"@kernel{len(self.kernels)}"))
            return factor * self._response(inside, species)
        axis = _DERIVATIVES.index(node.op)
        across, face = name(f"@across{axis}"), name(f"@face{axis}")

        def at_face(inner: Node, species: str) -> Node:
            if inner.op == node.op and not _operators(inner.args[0]):
                return across * self._response(inner.args[0], species)
            return face * self._operator(inner, species)

        return across * self._response(inside, species, face, at_face)
