"""Individual-based models: whole individuals on a lattice of patches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.formula.kernels import convolutions
from spatialeco.spec.analysis import Analysis
from spatialeco.spec.dispersal import Dispersal, PatchSpace
from spatialeco.spec.errors import KeyPath, Mistake, under
from spatialeco.spec.fronts import PatchFrontAnalysis
from spatialeco.spec.kernels import check_kernels
from spatialeco.spec.kinds.ibm_rules import Event, IbmRules, Stage
from spatialeco.spec.model import Community, Population, Rules
from spatialeco.spec.section import Section
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.start import Start
from spatialeco.spec.values import ONE_OR_MORE, Count, Expression

MAX_GROUPS = 400
_SMALL_PATCH = 2**16 - 1


@dataclass(frozen=True)
class Group:
    """The individuals of one population in one state. Within a patch they are all alike."""

    population: Population[IbmRules]
    state: str | None

    @property
    def names(self) -> tuple[str | None, ...]:
        """The names that count it: its species, its type and its state."""
        return self.population.species, self.population.name, self.state

    def __str__(self) -> str:
        return f"'{self.population.name}'" + (f" ({self.state})" if self.state else "")


class Limits(Section):
    """A run that passes one stops with an error."""

    total: Count = Field(50_000_000, description="The most individuals in all.")
    per_patch: Count | None = Field(
        None, description="The most of one species in a patch; with a space, 65535 by default."
    )


class IbmModel(Community[IbmRules]):
    """The `model` of an `ibm`."""

    rules: ClassVar[type[Rules]] = IbmRules

    kind: Literal["ibm"]
    generation: Annotated[tuple[Stage, ...], ONE_OR_MORE] | None = Field(
        None, min_length=1, description="The stages of a generation, in order, in place of events."
    )
    limits: Limits = Field({}, description="Where runaway growth is stopped.")  # type: ignore[assignment]

    @model_validator(mode="after")
    def _shared_states(self) -> Self:
        for p in self.populations:
            if p.rules.states != next(iter(self.species[p.species].values())).states:
                cause = f"all types of '{p.species}' have the same states; list them on the species"
                raise Mistake(p.path[1:], cause)
        if len(self.groups) > MAX_GROUPS:
            raise Mistake("species", f"over the limit of {MAX_GROUPS} states, counted by type")
        return self

    def declared(self) -> list[tuple[str, KeyPath]]:
        """With the names of states."""
        return super().declared() + [
            (state, ("species", p.species, "states", index))
            for p in self.residents
            for index, state in enumerate(p.rules.states or ())
        ]

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """By species, then type, then state."""
        return tuple(
            Group(p, state) for p in self.populations for state in p.rules.states or [None]
        )

    @property
    def states(self) -> list[str]:
        """The states of all species."""
        return [state for p in self.residents for state in p.rules.states or ()]

    @property
    def densities(self) -> list[str]:
        """The names that stand for a count: species, types and states."""
        return [*super().densities, *self.states]

    def members(self, *labels: str) -> list[int]:
        """The groups that these species, types or states count."""
        found: set[int] = set()
        for label in labels:
            own = {index for index, group in enumerate(self.groups) if label in group.names}
            if not own:
                advice = formula.suggestion(label, self.densities)
                raise ValueError(f"'{label}' is not a species, type or state; {advice}")
            found |= own
        return sorted(found)

    def target(self, source: int, label: str | None, newborn: bool = False) -> int:
        """The group that a member of `source` joins by becoming `label`, or its offspring do.

        Within a species, what the label does not name is kept; but newborns take the first state.
        """
        group = self.groups[source]
        found = self.members(label or group.population.name)
        same_type = [n for n in found if self.groups[n].population is group.population]
        found = same_type or found
        first = self.groups[found[0]].population
        if any(self.groups[n].population is not first for n in found):
            raise ValueError(f"'{first.species}' has several types; name one, as '{first.name}'")
        same_state = [n for n in found if self.groups[n].state == group.state and not newborn]
        return (same_state or found)[0]

    def resident(self, index: int) -> int:
        """The group of the same state in its species' first type."""
        group = self.groups[index]
        return self.members(group.state or group.population.species)[0]

    def events_of(self, group: Group) -> list[tuple[int, Event]]:
        """The events open to a group, each with its position in the list."""
        events = enumerate(group.population.rules.events or ())
        return [(n, event) for n, event in events if not event.when or group.state in event.when]


