"""The stability of uniform cycles."""

from spatialeco.spec.theory.base import Entries


class CycleTheory(Entries):
    """The stability of uniform cycles."""
