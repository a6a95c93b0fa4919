"""The generated part of a model in continuous time: functions of one patch.

For the tree of sums:
  `ceiling` is the patch's total rate, or NaN if a rate is bad.
  `choose` lays the channels' rates end to end, and gives the one that `level` falls in: the number
  of channels if it falls beyond them, and -1 if a rate is bad.
For the roster, if some rates are not constants:
  `each` is the rate of one channel for one actor.
  `lift` raises the channels' bounds to the patch's rates. It says if it had to, or if one is bad.

Where rates depend on t, `ceiling` and `lift` use bounds on them over the current span of time.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np
from numba import types

from spatialeco import formula
from spatialeco.formula import Node, apply, depending_only_on, name, where
from spatialeco.jit.cache import function_address
from spatialeco.jit.emit import MATHS, Emitter, indented
from spatialeco.numerics import Array
from spatialeco.solvers.ibm import bounds
from spatialeco.solvers.ibm.channels import Channel, species_column
from spatialeco.solvers.ibm.lattice import ROUND_OFF, Lattice

_NUMBERS = types.CPointer(types.float64)
CEILING = types.float64(types.voidptr, _NUMBERS, _NUMBERS)  # counts, places, constants
CHOOSE = types.int64(*CEILING.args, types.float64, types.float64)  # and level, time
EACH = types.float64(*CEILING.args, types.int64, types.float64)  # and channel, time
LIFT = types.int64(*CEILING.args, _NUMBERS)  # and bounds
_SIGNATURES = {"ceiling": CEILING, "choose": CHOOSE, "each": EACH, "lift": LIFT}

_HABITAT, _AFTER_SPIN_UP = "patch.habitable", "run.after_spin_up"
_HEADER = [
    "import numpy as np",
    MATHS,
    "from spatialeco.solvers.ibm.pointers import typed",
]


class RateKernel:
    def __init__(self, lattice: Lattice, channels: list[Channel]) -> None:
        self._lattice, self._channels = lattice, channels
        self.timed = any("t" in formula.names(channel.rate) for channel in channels)
        self._known = lattice.constants | self._clock(0.0, 0.0)
        self._emitter = Emitter(self._known)
        self._variables: dict[Node, str] = {name("t"): "time"}
        self._reads: dict[str, str] = {}  # each identifier, and where its value comes from
        self._places: list[Node] = []  # sub-formulas of position alone, computed once
        rates = [self._prepared(channel.rate) for channel in channels]
        highest = [bounds.highest(rate) for rate in rates]
        functions = (
            self._ceiling(highest),
            self._choose(rates),
            self._each(rates),
            self._lift(highest),
        )
        self.source = "\n\n\n".join("\n".join(lines) for lines in (_HEADER, *functions)) + "\n"
        self.place_count = len(self._places)

    def address(self, function: str) -> int:
        """Compiles it, the first time."""
        return function_address(self.source, function, _SIGNATURES[function])

    def places(self) -> Array:
        """The values that the functions read, by patch."""
        lattice = self._lattice
        table = np.empty((lattice.patches, len(self._places)))
        for column, tree in zip(table.T, self._places, strict=True):
            column[:] = lattice.habitable if tree.name == _HABITAT else lattice.value(tree)
        return table

    def constants(self, earliest: float, latest: float) -> Array:
        return self._emitter.values(self._known | self._clock(earliest, latest))

    def _clock(self, earliest: float, latest: float) -> dict[str, float]:
        span = {bounds.EARLIEST: earliest, bounds.LATEST: latest, bounds.INFINITY: np.inf}
        return span | {_AFTER_SPIN_UP: float(not self._lattice.spinning_up)}

    # ---- Formulas in terms of what a patch holds ----

    def _input(self, identifier: str, source: str) -> Node:
        node = name(f"patch.{identifier}")
        self._variables[node], self._reads[identifier] = identifier, source
        return node

    def _count(self, groups: list[int] | tuple[int, ...]) -> Node:
        lattice, columns = self._lattice, list(groups)
        for species in lattice.model.species:
            if len(columns) > 1 and columns == lattice.members[species]:
                columns = [species_column(lattice.spec, species)]
        return formula.total(self._input(f"n{c}", f"float(counts[{c}])") for c in columns)

    def _place(self, tree: Node) -> Node:
        if tree not in self._places:
            self._places.append(tree)
        return self._input(f"p{self._places.index(tree)}", f"places[{self._places.index(tree)}]")

    def _is_constant(self, tree: Node) -> bool:
        return self._known.keys() >= set(formula.names(tree))

    def _prepared(self, rate: Node) -> Node:
        lattice = self._lattice
        fixed = {*lattice.constants, *lattice.spec.places}
        still = depending_only_on([rate], lambda node: node.name in fixed)
        inputs = {}
        for node in formula.walk(rate, stop=still.__contains__):
            if node in still and not self._is_constant(node):
                inputs[node] = self._place(node)
            elif node.name in lattice.members:
                inputs[node] = self._count(lattice.members[node.name])
        return formula.substitute(rate, inputs)

    def _true_division(self, node: Node) -> Node:
        """The emitter would multiply by 1/K, and then n/K >= 1 could fail at n = K."""
        if node.op not in ("/", "mod") or self._is_constant(node):
            return node
        if not self._is_constant(node.args[1]):
            return node
        constant = self._emitter.constant(node.args[1])
        return apply(node.op, node.args[0], self._input(f"d{constant}", constant))

    def _open(self, channel: Channel) -> Node:
        """1 where the channel can fire, given that its group is present, and 0 elsewhere."""
        lattice = self._lattice
        if channel.victims:
            return apply(">", self._count(channel.victims), int(channel.group in channel.victims))
        if channel.event:
            return formula.ONE
        first = lattice.model.groups[channel.group].population.first
        habitable = self._place(name(_HABITAT)) if len(lattice.moves.homes) else formula.ONE
        return habitable * (formula.ONE if first else name(_AFTER_SPIN_UP))

    def _guarded(self, channel: Channel, rate: Node) -> Node:
        """Where nobody could act, a rate such as I/N need have no value."""
        actors = self._count([channel.group]) if channel.event else formula.ONE
        return where(actors * self._open(channel), rate, 0)

    def _varying(self, rates: list[Node]) -> dict[int, Node]:
        pairs = enumerate(zip(self._channels, rates, strict=True))
        return {n: self._guarded(one, rate) for n, (one, rate) in pairs if one.constant is None}

    def _levels(self, rates: list[Node]) -> tuple[list[Node], Node]:
        """Where each channel ends, and the lowest of the rates that must be watched."""
        levels, lowest = [formula.ZERO], formula.ZERO

        def actors(pair: tuple[Channel, Node]) -> int | None:
            return pair[0].group if pair[0].event else None

        for group, pairs in groupby(zip(self._channels, rates, strict=True), actors):
            count = formula.ONE if group is None else self._count([group])
            base, each = levels[-1], formula.ZERO
            for channel, rate in pairs:
                if channel.constant is not None:
                    each += rate * self._open(channel)
                else:
                    rate = self._guarded(channel, rate)
                    lowest = apply("min", lowest, rate)
                    each += apply("max", rate, 0)
                levels.append(base + count * each)
        return levels, lowest

    # ---- Source ----

    def _function(
        self, heading: str, trees: list[Node], ending: Callable[[list[str]], list[str]]
    ) -> list[str]:
        trees = [formula.rewrite(tree, self._true_division) for tree in trees]
        lines, values = self._emitter.lines(trees, self._variables)
        body = [
            f"counts = typed(patch, np.{self._lattice.dtype.name})",
            *self._emitter.constant_lines(),
            *(f"{identifier} = {source}" for identifier, source in self._reads.items()),
            *lines,
            *ending(values),
        ]
        return [heading, *indented(body)]

    def _ceiling(self, rates: list[Node]) -> list[str]:
        levels, lowest = self._levels(rates)
        return self._function(
            "def ceiling(patch, places, constants):",
            [lowest, levels[-1]],
            lambda v: [f"return {v[1]} if {v[0]} >= {-ROUND_OFF} else np.nan"],
        )

    def _choose(self, rates: list[Node]) -> list[str]:
        levels, lowest = self._levels(rates)
        return self._function(
            "def choose(patch, places, constants, level, time):",
            [lowest if self.timed else formula.ZERO, *levels[1:]],
            lambda v: [
                "channel = 0",
                *(f"channel += level >= {end}" for end in v[1:]),
                f"return channel if {v[0]} >= {-ROUND_OFF} else -1",
            ],
        )

    def _each(self, rates: list[Node]) -> list[str]:
        varying = self._varying(rates)
        return self._function(
            "def each(patch, places, constants, channel, time):",
            list(varying.values()),
            lambda v: [
                "rate = 0.0",
                *(
                    f"rate = {r} if channel == {n} else rate"
                    for n, r in zip(varying, v, strict=True)
                ),
                "return rate",
            ],
        )

    def _lift(self, rates: list[Node]) -> list[str]:
        varying = self._varying(rates)

        def ending(values: list[str]) -> list[str]:
            lines = ["lifted = 0"]
            for n, rate in zip(varying, values, strict=True):
                lines += [
                    f"rate = {rate}",
                    f"if not {-ROUND_OFF} <= rate <= bounds[{n}]:",
                    f"    bounds[{n}], lifted = rate, 1",
                ]
            return [*lines, "return lifted"]

        heading = "def lift(patch, places, constants, bounds):"
        return self._function(heading, list(varying.values()), ending)
