"""Roots, fractional powers and logarithms of a density, made safe for the stages of a step.

A stage may dip below 0 beside an empty cell, however short the step. So while a population is known
to stay positive, such a function takes 0 for a negative density of it; a logarithm takes its size.
"""

import copy
from collections.abc import Sequence

from spatialeco import formula
from spatialeco.formula import Node, apply, name
from spatialeco.model.discretisation import DIRECTIONS, Discretisation, neighbour

_LOGARITHMS = ("log", "log2", "log10")
_ALL = "@positive"


def positive_constants(equations: Discretisation, signed: Sequence[bool]) -> dict[str, float]:
    """The constants that tell `lenient` equations which populations stay positive."""
    own = {f"{u}{_ALL}": float(not s) for u, s in zip(equations.populations, signed, strict=True)}
    return own | {_ALL: float(not any(signed))}


def lenient(equations: Discretisation) -> Discretisation:
    """The same equations wherever no density is negative."""
    flags = {u: name(f"{u}{_ALL}") for u in equations.populations}
    for label, term in equations.auxiliaries.items():
        if term.op not in (*formula.DERIVATIVES, "slope"):
            flags[label] = name(_ALL)
    leaves = {name(label): flag for label, flag in flags.items()}
    leaves |= {neighbour(u, way): flag for u, flag in flags.items() for way in DIRECTIONS.values()}

    def guarded(node: Node) -> Node:
        whole = node.op == "^" and node.args[1].op == "number" and node.args[1].value % 1 == 0
        if node.op not in ("sqrt", "^", *_LOGARITHMS) or whole:
            return node
        turn = 2 if node.op in _LOGARITHMS else 1
        used = (u for u in formula.walk(node.args[0]) if u in leaves)
        safe = {u: apply("max", u, (1 - turn * leaves[u]) * u) for u in used}
        return apply(node.op, formula.substitute(node.args[0], safe), *node.args[1:])

    made = copy.copy(equations)
    made.slopes = [formula.rewrite(slope, guarded) for slope in equations.slopes]
    made.auxiliaries = {
        label: term._replace(tree=formula.rewrite(term.tree, guarded))
        for label, term in equations.auxiliaries.items()
    }
    made.constants = equations.constants | positive_constants(equations, [False] * len(made.slopes))
    return made
