"""Equilibria, patterns and steady states."""

from spatialeco.spec.theory.base import Entries


class SteadyTheory(Entries):
    """Equilibria, patterns and steady states."""
