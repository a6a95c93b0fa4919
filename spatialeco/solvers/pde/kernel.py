"""The generated part of the solver: one fused loop along a row, for all populations at once."""

from collections.abc import Container
from dataclasses import dataclass
from functools import reduce
from typing import Any

from numba import types

from spatialeco import formula
from spatialeco.formula import Node, depending_only_on, name
from spatialeco.jit.cache import function_address
from spatialeco.jit.emit import MATHS, Emitter, indented
from spatialeco.jit.lanes import LANES, caller
from spatialeco.model.discretisation import Discretisation, neighbour

# Addresses: the rows south, here and north of the stage's input; this row of the step's start
# (base), of its first two stages, of the output, and of the static and auxiliary fields; the
# constants; and a mask of the cells to watch for negative densities. (NaN and infinity never go
# away, so the drivers look for them less often.) A row holds each field in turn, `pitch` apart.
# Tiles have no auxiliary fields, and pass a row to fetch into the cache in their place.
_ARGUMENTS = (
    "south, here, north, base, first, second, out, static, auxiliary, constants,\n"
    "        watched, count, pitch, static_pitch, weight, t"
)
ROW = types.int64(*[types.int64] * 14, types.float64, types.float64)
call_row = caller(ROW)


@dataclass(frozen=True)
class Method:
    """Each stage gives start + weight*slope, where the slope is taken at the stage before's result.

    The start is the step's (`base`), but for the last stage it is the formula `last`, in which u
    is the stage's input. The sums are arranged so that a steady state stays exact.
    """

    weights: tuple[float, ...]  # in steps
    times: tuple[float, ...]
    last: str
    order: int
    stability: float  # the largest decay rate times step that stays stable


_RK4_LAST = "base + (first - base + 2*(second - base) + (u - base))/3"
METHODS = {
    "euler": Method((1,), (0,), "u", 1, 2.0),
    "heun": Method((1, 0.5), (0, 1), "0.5*(base + u)", 2, 2.0),
    "rk4": Method((0.5, 0.5, 1, 1 / 6), (0, 0.5, 0.5, 1), _RK4_LAST, 4, 2.785),
    "crank_nicolson": Method((1, 1), (0, 1), "", 2, float("inf")),  # see implicit.py
}
_EARLIER = ("base", "first", "second")
_WEIGHT = name("@weight")


def _stepped(start: Node, slope: Node, constants: Container[str]) -> Node:
    """start + weight*slope, as one fused multiply-add for each term.

    The weight joins a constant factor, outside the loop, or a growth rate, which types share.
    """
    if slope.op == "where" and slope.args[2] is formula.ZERO:
        return formula.where(slope.args[0], _stepped(start, slope.args[1], constants), start)
    terms = []
    while slope.op == "+":
        slope, term = slope.args
        terms.append(term)
    for term in [*terms, slope]:  # reactions last: they take the longest to compute
        if term.op != "*":
            start = start + _WEIGHT * term
        elif all(label in constants for label in formula.names(term.args[0])):
            start = start + _WEIGHT * term.args[0] * term.args[1]
        else:
            start = start + term.args[0] * (_WEIGHT * term.args[1])
    return start