class IbmPattern(Section):
    """A start in blocks."""

    blocks: Count = Field(
        description="The side of blocks that are empty or hold one species, with equal chances."
    )


class IbmStart(Start):
    """Each density is the mean count in a patch."""

    pattern: IbmPattern | None = None


class IbmAnalysis(PatchFrontAnalysis, Analysis):
    """The measurements' options for an `ibm`."""


class IbmSpec(SimulationSpec):
    """A spec of `kind: ibm`."""

    model: IbmModel
    analysis: IbmAnalysis = Field({})  # type: ignore[assignment]
    space: PatchSpace | None = Field(None, description="Without it all share one patch.")
    start: IbmStart = Field({})  # type: ignore[assignment]

    @property
    def discrete(self) -> bool:
        """True for a model with a `generation`."""
        return self.model.generation is not None

    @property
    def counted(self) -> bool:
        """Patches hold whole individuals."""
        return True

    @property
    def patch_limit(self) -> int:
        """The most individuals of one species that a patch may hold."""
        limits = self.model.limits
        return limits.per_patch or (_SMALL_PATCH if self.space else limits.total)

    @property
    def cell_bytes(self) -> int:
        """As few as hold `patch_limit`."""
        return 2 if self.patch_limit <= _SMALL_PATCH else 4

    @property
    def mixed(self) -> bool:
        """Whether this is the well-mixed control."""
        return bool(self.space and self.space.mixed)

    def dispersal_of(self, population: Population[IbmRules]) -> Dispersal | None:
        """Where a population's moves land, or None if it has no kernel."""
        dispersal = population.rules.dispersal
        return dispersal and dispersal.of(self.model, population)

    def move_rate(self, population: Population[IbmRules]) -> float | None:
        """Draws from the kernel per individual and unit of time or generation.

        This includes `dispersal.fraction`. It is None if it depends on counts, state, place or
        time, or if offspring disperse at birth.
        """
        model, dispersal = self.model, self.dispersal_of(population)
        if dispersal is None:
            return 0.0
        constants, rates = model.constants(), set()
        for index in model.members(population.name):
            movers = [stage.disperse for stage in model.generation or () if stage.disperse]
            terms = [float(index in model.members(*labels)) for labels in movers]
            for _, event in model.events_of(model.groups[index]):
                tree = model.expand(event.rate, population)
                varies = (
                    event.eat or convolutions(tree) or set(formula.names(tree)) - constants.keys()
                )
                if event.disperse or (event.do == "move" and varies):
                    return None
                if event.do == "move":
                    terms.append(float(formula.evaluate(tree, constants)))
            rates.add(math.fsum(terms))
        return rates.pop() * dispersal.fraction if len(rates) == 1 else None

    def check(self) -> None:
        """Also check each event and stage."""
        super().check()
        self.analysis.check_front(self)
        for population in self.model.populations:
            self._check_rules(population)
            for index, event in enumerate(population.rules.events or ()):
                self._check_event(population, event, (*population.path, "events", index))
        for index, stage in enumerate(self.model.generation or ()):
            self._check_stage(stage, ("model", "generation", index))
        rules = [population.rules for population in self.model.populations]
        if not self.discrete and not any(own.events or own.immigration for own in rules):
            raise Mistake("model", "give the species 'events', or the model a 'generation'")
        if self.start.pattern and not self.space:
            raise Mistake("start.pattern", "blocks need a 'space'")

    def _check_formula(self, value: Expression, path: KeyPath, owner: Population[IbmRules]) -> None:
        known = [*self.model.densities, *owner.rules.parameters, *self.places, "t"]
        self.model.check_formula(value, path, known, ["convolve"] if self.space else [])
        tree = self.model.expand(value, owner)
        check_kernels(tree, self.model.constants(), path)
        for inside in () if self.discrete else (node.args[0] for node in convolutions(tree)):
            if "t" in formula.names(inside) or convolutions(inside):
                cause = "in continuous time, what is convolved cannot hold t or another convolution"
                raise Mistake(path, f"{cause}; a factor that depends on t can stand outside it")

    def _check_rules(self, population: Population[IbmRules]) -> None:
        rules, path = population.rules, population.path
        if rules.events and self.discrete:
            cause = "a model with a 'generation' has no events; keep one or the other"
            raise Mistake((*path, "events"), cause)
        if rules.capacity:
            tree = self.model.expand(rules.capacity, population)
            for label in {*self.model.densities, "t"}.intersection(formula.names(tree)):
                cause = f"a capacity cannot depend on '{label}'; put that in the formula for births"
                raise Mistake((*path, "capacity"), cause)
            self._check_formula(rules.capacity, (*path, "capacity"), population)
        if rules.immigration:
            self._check_formula(rules.immigration, (*path, "immigration"), population)
        if rules.dispersal:
            rules.dispersal.check(self.model, population, self.space)

    def _check_mover(self, population: Population[IbmRules], path: KeyPath) -> None:
        if self.space and population.rules.dispersal is None:
            example = "dispersal: {kernel: disc, range: 1}"
            raise Mistake(path, f"'{population.name}' moves, so it needs a kernel, as in {example}")

    def _check_event(self, population: Population[IbmRules], event: Event, path: KeyPath) -> None:
        model, states = self.model, population.rules.states or ()
        self._check_formula(event.rate, (*path, "rate"), population)
        for state in event.when or ():
            if state not in states:
                advice = formula.suggestion(state, states) if states else "it lists no 'states'"
                cause = f"'{state}' is not a state of '{population.species}'; {advice}"
                raise Mistake((*path, "when"), cause)
        with under(*path, "eat"):
            model.members(*event.eat or ())
        for key, label in (("become", event.become), ("as", event.born_as)):
            with under(*path, key):
                model.target(model.members(population.name)[0], label)
        if event.do == "move" or event.disperse:
            self._check_mover(population, (*path, "disperse" if event.disperse else "do"))

    def _check_stage(self, stage: Stage, path: KeyPath) -> None:
        model, seen = self.model, set[int]()
        for place, label in stage.subjects():
            with under(*path, *place):
                if seen.intersection(members := model.members(label)):
                    raise ValueError(f"'{label}' overlaps an earlier name in this stage")
            seen.update(members)
            for index in members if stage.disperse else ():
                self._check_mover(model.groups[index].population, (*path, *place))
        for place, label, value in stage.formulas():
            for index in model.members(label):
                self._check_formula(value, (*path, *place), model.groups[index].population)
        for place, label, target in stage.targets():
            with under(*path, *place):
                for index in model.members(label):
                    model.target(index, target)

    def _check_start(self) -> None:
        """A species starts from its own density, or its types', or its states'."""
        densities, model = self.start.densities, self.model
        for key, density in densities.items():
            path = ("start", "densities", key)
            with under(*path):
                model.members(key)
            if isinstance(density, Expression):
                model.check_formula(density, path, [*self.places, "t"], formula.RANDOM)
        for p in model.residents:
            types = [key for key in model.species[p.species] if key != p.species]
            ways: list[Sequence[str]] = [[p.species], types, p.rules.states or ()]
            used = [way for way in ways if densities.keys() & set(way)]
            if len(used) > 1:
                key = next(key for key in used[1] if key in densities)
                cause = f"start '{p.species}' as a whole, or by type, or by state: in one way only"
                raise Mistake(("start", "densities", key), cause)
            absent = [key for key in (used or ways)[0] if key not in densities]
            if self.time and absent and not self.start.releases:
                cause = f"'{absent[0]}' has no starting density; write {absent[0]}: 0 for none"
                raise Mistake("start.densities", cause)

    def warnings(self) -> list[str]:
        """Also of a population that never moves, though the spec suggests that it should."""
        found = super().warnings()
        for p in self.model.populations if self.space else ():
            still = self.move_rate(p) == 0
            if still and self.mixed and not self.discrete:
                found.append(f"'{p.name}' never moves, so space.mixed mixes it only at the start")
            elif still and p.rules.dispersal and p.rules.dispersal.fraction and not self.mixed:
                found.append(f"'{p.name}' has a 'dispersal', but no event or stage moves it")
        return found
