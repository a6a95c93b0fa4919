"""The convolutions in some formulas, worked out for whole fields by NumPy."""

from collections.abc import Mapping, Sequence

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.kernels import convolutions
from spatialeco.model.equations import Model
from spatialeco.numerics import Floats
from spatialeco.spec import Spec


class Convolutions:
    """`names` gives each a name, the inner ones first. No formula of the user's can hold these."""

    def __init__(self, model: Model[Spec], trees: Sequence[Node]) -> None:
        self._model, nodes = model, convolutions(*trees)
        self.names = {node: formula.name(f"@convolution{n}") for n, node in enumerate(nodes)}
        self.arguments = [self.replaced(node.args[0]) for node in nodes]
        others = [node for tree in self.arguments for node in formula.operators(tree)]
        self._others = {node: formula.name(f"@operator{n}") for n, node in enumerate(others)}
        plain = (formula.substitute(tree, self._others) for tree in self.arguments)
        self._evaluators = [formula.evaluator([tree]) for tree in plain]

    def __bool__(self) -> bool:
        return bool(self.names)

    def replaced(self, tree: Node) -> Node:
        """A formula with its convolutions as names."""
        return formula.substitute(tree, self.names)

    def values(
        self, known: Mapping[str, object], operators: Mapping[Node, Floats] | None = None
    ) -> dict[str, Floats]:
        """Each convolution by its name, from the names and other `operators` in its argument."""
        known = {**known, **{self._others[node].name: v for node, v in (operators or {}).items()}}
        found: dict[str, Floats] = {}
        for (node, label), evaluate in zip(self.names.items(), self._evaluators, strict=True):
            (inside,) = evaluate({**known, **found})
            found[label.name] = self._model.kernel(node.args[1]).convolution(inside)
        return found
