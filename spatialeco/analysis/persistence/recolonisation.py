"""Whether a population that is absent at the end of a run can arise again.

An empty life stage refills from the others, and immigrants restock a habitat. So a population has
died out only if no chain of routes leads to it from those that are left. A route is open if its
rate is positive for some trial abundance of those, at some place and some later time.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spatialeco import formula
from spatialeco.analysis.study import Study
from spatialeco.formula import Node
from spatialeco.spec.kinds import is_automaton, is_ibm

if TYPE_CHECKING:
    from spatialeco.spec.kinds.ibm import IbmModel

_TIMES = 64  # tried after the end, for a rate that depends on t


@dataclass(frozen=True)
class _Route:
    """A way for a group to gain members. A group is a population, or one state of it."""

    target: int
    rate: Node
    needs: Sequence[Sequence[int]] = ()  # one group of each of these must be present


def _in_one_place(node: Node) -> Node:
    """Those who are present may be anywhere, so a sum over space is as good as its own part."""
    if node.op not in formula.OPERATORS:
        return node
    return formula.ZERO if node.op in formula.DERIVATIVES else node.args[0]


def _individual_routes(model: "IbmModel") -> Iterator[_Route]:
    for source, group in enumerate(model.groups):
        population = group.population
        if arrivals := population.rules.immigration:
            yield _Route(model.members(population.name)[0], model.expand(arrivals, population))
        for _, event in model.events_of(group):
            rate = model.expand(event.rate, population)
            needs = [[source], *([model.members(*event.eat)] if event.eat else [])]
            yield _Route(model.target(source, event.become), rate, needs)
            if event.offspring:
                yield _Route(model.target(source, event.born_as, newborn=True), rate, needs)
        for stage in model.generation or ():
            for label in filter(None, group.names):
                if change := (stage.become or {}).get(label):
                    rate = model.expand(change.chance, population)
                    yield _Route(model.target(source, change.to), rate, [[source]])
                if brood := (stage.reproduce or {}).get(label):
                    rate = model.expand(brood.offspring, population)
                    yield _Route(model.target(source, brood.born_as, True), rate, [[source]])
                if (attack := stage.parasitise) and attack.by == label:
                    rate = model.expand(attack.offspring, population)
                    needs = [[source], model.members(attack.host)]
                    yield _Route(model.target(source, None, newborn=True), rate, needs)


def _reached(
    study: Study, groups: Sequence[Sequence[str]], routes: Sequence[_Route], trials: Sequence[float]
) -> set[str]:
    """The names of the groups that are present at the end, or that open routes lead to."""
    spec, model, domain = study.simulation, study.model, study.model.domain
    end, steps = float(study.means.read("time", -1)), np.arange(_TIMES)
    times = end + (steps if spec.discrete else end * (steps * 0.618034 % 1))  # in every phase
    environment = model.environment

    def is_open(route: _Route) -> bool:
        rate = formula.rewrite(route.rate, _in_one_place)
        names = formula.names(rate)
        changes = not set(environment.names).isdisjoint(names)
        moments = environment.sample_times(end) if changes else [end]
        for moment, trial, t in itertools.product(
            moments, trials, times if "t" in names else [end]
        ):
            abundances = {k: trial * sum(k in groups[n] for n in present) for k in names}
            places = domain.places() | environment.at(moment)
            values = abundances | model.constants | places | {"t": t}
            positive = formula.evaluate(rate, values) > 0
            if np.any(positive if domain.habitat is None else positive & domain.habitat):
                return all(present.intersection(needed) for needed in route.needs)
        return False

    absent = {k for k in spec.model.densities if not study.total(study.means_of(k), k, -1) > 0}
    present = {n for n, names in enumerate(groups) if absent.isdisjoint(names)}
    while arisen := {r.target for r in routes if r.target not in present and is_open(r)}:
        present |= arisen
    return {label for n in present for label in groups[n]}


def survivors(study: Study) -> set[str]:
    """The species, types and states that are present at the end, or can arise from those."""
    section = study.simulation.model
    groups: list[Sequence[str]] = [(p.species, p.name) for p in section.populations]
    spec = study.spec
    if is_ibm(spec):
        groups = [list(filter(None, group.names)) for group in spec.model.groups]
        return _reached(study, groups, list(_individual_routes(spec.model)), (1, 2, 10, 100))
    if is_automaton(spec):
        from spatialeco.spec.kinds.automaton_model import EMPTY, SHARES

        sites = spec.model

        def share(node: Node) -> Node:
            if sites.trait and node.name == sites.trait.name:
                return formula.number(sum(sites.trait.range) / 2)
            return node.args[0] if node.op in SHARES else node

        routes = [
            _Route(event.becomes, formula.rewrite(event.rate, share), [[event.state]])
            for event in sites.events
        ]
        return _reached(study, [(EMPTY,), *groups], routes, (1 / 8, 1 / 2, 1))
    equations, end = study.model.equations, float(study.means.read("time", -1))
    routes = [_Route(n, each.local) for n, each in enumerate(equations) if not each.per_capita]
    for pulse in (each for each in study.model.pulses if each.next_after(end) < np.inf):
        changes = (pulse.changes.get(each.name) for each in equations)
        routes += [_Route(n, change) for n, change in enumerate(changes) if change is not None]
    largest = max(float(study.means.read(p.name, -1)) for p in section.populations)
    return _reached(study, groups, routes, (1e-6 * largest, largest))
