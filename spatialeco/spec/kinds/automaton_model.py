"""The rules of a lattice whose sites each hold one individual or none."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.numerics import Floats
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.model import Community, Population, Rules
from spatialeco.spec.section import Section
from spatialeco.spec.values import (
    ANY_CASE,
    ONE_OR_MORE,
    Expression,
    Flag,
    Formula,
    Name,
    NonNegative,
    Number,
    Probability,
    Whole,
    bounded,
)

EMPTY = "empty"  # the name of state 0; population n has state n + 1
SHARES = ("neighbours", "overall")
MAX_TRANSITIONS = 200

Action = Literal["local", "global", "change"]


class Birth(Section):
    """Each rate is the total for one parent. In generations it is a mean number of offspring."""

    local: Formula = Field(0, description="Offspring sent to a random neighbour.")  # type: ignore[assignment]
    global_: Formula = Field(0, alias="global", description="Offspring sent to a random site.")  # type: ignore[assignment]
    on_empty: Flag = Field(True, description="With false, offspring settle only by displacing.")

    @classmethod
    def long_form(cls, data: object) -> object:
        """Refuse a bare rate, which does not say where offspring go."""
        if isinstance(data, str | int | float):
            raise ValueError(
                f"say where the offspring go: {{local: {data}}}, {{global: {data}}}, or both"
            )
        return data


class Displacement(Section):
    """How an offspring takes a site that another population holds."""

    chance: Probability = Field(1, description="That an offspring which lands there wins.")
    after: NonNegative = Field(0, description="How long the loser stays on, and breeds.")


class AutomatonRules(Rules):
    """The death, births and displacements of one population."""

    death: Formula = Field(0, description="A rate; in generations, a probability.")  # type: ignore[assignment]
    birth: Birth = Field({})  # type: ignore[assignment]
    displaces: dict[str, Displacement] = Field(
        {}, description="The species or types whose sites its offspring can take."
    )

    @field_validator("displaces", mode="before", json_schema_input_type=Any)
    @classmethod
    def _names_alone(cls, written: object) -> object:
        written = [written] if isinstance(written, str) else written
        if isinstance(written, list) and all(isinstance(item, str) for item in written):
            return {label: {} for label in written}
        if isinstance(written, dict):
            return {label: {} if how is None else how for label, how in written.items()}
        raise ValueError("expected names, as in [I], or a mapping, as in {I: {after: 0.5}}")


class Transition(Section):
    """A site's change from one state to another, as by infection."""

    from_: str = Field(alias="from", description="A species, a type, or empty.")
    to: str = Field(description="A population, or empty.")
    rate: Formula = Field(description="For each such site; in generations, a probability.")


class Mutation(Section):
    """How an offspring's trait differs from its parent's."""

    chance: Probability = Field(description="That an offspring differs from its parent.")
    step: NonNegative = Field(description="The largest uniform step, or the s.d. of a normal one.")
    shape: Annotated[Literal["uniform", "normal"], ANY_CASE] = "uniform"


class InheritedTrait(Section):
    """A number that individuals carry and offspring inherit."""

    name: Name = Field(description="What the rates call an individual's value.")
    range: tuple[Number, Number] = Field((0, 1), description="Mutants are clipped to this.")
    mutation: Mutation | None = None
    species: Annotated[tuple[str, ...], ONE_OR_MORE] | None = Field(
        None, min_length=1, description="The species that carry it; by default all."
    )
    bins: Annotated[Whole, bounded(1, 1000)] = Field(50, description="Of the recorded histogram.")

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise Mistake("range", "give the lowest value and then a higher one")
        return self


@dataclass(frozen=True)
class SiteEvent:
    """What a site in one state can do: send an offspring, or change to another state."""

    state: int
    action: Action
    becomes: int  # the new state of the site that changes
    rate: Node  # expanded; each call of a share stays a call
    path: KeyPath


