"""Rates that are formulas: their inputs, their bounds, and the function that computes them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.model.start import row_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.intervals import formula_range
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.kinds.automaton_model import SHARES, AutomatonModel, Event

MAX_NEIGHBOURHOODS = 50_000
_BOXES = 20_000
_MOST_PIECES = 64  # of the range of one input


@dataclass(frozen=True)
class Input:
    """Something that a rate depends on, under a name that no user can write."""

    name: str
    kind: str  # neighbours, overall, trait or place
    states: tuple[int, ...] = ()  # those that a share counts
    tree: Node = formula.ZERO  # for a place: a formula of maps, coordinates and parameters


@dataclass(frozen=True)
class Rate:
    """An event's rate as a formula of parameters and `inputs`."""

    event: Event
    tree: Node
    inputs: tuple[Input, ...]

    def of_kind(self, kind: str) -> list[Input]:
        return [item for item in self.inputs if item.kind == kind]


def read_rates(spec: AutomatonSpec) -> list[Rate]:
    """Each part of a rate that depends on the place alone becomes one input."""
    model, constants = spec.model, spec.model.constants()
    places: dict[Node, Input] = {}
    rates = []
    for event in model.events:
        fixed: set[Node] = set()
        for node in formula.walk(event.rate):
            known = node.name in constants or node.name in spec.places
            if known if node.op == "name" else all(arg in fixed for arg in node.args):
                fixed.add(node)
        inputs: dict[Node, Input] = {}
        for node in formula.walk(event.rate, stop=fixed.__contains__):
            if node.op in SHARES:
                label = node.args[0].name
                inputs[node] = Input(f"{node.op} {label}", node.op, model.states_of(label))
            elif model.trait and node.name == model.trait.name:
                inputs[node] = Input("the trait", "trait")
            elif node in fixed and set(formula.names(node)) - constants.keys():
                fresh = Input(f"place {len(places)}", "place", tree=node)
                inputs[node] = places.setdefault(node, fresh)
        tree = formula.substitute(event.rate, {n: formula.name(i.name) for n, i in inputs.items()})
        rates.append(Rate(event, tree, tuple(inputs.values())))
    return rates


def place_blocks(spec: AutomatonSpec, item: Input) -> Any:
    """An input that depends on the place, as (index, values) for blocks of rows."""
    constants = spec.model.constants()
    for rows in row_blocks(spec.shape):
        places = spec.place_values(rows if len(spec.shape) == 2 else slice(None))
        shape = np.broadcast_to(0, spec.shape)[rows].shape
        yield rows, np.broadcast_to(formula.evaluate(item.tree, constants | places), shape)


def neighbour_classes(model: AutomatonModel, rate: Rate) -> tuple[Array, Array]:
    """States that a rate's neighbour shares do not tell apart form one class.

    Returns the class of each state, and by [class, share] whether the share counts that class.
    """
    shares = rate.of_kind("neighbours")
    counted = [tuple(k in item.states for item in shares) for k in range(len(model.states))]
    classes = list(dict.fromkeys(counted))
    return np.array([classes.index(row) for row in counted]), np.array(classes, dtype=float)


@cache
def compositions(total: int, parts: int) -> Array:
    """Every way to divide `total` neighbours among classes, a row for each."""
    picks = itertools.combinations_with_replacement(range(parts), total)
    return np.array([np.bincount(np.array(pick, int), minlength=parts) for pick in picks])


def _neighbour_shares(spec: AutomatonSpec, rate: Rate) -> Array | None:
    """The values that the rate's neighbour shares can take together, unless they are too many."""
    assert spec.space
    counts = neighbour_classes(spec.model, rate)[1]
    edges = {side for axis in range(len(spec.shape)) for side in spec.space.boundary.sides(axis)}
    edges |= {spec.space.habitat.edge} if spec.space.habitat else set()
    if "absorbing" in edges:
        counts = np.vstack([counts, np.zeros(counts.shape[1])])
    if math.comb(spec.neighbours + len(counts), spec.neighbours) > MAX_NEIGHBOURHOODS:
        return None
    present = range(0 if "reflecting" in edges else spec.neighbours, spec.neighbours + 1)
    shares = [compositions(n, len(counts)) @ counts / max(n, 1) for n in present]
    return np.unique(np.vstack(shares), axis=0)


