"""Formulas that act at an instant, on the grid: a generation's growth, or a pulse."""

from spatialeco.formula import ZERO, Node
from spatialeco.model.currents import Currents
from spatialeco.model.discretisation import Discretisation, GhostRule
from spatialeco.spec.sides import Condition


class Instant(Discretisation):
    """`slopes` holds the new densities. Nobody moves meanwhile, so the sides do nothing."""

    def _transport(self, u: Node, reaction: Node, currents: Currents) -> Node:
        return ZERO

    def condition(self, label: str, axis: int, sign: int) -> Condition:
        """As if every side reflected."""
        return Condition("reflecting", ())

    def ghost(self, label: str, axis: int, sign: int, alone: bool = False) -> GhostRule:
        """No formula reads a ghost cell."""
        return GhostRule(1.0)
