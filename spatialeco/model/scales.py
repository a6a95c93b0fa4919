"""The sizes of density and rate that a model's own equations imply, whatever the user's units.

This is nondimensionalisation by least squares. Terms that are added or compared should be of like
size, the argument of a function such as exp should be about 1, and every population should change
at about one common rate. In logarithms each of these wishes is a linear equation. Its solution
changes with the units exactly as a density or a rate does, so searches and tolerances that are
built on it need assume nothing about 1.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.numerics import Floats

_ALIKE = ("+", "-", "min", "max", "mod", "atan2", "<", "<=", ">", ">=", "==", "!=")
_PURE = ("atan2", "<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "sign")


@dataclass(frozen=True)
class Scales:
    """Powers of two, so that scaling by them is exact."""

    densities: Floats
    rate: float  # per unit of time
    spread: float  # the decades by which the equations' own numbers stray from these scales


class _Magnitudes:
    """log2 of a formula's size, as coefficients of (each log density, the log rate, 1)."""

    def __init__(self, populations: list[str], constants: Mapping[str, float]) -> None:
        self.basis = np.eye(len(populations) + 2)
        self.wishes: list[Floats] = []  # each should be 0
        self.logarithmic = False  # if so, a root may lie any number of decades away
        self._constants = constants
        self._named = dict(zip(populations, self.basis, strict=False)) | {"t": -self.basis[-2]}
        self._sizes: dict[Node, Floats | None] = {}  # None where it is 0, or cannot be known

    def of(self, tree: Node) -> Floats | None:
        constant = formula.depending_only_on([tree], lambda node: node.name in self._constants)
        nodes = formula.walk(tree, stop=constant.__contains__)
        fixed = [node for node in nodes if node in constant]
        values = dict(zip(fixed, formula.evaluator(fixed)(self._constants), strict=True))
        for node in nodes:
            if node in values:
                known = 0 < abs(values[node]) < math.inf
                self._sizes[node] = self.basis[-1] * math.log2(abs(values[node])) if known else None
            elif node.op == "name":  # a place or a map is taken as a pure number
                self._sizes[node] = self._named.get(node.name, 0 * self.basis[-1])
            elif node not in self._sizes:
                self._sizes[node] = self._combined(node, values.get(node.args[-1]))
        return self._sizes[tree]

    def _combined(self, node: Node, last_value: float | None) -> Floats | None:
        args = node.args[1:] if node.op == "where" else node.args
        sizes = [size for arg in args if (size := self._sizes[arg]) is not None]
        pure = 0 * self.basis[-1]
        if node.op in (*_ALIKE, "where") and len(sizes) == 2:
            self.wishes.append(sizes[0] - sizes[1])
        if node.op in _PURE:
            return pure
        if node.op in (*_ALIKE, "where", "neg", "abs", "floor", "ceil", "round"):
            return np.mean(sizes, axis=0) if sizes else None
        if node.op in ("*", "/"):
            return sizes[0] + sizes[1] * (1 if node.op == "*" else -1) if len(sizes) == 2 else None
        if node.op == "sqrt" or (node.op == "^" and last_value is not None):
            base = self._sizes[node.args[0]]
            return None if base is None else base * (0.5 if last_value is None else last_value)
        self.logarithmic |= node.op.startswith("log")
        if not (node.op.startswith("log") and node.args[0].op == "name"):  # log(K) - log(u)
            self.wishes += sizes
        return pure


def natural_scales(
    reactions: Mapping[str, Node],
    constants: Mapping[str, float],
    start: Callable[[], Floats],
    discrete: bool = False,
) -> Scales:
    """The scales of du/dt = reactions[u], where nothing varies over space.

    start: gives the starting densities, with 0 or NaN for none. They are asked for only where the
    equations leave a scale open, as linear ones do.
    discrete: whether the reactions are the next generation's densities. The rate is then 1.
    """
    count = len(reactions)
    magnitudes = _Magnitudes(list(reactions), constants)
    for index, tree in enumerate(reactions.values()):
        if (size := magnitudes.of(tree)) is not None:
            magnitudes.wishes.append(size - magnitudes.basis[index] - magnitudes.basis[-2])
    wishes = np.array([*magnitudes.wishes, 0 * magnitudes.basis[-1]])
    matrix, right = wishes[:, :-1], -wishes[:, -1]
    matrix[:, count] *= not discrete
    inverse = np.linalg.pinv(matrix, 1e-9)
    logs, open_ = inverse @ right, np.eye(count + 1) - inverse @ matrix
    open_[abs(open_) < 1e-9] = 0
    if open_[:count].any():
        given = abs(np.nan_to_num(start()))
        known = np.flatnonzero(given)
        if known.size:
            logs += (
                open_ @ np.linalg.pinv(open_[known], 1e-9) @ (np.log2(given[known]) - logs[known])
            )
    powers = 2.0 ** np.clip(np.round(logs), -400, 400)
    spread = float(abs(matrix @ logs - right).max() * math.log10(2))
    return Scales(
        powers[:count], float(powers[count]), math.inf if magnitudes.logarithmic else spread
    )
