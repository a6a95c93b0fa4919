"""The events of a model as channels: one for each event of each group, and for immigration."""

from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.lattice import Lattice
from spatialeco.spec import Mistake
from spatialeco.spec.errors import Path
from spatialeco.spec.kinds.ibm import IbmSpec
from spatialeco.spec.kinds.ibm_rules import Event

MAX_CHANNELS = 1_000
NONE = -1

# The columns of the table of effects. A species is named by its column in a patch's counts.
ACTOR, ACTOR_SPECIES = 0, 1  # who is taken out of the patch
RESULT, RESULT_SPECIES, RESULT_KERNEL = 2, 3, 4  # as what it comes back, and after what move
VICTIMS = 5  # where in the same table pairs of group and species start; NONE ends them
FEWEST_VICTIMS = 6  # that the event needs: 2 where the actor is among them
BORN, BORN_SPECIES, BORN_KERNEL = 7, 8, 9
LITTER, EXTRA = 10, 11  # whole offspring; the chance of one more, in units of 2^-53
CAPACITY, CAPACITY_STEP = 12, 13  # where the capacities start; 1 if they vary by patch
VARIES = 14  # 1 if the rate is not a constant
EFFECT_WIDTH = 16


@dataclass(frozen=True)
class Channel:
    group: int
    event: Event | None  # None for immigration into the group
    rate: Node  # expanded; per individual, or for immigration per patch
    victims: tuple[int, ...]
    label: str
    constant: float | None  # the rate, if it is the same for all actors at all times


def list_channels(spec: IbmSpec) -> list[Channel]:
    """By group; immigration comes last."""
    model, constants, found = spec.model, spec.model.constants(), []

    def constant(rate: Node, path: Path) -> float | None:
        if not constants.keys() >= set(formula.names(rate)):
            return None
        if not 0 <= (value := float(formula.evaluate(rate, constants))) < np.inf:
            raise Mistake(path, f"comes to {value:g}, but a rate must be finite, and 0 or more")
        return value

    for index, group in enumerate(model.groups):
        for position, event in model.events_of(group):
            rate = model.expand(event.rate, group.population)
            value = constant(rate, (*group.population.path, "events", position, "rate"))
            if spec.space or not event.only_moves:
                victims = tuple(model.members(*event.eat or ()))
                label = f"the rate of event {position + 1} of {group}"
                found.append(Channel(index, event, rate, victims, label, value))
    for owner in model.populations:
        if owner.rules.immigration:
            rate = model.expand(owner.rules.immigration, owner)
            constant(rate, (*owner.path, "immigration"))
            label = f"the immigration of '{owner.name}'"
            found.append(Channel(model.members(owner.name)[0], None, rate, (), label, None))
    if len(found) > MAX_CHANNELS:
        cause = f"over the limit of {MAX_CHANNELS:,} events, counted by type and state"
        raise Mistake("model.species", cause)
    return found


def species_column(spec: IbmSpec, species: str) -> int:
    """A patch's counts are those of the groups, and then the totals of the species."""
    return len(spec.model.groups) + list(spec.model.species).index(species)


def effects_table(lattice: Lattice, channels: list[Channel]) -> Array:
    """What each channel does to the counts."""
    spec, table = lattice.spec, np.full((len(channels), EFFECT_WIDTH), NONE, np.int64)
    capacity_starts = np.cumsum([0, *map(len, lattice.capacities)])
    victims: list[int] = []

    def columns(group: int) -> tuple[int, int]:
        return group, species_column(spec, spec.model.groups[group].population.species)

    for row, channel in zip(table, channels, strict=True):
        event, actor = channel.event, channel.group
        row[VICTIMS] = table.size + len(victims)
        victims += [column for group in channel.victims for column in columns(group)]
        victims.append(NONE)
        row[FEWEST_VICTIMS] = bool(channel.victims) + (actor in channel.victims)
        row[VARIES] = channel.constant is None
        born, litter = actor, 1.0
        if event:
            row[[ACTOR, ACTOR_SPECIES]] = columns(actor)
            kernel = lattice.population_of(actor) if spec.space else NONE
            if event.do != "die":
                result = lattice.target(actor, event.become) if event.become else actor
                row[[RESULT, RESULT_SPECIES]] = columns(result)
            row[RESULT_KERNEL] = kernel if event.do == "move" else NONE
            row[BORN_KERNEL] = kernel if event.disperse else NONE
            born, litter = lattice.target(actor, event.born_as, True), event.offspring or 0.0
        if litter:
            row[[BORN, BORN_SPECIES]] = columns(born)
            row[[LITTER, EXTRA]] = int(litter), int(litter % 1 * 2**53)
            owner = lattice.population_of(born)
            row[[CAPACITY, CAPACITY_STEP]] = (
                capacity_starts[owner],
                len(lattice.capacities[owner]) > 1,
            )
    return np.concatenate([table.ravel(), np.array(victims, np.int64)])
