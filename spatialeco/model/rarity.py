"""The limit of rarity, where a per-capita rate may be 0/0, as in predator/prey without either."""

from spatialeco import formula
from spatialeco.formula import Node

# A density, as a share of the population's typical one, at which per-capita rates have reached
# their limit and the population affects nobody. Its square is still far from underflow, and as a
# power of two it scales a number exactly.
RARE = 2.0**-200


def if_present(population: str, tree: Node) -> Node:
    """`tree` where the population's density is not 0, and 0 where it is, even if `tree` is NaN."""
    return formula.where(formula.apply("!=", formula.name(population), 0), tree, 0)
