"""Where a kernel may stand, and what it may hold."""

from collections.abc import Collection

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.functions import POINTWISE
from spatialeco.formula.kernels import MAXIMUM, unmarked
from spatialeco.spec.errors import KeyPath, Mistake


def check_kernel(kernel: Node, constants: Collection[str], path: KeyPath, what: str) -> None:
    """Raise a `Mistake` unless an expanded formula holds only `distance` and parameters."""
    others = set(formula.names(kernel)) - {"distance", *constants}
    if others or formula.calls(kernel) - POINTWISE.keys():
        raise Mistake(path, f"a kernel of {what} may use only distance and parameters")


def check_kernels(
    tree: Node, constants: Collection[str], path: KeyPath, *, maxima: bool = False
) -> None:
    """The same for each convolution of an expanded formula; and `distance` is nowhere else.

    maxima: whether max_over() may be used.
    """
    if not maxima and MAXIMUM in formula.calls(tree):
        raise Mistake(path, f"{MAXIMUM}() can be used only in a cml on a grid")

    def without_kernel(node: Node) -> Node:
        if node.op != "convolve":
            return node
        function, kernel = unmarked(node.args[1])
        check_kernel(kernel, constants, path, f"{function}()")
        return node.args[0]

    if "distance" in formula.names(formula.rewrite(tree, without_kernel)):
        raise Mistake(path, "'distance' belongs in the second argument of convolve() or smooth()")
