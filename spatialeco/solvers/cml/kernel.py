"""The generated part of the solver: one loop along a row that disperses and grows everyone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, count
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.domain.dispersal import AnyLanding, Taps
from spatialeco.domain.patch_dispersal import PatchLanding
from spatialeco.formula import Node, hoistable, name, where
from spatialeco.formula.draws import draws_in, unmasked
from spatialeco.formula.signs import Signs
from spatialeco.jit.function import Block, Program, in_row
from spatialeco.jit.lanes import LANES, caller
from spatialeco.jit.plans import signature_of
from spatialeco.model import Equation, Model
from spatialeco.model.convolutions import Convolutions
from spatialeco.model.delays import delays_in
from spatialeco.model.stencil import COMPETING, HABITAT
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.cml.history import History
from spatialeco.solvers.cml.whole_fields import arrivals
from spatialeco.spec.kinds.cml import CmlSpec

NEAR = 4  # patches: the loop itself reaches this far, by shifting the vectors on either side
_MOST_TERMS = 16  # in the loop, over all populations; more would compile slowly and gain little
_MOST_CACHED = 500_000  # densities; a larger lattice waits on memory, so the loop fetches ahead
_SAMPLERS = "from spatialeco.jit.counts import binomial, poisson"


class PatchRow(NamedTuple):
    """The arguments of a row function. A row holds each field in turn, `pitch` values apart."""

    here: int  # the address of this row of the input
    out: int
    arrivals: int  # of those that the driver has summed for wide kernels; or room for draws
    static: int
    past: int  # of this row's slots in the `History`
    constants: int
    mask: int  # of a row that tells patches from padding
    cells: int
    pitch: int
    above: int  # values from one row to the next
    first: int  # the number of the row's first cell, which picks the streams of draws
    t: float


class PassCall(NamedTuple):
    """The address of the row function of a pass, and whether it disperses."""

    function: int
    disperses: int


class Stages(NamedTuple):
    """What a pass does."""

    disperses: bool
    grows: bool


_ROW = signature_of(PatchRow)
call_row = caller(_ROW)


class CmlKernel:
    """A model's row functions: one for each pass that a generation takes.

    Dispersal and then growth are one pass, unless growth convolves what has dispersed, or draws
    from it: a bad draw is traced from the input of its pass. In the other order the census falls
    between them.
    """

    def __init__(
        self,
        model: Model[CmlSpec],
        landings: Sequence[AnyLanding],
        history: History,
        convolutions: Convolutions,
    ) -> None:
        self._model, self._landings, self._history = model, landings, history
        self._convolutions = convolutions
        draws = draws_in(*(each.local for each in model.equations))
        self.program = Program(model.constants | {COMPETING.name: 1.0}, [_SAMPLERS] * bool(draws))
        self.statics: dict[Node | AnyLanding, Array] = {}  # the fields that the loop only reads
        self.wide = self._wide()
        self.stages: dict[str, Stages] = {}  # of each pass, in order
        if landings and model.spec.model.disperses_first:
            if (convolutions or draws) and any(landing.fraction for landing in landings):
                self._write("disperse", disperses=True, grows=False)
                self._write("grow", disperses=False, grows=True)
            else:
                self._write("disperse_and_grow", disperses=True, grows=True)
        else:
            self._write("grow", disperses=False, grows=True)
            if landings:
                self._write("disperse", disperses=True, grows=False)

    def passes(self) -> list[PassCall]:
        """Compile the passes."""
        return [
            PassCall(self.program.address(f), each.disperses) for f, each in self.stages.items()
        ]

    def constants(self, competing: bool) -> Floats:
        """The array of constants, with or without the later types."""
        return self.program.values({COMPETING.name: float(competing)})

    def changing_statics(self, changed: Mapping[str, Array]) -> dict[int, Array]:
        """Those of `statics` that depend on changing maps, by their number, for these values."""
        numbers, evaluate, known = self._changing
        return dict(zip(numbers, evaluate({**known, **changed}), strict=True))

    @cached_property
    def _changing(self) -> tuple[list[int], formula.Evaluator, Mapping[str, object]]:
        """Made once, since noise may change in every generation."""
        model, changing = self._model, set(self._model.environment.names)
        trees = {
            index: key
            for index, key in enumerate(self.statics)
            if isinstance(key, Node) and changing.intersection(formula.names(key))
        }
        known = {**model.constants, **model.domain.places(), HABITAT.name: model.domain.habitat}
        return list(trees), formula.evaluator(list(trees.values())), known

    def _wide(self) -> list[int]:
        """The populations whose arrivals the driver sums."""
        wide, terms = [], 0
        for k, landing in enumerate(self._landings):
            crowded = landing.terms and terms + len(landing.terms) > _MOST_TERMS
            routed = landing.wide and isinstance(landing, PatchLanding)
            if landing.everywhere or max(landing.reach) > NEAR or crowded or routed:
                wide.append(k)
            else:
                terms += len(landing.terms)
        return wide

    def _write(self, label: str, disperses: bool, grows: bool) -> None:
        model, equations, domain = self._model, self._model.equations, self._model.domain
        self.stages[label] = Stages(disperses, grows)
        body = self.program.function(label, _ROW, PatchRow._fields)
        body.add("worst = spread(0.0)", "i = 0")
        before, loop = body.block(), body.block("while i < cells:")
        body.add("return any_bad(worst)")
        for k in range(len(equations)):
            if disperses and self._landings[k].fraction:
                self._disperse(k, before, loop)
            else:
                loop.add(f"u{k} = load(here, {in_row(k)})")
        trees = [_growth(each) if grows else name(each.name) for each in equations]
        trees = [self._convolutions.replaced(tree) for tree in trees]
        if domain.habitat is not None:
            trees = [where(HABITAT, tree, 0) for tree in trees]
        variables = {name(each.name): f"u{k}" for k, each in enumerate(equations)}
        draws = {draw: name(f"@drawn{n}") for n, draw in enumerate(draws_in(*trees))}
        given = {draw: [formula.substitute(arg, draws) for arg in draw.args] for draw in draws}
        results = [formula.substitute(tree, draws) for tree in trees]
        trees = [*results, *(arg for args in given.values() for arg in args)]
        if grows:
            variables |= self._recall(trees, variables, before, loop)
            variables |= {
                k: self._static(k, np.zeros(())) for k in self._convolutions.names.values()
            }
        places = {**domain.places(), HABITAT.name: domain.habitat}
        for node in hoistable(trees, places, model.constants):
            variables[node] = self._static(node, formula.evaluate(node, model.constants | places))
        variables |= before.hoist(trees, "t", model.constants)
        signs = Signs(model.constants, [each.name for each in equations if each.per_capita])
        for n, (draw, args) in enumerate(given.items()):
            _draw(draw.op, loop.evaluate(args, variables), f"drawn{n}", loop)
            variables[draws[draw]] = f"drawn{n}"
        for k, result in enumerate(loop.evaluate(results, variables, invertible=signs.positive)):
            loop.add(
                f"new{k} = maths.flushed(spread({result}))", f"store(out, {in_row(k)}, new{k})"
            )
            if domain.cells * len(equations) > _MOST_CACHED:
                rows = self._landings[k].reach[0] if disperses and k not in self.wide else 0
                loop.add(f"prefetch(here + 8 * ({rows} * above + {in_row(k, 'i + 64')}))")
                loop.add(f"prefetch(out + 8 * ({in_row(k, 'i + 64')}))")
            value = f"new{k}" if equations[k].per_capita else f"maths.absolute(new{k})"
            loop.add(f"suspect = worse(suspect, {value})" if k else f"suspect = {value}")
        loop.add("worst = worse(worst, masked(suspect, load(mask, i)))", f"i += {LANES}")

    def _recall(
        self, trees: list[Node], densities: Mapping[Node, str], before: Block, loop: Block
    ) -> dict[Node, str]:
        """Keep this generation's densities. Returns the source for each delayed() of the trees."""
        rings, constant, rows = self._history.of_growth, self.program.constant, count()

        def slot(label: str, lag: int) -> str:
            first, depth = map(constant, rings[label])
            number = f"int({first}) + int(t - {constant(lag)}) % int({depth})"
            before.add(f"{(row := f'slot{next(rows)}')} = past + 8 * pitch * ({number})")
            return row

        for label in rings:
            loop.add(f"store({slot(label, 0)}, i, {densities[name(label)]})")
        return {
            node: f"load({slot(label, round(lag))}, i)" if round(lag) else densities[name(label)]
            for node, (label, lag) in delays_in(trees, self._model.constants).items()
        }

    def _static(self, key: Node | AnyLanding, values: Array, cell: str = "i") -> str:
        self.statics.setdefault(key, values)
        return f"load(static, {in_row(list(self.statics).index(key), cell)})"

    def _weighted_sum(self, taps: Taps) -> Callable[[Sequence[str]], str]:
        """Writes the sum of a value for each tap. Values of equal weight are added first.

        Weights are constants by name, so that another fraction needs no new kernel.
        """
        weights = dict.fromkeys(taps.weights.tolist())
        factors = {weight: self.program.constant(weight) for weight in weights if weight != 1}

        def write(values: Sequence[str]) -> str:
            parts = []
            for weight in weights:
                alike = " + ".join(compress(values, taps.weights == weight))
                parts.append(f"{factors[weight]} * ({alike})" if weight in factors else alike)
            return " + ".join(parts)

        return write

    def _disperse(self, k: int, before: Block, loop: Block) -> None:
        """Put a dispersed population into u<k>, one vector ahead so that growth overlaps with it.

        The column sums behind, at and ahead of that vector are carried, so each is formed once.
        """
        landing, stay = self._landings[k], self._landings[k].stay
        terms = {f"column{k}_{n}": t for n, t in enumerate(landing.terms) if k not in self.wide}
        down = {column: self._weighted_sum(term.column) for column, term in terms.items()}
        along = {column: self._weighted_sum(term.row) for column, term in terms.items()}
        share = stay if isinstance(stay, np.ndarray) else self.program.constant(stay)

        def column_sum(column: str, cell: str) -> str:
            cells = (
                f"{cell} + {dy} * above" if dy else cell for dy in terms[column].column.offsets
            )
            return down[column]([f"load(here, {in_row(k, each)})" for each in cells])

        def move(block: Block, cell: str, ahead: str) -> None:
            stays = share if isinstance(share, str) else self._static(landing, share, cell)
            parts = [f"{stays} * load(here, {in_row(k, cell)})"]
            if landing.wide and k not in self.wide:
                parts.append(
                    self._static(arrivals(self._model.equations[k].name), np.zeros(()), cell)
                )
            if k in self.wide:
                parts.append(f"load(arrivals, {in_row(self.wide.index(k), cell)})")
            for column, term in terms.items():
                block.add(f"{column}_ahead = {column_sum(column, ahead)}")
                parts.append(along[column]([_beside(column, dx) for dx in term.row.offsets]))
            block.add(f"moved{k} = {' + '.join(parts)}")
            for column in terms:
                block.add(f"{column}_behind = {column}", f"{column} = {column}_ahead")

        for column in terms:
            before.add(f"{column}_behind = {column_sum(column, str(-LANES))}")
            before.add(f"{column} = {column_sum(column, '0')}")
        move(before, "0", str(LANES))
        loop.add(f"u{k} = moved{k}")
        move(loop, f"i + {LANES}", f"i + {2 * LANES}")


def _growth(equation: Equation) -> Node:
    """A source term must not bring a later type into the spin-up."""
    equation = replace(equation, local=unmasked(equation.local))
    if equation.per_capita or equation.population.first:
        return equation.guarded_reaction
    return where(COMPETING, equation.reaction, 0)


def _draw(function: str, args: Sequence[str], result: str, loop: Block) -> None:
    """The samplers take one lane at a time, so they are handed the lanes in memory."""
    *given, key, time = args
    rooms = [f"arrivals + {8 * LANES * n}" for n in range(len(given))]
    loop.add(*(f"store({to}, 0, spread({each}))" for to, each in zip(rooms, given, strict=True)))
    lanes = f"first + i, min(cells - i, {LANES})"
    loop.add(f"{function}({', '.join(rooms)}, {key}, {time}, {lanes})")
    loop.add(f"{result} = load(arrivals, 0)")


def _beside(vector: str, offset: int) -> str:
    if offset < 0:
        return f"shifted({vector}_behind, {vector}, {LANES + offset})"
    return f"shifted({vector}, {vector}_ahead, {offset})" if offset else vector
