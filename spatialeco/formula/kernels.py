"""The three ways to weigh a neighbourhood, which are all one operator.

    smooth(u, f) is read as convolve(u, smooth(f)), and sum_over(u, f) as convolve(u, sum_over(f)).

The mark on the kernel only says how its weights are scaled. So whatever covers a convolution covers
all three. max_over(u, f) is read likewise, but is no sum, and so is a term of its own.
"""

from spatialeco.formula.tree import Node, apply, walk

INTEGRAL, NORMALISED, SUM = "convolve", "smooth", "sum_over"
MAXIMUM = "max_over"
KERNEL_MARKS = (NORMALISED, SUM, MAXIMUM)


def marked(function: str, inside: Node, kernel: Node) -> Node:
    """The tree of smooth(), sum_over() or max_over()."""
    return apply("convolve", inside, apply(function, kernel))


def unmarked(kernel: Node) -> tuple[str, Node]:
    """For the second argument of a convolution: the function that was written, and its kernel."""
    return (kernel.op, kernel.args[0]) if kernel.op in KERNEL_MARKS else (INTEGRAL, kernel)


def convolutions(*trees: Node) -> list[Node]:
    """Each distinct convolution, the inner ones first."""
    return [node for node in walk(*trees) if node.op == "convolve"]
