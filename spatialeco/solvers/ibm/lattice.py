"""What both clocks share: the patches, formulas evaluated over them, and the limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.jit.random import seeded
from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm.moves import plan_moves
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.ibm import IbmSpec

ROUND_OFF = 1e-12  # how far outside its range a rate or chance may be, as in 0.3 - 3*0.1
UNLIMITED = 2**31 - 1


class Lattice(ABC):
    """The individuals of every patch, and a way to move them through time."""

    counts: Array  # by group and patch

    def __init__(self, spec: IbmSpec) -> None:
        self.spec, self.model = spec, spec.model
        self.patches = math.prod(spec.shape)
        self.dtype = np.dtype(f"u{spec.cell_bytes}")
        self.constants = spec.model.constants()
        self.members = {label: self.model.members(label) for label in self.model.densities}
        self.moves = plan_moves(spec)
        self.rng = seeded(spec.seed)
        self.totals = np.zeros(len(self.model.groups), np.int64)
        self.last_loss = np.full(len(self.model.groups), -np.inf)  # when each group last shrank
        self.spinning_up = bool(spec.start.spin_up)
        self.capacities = [self._capacity(index) for index in range(len(self.model.populations))]

    @abstractmethod
    def memory(self) -> int: ...

    @abstractmethod
    def allocate(self) -> None:
        """Make `counts`, empty."""

    @abstractmethod
    def take_up(self, time: float) -> None:
        """Go on from `counts`, which have been set from outside."""

    @abstractmethod
    def advance(self, time: float, until: float) -> None: ...

    @property
    def stride(self) -> float:
        return 1.0

    def snapshot(self) -> dict[str, Any]:
        return {
            "counts": self.counts,
            "rng": self.rng,
            "last-loss": self.last_loss,
            "spinning-up": np.array(int(self.spinning_up)),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.counts[...] = snapshot["counts"][...]
        self.rng[...] = snapshot["rng"][...]
        self.last_loss[...] = snapshot["last-loss"][...]
        self.spinning_up = bool(snapshot["spinning-up"][...])
        self.totals[...] = self.counts.sum(axis=1)

    @contextmanager
    def generator(self) -> Iterator[np.random.Generator]:
        """NumPy's distributions, on the stream that compiled code uses. Not both at once."""
        bits = np.random.SFC64(0)
        bits.state = {**bits.state, "state": {"state": self.rng}}
        yield np.random.Generator(bits)
        self.rng[...] = bits.state["state"]["state"]

    # ---- Groups ----

    def population_of(self, group: int) -> int:
        return self.model.populations.index(self.model.groups[group].population)

    def target(self, source: int, label: str | None, newborn: bool = False) -> int:
        """As the model's, except that a spin-up has first types only."""
        found = self.model.target(source, label, newborn)
        return self.model.resident(found) if self.spinning_up else found

    def count(self, label: str, patches: Any = slice(None)) -> Array:
        """A species, type or state in each patch. It may be a view."""
        first, *others = self.members[label]
        return sum((self.counts[group, patches] for group in others), self.counts[first, patches])

    # ---- Formulas ----

    def value(self, tree: formula.Node, time: float = 0.0) -> Array:
        """An expanded formula by patch, or as one value if it is the same everywhere."""
        used = formula.names(tree)
        counts = {
            key: self.count(key).reshape(self.spec.shape) for key in used if key in self.members
        }
        places = self.spec.place_values() if set(used) & set(self.spec.places) else {}
        found = np.asarray(formula.evaluate(tree, self.constants | counts | places | {"t": time}))
        return np.broadcast_to(found, self.spec.shape).ravel() if found.ndim else found.reshape(1)

    @property
    def habitable(self) -> Array:
        """By patch, or one value for all."""
        return self.moves.habitable.view(bool) if len(self.moves.homes) else np.ones(1, bool)

    def _capacity(self, index: int) -> Array:
        population = self.model.populations[index]
        if population.rules.capacity is None:
            return np.array([UNLIMITED], np.int32)
        values = self.value(self.model.expand(population.rules.capacity, population))
        values = np.where(self.habitable, values, 0) if len(values) > 1 else values
        if not (values >= 0).all():
            raise Mistake((*population.path, "capacity"), "it is negative or undefined")
        return whole(values)

    # ---- Failures ----

    def when(self, time: float, patch: int | None = None) -> str:
        words = f"at t = {time:.8g}" + " (in the spin-up)" * self.spinning_up
        if patch is not None:
            index = np.unravel_index(patch, self.spec.shape)[::-1] if self.spec.shape else ()
            words += "".join(f", {k} = {v}" for k, v in zip(self.spec.axes, index, strict=True))
        return words

    def too_many(self, time: float, species: str | None = None) -> RunFailure:
        species = species or self.model.groups[int(self.totals.argmax())].population.species
        return RunFailure(
            f"runaway growth of '{species}': the limit of {self.model.limits.total:,} individuals "
            f"in all was passed {self.when(time)}. Check what should hold it back, "
            "or raise model.limits.total"
        )

    def too_crowded(self, time: float, species: str, patch: int) -> RunFailure:
        return RunFailure(
            f"runaway growth of '{species}': the limit of {self.spec.patch_limit:,} individuals "
            f"in one patch was passed {self.when(time, patch)}. Check what should hold it back, "
            "or raise model.limits.per_patch"
        )


def whole(values: Array) -> Array:
    """How many whole individuals fit, where 0.29*100 holds 29."""
    return np.minimum(values * (1 + ROUND_OFF), UNLIMITED).astype(np.int32)
