"""Demographic chance in a formula: poisson(m) and binomial(n, p).

Equal trees are one object, so the parser gives each draw a last argument that tells it from the
others in its formula. `model.draws` replaces that by the name of a stream's key, and the time.
"""

import re

from spatialeco.formula.functions import DRAWS
from spatialeco.formula.tree import ZERO, Node, apply, rewrite, total, walk, where

_CALL_OR_MARK = re.compile(rf"(?<!\w)(?:{'|'.join(DRAWS)})\s*\(|[(),]")


def draws_in(*trees: Node) -> list[Node]:
    """Each distinct draw, the inner ones first."""
    return [node for node in walk(*trees) if node.op in DRAWS]


def arguments(draw: Node) -> tuple[Node, ...]:
    """Those that the user wrote."""
    return draw.args[: DRAWS[draw.op]]


def at_means(tree: Node) -> Node:
    """The formula with each draw as its mean: m for poisson(m), and n*p for binomial(n, p)."""

    def mean(node: Node) -> Node:
        if node.op == "binomial":
            return apply("*", *arguments(node))
        return node.args[0] if node.op == "poisson" else node

    return rewrite(tree, mean) if draws_in(tree) else tree


def written_at_means(text: str) -> str:
    """As `at_means`, for the text of a formula."""
    of_draw: list[bool] = []  # for each open bracket

    def replaced(match: re.Match[str]) -> str:
        if match[0].endswith("("):
            of_draw.append(match[0] != "(")
            return "((" if of_draw[-1] else "("
        if match[0] == ",":
            return ")*(" if of_draw[-1] else ","
        return "))" if of_draw.pop() else ")"

    return _CALL_OR_MARK.sub(replaced, text)


def unmasked(tree: Node) -> Node:
    """The same formula, but NaN wherever a draw that it needs is.

    A draw with bad arguments is NaN, which a test such as poisson(m) > 0 would hide. One in the
    branch that where() does not take is not needed.
    """
    if not draws_in(tree):
        return tree
    value: dict[Node, Node] = {}
    flaw: dict[Node, Node] = {}  # 0, or NaN
    for node in walk(tree):
        args, flaws = [value[arg] for arg in node.args], [flaw[arg] for arg in node.args]
        if node.op in ("convolve", "mean"):  # these carry it to other cells
            args[0], flaws = args[0] + flaws[0], [ZERO]
        value[node] = apply(node.op, *args) if args else node
        if node.op == "where":
            flaws = [flaws[0], where(args[0], flaws[1], flaws[2])]
        if node.op in DRAWS or (node.op in ("convolve", "mean") and draws_in(node)):
            flaws.append(apply("-", value[node], value[node]))
        flaw[node] = total(dict.fromkeys(flaws))
    return value[tree] + flaw[tree]
