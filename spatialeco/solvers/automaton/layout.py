"""From a spec to the tables of the compiled loops."""

import itertools
import math
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.domain import Side
from spatialeco.jit.function import Program
from spatialeco.jit.samplers import ziggurat_layers
from spatialeco.model import Model
from spatialeco.model.environment import Conditions
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.automaton import tables
from spatialeco.solvers.automaton.rates import Rate, rate_bound, read_rates
from spatialeco.solvers.automaton.sites import RATE, ROUND_OFF
from spatialeco.solvers.automaton.start import formula_blocks
from spatialeco.solvers.automaton.tables import CODES, FIRST_CHANGE, VOID, WALL, WRAP, RuleTables
from spatialeco.solvers.automaton.vacancies import timed_state
from spatialeco.spec import Mistake
from spatialeco.spec.errors import KeyPath, dotted
from spatialeco.spec.kinds.automaton import AutomatonSpec

MAX_RATE = 1e12
_LOOSE = 20  # a bound this many times any rate found wastes most trials
_EDGES = {Side.PERIODIC: WRAP, Side.REFLECTING: WALL, Side.ABSORBING: VOID}
_INPUTS = {
    "neighbours": tables.NEIGHBOURS,
    "overall": tables.OVERALL,
    "trait": tables.TRAIT,
    "place": tables.PLACE,
}


