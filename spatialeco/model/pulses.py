"""Pulses: at given times, densities jump to formulas of the state just before.

Pulses of one time act in the order listed, each on what the one before it left. A solver fires
those from the start of its run, that time included; one at time 0 follows the end of a spin-up.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import starmap
from typing import TYPE_CHECKING

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.formula.draws import at_means, draws_in, unmasked
from spatialeco.model.delays import Delay, delays_in, of_densities
from spatialeco.model.draws import keyed, refuse_bad_draws, samplers
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.model import Community, Population, Rules
from spatialeco.spec.pulses import PulseRules
from spatialeco.spec.values import Expression, Quantity

if TYPE_CHECKING:
    from spatialeco.model.equations import Model

_DIGITS = 14  # to which times are rounded, so that the third of every 0.1 is at 0.3


def _rounded(time: float, size: float = 0.0) -> float:
    """Without the round-off of a sum whose terms are as large as `size`."""
    size = max(abs(time), size)
    return round(time, _DIGITS - math.ceil(math.log10(size))) + 0.0 if size else 0.0


@dataclass(frozen=True)
class Pulse:
    """One entry of `model.pulses`. It acts at the times `at`, or else at first + k*every."""

    changes: Mapping[str, Node]  # new densities, by population
    changes_alone: Mapping[str, Node]  # the same, if an empty place gets only first types
    at: tuple[float, ...] = ()  # in order
    first: float = 0.0
    every: float = 0.0
    last: float = math.inf

    def next_after(self, time: float) -> float:
        """The first of its times strictly after this one, or infinity."""
        if self.at:
            return (*self.at, math.inf)[bisect.bisect_right(self.at, time)]
        count = max(math.floor((max(time, self.first) - self.first) / self.every) - 1, 0)
        while (due := _rounded(self.first + count * self.every, abs(self.first))) <= time:
            count += 1
        return due if due <= self.last else math.inf

    def acts_at(self, time: float) -> bool:
        """Whether this is exactly one of its times."""
        return self.next_after(math.nextafter(time, -math.inf)) == time


def next_pulse(pulses: Iterable[Pulse], time: float) -> float:
    """The first time of any pulse strictly after this one, or infinity."""
    return min((pulse.next_after(time) for pulse in pulses), default=math.inf)


def snapped(pulses: Iterable[Pulse], time: float) -> float:
    """The time of a pulse that follows by round-off alone, as 0.9 does 3*0.3; or else `time`."""
    due = next_pulse(pulses, time)
    return due if due - time <= 10.0 ** (1 - _DIGITS) * abs(time) else time


def pulses_of(
    spec: Spec, constants: Mapping[str, float], drawing: bool = False
) -> tuple[Pulse, ...]:
    """A spec's pulses, with their times at these parameters. `drawing` is as for a `Model`."""
    assert isinstance(spec, SimulationSpec)

    def time(value: float) -> float:
        if isinstance(value, Quantity):
            value = float(formula.evaluate(Expression.read(value.source).tree, constants))
        return float(round(value)) if spec.discrete else value

    def built(index: int, rules: PulseRules) -> Pulse:
        changes = [_changes(spec.model, rules, f"pulse {index}", alone) for alone in (False, True)]
        if not drawing:
            changes = [{key: at_means(tree) for key, tree in each.items()} for each in changes]
        if rules.at:
            at = tuple(sorted(_rounded(time(each)) for each in rules.at))
            return Pulse(changes[0], changes[1], at)
        assert rules.every
        last = math.inf if rules.last is None else _rounded(time(rules.last))
        return Pulse(changes[0], changes[1], (), time(rules.begins), time(rules.every), last)

    return tuple(starmap(built, enumerate(getattr(spec.model, "pulses", None) or ())))


