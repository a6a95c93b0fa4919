"""Where a theory result crosses a level. It applies to every kind."""

from spatialeco.spec.theory.base import Entries


class Theory(Entries):
    """The entries that every kind has."""