class AutomatonModel(Community[AutomatonRules]):
    """The `model` of an `automaton`."""

    rules: ClassVar[type[Rules]] = AutomatonRules

    kind: Literal["automaton"]
    update: Annotated[Literal["continuous", "synchronous"], ANY_CASE] = Field(
        "continuous", description="One event at a time, or all sites at once in generations."
    )
    transitions: tuple[Transition, ...] = Field(
        (), max_length=MAX_TRANSITIONS, description="Changes of a site other than birth and death."
    )
    trait: InheritedTrait | None = Field(None, description="A number that offspring inherit.")
    exchange: Formula | None = Field(
        None, description="The rate at which each site picks a neighbour and swaps with it."
    )

    def declared(self) -> list[tuple[str, KeyPath]]:
        """With the trait's name."""
        return super().declared() + ([(self.trait.name, ("trait", "name"))] if self.trait else [])

    @property
    def synchronous(self) -> bool:
        """Whether all sites are updated at once, in generations."""
        return self.update == "synchronous"

    @cached_property
    def states(self) -> tuple[str, ...]:
        """What a site can hold, by state number: nobody, then each population."""
        return (EMPTY, *(population.name for population in self.populations))

    def states_of(self, label: str) -> tuple[int, ...]:
        """The states that a name stands for: a species has one for each type."""
        return tuple(self.states.index(key) for key in self.species.get(label, [label]))

    @cached_property
    def carriers(self) -> tuple[str, ...]:
        """The species that have the trait."""
        return tuple(dict.fromkeys(self.trait.species or self.species)) if self.trait else ()

    def _population(self, state: int) -> Population[AutomatonRules] | None:
        return self.populations[state - 1] if state else None

    def carries(self, state: int) -> bool:
        """Whether individuals in this state have the trait."""
        return state > 0 and self.populations[state - 1].species in self.carriers

    def _written_events(self) -> Iterator[tuple[int, Action, int, Expression, KeyPath]]:
        for state, population in enumerate(self.populations, 1):
            rules, path = population.rules, population.path
            yield state, "local", state, rules.birth.local, (*path, "birth", "local")
            yield state, "global", state, rules.birth.global_, (*path, "birth", "global")
            yield state, "change", 0, rules.death, (*path, "death")
        for index, transition in enumerate(self.transitions):
            path = ("model", "transitions", index, "rate")
            for state in self.states_of(transition.from_):
                if state != (becomes := self.states_of(transition.to)[0]):
                    yield state, "change", becomes, transition.rate, path

    @cached_property
    def events(self) -> tuple[SiteEvent, ...]:
        """Births, deaths and transitions alike, without those whose rate is written as 0."""
        found = (
            SiteEvent(state, action, becomes, self.expand(rate, self._population(state)), path)
            for state, action, becomes, rate, path in self._written_events()
        )
        return tuple(event for event in found if event.rate is not formula.ZERO)

    def settling(self) -> tuple[Floats, Floats]:
        """By [offspring's state, site's state]: the chance to settle, and the loser's delay."""
        chance, delay = np.zeros((2, len(self.states), len(self.states)))
        for state, population in enumerate(self.populations, 1):
            chance[state, 0] = population.rules.birth.on_empty
            # A type that is named overrides its species.
            for label in sorted(population.rules.displaces, key=lambda k: k not in self.species):
                how, losers = population.rules.displaces[label], list(self.states_of(label))
                chance[state, losers], delay[state, losers] = how.chance, how.after
        return chance, delay

    @cached_property
    def delayed(self) -> bool:
        """Whether any displaced individual stays on for a while."""
        return bool(self.settling()[1].any())

    @property
    def exchange_rate(self) -> float:
        """The value of `exchange`, or 0."""
        if self.exchange is None:
            return 0.0
        return float(formula.evaluate(self.expand(self.exchange), self.constants()))

    # ---- Checks ----

    def check(self, places: list[str]) -> None:
        """Raise a `Mistake` with a path from the top of the spec."""
        for label, path in self.declared():
            if label == EMPTY:
                cause = f"on a lattice '{EMPTY}' names the sites that hold nobody; rename it"
                raise Mistake(("model", *path), cause)
        for index, label in enumerate(self.carriers):
            _require_known(label, list(self.species), ("model", "trait", "species", index))
        for population in self.populations:
            for label, how in population.rules.displaces.items():
                path = (*population.path, "displaces", label)
                _require_known(label, self.densities, path)
                if how.after and self.synchronous:
                    raise Mistake((*path, "after"), "a delay needs update: continuous")
        for index, transition in enumerate(self.transitions):
            self._check_transition(transition, ("model", "transitions", index))
        for state, _, _, rate, path in self._written_events():
            self._check_rate(state, rate, path, places)
        if self.exchange:
            self._check_exchange(self.exchange, places)

    def _check_exchange(self, rate: Expression, places: list[str]) -> None:
        path = ("model", "exchange")
        varying = [*places, "t", EMPTY, *self.densities, *([self.trait.name] if self.trait else [])]
        self.check_formula(rate, path, varying, SHARES)
        tree = self.expand(rate)
        for label in sorted({*formula.names(tree), *formula.calls(tree)} & {*varying, *SHARES}):
            cause = f"all sites swap at one rate, a formula of parameters; it cannot use '{label}'"
            raise Mistake(path, cause)
        if not 0 <= self.exchange_rate < np.inf:
            raise Mistake(path, f"this is {self.exchange_rate:g}, but must be a rate of 0 or more")
        if self.exchange_rate and self.synchronous:
            raise Mistake(path, "sites swap one pair at a time, which needs update: continuous")

    def _check_transition(self, transition: Transition, path: KeyPath) -> None:
        _require_known(transition.from_, [EMPTY, *self.densities], (*path, "from"))
        _require_known(transition.to, [EMPTY, *self.densities], (*path, "to"))
        sources, targets = self.states_of(transition.from_), self.states_of(transition.to)
        if len(targets) > 1:
            types = ", ".join(self.species[transition.to])
            raise Mistake((*path, "to"), f"'{transition.to}' has types; name one of {types}")
        if sources == targets:
            raise Mistake((*path, "to"), "is the same as 'from', so nothing would change")
        if self.carries(targets[0]) and not self.carries(sources[0]):
            raise Mistake(
                path,
                f"a new '{transition.to}' would have no parent to inherit the trait from; write "
                "this as a birth, or leave it out of model.trait.species",
            )

    def _check_rate(self, state: int, rate: Expression, path: KeyPath, places: list[str]) -> None:
        population, counted = self._population(state), [EMPTY, *self.densities]
        own = [*population.rules.parameters] if population else []
        trait = [self.trait.name] if self.trait else []
        self.check_formula(rate, path, [*places, *own, *trait, *counted], SHARES)
        tree = self.expand(rate)
        for node in formula.walk(tree, stop=lambda node: node.op in SHARES):
            if node.op in SHARES and node.args[0].name not in counted:
                cause = f"{node.op}() takes the name of one species or type, or {EMPTY}"
                raise Mistake(path, cause)
            if node.name in counted:
                raise Mistake(
                    path,
                    f"write neighbours({node.name}) for its share of a site's neighbours, or "
                    f"overall({node.name}) for its share of the lattice",
                )
            if node.name in trait and not self.carries(state):
                raise Mistake(path, f"'{self.states[state]}' does not carry the trait {node.name}")


def _require_known(label: str, known: list[str], path: KeyPath) -> None:
    if label not in known:
        raise Mistake(path, f"'{label}' is not known here; {formula.suggestion(label, known)}")
