"""Discrete generations: the stages in order, and then the census."""

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm.draws import admit, disperse
from spatialeco.solvers.ibm.individuals import ROUND_OFF, UNLIMITED, Individuals, whole
from spatialeco.spec import Mistake
from spatialeco.spec.errors import KeyPath
from spatialeco.spec.kinds.ibm import IbmSpec
from spatialeco.spec.kinds.ibm_rules import Brood, Stage
from spatialeco.spec.values import Expression

_CHANCES = ("survive", "survival", "chance", "escape")


class Generations(Individuals):
    """Individuals that go through the stages of a generation together."""

    def __init__(self, model: Model[IbmSpec]) -> None:
        super().__init__(model)
        self._stages = self.community.generation or ()
        self._tree = cache(self._expanded)
        self._time, self._stage = 0.0, ""  # for messages, and the t of formulas
        labels = [label for stage in self._stages for label in stage.disperse or ()]
        still = set(range(len(self.totals))) - set(self.community.members(*labels))
        self._stirred = sorted(still) if self.domain.mixed else []
        for index, stage in enumerate(self._stages):
            for place, label, value in stage.formulas():
                self._check_constant(place, label, value, ("model", "generation", index, *place))
        for p in self.community.populations:
            if p.rules.immigration:
                place = ("immigration",)
                self._check_constant(place, p.name, p.rules.immigration, (*p.path, *place))

    def _expanded(self, value: Expression, group: int) -> formula.Node:
        """With the numbers of the group's own parameters written in."""
        tree = self.community.expand(value, self.community.groups[group].population)
        return formula.substitute(tree, {k: formula.number(v) for k, v in self.constants.items()})

    def _check_constant(self, place: KeyPath, label: str, value: Expression, path: KeyPath) -> None:
        key = place[0] if place[0] in ("limit", "survive") else place[-1]
        most = 1 if key in _CHANCES else math.inf
        trees = {self._tree(value, group) for group in self.members[label]}
        if key == "limit" and len(trees) > 1:
            raise Mistake(path, f"the types of '{label}' share this limit, but differ in its value")
        for tree in trees:
            if not formula.names(tree) and not _within(values := self.value(tree), most).all():
                raise Mistake(path, f"comes to {values[0]:g}, but must be {_wanted(most)}")

    def memory(self) -> int:
        """The counts, and the temporaries of a stage."""
        return self.patches * (12 * len(self.community.groups) + 32)

    def allocate(self) -> None:
        """The limit on the total keeps every count within 32 bits."""
        self.counts = np.zeros((len(self.community.groups), self.patches), np.int32)

    def take_up(self, time: float) -> None:
        """The counts are the whole state."""

    def advance(self, time: float, until: float) -> None:
        """Make each whole generation between the two times."""
        actions: dict[str, Callable[[Stage], None]] = {
            "disperse": lambda stage: self._move(self.community.members(*stage.disperse or ())),
            "limit": self._limit,
            "survive": self._survive,
            "parasitise": self._parasitise,
            "reproduce": self._reproduce,
            "become": self._become,
        }
        for generation in range(math.floor(time), math.floor(until)):
            self._time, self._stage = generation, "immigration"
            self.take_up_environment(generation)
            self._immigrate()
            self._move(self._stirred)
            for index, stage in enumerate(self._stages):
                self._stage = f"stage {index + 1} ({stage.kind})"
                actions[stage.kind](stage)
            self._census(generation + 1)

    def _census(self, time: float) -> None:
        totals = self.counts.sum(axis=1)
        self.last_loss[totals < self.totals] = time
        self.totals[...] = totals
        for species in self.community.species:
            if (counts := self.count(species)).max() > self.spec.patch_limit:
                raise self.too_crowded(time, species, int(counts.argmax()))

    # ---- Draws ----

    def _values(
        self, value: Expression, group: int, most: float = math.inf, needed: Array | None = None
    ) -> Array:
        """A formula by patch, or one value for all. It must be in range where it is `needed`."""
        values = self.value(self._tree(value, group), self._time)
        if not (good := _within(values, most)).all():
            bad = ~good & (self.counts[group] > 0 if needed is None else needed)
            if bad.any():
                patch = int(bad.argmax())
                raise RunFailure(
                    f"in {self._stage}, '{value.source}' came to {values[patch % len(values)]:.3g} "
                    f"for {self.community.groups[group]} {self.when(self._time, patch)}, "
                    f"but must be {_wanted(most)}"
                )
            values = np.where(good, values, 0.0)
        return np.clip(values, 0, most)

    def _some(self, counts: Array, chance: Array) -> Array:
        if len(chance) == 1 and chance[0] in (0, 1):
            return counts * int(chance[0])
        with self.generator() as rng:
            return rng.binomial(counts, chance).astype(np.int32)

    def _offspring(self, parents: Array, mean: Array, poisson: bool, group: int) -> Array:
        """Checked against the limit first, while the numbers cannot wrap round."""
        each = np.minimum(mean, 2.0 * UNLIMITED)
        expected = each[0] * parents.sum() if len(each) == 1 else each @ parents
        if expected > self.community.limits.total:
            raise self.too_many(self._time + 1, self.community.groups[group].population.species)
        if poisson:
            with self.generator() as rng:
                return rng.poisson(parents * each)
        return parents * each.astype(np.int64) + self._some(parents, each % 1)

    def _settle(self, broods: Iterable[tuple[int, Array]]) -> None:
        """Add newcomers to their groups, as far as capacity allows."""
        born: dict[int, Array] = {}  # by group, and then by patch
        for group, counts in broods:
            born[group] = born[group] + counts if group in born else counts
        sizes = {group: int(counts.sum()) for group, counts in born.items()}
        if sum(sizes.values()) + int(self.counts.sum()) > self.community.limits.total:
            largest = self.community.groups[max(sizes, key=sizes.__getitem__)]
            raise self.too_many(self._time + 1, largest.population.species)
        for species in self.community.species:
            groups = [group for group in self.members[species] if group in born]
            capacities = [self.capacities[self.population_of(group)] for group in groups]
            newcomers: Iterable[Array] = [born[group] for group in groups]
            if any(capacity.min() < UNLIMITED for capacity in capacities):
                room = np.array([np.maximum(most - self.count(species), 0) for most in capacities])
                newcomers = admit(np.array(newcomers, np.int32), room, self.rng)
            for group, counts in zip(groups, newcomers, strict=True):
                self.counts[group] += counts

    # ---- Stages ----

    def _immigrate(self) -> None:
        arrivals = []
        for p in self.community.populations:
            if p.rules.immigration and (p.first or not self.spinning_up):
                group = self.members[p.name][0]
                homes = np.broadcast_to(self.habitable, self.patches)
                mean = self._values(p.rules.immigration, group, needed=homes)
                arrivals.append((group, self._offspring(homes.astype(np.int32), mean, True, group)))
        if arrivals:
            self._settle(arrivals)

    def _move(self, groups: list[int]) -> None:
        for group in groups if self.domain.shape else ():
            disperse(self.counts[group], self.moves, self.population_of(group), self.rng)

    def _limit(self, stage: Stage) -> None:
        rooms = {
            label: self._values(value, self.members[label][0], needed=self.count(label) > 0)
            for label, value in (stage.limit or {}).items()
        }
        for label, room in rooms.items():
            groups = self.members[label]
            self.counts[groups] = admit(self.counts[groups], whole(room)[None], self.rng)

    def _survive(self, stage: Stage) -> None:
        survivors = {
            group: self._some(self.counts[group], self._values(chance, group, 1))
            for label, chance in (stage.survive or {}).items()
            for group in self.members[label]
        }
        for group, counts in survivors.items():
            self.counts[group] = counts

    def _become(self, stage: Stage) -> None:
        changes = [
            (g, change.to, self._some(self.counts[g], self._values(change.chance, g, 1)))
            for label, change in (stage.become or {}).items()
            for g in self.members[label]
        ]
        for group, label, counts in changes:
            self.counts[group] -= counts
            self.counts[self.target(group, label)] += counts

    def _brood(
        self, brood: Brood, group: int, parents: Array, born_as: str | None = None
    ) -> tuple[int, Array]:
        mean, newborn = self._values(brood.offspring, group), self.target(group, born_as, True)
        return newborn, self._offspring(parents, mean, brood.poisson, newborn)

    def _reproduce(self, stage: Stage) -> None:
        broods, survivors = [], {}
        for label, brood in (stage.reproduce or {}).items():
            for group in self.members[label]:
                parents = self.counts[group]
                broods.append(self._brood(brood, group, parents, brood.born_as))
                survivors[group] = self._some(parents, self._values(brood.survival, group, 1))
        for group, counts in survivors.items():
            self.counts[group] = counts
        self._settle(broods)

    def _parasitise(self, stage: Stage) -> None:
        attack = stage.parasitise
        assert attack
        hosts, parasitoids = self.members[attack.host], self.members[attack.by]
        searching = self.count(attack.by)
        if attack.escape is None:
            pairs = np.minimum(self.count(attack.host), searching)[None]
            taken = admit(self.counts[hosts], pairs, self.rng)
            mothers = admit(self.counts[parasitoids], pairs, self.rng)
        else:
            exposed = self.counts[hosts] * (searching > 0)
            taken = np.array(
                [
                    self._some(counts, 1 - self._values(attack.escape, group, 1, counts > 0))
                    for group, counts in zip(hosts, exposed, strict=True)
                ]
            )
            mothers = self._claims(taken.sum(axis=0), self.counts[parasitoids])
        broods = [self._brood(attack, *pair) for pair in zip(parasitoids, mothers, strict=True)]
        self.counts[hosts] -= taken
        self.counts[parasitoids] = 0
        self._settle(broods)

    def _claims(self, hosts: Array, parasitoids: Array) -> Array:
        """By group: each host goes to one of its patch's parasitoids, at random."""
        claims, rivals = np.zeros_like(parasitoids), parasitoids.sum(axis=0)
        for claim, counts in zip(claims, parasitoids, strict=True):
            claim[:] = self._some(hosts, counts / np.maximum(rivals, 1))
            hosts, rivals = hosts - claim, rivals - counts
        return claims


def _within(values: Array, most: float) -> Array:
    return (values >= -ROUND_OFF) & (values <= most + ROUND_OFF) & np.isfinite(values)


def _wanted(most: float) -> str:
    return "a chance, from 0 to 1" if most == 1 else "a finite number, 0 or more"
