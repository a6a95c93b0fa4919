"""The generated part of the solver: one loop along a row that disperses and grows everyone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types

from spatialeco import formula
from spatialeco.domain.dispersal import Landing, Taps
from spatialeco.formula import Node, apply, depending_only_on, name, where
from spatialeco.formula.signs import Signs
from spatialeco.jit.cache import function_address
from spatialeco.jit.emit import MATHS, Emitter, indented
from spatialeco.jit.lanes import LANES, caller
from spatialeco.numerics import Array
from spatialeco.spec.kinds.cml import CmlSpec

NEAR = 4  # patches: the loop itself reaches this far, by shifting the vectors on either side
_MOST_TERMS = 16  # in the loop, over all populations; more would compile slowly and gain little
_MOST_CACHED = 500_000  # densities; a larger lattice waits on memory, so the loop fetches ahead

# Addresses: this row of the input, of the output, of the arrivals that the driver has summed for
# wide kernels, and of the static fields; the constants; the mask of a row's patches. A row holds
# each field in turn, `pitch` values apart, and the next row is `above` values on.
_ARGUMENTS = "here, out, arrivals, static, constants, mask, count, pitch, above, t"
ROW = types.int64(*[types.int64] * 9, types.float64)
call_row = caller(ROW)

_HABITAT, _COMPETING = name("@habitat"), name("@competing")  # no user's name has an '@'


class Kernel:
    """The source of a model's row functions: one for each pass that a generation takes.

    Dispersal and then growth are one pass. In the other order the census falls between them.
    """

    def __init__(self, spec: CmlSpec, landings: Sequence[Landing]) -> None:
        self._spec, self._landings = spec, landings
        self._habitat = spec.habitat()
        self._constants = spec.model.constants() | {_COMPETING.name: 1.0}
        self._emitter = Emitter(self._constants)
        self._statics: dict[Any, Array] = {}
        self.wide = self._wide()
        if not landings:
            passes = {"grow": (False, True)}
        elif spec.model.disperses_first:
            passes = {"disperse_and_grow": (True, True)}
        else:
            passes = {"grow": (False, True), "disperse": (True, False)}
        self.disperses = [disperses for disperses, _ in passes.values()]
        self._labels = list(passes)
        imports = "any_bad, load, load_number, masked, prefetch, shifted, spread, store, worse"
        header = f"{MATHS}\nfrom spatialeco.jit.lanes import {imports}"
        functions = [self._function(label, *stages) for label, stages in passes.items()]
        self.source = "\n\n\n".join([header, *functions]) + "\n"

    def addresses(self) -> list[int]:
        """Compile the passes."""
        return [function_address(self.source, label, ROW) for label in self._labels]

    def constants(self, competing: bool) -> Array:
        return self._emitter.values(self._constants | {_COMPETING.name: float(competing)})

    @property
    def statics(self) -> list[Array]:
        """The fields that vary over space alone; each broadcasts to the lattice."""
        return list(self._statics.values())

    def _wide(self) -> list[int]:
        """The populations whose arrivals the driver sums."""
        wide, terms = [], 0
        for k, landing in enumerate(self._landings):
            crowded = landing.terms and terms + len(landing.terms) > _MOST_TERMS
            if landing.everywhere or max(landing.reach) > NEAR or crowded:
                wide.append(k)
            else:
                terms += len(landing.terms)
        return wide

    def _function(self, label: str, disperses: bool, grows: bool) -> str:
        populations = self._spec.model.populations
        before, body = ["worst = spread(0.0)"], []
        for k in range(len(populations)):
            if disperses and self._landings[k].fraction:
                # Dispersal runs one vector ahead of growth, so that the processor overlaps them.
                first, step = self._dispersal(k)
                before += first + [line.format(cell=0, ahead=LANES) for line in step]
                body.append(f"u{k} = moved{k}")
                body += [
                    line.format(cell=f"i + {LANES}", ahead=f"i + {2 * LANES}") for line in step
                ]
            else:
                body.append(f"u{k} = load(here, {_at(k)})")
        trees = self._growth() if grows else [name(p.name) for p in populations]
        if self._habitat is not None:
            trees = [where(_HABITAT, tree, 0) for tree in trees]
        variables = {name(p.name): f"u{k}" for k, p in enumerate(populations)}
        for node in self._largest(trees, {*self._spec.places, _HABITAT.name}):
            values = self._constants | self._spec.place_values() | {_HABITAT.name: self._habitat}
            variables[node] = self._static(node, formula.evaluate(node, values))
        timed = self._largest(trees, {"t"})  # the same all along the row
        lines_now, now = self._emitter.lines(timed, {name("t"): "t"})
        before += lines_now + [f"now{index} = {value}" for index, value in enumerate(now)]
        variables |= {node: f"now{index}" for index, node in enumerate(timed)}

        signs = Signs(self._constants, [p.name for p in populations if p.rules.growth])
        steps, results = self._emitter.lines(trees, variables, invertible=signs.positive)
        body += steps
        for k, result in enumerate(results):
            body.append(f"new{k} = maths.flushed(spread({result}))")
            body.append(f"store(out, {_at(k)}, new{k})")
            if math.prod(self._spec.shape) * len(populations) > _MOST_CACHED:
                rows = self._landings[k].reach[0] if disperses and k not in self.wide else 0
                body.append(f"prefetch(here + 8 * ({rows} * above + {_at(k, 'i + 64')}))")
                body.append(f"prefetch(out + 8 * ({_at(k, 'i + 64')}))")
            value = f"new{k}" if populations[k].rules.growth else f"maths.absolute(new{k})"
            body.append(f"suspect = worse(suspect, {value})" if k else f"suspect = {value}")
        body.append("worst = worse(worst, masked(suspect, load(mask, i)))")
        return "\n".join(
            [
                f"def {label}({_ARGUMENTS}):",
                *indented(self._emitter.constant_lines("load_number(constants, {})") + before),
                "    i = 0",
                "    while i < count:",
                *indented([*body, f"i += {LANES}"], 2),
                "    return any_bad(worst)",
            ]
        )

    # ---- Growth ----

    def _growth(self) -> list[Node]:
        model, trees = self._spec.model, []
        for population in model.populations:
            tree = model.by_type(model.next_generation(population))
            if population.rules.growth:  # an absent population stays so, even at 0/0
                tree = where(apply("!=", name(population.name), 0), tree, 0)
            elif not population.first:  # a source term must not bring it into the spin-up
                tree = where(_COMPETING, tree, 0)
            trees.append(tree)
        return trees

    def _largest(self, trees: list[Node], varying: set[str]) -> list[Node]:
        """The largest sub-formulas that depend on these names, and otherwise on parameters."""
        fixed = self._constants.keys() - {_COMPETING.name}
        constant = depending_only_on(trees, lambda node: node.name in fixed)
        found = depending_only_on(trees, lambda node: node.name in fixed or node.name in varying)
        nodes = formula.walk(*trees, stop=found.__contains__)
        return [node for node in nodes if node in found and node not in constant]

    def _static(self, key: Any, values: Array, cell: str = "i") -> str:
        self._statics.setdefault(key, values)
        return f"load(static, {_at(list(self._statics).index(key), cell)})"

    # ---- Dispersal ----

    def _weight(self, value: float) -> str:
        """Weights are constants by name, so that another fraction needs no new kernel."""
        self._constants[label := f"@{len(self._constants)}"] = float(value)
        return self._emitter.constant(name(label))

    def _sum(self, taps: Taps, values: list[str]) -> str:
        """Values of equal weight are added first."""
        parts = []
        for weight in dict.fromkeys(taps.weights.tolist()):
            alike = " + ".join(values[index] for index in np.flatnonzero(taps.weights == weight))
            parts.append(alike if weight == 1 else f"{self._weight(weight)} * ({alike})")
        return " + ".join(parts)

    def _dispersal(self, k: int) -> tuple[list[str], list[str]]:
        """Lines to start a row, and lines that put the dispersed vector at {cell} into moved<k>.

        These carry the column sums behind, at and {ahead} of it, so each sum is formed once.
        """
        landing = self._landings[k]
        if isinstance(landing.stay, np.ndarray):
            stay = self._static(landing, landing.stay, "{cell}")
        else:
            stay = self._weight(landing.stay)
        parts = [f"{stay} * load(here, {_at(k, '{cell}')})"]
        first, sums, carry = [], [], []
        if k in self.wide:
            parts.append(f"load(arrivals, {_at(self.wide.index(k), '{cell}')})")
        for index, term in enumerate(() if k in self.wide else landing.terms):
            column = f"column{k}_{index}"
            cells = [f"{{ahead}} + {dy} * above" if dy else "{ahead}" for dy in term.column.offsets]
            summed = self._sum(term.column, [f"load(here, {_at(k, cell)})" for cell in cells])
            first += [f"{column}_behind = {summed.format(ahead=-LANES)}"]
            first += [f"{column} = {summed.format(ahead=0)}"]
            sums += [f"{column}_ahead = {summed}"]
            carry += [f"{column}_behind = {column}", f"{column} = {column}_ahead"]
            parts.append(self._sum(term.row, [_beside(column, dx) for dx in term.row.offsets]))
        return first, [*sums, f"moved{k} = {' + '.join(parts)}", *carry]


def _beside(vector: str, offset: int) -> str:
    if offset < 0:
        return f"shifted({vector}_behind, {vector}, {LANES + offset})"
    return f"shifted({vector}, {vector}_ahead, {offset})" if offset else vector


def _at(field: int, cell: str = "i") -> str:
    return f"{field} * pitch + {cell}" if field else cell
