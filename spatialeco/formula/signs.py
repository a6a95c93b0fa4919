"""What can be proved about a formula's sign, so that kernels can skip needless guards."""

from collections.abc import Collection, Mapping

from spatialeco.formula import ZERO, Node, evaluate, name, number, rewrite, substitute, walk
from spatialeco.formula.bounds import INFINITY, Interval, enclosure

_SAFE_MINIMUM = 1e-100
_TOTAL = ("name", "number", "+", "-", "*", "neg", "abs", "min", "max", "sin", "cos", "tanh")
_NON_NEGATIVE, _UNKNOWN = name("sign.non_negative"), name("sign.unknown")
_RANGES = {
    _NON_NEGATIVE.name: Interval(ZERO, INFINITY),
    _UNKNOWN.name: Interval(-INFINITY, INFINITY),
}


class Signs:
    """Lower bounds, from the parameters' values and the names that are never negative.

    A guard that is skipped changes a kernel's round-off, so what is proved is kept narrow: the
    value of sums and products, and only the sign of anything else.
    """

    def __init__(self, constants: Mapping[str, float], non_negative: Collection[str]) -> None:
        self._leaves = dict.fromkeys([*non_negative, _NON_NEGATIVE.name], _NON_NEGATIVE) | {
            key: number(value) if value >= 0 else _UNKNOWN for key, value in constants.items()
        }

    def _outline(self, node: Node) -> Node:
        """One step in reducing a formula to sums and products of values that are not negative."""
        if not node.args:
            leaf = self._leaves.get(node.name, _UNKNOWN) if node.name else node
            return leaf if leaf.value >= 0 else _UNKNOWN
        if node.op in ("abs", "exp"):
            return _NON_NEGATIVE
        if _UNKNOWN in node.args or node.op not in ("+", "*", "/", "^"):
            return _UNKNOWN
        return node if node.op in ("+", "*") else _NON_NEGATIVE

    def positive(self, tree: Node) -> bool:
        """Whether the formula stays well clear of 0."""
        squares = {n: _NON_NEGATIVE for n in walk(tree) if n.op == "^" and n.args[1].value == 2}
        outline = rewrite(substitute(tree, squares), self._outline)
        return bool(evaluate(enclosure(outline, _RANGES).low, {}) > _SAFE_MINIMUM)

    def defined(self, tree: Node) -> bool:
        """Whether the formula has a value for all allowed inputs."""
        return all(
            node.op in _TOTAL
            or (node.op == "/" and self.positive(node.args[1]))
            or (node.op == "^" and node.args[1].value in range(1, 17))
            for node in walk(tree)
        )
