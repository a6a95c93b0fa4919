"""The generated part of a model in continuous time: functions of one patch.

For the tree of sums:
  `total_rate` is that of the whole patch, or NaN if a rate is bad.
  `choose` lays the channels' rates end to end, and gives the one that `level` falls in: the number
  of channels if it falls beyond them, and -1 if a rate is bad.
For rejection sampling, if some rates are not constants:
  `actor_rate` is the rate of one channel for one actor.
  `raise_bounds` raises the channels' bounds to the patch's rates. It says if it had to, or if a
  rate is bad.

Where rates depend on t, `total_rate` and `raise_bounds` use bounds over the current span of time.
Where they hold convolutions, `argument` is what a patch gives to one, and `total_rate` is a bound
over the bands of `neighbourhoods`.
"""

from collections.abc import Sequence
from functools import cache
from itertools import groupby

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, apply, name, where
from spatialeco.formula.bounds import POLES, Interval, enclosure
from spatialeco.jit import types
from spatialeco.jit.function import Block, Program
from spatialeco.jit.types import Signature
from spatialeco.model.convolutions import Convolutions
from spatialeco.numerics import Floats
from spatialeco.solvers.ibm.channels import ReactionChannel
from spatialeco.solvers.ibm.individuals import ROUND_OFF, Individuals

_NUMBERS = types.CPointer(types.float64)
TOTAL_RATE = types.float64(types.voidptr, _NUMBERS, _NUMBERS)  # counts, places, constants
CHOOSE = types.int64(*TOTAL_RATE.args, types.float64, types.float64)  # and level, time
ACTOR_RATE = types.float64(*TOTAL_RATE.args, types.int64, types.float64)  # and channel, time
ARGUMENT = types.float64(*TOTAL_RATE.args, types.int64)  # and the number of a convolution
RAISE_BOUNDS = types.int64(*TOTAL_RATE.args, _NUMBERS)  # and bounds

# No formula of the user's can hold these names.
_HABITAT, _AFTER_SPIN_UP = "patch.habitable", "run.after_spin_up"
_EARLIEST, _LATEST = "t.earliest", "t.latest"
_SPAN = {"t": Interval(name(_EARLIEST), name(_LATEST), finite=True)}
_IMPORTS = ("import numpy as np", "from spatialeco.jit.records import typed")


