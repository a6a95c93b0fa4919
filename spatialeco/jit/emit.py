"""Formula trees to lines of numba source.

The source holds generated names and numbers only. Whatever depends on parameters alone is
computed in Python and passed in an array, so that new values need no new compilation.
"""

from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from functools import lru_cache

import numpy as np

from spatialeco.formula import Node, apply, depending_only_on, evaluator, rewrite, walk
from spatialeco.numerics import Floats

_INFIX = ("+", "-", "*", "/")
_RENAMED = {
    "^": "power",
    "abs": "absolute",
    "round": "rint",
    "min": "minimum",
    "max": "maximum",
    "<": "less",
    "<=": "at_most",
    ">": "greater",
    ">=": "at_least",
    "==": "equal",
    "!=": "unequal",
    "and": "both",
    "or": "either",
    "not": "negation",
}
_LONGEST = 60  # characters of an expression before it gets a variable
_evaluator = lru_cache(maxsize=8)(evaluator)  # some constants change with every span of time


def _whole_power(base: Node, exponent: int) -> Node:
    if exponent < 0:
        return apply("/", 1, _whole_power(base, -exponent))
    if exponent < 2:
        return base**exponent
    half = _whole_power(base, exponent // 2)
    return apply("*", half, half) * base ** (exponent % 2)


def _cheaper(node: Node) -> Node:
    if node.op == "^" and node.args[1].op == "number":
        base, exponent = node.args[0], node.args[1].value
        if exponent == 0.5:
            return apply("sqrt", base)
        if exponent == round(exponent) and abs(exponent) <= 16:
            return _whole_power(base, round(exponent))
    return node


class Emitter:
    """Writes the functions of one kernel, which share one array of constants.

    `parameters` holds every parameter name that the trees may use.
    """

    def __init__(self, parameters: Container[str]) -> None:
        self._parameters = parameters
        self._constants: dict[Node, int] = {}
        self._temporaries = 0

    def lines(
        self,
        trees: Sequence[Node],
        variables: Mapping[Node, str],
        *,
        invertible: Callable[[Node], bool] = lambda _: False,
    ) -> tuple[list[str], list[str]]:
        """Assignments, and then an expression for each tree.

        `variables` names the identifier that holds each input. A denominator that is used more
        than once is inverted once if it is `invertible`: never so small that this overflows.
        Constant n is read from the identifier c<n>.
        """
        trees = [rewrite(tree, _cheaper) for tree in trees]
        variables = {rewrite(node, _cheaper): label for node, label in variables.items()}
        constant = depending_only_on(trees, lambda node: node.name in self._parameters)

        def is_input(node: Node) -> bool:
            return node in variables or node in constant

        nodes = walk(*trees, stop=is_input)
        inner = [node for node in nodes if not is_input(node)]
        uses = Counter([*trees, *(arg for node in inner for arg in node.args)])
        divisors = Counter(node.args[1] for node in inner if node.op == "/")
        lines: list[str] = []
        text: dict[Node, str] = {}
        inverse: dict[Node, str] = {}

        def held(expression: str) -> str:
            self._temporaries += 1
            lines.append(f"v{self._temporaries} = {_bare(expression)}")
            return f"v{self._temporaries}"

        def read(node: Node) -> str:
            if node in variables:
                return variables[node]
            if node.op == "number":
                return repr(node.value) if node.value >= 0 else f"({node.value!r})"
            return self.constant(node) if node in constant else text[node]

        for node in inner:
            if node.op == "name":
                raise KeyError(f"no variable holds '{node.name}'")
            divisor = node.args[-1] if node.op == "/" else None
            if divisor in constant:
                expression = f"({read(node.args[0])} * {self.constant(apply('/', 1, divisor))})"
            elif divisor and divisors[divisor] > 1 and invertible(divisor):
                if divisor not in inverse:
                    inverse[divisor] = held(f"(1.0 / {read(divisor)})")
                expression = f"({read(node.args[0])} * {inverse[divisor]})"
            else:
                expression = _expression(node.op, [read(arg) for arg in node.args])
            short = uses[node] == 1 and len(expression) < _LONGEST
            text[node] = expression if short else held(expression)
        return lines, [read(tree) for tree in trees]

    def constant(self, tree: Node) -> str:
        """The identifier for a formula of parameters."""
        return f"c{self._constants.setdefault(tree, len(self._constants))}"

    def values(self, parameters: Mapping[str, float]) -> Floats:
        """The array of constants, for these parameter values."""
        return np.array(_evaluator(tuple(self._constants))(parameters), dtype=np.float64)


_evaluator = lru_cache(maxsize=64)(evaluator)  # a rate that depends on t asks for it at every plan


def _expression(op: str, args: list[str]) -> str:
    if op in _INFIX:
        return f"({args[0]} {op} {args[1]})"
    if op == "neg":
        return f"(-{args[0]})"
    return f"maths.{_RENAMED.get(op, op)}({', '.join(map(_bare, args))})"


def _bare(expression: str) -> str:
    """Without its outer brackets. Every expression that starts with one ends with its partner."""
    return expression[1:-1] if expression.startswith("(") else expression
