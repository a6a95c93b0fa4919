"""The events of a model as reaction channels: one for each event of each group, or immigration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.jit.records import record_type
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.individuals import Individuals
from spatialeco.spec import Mistake
from spatialeco.spec.errors import KeyPath
from spatialeco.spec.kinds.ibm_rules import Event

MAX_CHANNELS = 1_000
NONE = -1


@dataclass(frozen=True)
class ReactionChannel:
    """One thing that the members of one group do, and its rate."""

    group: int
    event: Event | None  # None for immigration into the group
    rate: Node  # expanded; per individual, or for immigration per patch
    victims: tuple[int, ...]
    label: str
    constant: float | None  # the rate, if it is the same for all actors at all times


class Effect(NamedTuple):
    """What a channel does to the counts. Groups and species are named by their columns there."""

    varies: int  # 1 if the rate is not a constant
    victims: int  # where its list starts in the table of victims
    fewest_victims: int  # that the event needs: 2 where the actor is among them
    actor: int = NONE  # who is taken out of the patch
    actor_species: int = NONE
    result: int = NONE  # as what it comes back
    result_species: int = NONE
    result_kernel: int = NONE  # and after what move
    born: int = NONE
    born_species: int = NONE
    born_kernel: int = NONE
    litter: int = 0  # whole offspring
    extra: int = 0  # the chance of one more, in units of 2^-53
    capacity: int = 0  # where the capacities of the newborn start
    capacity_step: int = 0  # 1 if they vary by patch


EFFECT, EFFECT_WIDTH = record_type(Effect._fields, np.int64), len(Effect._fields)


def list_channels(individuals: Individuals) -> list[ReactionChannel]:
    """By group; immigration comes last."""
    community, constants, channels = individuals.community, individuals.constants, []

    def constant(rate: Node, path: KeyPath) -> float | None:
        if not constants.keys() >= set(formula.names(rate)) or formula.operators(rate):
            return None
        if not 0 <= (value := float(formula.evaluate(rate, constants))) < np.inf:
            raise Mistake(path, f"comes to {value:g}, but a rate must be finite, and 0 or more")
        return value

    for index, group in enumerate(community.groups):
        for position, event in community.events_of(group):
            rate = community.expand(event.rate, group.population)
            value = constant(rate, (*group.population.path, "events", position, "rate"))
            if individuals.domain.shape or not event.only_moves:
                victims = tuple(community.members(*event.eat or ()))
                label = f"the rate of event {position + 1} of {group}"
                channels.append(ReactionChannel(index, event, rate, victims, label, value))
    for owner in community.populations:
        if owner.rules.immigration:
            rate = community.expand(owner.rules.immigration, owner)
            constant(rate, (*owner.path, "immigration"))
            first, label = community.members(owner.name)[0], f"the immigration of '{owner.name}'"
            channels.append(ReactionChannel(first, None, rate, (), label, None))
    if len(channels) > MAX_CHANNELS:
        cause = f"over the limit of {MAX_CHANNELS:,} events, counted by type and state"
        raise Mistake("model.species", cause)
    return channels


def effect_tables(individuals: Individuals, channels: list[ReactionChannel]) -> tuple[Array, Array]:
    """Each channel's `Effect`; and its victims, as pairs of group and species that end in NONE."""
    capacity_starts = np.cumsum([0, *map(len, individuals.capacities)])
    column = individuals.species_column
    effects: list[int] = []
    victims: list[int] = []
    for channel in channels:
        event, actor = channel.event, channel.group
        fewest = bool(channel.victims) + (actor in channel.victims)
        effect, born, litter = Effect(channel.constant is None, len(victims), fewest), actor, 1.0
        victims += [*(n for group in channel.victims for n in (group, column(group))), NONE]
        if event:
            kernel = individuals.population_of(actor) if individuals.domain.shape else NONE
            effect = effect._replace(
                actor=actor,
                actor_species=column(actor),
                result_kernel=kernel if event.do == "move" else NONE,
                born_kernel=kernel if event.disperse else NONE,
            )
            if event.do != "die":
                result = individuals.target(actor, event.become) if event.become else actor
                effect = effect._replace(result=result, result_species=column(result))
            born, litter = individuals.target(actor, event.born_as, True), event.offspring or 0.0
        if litter:
            owner = individuals.population_of(born)
            effect = effect._replace(
                born=born,
                born_species=column(born),
                litter=int(litter),
                extra=int(litter % 1 * 2**53),
                capacity=capacity_starts[owner],
                capacity_step=len(individuals.capacities[owner]) > 1,
            )
        effects += effect
    return np.array(effects, np.int64), np.array(victims, np.int64)
