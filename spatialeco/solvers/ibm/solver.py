"""The solver of individual-based models."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.base import Solver
from spatialeco.solvers.ibm.lattice import Lattice
from spatialeco.solvers.ibm.start import place_individuals, split_types
from spatialeco.spec.kinds.ibm import IbmSpec
from spatialeco.spec.simulation import ABSENT_SINCE


class _Census(Mapping[str, Array]):
    """The grid of each population and state, added up only when it is asked for."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._names = [*(p.name for p in lattice.model.populations), *lattice.model.states]

    def __getitem__(self, label: str) -> Array:
        lattice = self._lattice
        return lattice.count(label).astype(lattice.dtype, copy=False).reshape(lattice.spec.shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _make_lattice(spec: IbmSpec) -> Lattice:
    if spec.discrete:
        from spatialeco.solvers.ibm.generations import GenerationLattice

        return GenerationLattice(spec)
    from spatialeco.solvers.ibm.events import EventLattice

    return EventLattice(spec)


class IbmSolver(Solver):
    """One stream of random numbers drives a run, so it uses one thread."""

    spec: IbmSpec

    def __init__(self, spec: IbmSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        self.lattice = _make_lattice(spec)
        self._census = _Census(self.lattice)
        model = spec.model
        # Whether each species, type and state counts each group.
        self._counted = np.array([[k in g.names for g in model.groups] for k in model.densities])
        self._populations = self._counted[
            [model.densities.index(p.name) for p in model.populations]
        ]

    def memory(self) -> int:
        return self.lattice.memory()

    def details(self) -> dict[str, Any]:
        return {
            "limit_total": self.spec.model.limits.total,
            "limit_per_patch": self.spec.patch_limit,
        }

    def start(self) -> None:
        self.lattice.allocate()
        place_individuals(self.lattice)
        self.lattice.take_up(self.time)

    def advance(self, until: float) -> None:
        self.lattice.advance(self.time, until)
        self.time = until

    @property
    def stride(self) -> float:
        return self.lattice.stride

    def split(self) -> None:
        split_types(self.lattice)
        self.lattice.take_up(self.time)

    def fields(self) -> Mapping[str, Array]:
        return self._census

    def means(self) -> Array:
        return self._populations @ self.lattice.totals / self.lattice.patches

    def observations(self) -> Mapping[str, Any]:
        """The mean of each state; and when each of `model.densities` died out, or NaN."""
        lattice, states = self.lattice, self.spec.model.states
        totals = self._counted @ lattice.totals
        lost = np.where(self._counted, lattice.last_loss, -np.inf).max(axis=1)
        means = totals[len(totals) - len(states) :] / lattice.patches
        since = np.where((totals == 0) & (lost > -np.inf), lost, np.nan)
        return {**dict(zip(states, means, strict=True)), ABSENT_SINCE: since}

    def snapshot(self) -> Mapping[str, Any]:
        return self.lattice.snapshot()

    def restore(self, time: float, snapshot: Mapping[str, Any]) -> None:
        self.time = time
        self.lattice.allocate()
        self.lattice.restore(snapshot)
