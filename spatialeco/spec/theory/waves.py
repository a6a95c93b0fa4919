"""Fronts and wave trains."""

from spatialeco.spec.theory.base import Entries


class WaveTheory(Entries):
    """Fronts and wave trains."""
