"""A second run, beside the main one, in which every later type stays rare."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spatialeco import formula
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array, Floats, Indices
from spatialeco.numerics.eigenvalues import blocks
from spatialeco.runner.recording import Recorder
from spatialeco.solvers import make_solver
from spatialeco.solvers.base import DensitySolver, Solver
from spatialeco.spec import Mistake
from spatialeco.store.layout import Schedule, TrackLayout, Variable

# Shares are kept within 2^60 of RARE, and rescaled by powers of two, which is exact.
_SLACK = 60
_STRIDES = 10  # between rescalings: too few for a share to leave that range by much
_PROBES = 1000  # states, places and times at which to look for one type producing another
_PREFIX = "rare-"


class _LaterType(NamedTuple):
    name: str
    own: int  # its place among the populations
    first: int  # that of its species' first type


def _local(node: formula.Node) -> formula.Node:
    """Who descends from whom does not depend on where or when they were."""
    return node.args[0] if node.op in formula.OPERATORS else node


class RareTypes:
    """Records ln(total of a later type / total of its first type), which starts at 0."""

    def __init__(self, main: Solver, length: float) -> None:
        self._main, self.length = main, length
        solver = make_solver(main.spec, main.threads)
        assert isinstance(solver, DensitySolver)
        self.solver = solver
        populations = main.spec.model.populations
        first = {p.species: k for k, p in enumerate(populations) if p.first}
        self._types = [
            _LaterType(p.name, k, first[p.species])
            for k, p in enumerate(populations)
            if not p.first
        ]
        if not self._types:
            raise Mistake("analysis.invasion", "this needs a species with at least two types")
        self._doublings = np.zeros(len(self._types))  # taken out of each type so far
        self._next = -1.0  # the time of the next rescaling; negative until time 0

    @cached_property
    def _life_cycles(self) -> list[Indices]:
        """Groups of later types that produce one another, and so must be rescaled as one."""
        reactions, domain = Reactions(self.solver.model, types=True), self.solver.model.domain
        later = [each.own for each in self._types]
        pulses = self.solver.model.pulses
        if not pulses and all(reactions.equations[index].per_capita for index in later):
            return list(np.arange(len(later))[:, None])
        random = np.random.default_rng(0)
        sites = random.integers(len(domain.sites), size=_PROBES)
        places = {key: domain.on_sites(values)[sites] for key, values in domain.places().items()}
        environment = self.solver.model.environment
        moments = environment.sample_times(0.0)[:_PROBES]
        for first, moment in enumerate(moments):  # each takes its share of the probes
            share = slice(first, None, len(moments))
            for key, values in environment.at(moment).items():
                places[key][share] = domain.on_sites(values)[sites[share]]
        places["t"] = random.uniform(0, self.length, _PROBES)
        if self.solver.spec.discrete:
            places["t"] = np.floor(places["t"])
        sizes = reactions.scales.densities[:, None]
        states = sizes * np.exp(random.uniform(-5, 2, (len(reactions), _PROBES)))
        states[later] = 0
        feeds = abs(np.nan_to_num(reactions.jacobian(states, places))[:, later][:, :, later]).max(0)
        known = reactions.constants | places | dict(zip(reactions.populations, states, strict=True))
        for pulse in pulses:
            for (row, made), (column, maker) in permutations(enumerate(self._types), 2):
                change = formula.rewrite(pulse.changes_alone.get(made.name, formula.ZERO), _local)
                response = formula.evaluate(formula.differentiate(change, maker.name), known)
                feeds[row, column] += np.any(np.nan_to_num(response))
        return blocks(np.maximum(feeds, feeds.T))

    def recorder(self) -> Recorder:
        """The track of each later type's log ratio, at the times of the means."""
        record = self._main.spec.record
        assert record and record.means and record.means.every
        schedule = Schedule(0.0, self.length, min(float(record.means.every), self.length))
        channels = {each.name: Variable((), np.dtype(np.float64)) for each in self._types}
        return Recorder(TrackLayout(schedule, channels), self._log_ratios)

    def begin(self) -> None:
        """Start from the main run at time 0, with every later type rare."""
        fields, densities = self._main.fields(), {}
        for types in self._main.spec.model.species.values():
            total = sum(fields[label] for label in types)
            for index, label in enumerate(types):
                densities[label] = np.asarray(total * (RARE if index else 1.0))
        self.solver.begin(densities)
        self._next = 0.0

    def advance(self, until: float) -> None:
        """Follow the main run, rescaling on the way. Before time 0 there is nothing to do."""
        until = min(until, self.length)
        while 0 <= self._next <= until:
            self.solver.advance(self._next)
            excesses = self._excess()
            for linked in self._life_cycles:
                if _SLACK < abs(excess := excesses[linked].max()) < math.inf:
                    for index in linked:
                        self.solver.scale(self._types[index].name, 2.0 ** -round(excess))
                    self._doublings[linked] += round(excess)
            self._next += _STRIDES * self.solver.stride
        if self._next >= 0:
            self.solver.advance(until)

    def _excess(self) -> Floats:
        """Each type's log2 share above the level at which it started."""
        means = self.solver.means()
        with np.errstate(all="ignore"):
            shares = [np.divide(means[each.own], means[each.first]) for each in self._types]
            return np.log2(shares) - math.log2(RARE)

    def _log_ratios(self) -> Floats:
        return (self._excess() + self._doublings) * math.log(2)

    def snapshot(self) -> dict[str, ArrayLike]:
        """The whole state, under keys that the main solver's snapshot does not use."""
        if self._next < 0:
            return {}
        own: dict[str, ArrayLike] = {"next": self._next, "time": self.solver.time}
        own["doublings"] = self._doublings
        state = {f"solver-{key}": value for key, value in self.solver.snapshot().items()}
        return {_PREFIX + key: value for key, value in (own | state).items()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Take up its own part of a snapshot."""
        own = {
            key.removeprefix(_PREFIX): snapshot[key] for key in snapshot if key.startswith(_PREFIX)
        }
        if own:
            self._next, self._doublings = float(own["next"][...]), own["doublings"][...]
            state = {key.removeprefix("solver-"): value for key, value in own.items()}
            self.solver.restore(float(own["time"][...]), state)