def _changes(
    section: Community[Rules], rules: PulseRules, stage: str, alone: bool
) -> dict[str, Node]:
    changes, labels = {}, [each.name for each in section.populations]
    for population in section.populations:
        if written := rules.set.get(population.name) or rules.set.get(population.species):
            tree = keyed(section, written, population, stage, population.name)
            if population.name not in rules.set and len(section.species[population.species]) > 1:
                share = float(population.first) if alone else population.rules.share
                tree = _part_of_type(tree, population, share)
            changes[population.name] = of_densities(section.by_type(tree), labels)
    return changes


def _part_of_type(tree: Node, population: Population[Rules], share: float) -> Node:
    """A type's part of its species' new density.

    Where the species is a factor, as in n/2 or convolve(R*n, K), each type stands in for it, so
    descendants keep their type. Any other term is divided as the types are in that place, and by
    share where there are none.
    """
    whole, own = name(population.species), name(population.name)
    fraction = formula.where(formula.apply("!=", whole, 0), own / whole, share)

    @cache
    def inherited(node: Node) -> Node | None:
        if node is whole:
            return own
        if node.op in formula.OPERATORS and whole.name in formula.names(node.args[0]):
            return formula.apply(node.op, part(node.args[0]), *node.args[1:])
        if node.op == "+":
            return (
                part(node.args[0]) + part(node.args[1]) if any(map(inherited, node.args)) else None
            )
        factors = {"*": node.args, "/": node.args[:1]}.get(node.op, ())
        for factor in sorted(factors, key=lambda each: bool(formula.operators(each))):
            if found := inherited(factor):
                args = list(node.args)
                args[args.index(factor)] = found
                return formula.apply(node.op, *args)
        return None

    def part(node: Node) -> Node:
        return inherited(node) or fraction * node

    return part(tree)


def pulsed(
    model: Model[Spec],
    time: float,
    fields: Mapping[str, Array],
    past: Callable[[Delay], Array],
    *,
    competing: bool = True,
    alone: bool = False,
) -> dict[str, Array]:
    """The new densities of the populations that the pulses of this time change.

    fields: every population's density just before, with the domain's shape; they are left as is.
    past: a population's density a lag, which is above 0, before `time`.
    competing: false in a spin-up, when later types stay absent.
    alone: true beside rare types, when a place that was empty gets only first types.
    Raises `BadDraw`.
    """
    domain, changed = model.domain, dict[str, Array]()
    values = {**model.constants, **domain.places(), **model.environment.at(time), "t": time}
    first_types = {each.name for each in model.equations if each.population.first}
    for pulse in model.pulses:
        if not pulse.acts_at(time):
            continue
        before = {**fields, **changed}
        for label, tree in (
            pulse.changes if competing and not alone else pulse.changes_alone
        ).items():
            if competing or label in first_types:
                value = partial(evaluated, model, values=values | before, past=past)
                new = value(unmasked(tree))
                if draws_in(tree) and np.isnan(new).any():
                    refuse_bad_draws(tree, value, domain.habitat, f"a pulse of '{label}'")
                changed[label] = (
                    new if domain.habitat is None else np.where(domain.habitat, new, 0)
                ) + 0.0
    return changed


def evaluated(
    model: Model[Spec], tree: Node, values: Mapping[str, object], past: Callable[[Delay], Array]
) -> Array:
    """The field of a formula that acts at an instant. `past` is as for `pulsed`."""
    domain, known = model.domain, dict(values)

    def operator(node: Node) -> object:
        if node.op == "delayed":
            delay = delays_in([node], model.constants)[node]
            return past(delay) if delay.lag else known[delay.population]
        inside = domain.on_sites(value(node.args[0]))
        if node.op == "mean":
            return inside.mean()
        return domain.on_cells(model.kernel(node.args[1]).applied(inside))

    def value(node: Node) -> Array:
        labels = {}
        for each in formula.operators(node):
            result = operator(each)
            labels[each] = name(f"@{len(known)}")
            known[labels[each].name] = result
        result = formula.evaluate(formula.substitute(node, labels), known, samplers(domain.shape))
        return np.broadcast_to(np.asarray(result, dtype=float), domain.shape)

    return value(tree)
