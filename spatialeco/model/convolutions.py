"""The convolutions in some formulas: their values for whole fields, and what they are used for."""

from collections.abc import Mapping, Sequence
from functools import cache

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.kernels import convolutions
from spatialeco.model.draws import samplers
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
        self._evaluators = [
            formula.evaluator([tree], samplers(model.domain.shape)) for tree in plain
        ]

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


def only_changes_rates(model: Model[Spec], kernel: Node) -> bool:
    """Whether a kernel of a pde only adds to rates per capita, as in 1 - convolve(n, f).

    An error of 1e-15 of its largest value is then one of a rate, which founds no colony and slows
    no front. So its tails need no digits of their own.
    """
    densities = {each.name for each in model.equations}

    @cache
    def holds(tree: Node) -> bool:
        return any(node.args[1] is kernel for node in convolutions(tree))

    @cache
    def varies(tree: Node) -> bool:
        return bool(densities.intersection(formula.names(tree)))

    def is_tame(tree: Node) -> bool:
        """Whether it cannot magnify an error where densities are low."""
        nodes = formula.walk(tree, stop=lambda node: node.op == "convolve" or not varies(node))
        return all(
            node.op in ("name", "convolve", "+", "-", "*", "neg")
            or not varies(node.args[1] if node.op == "/" else node)
            for node in nodes
        )

    def has_factor(tree: Node, label: str) -> bool:
        factors = {"*": tree.args, "neg": tree.args, "/": tree.args[:1]}.get(tree.op, ())
        return tree.name == label or any(has_factor(part, label) for part in factors)

    @cache
    def adds(tree: Node, label: str, per_capita: bool) -> bool:
        if not holds(tree):
            return True
        if tree.op == "convolve":
            return per_capita and not holds(tree.args[0])
        if tree.op == "*":
            return all(
                not holds(one)
                or (is_tame(other) and adds(one, label, per_capita or has_factor(other, label)))
                for one, other in (tree.args, tree.args[::-1])
            )
        linear = tree.op in ("+", "-", "neg") or (tree.op == "/" and not varies(tree.args[1]))
        return linear and all(adds(part, label, per_capita) for part in tree.args)

    try:
        return all(
            adds(each.local, each.name, each.per_capita)
            and not any(map(holds, (each.diffusion, *each.velocity)))
            for each in model.equations
        )
    except RecursionError:  # a formula of thousands of terms
        return False