class LatticeLayout:
    """A checked model's events in rows by group, and its grid with a rim. Nothing is compiled."""

    def __init__(self, model: Model[AutomatonSpec]) -> None:
        self.model, self.spec, spec, community = model, model.spec, model.spec, model.spec.model
        self.padded = tuple(n + 2 for n in model.grid.shape)
        self.size = math.prod(self.padded)
        self.states = len(community.states)
        self.groups = self.states * (2 if community.delayed else 1)
        self.rates = read_rates(spec)
        self.formulas = [rate for rate in self.rates if rate.inputs]
        self.places = list(dict.fromkeys(i for r in self.formulas for i in r.of_kind("place")))
        self.warnings: list[str] = []
        self.conditions = Conditions(model.environment, -spec.start.spin_up)
        self._changing = [rate for rate in self.formulas if self._changes(rate)]
        self._bounds = {rate: self._bound(rate, self.warnings) for rate in self.rates}
        self._tabulate()
        may_act = self.trial_rate[0] or any(not rate.event.state for rate in self._changing)
        self.lists_empty = community.synchronous or bool(may_act)
        self.timed_state = timed_state(spec)
        self.timed = self.timed_state > 0
        featured = self.formulas or community.delayed or community.trait or self.timed
        self.plain = not (featured or spec.discrete)  # as the uniformised loop needs
        looked_up = self.lists_empty or bool(community.settling()[0][:, 1:].any())
        self.exchange = self._exchange()
        self.indexed = (looked_up or bool(self.exchange)) and not community.synchronous
        self.layers = 2 if community.delayed or community.synchronous else 1

    def _exchange(self) -> tables.Exchange | None:
        rate, grid = self.spec.model.exchange_rate, self.model.grid
        if rate > MAX_RATE:
            raise Mistake("model.exchange", f"this is {rate:g}, over the limit of {MAX_RATE:g}")
        steps = [min(a.count - 1, 1) if Side.REFLECTING in a.sides else 2 for a in grid.axes]
        in_corner = math.prod(n + 1 for n in steps) - 1 if self.spec.neighbours == 8 else sum(steps)
        fewest = 1 if grid.edge is Side.REFLECTING else max(in_corner, 1)
        return tables.Exchange(rate, fewest) if rate else None

    def _changes(self, rate: Rate) -> bool:
        used = formula.names(*(item.tree for item in rate.of_kind("place")))
        return not self.conditions.values.keys().isdisjoint(used)

    @property
    def next_change(self) -> float:
        """When the maps that rates depend on next change."""
        return self.conditions.until if self._changing else math.inf

    def move_to(self, time: float) -> bool:
        """Find the bounds for the maps of a time. Says whether they may have changed."""
        if not self._changing or not self.conditions.move_to(time):
            return False
        self._bounds |= {rate: self._bound(rate, []) for rate in self._changing}
        self._tabulate()
        return True

    def _bound(self, rate: Rate, warnings: list[str]) -> float:
        bound, highest = rate_bound(self.model, rate, self.conditions.values)
        if self.spec.discrete and rate.event.action == "change":
            if bound > 1 + ROUND_OFF and not rate.inputs:
                cause = f"in generations this is a probability, at most 1, but it is {bound:g}"
                raise Mistake(rate.event.path, cause)
            return 1.0 if rate.inputs else bound
        advice = "write it as min(..., highest) with a number that it will not reach"
        if bound > MAX_RATE:
            cause = f"no upper limit below {MAX_RATE:g} can be found for this rate; {advice}"
            too_high = f"this is {bound:g}, over the limit of {MAX_RATE:g}"
            raise Mistake(rate.event.path, cause if rate.inputs else too_high)
        if bound > _LOOSE * highest > 0:
            warnings.append(
                f"{dotted(rate.event.path)}: events are tried at the rate {bound:.3g}, though it "
                f"seems to stay near or below {highest:.3g}; for a quicker run, {advice}"
            )
        return bound

    def _tabulate(self) -> None:
        changes = [rate.event.state for rate in self.rates if rate.event.action == "change"]
        self.width = FIRST_CHANGE + max(map(changes.count, changes), default=1)
        shape = (self.groups, self.width)
        self.bound = np.zeros(shape)
        self.becomes, self.formula = np.full((2, *shape), -1)
        self.paths: dict[int, KeyPath] = {}
        free = [FIRST_CHANGE] * self.states
        for rate in self.rates:
            event, bound = rate.event, self._bounds[rate]
            column = {"local": tables.LOCAL, "global": tables.GLOBAL}.get(event.action)
            groups = list(range(event.state, self.groups, self.states))
            if column is None:  # a displaced individual only breeds
                column, groups = free[event.state], [event.state]
                free[event.state] += 1
            self.bound[groups, column], self.becomes[groups, column] = bound, event.becomes
            self.formula[groups, column] = self.formulas.index(rate) if rate.inputs else -1
            self.paths |= {group * self.width + column: event.path for group in groups}
        tried = self.bound.copy()
        if self.spec.discrete:
            tried[:, FIRST_CHANGE:] = 0
            self._check_probabilities()
        running = tried.cumsum(axis=1)
        self.trial_rate = running[:, -1].copy()
        self.cumulative = running / np.where(self.trial_rate > 0, self.trial_rate, 1)[:, None]

    def _check_probabilities(self) -> None:
        totals = np.where(self.formula < 0, self.bound, 0)[:, FIRST_CHANGE:].sum(axis=1)
        for state in np.flatnonzero(totals > 1 + ROUND_OFF):
            raise Mistake(
                "model.transitions",
                f"in generations, the death and transitions of '{self.spec.model.states[state]}' "
                f"exclude each other, but their probabilities add up to {totals[state]:g}",
            )

    def inside(self, flat: Array) -> Array:
        """A view of the first layer of an array, without the rim."""
        return flat[: self.size].reshape(self.padded)[(slice(1, -1),) * len(self.padded)]

    def empty_grid(self) -> Array:
        """The states of a lattice that holds nobody, in all its layers."""
        flat = np.zeros(self.size * self.layers, np.uint8)
        grid, states = self.model.grid, flat[: self.size].reshape(self.padded)
        for index, axis in enumerate(grid.axes):
            along = np.moveaxis(states, -1 - index, 0)
            for end, side in zip((0, -1), axis.sides, strict=True):
                # At a corner, absorbing goes before reflecting, and that before periodic.
                along[end] = np.maximum(along[end], _EDGES[side])
        if grid.edge and grid.habitat is not None:
            self.inside(flat)[~grid.habitat] = _EDGES[grid.edge]
        return flat

    def _rate_function(self) -> tuple[int, Floats]:
        """The address of `rate(number, inputs, constants)`, and its constants.

        The inputs of all the formulas lie end to end.
        """
        program, slots = Program(self.model.constants), itertools.count()
        body = program.function("rate", RATE, ["number", "inputs", "constants"])
        for number, rate in enumerate(self.formulas):
            variables = {formula.name(i.name): f"inputs[{next(slots)}]" for i in rate.inputs}
            case = body.block(f"if number == {number}:")
            case.add(f"return {case.evaluate([rate.tree], variables)[0]}")
        body.add("return 0.0")
        return program.address("rate") if self.formulas else 0, program.values()

    def _place_values(self) -> Floats:
        places = np.zeros((len(self.places), self.size))
        for values, item in zip(places, self.places, strict=True):
            for rows, block in formula_blocks(
                self.model, item.tree, changed=self.conditions.values
            ):
                self.inside(values)[rows] = block
        return places

    def _mutation(self) -> tables.MutationRule:
        trait = self.spec.model.trait
        if trait is None or (mutation := trait.mutation) is None:
            return tables.MutationRule()
        chance, step, low, high = map(float, (mutation.chance, mutation.step, *trait.range))
        return tables.MutationRule(chance, step, mutation.shape == "normal", low, high)

    def present_tables(self) -> dict[str, Any]:
        """The fields of `RuleTables` that follow from the maps as they now are."""
        active = np.flatnonzero(self.trial_rate) if self.trial_rate.any() else np.zeros(1)
        return {
            "active": active.astype(np.int64),
            "actives": len(active),
            "trial_rate": self.trial_rate,
            "cumulative": self.cumulative.ravel(),
            "bound": self.bound.ravel(),
            "places": self._place_values().ravel(),
        }

    def rule_tables(self) -> RuleTables:
        """Compiles the rates that are formulas, or loads them from the cache."""
        community, grid, pitch = self.spec.model, self.model.grid, self.padded[-1]
        (rows, columns), (address, constants) = grid.as_plane, self._rate_function()
        chance, delay = np.zeros((2, self.states, CODES))
        chance[:, : self.states], delay[:, : self.states] = community.settling()
        walled = grid.habitat if grid.edge is Side.REFLECTING else None
        inputs = [item for rate in self.formulas for item in rate.inputs]
        index = [self.places.index(i) if i.kind == "place" else n for n, i in enumerate(inputs)]
        return RuleTables(
            size=self.size,
            columns=columns,
            rows=rows,
            origin=1 + pitch * (len(grid.axes) - 1),
            neighbours=self.spec.neighbours,
            offsets=np.array([x + y * pitch for x, y in tables.STEPS], np.int64),
            landing=grid.cells if walled is None else int(walled.sum()),
            states=self.states,
            groups=self.groups,
            width=self.width,
            becomes=self.becomes.ravel(),
            formula=self.formula.ravel(),
            chance=chance.ravel(),
            delay=delay.ravel(),
            first_input=np.cumsum([0, *(len(r.inputs) for r in self.formulas)], dtype=np.int64),
            input_kind=np.array([_INPUTS[item.kind] for item in inputs], np.int64),
            input_index=np.array(index, np.int64),
            counted=np.array([k in i.states for i in inputs for k in range(CODES)], np.int64),
            inputs=np.zeros(len(inputs)),
            constants=constants,
            address=address,
            ziggurat=ziggurat_layers(),
            lists_empty=self.lists_empty,
            indexed=self.indexed,
            delayed=community.delayed,
            timed_state=self.timed_state,
            has_trait=community.trait is not None,
            carries=np.array([community.carries(state) for state in range(self.states)], np.uint8),
            mutation=self._mutation(),
            **self.present_tables(),
        )
