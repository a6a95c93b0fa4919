"""Formulas as trees.

Equal trees are the same object. Comparing and hashing are therefore instant, and a
sub-formula that appears twice is visited, evaluated and compiled once.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

from spatialeco.formula.functions import OPERATORS


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A number, a name, or `op` applied to `args`. Build one with the functions below.

    The arithmetic operators build trees too, and drop terms that are plainly 0 or 1.
    """

    op: str
    args: tuple[Node, ...]
    value: float
    name: str

    def __reduce__(self) -> tuple[object, ...]:
        return _node, (self.op, self.args, self.value, self.name)

    def __repr__(self) -> str:
        if self.op in ("number", "name"):
            return self.name or repr(self.value)
        return f"{self.op}({', '.join(map(repr, self.args))})"

    def __add__(self, other: Node | float) -> Node:
        other = _tree(other)
        return other if self is ZERO else self if other is ZERO else apply("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        other = _tree(other)
        return self if other is ZERO else -other if self is ZERO else apply("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        other = _tree(other)
        if ZERO in (self, other):
            return ZERO
        return other if self is ONE else self if other is ONE else apply("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        other = _tree(other)
        return self if self is ZERO or other is ONE else apply("/", self, other)

    def __pow__(self, other: Node | float) -> Node:
        other = _tree(other)
        return ONE if other is ZERO else self if other is ONE else apply("^", self, other)

    def __neg__(self) -> Node:
        if self.op == "number":
            return number(-self.value)
        return self.args[0] if self.op == "neg" else apply("neg", self)

    def __radd__(self, other: float) -> Node:
        return number(other) + self

    def __rsub__(self, other: float) -> Node:
        return number(other) - self

    def __rmul__(self, other: float) -> Node:
        return number(other) * self

    def __rtruediv__(self, other: float) -> Node:
        return number(other) / self


_NODES: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()


def _node(op: str, args: tuple[Node, ...], value: float, label: str) -> Node:
    key = (op, args, value, label)
    return _NODES.get(key) or _NODES.setdefault(key, Node(*key))


def _tree(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)


def number(value: float) -> Node:
    """The formula that is one number."""
    return _node("number", (), float(value) + 0.0, "")  # adding 0.0 turns -0.0 into 0.0


def name(label: str) -> Node:
    """The formula that is one name."""
    return _node("name", (), 0.0, label)


def apply(op: str, *args: Node | float) -> Node:
    """An operator or function of some formulas or numbers, just as it is."""
    return _node(op, tuple(map(_tree, args)), 0.0, "")


ZERO = number(0)
ONE = number(1)


def where(test: Node, yes: Node | float, no: Node | float) -> Node:
    """`yes` where `test` is not 0, and `no` elsewhere."""
    return _tree(yes) if _tree(yes) is _tree(no) else apply("where", test, yes, no)


def total(terms: Iterable[Node]) -> Node:
    """The sum of some formulas; 0 for none."""
    return sum(terms, ZERO)


def walk(*trees: Node, stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Each distinct node once, arguments first. Nodes where `stop` holds are not entered."""
    seen: dict[Node, None] = {}
    stack = [(tree, False) for tree in reversed(trees)]
    while stack:
        node, entered = stack.pop()
        if node in seen:
            continue
        if entered or not node.args or (stop and stop(node)):
            seen[node] = None
        else:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(seen)


def rewrite(tree: Node, rule: Callable[[Node], Node]) -> Node:
    """Apply `rule` to every node from the leaves up; it sees arguments already rewritten."""
    done: dict[Node, Node] = {}
    for node in walk(tree):
        done[node] = rule(apply(node.op, *(done[arg] for arg in node.args)) if node.args else node)
    return done[tree]


def substitute(tree: Node, replacements: Mapping[str, Node] | Mapping[Node, Node]) -> Node:
    """Replace names, or whole sub-formulas, all at once."""
    done = {name(old) if isinstance(old, str) else old: new for old, new in replacements.items()}
    for node in walk(tree, stop=done.__contains__):
        if node not in done:
            done[node] = apply(node.op, *(done[arg] for arg in node.args)) if node.args else node
    return done[tree]


def names(*trees: Node) -> list[str]:
    """The names used, in order of appearance."""
    return [node.name for node in walk(*trees) if node.op == "name"]


def calls(*trees: Node) -> set[str]:
    """The functions and operators used."""
    return {node.op for node in walk(*trees)} - {"name", "number"}


def depending_only_on(trees: Sequence[Node], allowed: Callable[[Node], bool]) -> set[Node]:
    """The sub-formulas all of whose names are `allowed`."""
    found: set[Node] = set()
    for node in walk(*trees):
        if allowed(node) if node.op == "name" else all(arg in found for arg in node.args):
            found.add(node)
    return found


def hoistable(
    trees: Sequence[Node], varying: Container[str], constants: Container[str]
) -> list[Node]:
    """The largest sub-formulas that hold some `varying` name, and otherwise only `constants`."""
    constant = depending_only_on(trees, lambda node: node.name in constants)
    parts = depending_only_on(trees, lambda node: node.name in constants or node.name in varying)
    nodes = walk(*trees, stop=parts.__contains__)
    return [node for node in nodes if node in parts and node not in constant]


def operators(tree: Node) -> list[Node]:
    """The outermost operators of a formula, such as lap(u) in u*lap(u)."""
    nodes = walk(tree, stop=lambda node: node.op in OPERATORS)
    return [node for node in nodes if node.op in OPERATORS]
