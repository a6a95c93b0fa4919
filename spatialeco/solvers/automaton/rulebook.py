"""From a spec to the tables of the compiled loops."""

import math
from typing import Any

import numpy as np

from spatialeco.jit.cache import function_address
from spatialeco.numerics import Array
from spatialeco.solvers.automaton import tables
from spatialeco.solvers.automaton.chance import ziggurat_layers
from spatialeco.solvers.automaton.rates import (
    Rate,
    place_blocks,
    rate_bound,
    rate_source,
    read_rates,
)
from spatialeco.solvers.automaton.sites import RATE, ROUND_OFF
from spatialeco.solvers.automaton.tables import CODES, FIRST_CHANGE, VOID, WALL, WRAP, Rulebook
from spatialeco.spec import Mistake
from spatialeco.spec.errors import Path, dotted
from spatialeco.spec.kinds.automaton import AutomatonSpec

MAX_RATE = 1e12
_LOOSE = 20  # a bound this many times any rate found wastes most tries
_EDGES = {"periodic": WRAP, "reflecting": WALL, "absorbing": VOID}
_INPUTS = {
    "neighbours": tables.NEIGHBOURS,
    "overall": tables.OVERALL,
    "trait": tables.TRAIT,
    "place": tables.PLACE,
}


class Layout:
    """A checked model's events in rows by group, and its grid with a rim. Nothing is compiled."""

    def __init__(self, spec: AutomatonSpec) -> None:
        assert spec.space
        self.spec, self.space, model = spec, spec.space, spec.model
        self.habitat = spec.habitat()
        self.edges = {
            side for axis in range(len(spec.shape)) for side in spec.space.boundary.sides(axis)
        }
        self.padded = tuple(n + 2 for n in spec.shape)
        self.size = math.prod(self.padded)
        self.states = len(model.states)
        self.groups = self.states * (2 if model.delayed else 1)
        self.rates = read_rates(spec)
        self.formulas = [rate for rate in self.rates if rate.inputs]
        self.places = list(dict.fromkeys(i for r in self.formulas for i in r.of_kind("place")))
        self.warnings: list[str] = []
        self._tabulate()
        self.lists_empty = model.synchronous or bool(self.pace[0])
        timed = spec.analysis.coexistence and not model.synchronous
        self.aged = spec.hierarchy().superior.state if timed else -1
        self.plain = not (self.formulas or model.delayed or model.trait or timed or spec.discrete)
        looked_up = self.lists_empty or bool(model.settling()[0][:, 1:].any())
        self.indexed = looked_up and not model.synchronous
        self.layers = 2 if model.delayed or model.synchronous else 1

    def _bound(self, rate: Rate) -> float:
        bound, highest = rate_bound(self.spec, rate, self.habitat)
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
            self.warnings.append(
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
        self.paths: dict[int, Path] = {}
        free = [FIRST_CHANGE] * self.states
        for rate in self.rates:
            event, bound = rate.event, self._bound(rate)
            column = {"local": tables.LOCAL, "global": tables.GLOBAL}.get(event.action)
            groups = list(range(event.state, self.groups, self.states))
            if column is None:  # a lodger only breeds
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
        self.pace = running[:, -1].copy()
        self.cumulative = running / np.where(self.pace > 0, self.pace, 1)[:, None]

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
        grid = flat[: self.size].reshape(self.padded)
        for axis in range(grid.ndim):
            along = np.moveaxis(grid, grid.ndim - 1 - axis, 0)
            for end, side in zip((0, -1), self.space.boundary.sides(axis), strict=True):
                # At a corner, absorbing goes before reflecting, and that before periodic.
                along[end] = np.maximum(along[end], _EDGES[side])
        if self.space.habitat and self.habitat is not None:
            self.inside(flat)[~self.habitat] = _EDGES[self.space.habitat.edge]
        return flat

    def _formula_tables(self) -> dict[str, Any]:
        inputs = [item for rate in self.formulas for item in rate.inputs]
        counted = np.zeros((len(inputs), CODES), np.int64)
        for row, item in enumerate(inputs):
            counted[row, list(item.states)] = 1
        places = np.zeros((len(self.places), self.size))
        for values, item in zip(places, self.places, strict=True):
            for rows, block in place_blocks(self.spec, item):
                self.inside(values)[rows] = block
        rows = [self.places.index(i) if i.kind == "place" else n for n, i in enumerate(inputs)]
        address, constants = 0, np.zeros(0)
        if self.formulas:
            source, constants = rate_source(self.formulas, self.spec.model.constants())
            address = function_address(source, "rate", RATE)
        return {
            "first_input": np.cumsum([0, *(len(r.inputs) for r in self.formulas)], dtype=np.int64),
            "input_kind": np.array([_INPUTS[item.kind] for item in inputs], np.int64),
            "input_index": np.array(rows, np.int64),
            "counted": counted.ravel(),
            "places": places.ravel(),
            "inputs": np.zeros(len(inputs)),
            "constants": constants,
            "address": address,
        }

    def _mutation(self) -> Array:
        trait = self.spec.model.trait
        if trait is None or trait.mutation is None:
            return np.zeros(5)
        mutation = trait.mutation
        return np.array([mutation.chance, mutation.step, mutation.shape == "normal", *trait.range])

    def rulebook(self) -> Rulebook:
        """It is good for as long as this layout lives."""
        spec, model = self.spec, self.spec.model
        pitch = self.padded[-1]
        offsets = [1, -1, pitch, -pitch, pitch + 1, pitch - 1, 1 - pitch, -1 - pitch]
        chance, delay = np.zeros((2, self.states, CODES))
        chance[:, : self.states], delay[:, : self.states] = model.settling()
        landing = math.prod(spec.shape)
        if self.habitat is not None and self.space.habitat.edge == "reflecting":  # type: ignore[union-attr]
            landing = int(self.habitat.sum())
        active = np.flatnonzero(self.pace) if self.pace.any() else np.zeros(1)
        return Rulebook(
            size=self.size,
            columns=spec.shape[-1],
            rows=math.prod(spec.shape[:-1]),
            origin=1 + pitch * (len(spec.shape) - 1),
            neighbours=spec.neighbours,
            offsets=np.array(offsets, np.int64),
            landing=landing,
            states=self.states,
            groups=self.groups,
            width=self.width,
            active=active.astype(np.int64),
            actives=len(active),
            pace=self.pace,
            cumulative=self.cumulative.ravel(),
            bound=self.bound.ravel(),
            becomes=self.becomes.ravel(),
            formula=self.formula.ravel(),
            chance=chance.ravel(),
            delay=delay.ravel(),
            layers=ziggurat_layers(),
            lists_empty=self.lists_empty,
            indexed=self.indexed,
            delayed=model.delayed,
            aged=self.aged,
            has_trait=model.trait is not None,
            carries=np.array([model.carries(state) for state in range(self.states)], np.uint8),
            mutation=self._mutation(),
            **self._formula_tables(),
        )
