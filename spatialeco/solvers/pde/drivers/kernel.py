"""The generated part of the solver: one fused loop along a row, for all populations at once."""

from collections.abc import Container, Mapping
from functools import reduce
from typing import NamedTuple

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.jit.function import Block, Program, in_row
from spatialeco.jit.lanes import LANES, caller
from spatialeco.jit.plans import signature_of
from spatialeco.model.discretisation import Discretisation, neighbour
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.solvers.pde.schemes.runge_kutta import ExplicitStage, RungeKutta


class StageRow(NamedTuple):
    """The arguments of a row function, which gives out = start + weight*F(t, here)."""

    south: int  # the addresses of three rows of the stage's input
    here: int
    north: int
    base: int  # of this row at the start of the step, u0
    earlier: int  # of this row of u1
    earlier_stride: int  # bytes from there to u2, and so on
    out: int
    static: int
    auxiliary: int  # tiles have no auxiliary fields, and pass a row to fetch into the cache
    constants: int
    watched: int  # of a mask of the cells in which a negative density makes it return 1
    cells: int
    pitch: int
    static_pitch: int
    weight: float
    t: float


class StageCall(NamedTuple):
    """The address of a stage's row function, with its weight and time as shares of the step."""

    function: int
    weight: float
    time: float


_ROW = signature_of(StageRow)
call_row = caller(_ROW)
_WEIGHT = name("@weight")
SHARES = tuple(name(f"@share{k}") for k in range(4))  # the weights of the taps at `watched`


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


def _watch_signs(fields: list[int], before: Block, loop: Block, after: Block) -> None:
    """Return whether any of these fields came out negative in a cell under the mask `watched`.

    The mask stays out of the loop. It is applied afterwards: to the last vector, which may reach
    into the padding, and to the others only if one has a minus sign. NaN and infinity never go
    away, so the drivers look for them less often.
    """

    def together(values: list[str]) -> str:
        return reduce(lambda first, second: f"merged({first}, {second})", values)

    before.add("signs = inner = spread(0.0)")
    loop.add("inner = signs", f"signs = merged(signs, {together([f'new{k}' for k in fields])})")
    after.add(f"i = 0 if any_negative(inner) else max(i - {LANES}, 0)", "signs = spread(0.0)")
    stored = together([f"load(out, {in_row(k)})" for k in fields])
    again = after.block("while i < cells:")
    again.add(f"signs = merged(signs, masked({stored}, load(watched, i)))", f"i += {LANES}")
    after.add("return any_negative(signs)")


