"""Symbolic derivatives, by the chain rule over the table of functions."""

from functools import cache

from spatialeco.formula.functions import POINTWISE
from spatialeco.formula.parse import FormulaError, parse
from spatialeco.formula.tree import ONE, ZERO, Node, name, substitute, total, walk, where


@cache
def _partials(op: str) -> tuple[Node, ...]:
    return tuple(parse(text) for text in POINTWISE[op].partials)


def _chain(node: Node, slopes: list[Node]) -> Node:
    if node.op not in POINTWISE:
        raise FormulaError(f"{node.op}() has no derivative at a single point")
    if node.op == "where":  # the branch not taken may be NaN, so select rather than multiply
        return where(node.args[0], slopes[1], slopes[2])
    if node.op == "^" and node.args[1].op == "number":  # ends at 0, where 0*a^-1 would be NaN
        base, power = node.args
        return power * base ** (power.value - 1) * slopes[0]
    values = dict(zip("abc", node.args, strict=False)) | {"f": node}
    return total(
        substitute(partial, values) * slope
        for partial, slope in zip(_partials(node.op), slopes, strict=True)
    )


def differentiate(tree: Node, variable: str | Node) -> Node:
    """The derivative by a name, or by a sub-formula such as lap(u) taken as a variable."""
    target = name(variable) if isinstance(variable, str) else variable
    slope = {target: ONE}
    for node in walk(tree, stop=lambda node: node is target):
        if node is not target:
            slopes = [slope[arg] for arg in node.args]
            slope[node] = ZERO if all(s is ZERO for s in slopes) else _chain(node, slopes)
    return slope[tree]
