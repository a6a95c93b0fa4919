"""The solver of individual-based models."""

from collections.abc import Iterator, Mapping

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.solvers.base import Solver
from spatialeco.solvers.ibm.individuals import Individuals
from spatialeco.solvers.ibm.start import check_release_limits, place_individuals, split_types
from spatialeco.spec.kinds.ibm import IbmSpec
from spatialeco.spec.simulation import ABSENT_SINCE


class _Fields(Mapping[str, Array]):
    """The grid of each population and state, added up only when it is asked for."""

    def __init__(self, individuals: Individuals) -> None:
        self._individuals = individuals
        community = individuals.community
        self._names = [*(p.name for p in community.populations), *community.states]

    def __getitem__(self, label: str) -> Array:
        counts = self._individuals.count(label).astype(self._individuals.dtype, copy=False)
        return counts.reshape(self._individuals.domain.shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _make_individuals(model: Model[IbmSpec]) -> Individuals:
    if model.spec.discrete:
        from spatialeco.solvers.ibm.generations import Generations

        return Generations(model)
    from spatialeco.solvers.ibm.events import ContinuousTime

    return ContinuousTime(model)


class IbmSolver(Solver):
    """One stream of random numbers drives a run, so it uses one thread."""

    spec: IbmSpec
    model: Model[IbmSpec]

    def __init__(self, spec: IbmSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        check_release_limits(spec)
        self.individuals = _make_individuals(self.model)
        self._fields = _Fields(self.individuals)
        labels, groups = spec.model.densities, spec.model.groups
        # Whether each species, type and state counts each group.
        self._counted = np.array([[label in group.names for group in groups] for label in labels])
        self._populations = self._counted[[labels.index(p.name) for p in spec.model.populations]]

    def memory(self) -> int:
        """About how many bytes a run will need."""
        return self.individuals.memory()

    def details(self) -> dict[str, int]:
        """The limits on the number of individuals."""
        spec = self.spec
        return {"limit_total": spec.model.limits.total, "limit_per_patch": spec.patch_limit}

    def start(self) -> None:
        """Place the individuals of the spec's start."""
        self.individuals.allocate()
        place_individuals(self.individuals)
        self.individuals.take_up(self.time)

    def advance(self, until: float) -> None:
        """Carry out the events or generations up to `until`."""
        self.individuals.advance(self.time, until)
        self.time = until

    @property
    def stride(self) -> float:
        """One generation, or time for at most about a million trials."""
        return self.individuals.stride()

    def split(self) -> None:
        """Give each individual a type, drawn by share."""
        split_types(self.individuals)
        self.individuals.take_up(self.time)

    def fields(self) -> Mapping[str, Array]:
        """The counts of each population and state."""
        return self._fields

    def means(self) -> Array:
        """Each population's number for each patch."""
        return self._populations @ self.individuals.totals / self.individuals.patches

    def observations(self) -> Mapping[str, Array]:
        """The mean of each state; and when each of `model.densities` died out, or NaN."""
        individuals, states = self.individuals, self.spec.model.states
        totals = self._counted @ individuals.totals
        lost = np.where(self._counted, individuals.last_loss, -np.inf).max(axis=1)
        means = totals[len(totals) - len(states) :] / individuals.patches
        since = np.where((totals == 0) & (lost > -np.inf), lost, np.nan)
        return {**dict(zip(states, means, strict=True)), ABSENT_SINCE: since}

    def snapshot(self) -> Mapping[str, Array]:
        """The counts, the generator, and any events that are drawn ahead."""
        return self.individuals.snapshot()

    def restore(self, time: float, snapshot: Mapping[str, Array]) -> None:
        """Take up a snapshot in place of `start`."""
        self.time = time
        self.individuals.allocate()
        self.individuals.restore(snapshot)
