"""What can be proved about a formula's sign, so that kernels can skip needless guards."""

from collections.abc import Collection, Mapping

from spatialeco.formula import Node, walk

_SAFE_MINIMUM = 1e-100
_TOTAL = ("name", "number", "+", "-", "*", "neg", "abs", "min", "max", "sin", "cos", "tanh")


class Signs:
    """Lower bounds, from the parameters' values and the names that are never negative."""

    def __init__(self, constants: Mapping[str, float], non_negative: Collection[str]) -> None:
        self._known = dict.fromkeys(non_negative, 0.0) | dict(constants)

    def _floor(self, tree: Node) -> float:
        """A lower bound that is at least 0, or -1 if the formula may be negative."""
        floor: dict[Node, float] = {}
        for node in walk(tree):
            args = [floor[arg] for arg in node.args]
            if node.op in ("name", "number"):
                bound = self._known.get(node.name, -1) if node.name else node.value
            elif node.op in ("abs", "exp") or (node.op == "^" and node.args[1].value == 2):
                bound = 0
            elif min(args) < 0 or node.op not in ("+", "*", "/", "^"):
                bound = -1
            else:
                bound = {"+": args[0] + args[1], "*": args[0] * args[1]}.get(node.op, 0)
            floor[node] = bound if bound >= 0 else -1
        return floor[tree]

    def positive(self, tree: Node) -> bool:
        """Whether the formula stays well clear of 0."""
        return self._floor(tree) > _SAFE_MINIMUM

    def defined(self, tree: Node) -> bool:
        """Whether the formula has a value for all allowed inputs."""
        return all(
            node.op in _TOTAL
            or (node.op == "/" and self.positive(node.args[1]))
            or (node.op == "^" and node.args[1].value in range(1, 17))
            for node in walk(tree)
        )
