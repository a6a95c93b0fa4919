"""Attractors of maps."""

from spatialeco.spec.theory.base import Entries


class MapTheory(Entries):
    """Attractors of maps."""
