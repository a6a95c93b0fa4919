"""What events and generations share: the counts, formulas evaluated over them, and the limits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid
from spatialeco.jit.random import seeded
from spatialeco.model import Model
from spatialeco.model.convolutions import Convolutions
from spatialeco.model.environment import Conditions
from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm.moves import move_table
from spatialeco.spec import Mistake
from spatialeco.spec.errors import dotted
from spatialeco.spec.kinds.ibm import IbmSpec
from spatialeco.spec.kinds.ibm_rules import IbmRules
from spatialeco.spec.model import Population

ROUND_OFF = 1e-12  # how far outside its range a rate or chance may be, as in 0.3 - 3*0.1
UNLIMITED = 2**31 - 1


class Individuals(ABC):
    """The individuals of every patch, and a way to move them through time."""

    counts: Array  # by group and patch

    def __init__(self, model: Model[IbmSpec]) -> None:
        self.model = model
        self.spec = spec = model.spec
        self.community, self.constants = spec.model, model.constants
        self.domain, self.patches = model.domain, model.domain.cells
        self.has_edge = isinstance(self.domain, Grid) and bool(self.domain.edge)  # of a habitat
        self.dtype = np.dtype(f"u{spec.cell_bytes}")
        self.members = {label: spec.model.members(label) for label in spec.model.densities}
        self.moves = move_table(model)
        self.rng = seeded(spec.seed)
        self.totals = np.zeros(len(self.community.groups), np.int64)
        self.last_loss = np.full(len(self.totals), -np.inf)  # when each group last shrank
        self.spinning_up = bool(spec.start.spin_up)
        self.conditions = Conditions(model.environment, -spec.start.spin_up)
        self.capacities = [self._capacity(population) for population in spec.model.populations]

    @abstractmethod
    def memory(self) -> int:
        """About how many bytes a run will need."""

    @abstractmethod
    def allocate(self) -> None:
        """Make `counts`, empty."""

    @abstractmethod
    def take_up(self, time: float) -> None:
        """Go on from `counts`, which have been set from outside."""

    @abstractmethod
    def advance(self, time: float, until: float) -> None:
        """Go from `time` to `until`, or raise `RunFailure`."""

    def stride(self) -> float:
        """A span of time that is quick to advance over."""
        return 1.0

    def snapshot(self) -> dict[str, Array]:
        """The whole state. The keys and layouts are part of the format of checkpoints."""
        return {
            "counts": self.counts,
            "rng": self.rng,
            "last-loss": self.last_loss,
            "spinning-up": np.array(int(self.spinning_up)),
        }

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Take up a snapshot, after `allocate`."""
        self.counts[...] = snapshot["counts"][...]
        self.rng[...] = snapshot["rng"][...]
        self.last_loss[...] = snapshot["last-loss"][...]
        self.spinning_up = bool(snapshot["spinning-up"][...])
        self.totals[...] = self.counts.sum(axis=1)

    def take_up_environment(self, time: float) -> bool:
        """Give formulas and `capacities` the maps of a time. Says whether they have changed."""
        if not self.conditions.move_to(time):
            return False
        try:
            self.capacities = [self._capacity(each) for each in self.community.populations]
        except Mistake as mistake:
            raise RunFailure(f"{dotted(mistake.path)}: {mistake.cause} {self.when(time)}") from None
        return True

    @contextmanager
    def generator(self) -> Iterator[np.random.Generator]:
        """NumPy's distributions, on the stream that compiled code uses. Not both at once."""
        bits = np.random.SFC64(0)
        bits.state = {**bits.state, "state": {"state": self.rng}}
        yield np.random.Generator(bits)
        self.rng[...] = bits.state["state"]["state"]

    # ---- Groups ----

    def population_of(self, group: int) -> int:
        """The number of a group's population, which is also that of its dispersal kernel."""
        return self.community.populations.index(self.community.groups[group].population)

    def species_column(self, group: int) -> int:
        """In continuous time a patch's counts are those of the groups, and then of the species."""
        species = self.community.groups[group].population.species
        return len(self.totals) + list(self.community.species).index(species)

    def target(self, source: int, label: str | None, newborn: bool = False) -> int:
        """As the model's, except that a spin-up has first types only."""
        group = self.community.target(source, label, newborn)
        return self.community.resident(group) if self.spinning_up else group

    def count(self, label: str, patches: int | slice = slice(None)) -> Array:
        """A species, type or state in each patch. It may be a view."""
        first, *others = self.members[label]
        return sum((self.counts[group, patches] for group in others), self.counts[first, patches])

    # ---- Formulas ----

    def value(self, tree: formula.Node, time: float = 0.0) -> Array:
        """An expanded formula by patch, or as one value if it is the same everywhere."""
        used, shape = set(formula.names(tree)), self.domain.shape
        counts = {key: self.count(key).reshape(shape) for key in used & self.members.keys()}
        places = (
            self.domain.places() | self.conditions.values if used & set(self.spec.places) else {}
        )
        known = self.constants | counts | places | {"t": time}
        if "convolve" in formula.calls(tree):
            convolutions = Convolutions(self.model, [tree])
            tree, known = convolutions.replaced(tree), known | convolutions.values(known)
        values = formula.evaluate(tree, known)
        return np.broadcast_to(values, shape).ravel() if np.ndim(values) else np.reshape(values, 1)

    @property
    def habitable(self) -> Array:
        """By patch, or one value for all."""
        return np.ones(1, bool) if self.domain.habitat is None else self.domain.habitat.ravel()

    def _capacity(self, population: Population[IbmRules]) -> Array:
        if population.rules.capacity is None:
            return np.array([UNLIMITED], np.int32)
        values = self.value(self.community.expand(population.rules.capacity, population))
        values = np.where(self.habitable, values, 0) if len(values) > 1 else values
        if not (values >= 0).all():
            raise Mistake((*population.path, "capacity"), "it is negative or undefined")
        return whole(values)

    # ---- Failures ----

    def when(self, time: float, patch: int | None = None) -> str:
        """Words for a time, and a patch if one is given."""
        words = f"at t = {time:.8g}" + " (in the spin-up)" * self.spinning_up
        if patch is not None and self.domain.shape:
            index = tuple(map(int, np.unravel_index(patch, self.domain.shape)))
            words += f", {self.domain.position(index)}"
        return words

    def too_many(self, time: float, species: str | None = None) -> RunFailure:
        """The failure for passing the limit in all; by default it blames the largest group."""
        species = species or self.community.groups[int(self.totals.argmax())].population.species
        passed = f"{self.community.limits.total:,} individuals in all was passed {self.when(time)}"
        return _runaway(species, passed, "total")

    def too_crowded(self, time: float, species: str, patch: int) -> RunFailure:
        """The failure for passing the limit of one patch."""
        passed = f"{self.spec.patch_limit:,} individuals in one patch was passed"
        return _runaway(species, f"{passed} {self.when(time, patch)}", "per_patch")


def _runaway(species: str, passed: str, key: str) -> RunFailure:
    advice = f"Check what should hold it back, or raise model.limits.{key}"
    return RunFailure(f"runaway growth of '{species}': the limit of {passed}. {advice}")


def whole(values: Array) -> Array:
    """How many whole individuals fit, where 0.29*100 holds 29."""
    return np.minimum(values * (1 + ROUND_OFF), UNLIMITED).astype(np.int32)