def _span(spec: AutomatonSpec, rate: Rate, item: Input, habitat: Array | None) -> Array:
    if item.kind == "trait":
        assert spec.model.trait
        return np.array(spec.model.trait.range)
    if item.kind == "place":
        blocks = (
            v if habitat is None else v[habitat[rows]] for rows, v in place_blocks(spec, item)
        )
        ends = np.array([(block.min(), block.max()) for block in blocks if block.size])
        return np.array([ends.min(), ends.max()])
    counts_itself = item.kind == "overall" and rate.event.state in item.states
    return np.array([counts_itself * (not spec.model.delayed) / math.prod(spec.shape), 1])


def rate_bound(spec: AutomatonSpec, rate: Rate, habitat: Array | None) -> tuple[float, float]:
    """A number that the rate never exceeds, and the highest value found at a single point."""
    boxes = {key: (value, value) for key, value in spec.model.constants().items()}
    shares = _neighbour_shares(spec, rate) if rate.of_kind("neighbours") else None
    listed = [] if shares is None else rate.of_kind("neighbours")
    free = [item for item in rate.inputs if item not in listed]
    pieces = (_BOXES / (1 if shares is None else len(shares))) ** (1 / max(len(free), 1))
    pieces = min(max(int(pieces), 1), _MOST_PIECES)
    box = np.arange(pieces ** len(free))[:, None]
    ranges: dict[str, Any] = dict(boxes)
    for index, item in enumerate(listed):
        ranges[item.name] = (shares[:, index],) * 2  # type: ignore[index]
    for index, item in enumerate(free):
        low, high = _span(spec, rate, item, habitat)
        if np.isnan(low) or np.isnan(high):
            ranges[item.name] = (-np.inf, np.inf)
        elif np.isinf(high - low):
            ranges[item.name] = (low, high)
        else:
            edges, piece = np.linspace(low, high, pieces + 1), box // pieces**index % pieces
            ranges[item.name] = (edges[piece], edges[piece + 1])
    # A neighbourhood in which the rate is undefined may never occur. If it does, the run stops.
    bound = float(np.fmax.reduce(np.ravel(formula_range(rate.tree, ranges)[1])))
    points = [formula.evaluate(rate.tree, {k: v[end] for k, v in ranges.items()}) for end in (0, 1)]
    values = np.concatenate([np.ravel(values) for values in points])
    if np.isnan(bound) or bound < 0 or (bound == 0 and (values < 0).any()):  # so never tried
        found = "undefined" if np.isnan(bound) else f"negative ({np.fmin.reduce(values):.3g})"
        raise Mistake(rate.event.path, f"this is {found}, but must be 0 or more")
    return bound, float(np.fmax.reduce(values))


def rate_source(rates: Sequence[Rate], constants: dict[str, float]) -> tuple[str, Array]:
    """The source of `rate(number, inputs, constants)`, and its constants.

    The inputs of all the formulas lie end to end, in the order of `rates`.
    """
    from spatialeco.jit.emit import MATHS, Emitter, indented

    emitter, body, slot = Emitter(constants), [], itertools.count()
    for number, rate in enumerate(rates):
        variables = {formula.name(item.name): f"inputs[{next(slot)}]" for item in rate.inputs}
        lines, (value,) = emitter.lines([rate.tree], variables)
        body += [f"if number == {number}:", *indented([*lines, f"return {value}"])]
    function = indented([*emitter.constant_lines(), *body, "return 0.0"])
    source = "\n".join([MATHS, "", "", "def rate(number, inputs, constants):", *function, ""])
    return source, emitter.values()
