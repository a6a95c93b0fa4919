"""Delays in their simplest form, in which only densities need a history.

delayed(f(u, t), lag) is f(delayed(u, lag), t - lag), and the lags of nested delays add up.
"""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from spatialeco import formula
from spatialeco.formula import Node


class Delay(NamedTuple):
    """One population's density, some time ago."""

    population: str
    lag: float


def of_densities(tree: Node, populations: Container[str]) -> Node:
    """The same formula, in which the first argument of each delayed() is a population's name."""

    def moved_in(node: Node) -> Node:
        if node.op != "delayed":
            return node
        inside, lag = node.args
        earlier = {formula.name("t"): formula.name("t") - lag}
        for part in formula.walk(inside):
            if part.op == "delayed":
                earlier[part] = formula.apply("delayed", part.args[0], part.args[1] + lag)
            elif part.name in populations:
                earlier[part] = formula.apply("delayed", part, lag)
        return formula.substitute(inside, earlier)

    return formula.rewrite(tree, moved_in) if "delayed" in formula.calls(tree) else tree


def delays_in(trees: Iterable[Node], constants: Mapping[str, float]) -> dict[Node, Delay]:
    """Each delayed() of formulas that `of_densities` gave, with its lag's value, which may be 0."""
    return {
        node: Delay(node.args[0].name, float(formula.evaluate(node.args[1], constants)))
        for node in formula.walk(*trees)
        if node.op == "delayed"
    }
