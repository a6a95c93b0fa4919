"""The generated part of the solver: one fused loop along a row, for all populations at once."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from numba import types

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.jit.cache import function_pointer, load_source
from spatialeco.jit.emit import MATHS, Emitter, depending_only_on, indented
from spatialeco.jit.lanes import LANES, caller
from spatialeco.solvers.pde.discretise import Discretisation, neighbour

# Addresses: the rows south, here and north of the stage's input; this row of the step's start
# (base), of its first two stages, of the output, and of the static and auxiliary fields; the
# constants. A row holds each field in turn, `pitch` values apart. `count` cells are computed,
# and `checked` of them, from `skip` on, are watched for values that end the run.
_ARGUMENTS = (
    "south, here, north, base, first, second, out, static, auxiliary, constants,\n"
    "          count, skip, checked, pitch, static_pitch, weight, t"
)
ROW = types.int64(*[types.int64] * 15, types.float64, types.float64)
call_row = caller(ROW)


@dataclass(frozen=True)
class Method:
    """Every stage but the last gives base + weight*slope; `last` says what that one gives.

    In it u is the stage's input. The sums are arranged so that a steady state stays exact.
    """

    weights: tuple[float, ...]  # in steps
    times: tuple[float, ...]
    last: str
    order: int
    stability: float  # the largest decay rate times step that stays stable


METHODS = {
    "euler": Method((1,), (0,), "{u} + weight * {slope}", 1, 2.0),
    "heun": Method((1, 1), (0, 1), "0.5 * ({base} + ({u} + weight * {slope}))", 2, 2.0),
    "rk4": Method(
        (0.5, 0.5, 1, 1 / 6),
        (0, 0.5, 0.5, 1),
        "{base} + (({first} - {base} + 2.0 * ({second} - {base}) + ({u} - {base})) * "
        f"{1 / 3!r} + weight * {{slope}})",
        4,
        2.785,
    ),
    "crank_nicolson": Method((1, 1), (0, 1), "", 2, float("inf")),  # see implicit.py
}


class Kernel:
    """The source of a model's row functions; `address` compiles one."""

    def __init__(self, grid: Discretisation, method: Method) -> None:
        self._grid = grid
        self._emitter = Emitter(grid.constants)
        auxiliaries = [auxiliary.tree for auxiliary in grid.auxiliaries.values()]
        self.static = grid.static_parts([*grid.slopes, *auxiliaries])
        functions = [
            self._function(f"auxiliary{index}", [tree], "{slope}")
            for index, tree in enumerate(auxiliaries)
        ]
        if len(method.weights) > 1:
            functions.append(self._function("stage", grid.slopes, "{base} + weight * {slope}"))
        if method.last:
            functions.append(self._function("last", grid.slopes, method.last, watch=True))
        imports = "any_bad, load, load_number, only, shifted, spread, store, worse"
        header = f"{MATHS}\nfrom spatialeco.jit.lanes import {imports}"
        self.source = "\n\n\n".join([header, *functions]) + "\n"

    def address(self, function: str) -> int:
        return int(_compiled(self.source, function).address)

    def constants(self, competing: bool) -> Any:
        return self._emitter.values(self._grid.constants | {"@competing": float(competing)})

    def _function(self, label: str, trees: list[Node], update: str, watch: bool = False) -> str:
        grid = self._grid
        before, loads, after, variables = self._inputs(trees, every_population="{u}" in update)
        # What depends on time alone is the same all along the row.
        uniform = depending_only_on(trees, lambda n: n.name in grid.constants or n.name == "t")
        timed = formula.walk(*trees, stop=uniform.__contains__)
        timed = [node for node in timed if node in uniform and "t" in formula.names(node)]
        lines, values = self._emitter.lines(timed, {name("t"): "t"})
        before += lines + [f"now{index} = {value}" for index, value in enumerate(values)]
        variables |= {node: f"now{index}" for index, node in enumerate(timed)}

        body, slopes = self._emitter.lines(trees, variables, invertible=grid.signs.positive)
        for k, slope in enumerate(slopes):
            rows = {row: f"{row}{k}" for row in ("base", "first", "second") if row in update}
            body += [f"{held} = load({row}, {_at(k)})" for row, held in rows.items()]
            body.append(f"new{k} = spread({update.format(u=f'u{k}', slope=slope, **rows)})")
            body.append(f"store(out, {_at(k)}, new{k})")
            if watch:  # a size is never negative, so only NaN and infinity count there
                signed = grid.populations[k] not in grid.non_negative
                value = f"maths.absolute(new{k})" if signed else f"new{k}"
                body.append(f"suspect = worse(suspect, {value})" if k else f"suspect = {value}")
        if watch:
            before.append("worst = spread(0.0)")
            body.append("worst = worse(worst, only(suspect, i - skip, checked))")
        return "\n".join(
            [
                f"def {label}({_ARGUMENTS}):",
                *indented(self._emitter.constant_lines("load_number(constants, {})") + before),
                "    i = 0",
                "    while i < count:",
                *indented([*loads, *body, *after, f"i += {LANES}"], 2),
                "    return any_bad(worst)" if watch else "    return 0",
            ]
        )

    def _inputs(
        self, trees: list[Node], every_population: bool
    ) -> tuple[list[str], list[str], list[str], dict[Node, str]]:
        """Lines before the loop, at its top and at its end; and the variable of each input.

        West and east come from shifting whole vectors, which the loop carries along. Nothing is
        read twice, and a row can be overwritten while it is read.
        """
        grid = self._grid
        used = set(formula.walk(*trees))
        before, loads, after, variables = [], [], [], {}
        fields = [(label, f"u{k}", "here", k) for k, label in enumerate(grid.populations)]
        fields += [(label, f"a{k}", "auxiliary", k) for k, label in enumerate(grid.auxiliaries)]
        for label, u, row, k in fields:
            variables[name(label)] = u
            if neighbour(label, "west") in used or neighbour(label, "east") in used:
                before += [f"{u}_behind = load({row}, {_at(k, str(-LANES))})"]
                before += [f"{u} = load({row}, {_at(k, '0')})"]
                loads += [f"{u}_ahead = load({row}, {_at(k, f'i + {LANES}')})"]
                loads += [f"{u}_west = shifted({u}_behind, {u}, {LANES - 1})"]
                loads += [f"{u}_east = shifted({u}, {u}_ahead, 1)"]
                after += [f"{u}_behind = {u}", f"{u} = {u}_ahead"]
            elif name(label) in used or (every_population and row == "here"):
                loads += [f"{u} = load({row}, {_at(k)})"]
            for direction, sign in (("south", -1), ("north", 1)):
                if neighbour(label, direction) in used:
                    beside = (row, k + sign * len(grid.auxiliaries))
                    start, index = (direction, k) if row == "here" else beside
                    loads += [f"{u}_{direction} = load({start}, {_at(index)})"]
            for direction in ("west", "east", "south", "north"):
                variables[neighbour(label, direction)] = f"{u}_{direction}"
        for k, node in enumerate(self.static):
            if node in used:
                loads += [f"s{k} = load(static, {_at(k, pitch='static_pitch')})"]
                variables[node] = f"s{k}"
        return before, loads, after, variables


def _at(field: int, cell: str = "i", pitch: str = "pitch") -> str:
    return f"{field} * {pitch} + {cell}" if field else cell


@cache
def _compiled(source: str, function: str) -> Any:
    return function_pointer(getattr(load_source(source), function), ROW)