class RowFunctions:
    """Row functions by label. Each writes the values of some trees to the fields of `out`.

    static: the parts that vary over space alone and are given as fields; by default, all of them.
    pitch: that of the rows, if it is known in advance, which saves a register for each.
    stages: how many states of a step the trees may read.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        functions: Mapping[str, list[Node]],
        static: list[Node] | None = None,
        pitch: int | None = None,
        stages: int = 0,
    ) -> None:
        self._discretisation, self._pitch, self._stage_count = discretisation, pitch, stages
        every = [tree for trees in functions.values() for tree in trees]
        self.static = discretisation.static_parts(every) if static is None else static
        self.program = Program(discretisation.constants)
        for label, trees in functions.items():
            self._write(label, trees)

    @staticmethod
    def of_auxiliaries(discretisation: Discretisation) -> dict[str, list[Node]]:
        """The functions that `auxiliary` expects."""
        auxiliaries = enumerate(discretisation.auxiliaries.values())
        return {f"auxiliary{k}": [auxiliary.tree] for k, auxiliary in auxiliaries}

    def stages(self) -> list[StageCall]:
        """Compile the stages of a scheme, if there are any."""
        return []

    def auxiliary(self, index: int) -> int:
        """Compile the row function of an auxiliary field, and return its address."""
        return self.program.address(f"auxiliary{index}")

    def _overwrites(self) -> bool:
        """Whether `out` may be the row that is read."""
        return False

    def _write(self, label: str, trees: list[Node]) -> None:
        equations = self._discretisation
        body = self.program.function(label, _ROW, StageRow._fields)
        before, loop = body.block(), body.block("while i < cells:")
        if self._pitch:
            before.add(f"pitch = {self._pitch}")
            loop.add("prefetch(auxiliary + 8 * i)")
        before.add("i = 0")
        variables, carried = self._load(trees, before, loop)
        variables |= before.hoist(trees, "t", equations.constants)
        values = loop.evaluate(trees, variables, invertible=equations.signs.positive)
        loop.add(*(f"new{k} = spread({value})" for k, value in enumerate(values)), *carried)
        loop.add(*(f"store(out, {in_row(k)}, new{k})" for k in range(len(values))))
        watched = [equations.populations.index(u) for u in equations.non_negative]
        if label == "last" and watched:
            _watch_signs(watched, before, loop, body)
        else:
            body.add("return 0")
        loop.add(f"i += {LANES}")

    def _load(
        self, trees: list[Node], before: Block, loop: Block
    ) -> tuple[dict[Node, str], list[str]]:
        """Load the inputs. Returns the variable of each, and lines that prepare the next vector.

        Euler's method on a line overwrites the row that it reads, so there the values to the west
        are loaded a vector early. AVX-512 shifts them out of the last vector, which is quicker.
        """
        equations, used = self._discretisation, set(formula.walk(*trees))
        variables, carried, extras = {_WEIGHT: "weight"}, [], len(equations.auxiliaries)
        fields = [(label, f"u{k}", "here", k) for k, label in enumerate(equations.populations)]
        fields += [(key, f"a{k}", "auxiliary", k) for k, key in enumerate(equations.auxiliaries)]
        for label, u, row, k in fields:
            variables[name(label)] = u
            loop.add(f"{u} = load({row}, {in_row(k)})")
            reads = {
                "east": f"load({row}, {in_row(k, 'i + 1')})",
                "west": f"load({row}, {in_row(k, 'i - 1')})",
            }
            if neighbour(label, "west") in used and LANES == 8:
                before.add(f"{u}_behind = load({row}, {in_row(k, f'i - {LANES}')})")
                reads["west"] = f"shifted({u}_behind, {u}, {LANES - 1})"
                carried.append(f"{u}_behind = {u}")
            elif neighbour(label, "west") in used and self._overwrites():
                before.add(f"{u}_early = {reads['west']}")
                reads["west"] = f"{u}_early"
                carried.append(f"{u}_early = load({row}, {in_row(k, f'i + {LANES - 1}')})")
            for direction, sign in (("south", -1), ("north", 1)):
                start, index = (direction, k) if row == "here" else (row, k + sign * extras)
                reads[direction] = f"load({start}, {in_row(index)})"
            for n in range(self._stage_count):
                start = f"earlier + {n - 1} * earlier_stride" if n else "base"
                reads[f"stage{n}"] = f"load({start}, {in_row(k)})"
            for place, read in reads.items():
                if neighbour(label, place) in used:
                    variables[neighbour(label, place)] = f"{u}_{place}"
                    loop.add(f"{u}_{place} = {read}")
        for k, share in enumerate(SHARES):
            if share in used:
                variables[share] = f"share{k}"
                before.add(f"share{k} = load_number(watched, {2 * k + 1})")
        for k, node in enumerate(self.static):
            if node in used:
                variables[node] = f"s{k}"
                loop.add(f"s{k} = load(static, {in_row(k, pitch='static_pitch')})")
        return variables, carried


class PdeKernel(RowFunctions):
    """A scheme's row functions: one for each auxiliary field, and for each unlike stage.

    A scheme that is not Runge-Kutta gets the single stage base + weight*F, to build its own from.
    """

    def __init__(self, discretisation: Discretisation, scheme: Scheme, pitch: int | None) -> None:
        self._times = scheme.times
        self._stages = (
            scheme.stages if isinstance(scheme, RungeKutta) else (ExplicitStage("u0", 1),)
        )
        self._one_stage = isinstance(scheme, RungeKutta) and len(self._stages) == 1
        updates = [self._updates(discretisation, n) for n in range(len(self._stages))]
        self._labels = [f"stage{updates.index(trees)}" for trees in updates]
        if isinstance(scheme, RungeKutta):
            self._labels[-1] = "last"
        functions = self.of_auxiliaries(discretisation)
        functions |= zip(self._labels, updates, strict=True)
        super().__init__(discretisation, functions, pitch=pitch, stages=len(self._stages))

    def stages(self) -> list[StageCall]:
        """Compile the stages."""
        stages = zip(self._labels, self._stages, self._times, strict=False)
        return [StageCall(self.program.address(f), stage.weight, t) for f, stage, t in stages]

    def _overwrites(self) -> bool:
        return len(self._discretisation.spacing) < 2 and self._one_stage

    def _updates(self, equations: Discretisation, stage: int) -> list[Node]:
        start, updates = formula.parse(self._stages[stage].start), []
        for label, slope in zip(equations.populations, equations.slopes, strict=True):
            own = {f"u{n}": neighbour(label, f"stage{n}") for n in range(stage + 1)}
            if stage or self._one_stage:  # else it reads `base`, as later stages like it will
                own[f"u{stage}"] = name(label)
            updates.append(_stepped(formula.substitute(start, own), slope, equations.constants))
        return updates
