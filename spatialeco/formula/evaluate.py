"""The value of a formula, by NumPy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spatialeco.formula.functions import POINTWISE
from spatialeco.formula.tree import Node, walk

Functions = Mapping[str, Callable[..., Any]]
Evaluator = Callable[[Mapping[str, Any]], list[Any]]  # numbers or arrays, in and out


def evaluator(trees: Sequence[Node], functions: Functions | None = None) -> Evaluator:
    """A function from the values of the names to the values of `trees`, for repeated use.

    Values may be numbers or arrays. `functions` supplies those that have no value of their
    own, such as `random`. Undefined results come back as NaN or infinity, without a warning.
    """
    nodes = walk(*trees)
    slot = {node: index for index, node in enumerate(nodes)}
    blank = [node.value for node in nodes]
    inputs = [(slot[node], node.name) for node in nodes if node.op == "name"]
    known = {op: function.compute for op, function in POINTWISE.items()} | dict(functions or {})
    steps = [
        (slot[node], known[node.op], [slot[arg] for arg in node.args])
        for node in nodes
        if node.args
    ]
    outputs = [slot[tree] for tree in trees]

    def run(values: Mapping[str, Any]) -> list[Any]:
        held: list[Any] = blank.copy()
        for index, label in inputs:
            held[index] = values[label] * 1.0  # whole-number arrays would wrap round
        with np.errstate(all="ignore"):
            for index, compute, args in steps:
                held[index] = compute(*[held[arg] for arg in args])
        return [held[index] for index in outputs]

    return run


def evaluate(tree: Node, values: Mapping[str, Any], functions: Functions | None = None) -> Any:
    """The value of one formula, once. See `evaluator`."""
    return evaluator([tree], functions)(values)[0]


def evaluate_large(tree: Node, values: Mapping[str, Any], functions: Functions) -> Any:
    """As `evaluate`, for whole grids: each intermediate array is dropped after its last use."""
    nodes = walk(tree)
    last_user = {arg: node for node in nodes for arg in node.args}
    held: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            if not node.args:
                held[node] = values[node.name] * 1.0 if node.op == "name" else node.value
                continue
            compute = functions.get(node.op) or POINTWISE[node.op].compute
            held[node] = compute(*[held[arg] for arg in node.args])
            for arg in {arg for arg in node.args if last_user[arg] is node}:
                del held[arg]
    return held[tree]
