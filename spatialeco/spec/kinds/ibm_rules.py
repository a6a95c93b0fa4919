"""What individuals do: events in continuous time, or the stages of a generation."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.model import Rules
from spatialeco.spec.section import Section
from spatialeco.spec.values import (
    ANY_CASE,
    ONE_OR_MORE,
    Expression,
    Flag,
    Formula,
    Name,
    Number,
    bounded,
)

MAX_LITTER = 1_000_000

Names = Annotated[tuple[str, ...], ONE_OR_MORE, Field(min_length=1)]


class Event(Section):
    """Its parts act in order: eat; move, die or become; offspring."""

    rate: Formula = Field(description="Per individual: a formula of the patch's counts.")
    when: Names | None = Field(None, description="The states in which it can happen.")
    eat: Names | None = Field(
        None, description="Removes one of these from the patch, and happens only if there is one."
    )
    do: Annotated[Literal["move", "die"], ANY_CASE] | None = None
    become: str | None = Field(None, description="The state, type or species that it turns into.")
    offspring: Annotated[Number, bounded(0, MAX_LITTER)] | None = Field(
        None, description="How many are born. A fraction is the chance of one more."
    )
    born_as: str | None = Field(
        None, alias="as", description="The state, type or species of the offspring."
    )
    disperse: Flag | None = Field(None, description="Whether each offspring disperses at birth.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.eat or self.do or self.become) and self.offspring is None:
            raise Mistake((), "say what happens: give 'do', 'offspring', 'eat' or 'become'")
        if self.do == "die" and self.become:
            raise Mistake("become", "one who dies cannot also become something else")
        if self.offspring is None and (self.born_as or self.disperse):
            raise Mistake("as" if self.born_as else "disperse", "this needs 'offspring'")
        return self

    @property
    def only_breeds(self) -> bool:
        """Whether it just adds its own type to its own patch."""
        return not (self.eat or self.do or self.become or self.born_as or self.disperse)

    @property
    def only_moves(self) -> bool:
        """Whether it is a move and nothing else."""
        return self.do == "move" and not (self.eat or self.become or self.offspring)


class IbmRules(Rules):
    """What the individuals of one population are, and do."""

    capacity: Formula | None = Field(
        None, description="Of the whole species, per patch. Offspring beyond it are lost."
    )
    states: Annotated[tuple[Name, ...], ONE_OR_MORE] | None = Field(
        None, min_length=1, description="What an individual can be. Newborns take the first."
    )
    events: Annotated[tuple[Event, ...], ONE_OR_MORE] | None = Field(
        None, description="What an individual does, in continuous time."
    )
    immigration: Formula | None = Field(
        None, description="Arrivals from outside, per patch and unit of time or generation."
    )
    dispersal: Dispersal | None = Field(None, description="Where a move lands.")


class Brood(Section):
    """How many offspring there are."""

    bare: ClassVar[str | None] = "offspring"
    offspring: Formula = Field(description="The mean number for each parent.")
    poisson: Flag = Field(False, description="Poisson numbers, in place of rounding at random.")


class Reproduction(Brood):
    """A stage in which parents are replaced by their offspring."""

    survival: Formula = Field(0, description="The chance that a parent lives on.")  # type: ignore[assignment]
    born_as: str | None = Field(
        None, alias="as", description="The state, type or species of the offspring."
    )


class Parasitism(Brood):
    """A stage in which parasitoids attack hosts."""

    bare = None
    host: str
    by: str = Field(description="The parasitoids. The adults die, and their offspring emerge.")
    offspring: Formula = Field(1, description="The mean number from each host.")  # type: ignore[assignment]
    escape: Formula | None = Field(
        None, description="A host's chance of escape. Without it each parasitoid takes one host."
    )


class Change(Section):
    """A stage in which individuals turn into something else."""

    bare = "to"
    to: str = Field(description="A state, type or species.")
    chance: Formula = Field(1)  # type: ignore[assignment]


class Stage(Section):
    """One step of a generation. All its formulas see the counts from before it."""

    disperse: Names | None = Field(None, description="Who moves.")
    limit: dict[str, Formula] | None = Field(None, description="How many a patch keeps.")
    survive: dict[str, Formula] | None = Field(None, description="The chance of staying alive.")
    parasitise: Parasitism | None = None
    reproduce: dict[str, Reproduction] | None = Field(
        None, description="The offspring that replace each parent."
    )
    become: dict[str, Change] | None = Field(None, description="Who turns into what.")

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if sum(bool(part) for _, part in self) != 1:
            choices = ", ".join(type(self).model_fields)
            raise Mistake((), f"a stage is one of {choices}; start each with its own '-'")
        return self

    @property
    def kind(self) -> str:
        """The one key that is set."""
        return next(key for key, part in self if part)

    def subjects(self) -> Iterator[tuple[KeyPath, str]]:
        """The names of those on whom it acts, with their places in the stage."""
        if self.parasitise:
            yield ("parasitise", "host"), self.parasitise.host
            yield ("parasitise", "by"), self.parasitise.by
        else:
            for index, label in enumerate(getattr(self, self.kind)):
                yield (self.kind, index if self.disperse else label), label

    def formulas(self) -> Iterator[tuple[KeyPath, str, Expression]]:
        """Each formula, with its place and the name of those whose parameters it uses."""
        for label, value in (self.limit or self.survive or {}).items():
            yield (self.kind, label), label, value
        for label, brood in (self.reproduce or {}).items():
            yield ("reproduce", label, "offspring"), label, brood.offspring
            yield ("reproduce", label, "survival"), label, brood.survival
        for label, change in (self.become or {}).items():
            yield ("become", label, "chance"), label, change.chance
        if attack := self.parasitise:
            yield ("parasitise", "offspring"), attack.by, attack.offspring
            if attack.escape:
                yield ("parasitise", "escape"), attack.host, attack.escape

    def targets(self) -> Iterator[tuple[KeyPath, str, str]]:
        """Each name that individuals turn into or are born as, with its place and its source."""
        for label, brood in (self.reproduce or {}).items():
            if brood.born_as:
                yield ("reproduce", label, "as"), label, brood.born_as
        for label, change in (self.become or {}).items():
            yield ("become", label, "to"), label, change.to