class RateFunctions:
    """Writes the functions, and supplies the arrays that they read."""

    def __init__(self, individuals: Individuals, channels: list[ReactionChannel]) -> None:
        self._individuals, self._channels = individuals, channels
        self.timed = any("t" in formula.names(channel.rate) for channel in channels)
        self._known = individuals.constants | self._clock(0.0, 0.0)
        self._program = Program(self._known, _IMPORTS)
        self.address = cache(self._program.address)  # asked for with every plan
        self._variables: dict[Node, str] = {name("t"): "time"}
        self.places: list[Node] = []  # sub-formulas of position alone, computed once
        self.convolutions = Convolutions(individuals.model, [channel.rate for channel in channels])
        rates = [self._prepared(self.convolutions.replaced(channel.rate)) for channel in channels]
        arguments = [self._prepared(tree) for tree in self.convolutions.arguments]
        if arguments and individuals.has_edge:
            self._place(name(_HABITAT))  # now, since the columns of the sums come last
        ranges = _SPAN | self._bands()
        highest = [enclosure(rate, ranges, (POLES, "where")).high for rate in rates]
        if arguments:
            self._write_argument(arguments)
        self._write_tree_functions(rates, highest)
        self._write_rejection_functions(self._varying(rates), self._varying(highest))

    @property
    def place_count(self) -> int:
        """The width of `place_values`."""
        return len(self.places) + 3 * len(self.convolutions.names)

    def place_values(self) -> Floats:
        """The values of `places` by patch, and then room for each convolution and its band."""
        individuals = self._individuals
        table = np.zeros((individuals.patches, self.place_count))
        for column, tree in zip(table.T, self.places, strict=False):
            column[:] = individuals.habitable if tree.name == _HABITAT else individuals.value(tree)
        return table

    def constants(self, earliest: float, latest: float) -> Floats:
        """The functions' constants, for bounds that hold between two times."""
        return self._program.values(self._clock(earliest, latest))

    def _clock(self, earliest: float, latest: float) -> dict[str, float]:
        after_spin_up = float(not self._individuals.spinning_up)
        return {_EARLIEST: earliest, _LATEST: latest, _AFTER_SPIN_UP: after_spin_up}

    # ---- Formulas in terms of what a patch holds ----

    def _input(self, source: str) -> Node:
        self._variables[node := name(f"patch.{source}")] = source
        return node

    def _count(self, groups: Sequence[int]) -> Node:
        individuals, columns = self._individuals, list(groups)
        species = [individuals.members[label] for label in individuals.community.species]
        if len(columns) > 1 and columns in species:
            columns = [individuals.species_column(columns[0])]
        return formula.total(self._input(f"float(counts[{column}])") for column in columns)

    def _place(self, tree: Node) -> Node:
        if tree not in self.places:
            self.places.append(tree)
        return self._input(f"places[{self.places.index(tree)}]")

    def _bands(self) -> dict[str, Interval]:
        """The range of each convolution. Its value and the two ends follow the places."""
        bands = {}
        for index, label in enumerate(self.convolutions.names.values()):
            value, low, high = (f"places[{len(self.places) + 3 * index + k}]" for k in range(3))
            self._variables[label] = value
            bands[label.name] = Interval(self._input(low), self._input(high), finite=True)
        return bands

    def _prepared(self, rate: Node) -> Node:
        individuals, members = self._individuals, self._individuals.members
        places = formula.hoistable([rate], individuals.spec.places, individuals.constants)
        counts = {name(k): self._count(members[k]) for k in formula.names(rate) if k in members}
        return formula.substitute(rate, counts | {tree: self._place(tree) for tree in places})

    def _true_division(self, node: Node) -> Node:
        """The emitter would multiply by 1/K, and then n/K >= 1 could fail at n = K."""
        if node.op in ("/", "mod"):
            constant = [self._known.keys() >= set(formula.names(arg)) for arg in node.args]
            if constant == [False, True]:
                divisor = self._input(self._program.constant(node.args[1]))
                return apply(node.op, node.args[0], divisor)
        return node

    def _open(self, channel: ReactionChannel) -> Node:
        """1 where the channel can fire, given that its group is present, and 0 elsewhere."""
        individuals = self._individuals
        if channel.victims:
            return apply(">", self._count(channel.victims), int(channel.group in channel.victims))
        if channel.event:
            return formula.ONE
        first = individuals.community.groups[channel.group].population.first
        habitable = self._place(name(_HABITAT)) if individuals.has_edge else formula.ONE
        return habitable * (formula.ONE if first else name(_AFTER_SPIN_UP))

    def _guarded(self, channel: ReactionChannel, rate: Node) -> Node:
        """Where nobody could act, a rate such as I/N need have no value."""
        actors = self._count([channel.group]) if channel.event else formula.ONE
        return where(actors * self._open(channel), rate, 0)

    def _varying(self, rates: list[Node]) -> dict[int, Node]:
        pairs = enumerate(zip(self._channels, rates, strict=True))
        return {n: self._guarded(one, rate) for n, (one, rate) in pairs if one.constant is None}

    def _levels(self, rates: list[Node]) -> tuple[list[Node], Node]:
        """Where each channel ends, and the lowest of the rates that must be watched."""
        levels, lowest = [formula.ZERO], formula.ZERO

        def actors(pair: tuple[ReactionChannel, Node]) -> int | None:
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
        self, label: str, signature: Signature, arguments: list[str], trees: list[Node]
    ) -> tuple[Block, list[str]]:
        """A function that has begun by evaluating the trees, and the source of their values."""
        body = self._program.function(
            label, signature, ["patch", "places", "constants", *arguments]
        )
        body.add(f"counts = typed(patch, np.{self._individuals.dtype.name})")
        trees = [formula.rewrite(tree, self._true_division) for tree in trees]
        return body, body.evaluate(trees, self._variables)

    def _write_tree_functions(self, rates: list[Node], highest: list[Node]) -> None:
        levels, lowest = self._levels(highest)
        body, (least, total) = self._function("total_rate", TOTAL_RATE, [], [lowest, levels[-1]])
        body.add(f"return {total} if {least} >= {-ROUND_OFF} else np.nan")

        levels, lowest = self._levels(rates)
        trees = [lowest if self.timed or self.convolutions else formula.ZERO, *levels[1:]]
        body, (least, *ends) = self._function("choose", CHOOSE, ["level", "time"], trees)
        body.add("channel = 0", *(f"channel += level >= {end}" for end in ends))
        body.add(f"return channel if {least} >= {-ROUND_OFF} else -1")

    def _write_argument(self, arguments: list[Node]) -> None:
        body, _ = self._function("argument", ARGUMENT, ["index"], [])
        for n, tree in enumerate(arguments):
            chosen = body.block(f"if index == {n}:")
            (value,) = chosen.evaluate(
                [formula.rewrite(tree, self._true_division)], self._variables
            )
            chosen.add(f"return {value}")
        body.add("return 0.0")

    def _write_rejection_functions(self, rates: dict[int, Node], highest: dict[int, Node]) -> None:
        body, _ = self._function("actor_rate", ACTOR_RATE, ["channel", "time"], [])
        for n, rate in rates.items():  # a trial pays for its own channel's formula alone
            chosen = body.block(f"if channel == {n}:")
            (value,) = chosen.evaluate(
                [formula.rewrite(rate, self._true_division)], self._variables
            )
            chosen.add(f"return {value}")
        body.add("return 0.0")

        body, values = self._function("raise_bounds", RAISE_BOUNDS, ["bounds"], [*highest.values()])
        body.add("raised = 0")
        for n, value in zip(highest, values, strict=True):
            body.add(f"rate = {value}")
            outside = body.block(f"if not {-ROUND_OFF} <= rate <= bounds[{n}]:")
            outside.add(f"bounds[{n}], raised = rate, 1")
        body.add("return raised")
