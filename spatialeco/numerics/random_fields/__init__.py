"""Normal random fields of mean 0 and variance 1, with a correlation that depends on distance.

A `Root` turns independent numbers into such a field. `on_lattice` and `at_points` choose the
cheapest one that is exact, and `Series` correlates successive fields.
"""

from spatialeco.numerics.random_fields.choice import at_points, on_lattice
from spatialeco.numerics.random_fields.roots import Correlation, Impossible, Lattice, Root, Shared
from spatialeco.numerics.random_fields.series import Series

__all__ = [
    "Correlation",
    "Impossible",
    "Lattice",
    "Root",
    "Series",
    "Shared",
    "at_points",
    "on_lattice",
]
