"""Rates that are formulas: their inputs, and the bounds at which they are tried."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid, Side
from spatialeco.formula import Node
from spatialeco.formula.bounds import Interval, enclosure
from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.start import formula_blocks
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.kinds.automaton_model import SHARES, AutomatonModel, SiteEvent

MAX_NEIGHBOURHOODS = 50_000
_BOXES = 20_000
_MOST_PIECES = 64  # of the range of one input
_LOOSE = ("sin", "cos", "asin", "acos", "atan2", "mod", "^", "and", "or", "not")  # see `enclosure`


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

    event: SiteEvent
    tree: Node
    inputs: tuple[Input, ...]

    def of_kind(self, kind: str) -> list[Input]:
        """The inputs of one kind."""
        return [item for item in self.inputs if item.kind == kind]


def read_rates(spec: AutomatonSpec) -> list[Rate]:
    """Each part of a rate that depends on the place alone becomes one input."""
    model, constants = spec.model, spec.model.constants()
    still = {*constants, *spec.places}
    places: dict[Node, Input] = {}
    rates = []
    for event in model.events:
        fixed = formula.depending_only_on([event.rate], lambda node: node.name in still)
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


def edges(grid: Grid) -> set[Side]:
    """The kinds of side that a lattice has, with that of its habitat's edge."""
    sides = {side for axis in grid.axes for side in axis.sides}
    return sides | {grid.edge} if grid.edge else sides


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


def _neighbour_shares(model: Model[AutomatonSpec], rate: Rate) -> Array | None:
    """The values that the rate's neighbour shares can take together, unless they are too many."""
    spec, sides = model.spec, edges(model.grid)
    counts = neighbour_classes(spec.model, rate)[1]
    if Side.ABSORBING in sides:
        counts = np.vstack([counts, np.zeros(counts.shape[1])])
    if math.comb(spec.neighbours + len(counts), spec.neighbours) > MAX_NEIGHBOURHOODS:
        return None
    present = range(0 if Side.REFLECTING in sides else spec.neighbours, spec.neighbours + 1)
    shares = [compositions(n, len(counts)) @ counts / max(n, 1) for n in present]
    return np.unique(np.vstack(shares), axis=0)


def _span(
    model: Model[AutomatonSpec], rate: Rate, item: Input, changed: Mapping[str, Array]
) -> tuple[float, float]:
    """The lowest and the highest value of an input."""
    community, habitat = model.spec.model, model.grid.habitat
    if item.kind == "trait":
        assert community.trait
        return community.trait.range[0], community.trait.range[1]
    if item.kind == "place":
        blocks = formula_blocks(model, item.tree, changed=changed)
        inside = (block if habitat is None else block[habitat[rows]] for rows, block in blocks)
        ends = np.array([(block.min(), block.max()) for block in inside if block.size])
        return (-np.inf, np.inf) if np.isnan(ends).any() else (ends.min(), ends.max())
    counts_itself = item.kind == "overall" and rate.event.state in item.states
    return counts_itself * (not community.delayed) / model.grid.cells, 1


def rate_bound(
    model: Model[AutomatonSpec], rate: Rate, changed: Mapping[str, Array]
) -> tuple[float, float]:
    """A number that the rate never exceeds, and the highest value found at a single point.

    Each possible neighbourhood is taken in turn, and the other inputs are cut into small boxes.
    `changed` holds the present values of the maps that change.
    """
    lows: dict[str, Array | float] = dict(model.constants)
    shares = _neighbour_shares(model, rate) if rate.of_kind("neighbours") else None
    if shares is not None:
        lows |= {item.name: shares[:, n] for n, item in enumerate(rate.of_kind("neighbours"))}
    free, highs = [item for item in rate.inputs if item.name not in lows], dict(lows)
    pieces = (_BOXES / (1 if shares is None else len(shares))) ** (1 / max(len(free), 1))
    pieces = min(max(int(pieces), 1), _MOST_PIECES)
    box = np.arange(pieces ** len(free))[:, None]
    for index, item in enumerate(free):
        lows[item.name], highs[item.name] = low, high = _span(model, rate, item, changed)
        if not np.isinf(high - low):
            cuts, piece = np.linspace(low, high, pieces + 1), box // pieces**index % pieces
            lows[item.name], highs[item.name] = cuts[piece], cuts[piece + 1]
    ranges = {i.name: Interval(formula.name(i.name), formula.name(f"top {i.name}")) for i in free}
    ends = lows | {f"top {item.name}": highs[item.name] for item in free}
    # A neighbourhood in which the rate is undefined may never occur. If it does, the run stops.
    tops = formula.evaluate(enclosure(rate.tree, ranges, _LOOSE).high, ends)
    bound = float(np.fmax.reduce(np.ravel(tops)))
    values = np.concatenate([np.ravel(formula.evaluate(rate.tree, end)) for end in (lows, highs)])
    if np.isnan(bound) or bound < 0 or (bound == 0 and (values < 0).any()):  # so never tried
        fault = "undefined" if np.isnan(bound) else f"negative ({np.fmin.reduce(values):.3g})"
        raise Mistake(rate.event.path, f"this is {fault}, but must be 0 or more")
    return bound, float(np.fmax.reduce(values))