class Kernel:
    """The source of a model's row functions; `address` compiles one."""

    def __init__(self, grid: Discretisation, method: Method, pitch: int | None = None) -> None:
        """Tiles know their `pitch` in advance, which saves a register for each row of a field."""
        self._grid, self._pitch = grid, pitch
        self._carry = LANES == 8 or (len(grid.spacing) < 2 and len(method.weights) == 1)
        self._emitter = Emitter(grid.constants)
        trees = {f"auxiliary{k}": [term.tree] for k, term in enumerate(grid.auxiliaries.values())}
        if len(method.weights) > 1:
            trees["stage"] = self._updates("base")
        if method.last:
            trees["last"] = self._updates(method.last)
        self.static = grid.static_parts([tree for group in trees.values() for tree in group])
        functions = [
            self._function(label, group, label == "last") for label, group in trees.items()
        ]
        imports = (
            "any_negative, load, load_number, masked, merged, prefetch, shifted, spread, store"
        )
        header = f"{MATHS}\nfrom spatialeco.jit.lanes import {imports}"
        self.source = "\n\n\n".join([header, *functions]) + "\n"

    def address(self, function: str) -> int:
        return function_address(self.source, function, ROW)

    def constants(self, competing: bool) -> Any:
        return self._emitter.values(self._grid.constants | {"@competing": float(competing)})

    def _updates(self, start: str) -> list[Node]:
        updates = []
        for label, slope in zip(self._grid.populations, self._grid.slopes, strict=True):
            own = {row: neighbour(label, row) for row in _EARLIER} | {"u": name(label)}
            tree = formula.substitute(formula.parse(start), own)
            updates.append(_stepped(tree, slope, self._grid.constants))
        return updates

    def _function(self, label: str, trees: list[Node], watch: bool) -> str:
        grid = self._grid
        before, loads, after, variables = self._inputs(trees)
        # What depends on time alone is the same all along the row.
        uniform = depending_only_on(trees, lambda n: n.name in grid.constants or n.name == "t")
        timed = formula.walk(*trees, stop=uniform.__contains__)
        timed = [node for node in timed if node in uniform and "t" in formula.names(node)]
        lines, values = self._emitter.lines(timed, {name("t"): "t"})
        before += lines + [f"now{index} = {value}" for index, value in enumerate(values)]
        variables |= {node: f"now{index}" for index, node in enumerate(timed)}

        body, values = self._emitter.lines(trees, variables, invertible=grid.signs.positive)
        body += [f"new{k} = spread({value})" for k, value in enumerate(values)]
        body += [f"store(out, {_at(k)}, new{k})" for k in range(len(values))]
        sizes = [f"new{k}" for k, u in enumerate(grid.populations) if u in grid.non_negative]
        if watch := watch and bool(sizes):
            together = reduce("merged({}, {})".format, sizes)
            before.append("signs = spread(0.0)")
            body.append(f"signs = merged(signs, masked({together}, load(watched, i)))")
        return "\n".join(
            [
                f"def {label}({_ARGUMENTS}):",
                *indented(self._emitter.constant_lines("load_number(constants, {})") + before),
                "    while i < count:",
                *indented([*loads, *body, *after, f"i += {LANES}"], 2),
                "    return any_negative(signs)" if watch else "    return 0",
            ]
        )

    def _inputs(self, trees: list[Node]) -> tuple[list[str], list[str], list[str], dict[Node, str]]:
        """Lines before the loop, at its top and at its end; and the variable of each input.

        Euler's method on a line overwrites the row that it reads, so there the old values to the
        west are carried along in a variable. With wide vectors that is also quicker than a load.
        """
        grid = self._grid
        used = set(formula.walk(*trees))
        before = [f"pitch = {self._pitch}"] * bool(self._pitch) + ["i = 0"]
        loads = ["prefetch(auxiliary + 8 * i)"] * bool(self._pitch)
        after, variables = [], {_WEIGHT: "weight"}
        fields = [(label, f"u{k}", "here", k) for k, label in enumerate(grid.populations)]
        fields += [(label, f"a{k}", "auxiliary", k) for k, label in enumerate(grid.auxiliaries)]
        for label, u, row, k in fields:
            variables[name(label)] = u
            loads += [f"{u} = load({row}, {_at(k)})"]
            if neighbour(label, "east") in used:
                loads += [f"{u}_east = load({row}, {_at(k, 'i + 1')})"]
            if neighbour(label, "west") in used and self._carry:
                before += [f"{u}_behind = load({row}, {_at(k, f'i - {LANES}')})"]
                loads += [f"{u}_west = shifted({u}_behind, {u}, {LANES - 1})"]
                after += [f"{u}_behind = {u}"]
            elif neighbour(label, "west") in used:
                loads += [f"{u}_west = load({row}, {_at(k, 'i - 1')})"]
            for direction, sign in (("south", -1), ("north", 1)):
                if neighbour(label, direction) in used:
                    beside = (row, k + sign * len(grid.auxiliaries))
                    start, index = (direction, k) if row == "here" else beside
                    loads += [f"{u}_{direction} = load({start}, {_at(index)})"]
            for stage in _EARLIER:
                if neighbour(label, stage) in used:
                    loads += [f"{u}_{stage} = load({stage}, {_at(k)})"]
            for direction in ("west", "east", "south", "north", *_EARLIER):
                variables[neighbour(label, direction)] = f"{u}_{direction}"
        for k, node in enumerate(self.static):
            if node in used:
                loads += [f"s{k} = load(static, {_at(k, pitch='static_pitch')})"]
                variables[node] = f"s{k}"
        return before, loads, after, variables


def _at(field: int, cell: str = "i", pitch: str = "pitch") -> str:
    return f"{field} * {pitch} + {cell}" if field else cell
