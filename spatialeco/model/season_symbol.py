"""The Fourier symbol of a whole season: what it multiplies a small mode exp(nu x) by.

The densities are uniform, and may rise and fall with the season. A season is a sequence of stages:
flows in continuous time, generations, and pulses. Each has its `Symbol`, and their product is the
monodromy matrix. For one generation of a stage-structured population it is the projection matrix
with each transition times its kernel's moment generating function (Neubert and Caswell 2000).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from spatialeco.domain.moments import Moves
from spatialeco.model.endless import Endless
from spatialeco.model.reactions import Reactions
from spatialeco.model.seasons import Season
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Array, Complexes, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.monodromy import monodromy, nodes

_VANISHING = 1e-20  # of a matrix: a part that only the limit of rarity has left in it


@dataclass(frozen=True)
class Local:
    """A stage that formulas describe, with the densities (population, time) that it acts on."""

    reactions: Reactions
    times: Floats
    states: Floats
    steps: Floats | None = None  # of a flow, whose `times` are their Gauss points


@dataclass(frozen=True)
class Dispersing:
    """The stage of a generation in which each population moves by its own kernel."""

    moves: Sequence[Moves]


Stage = Local | Dispersing


class UniformSeason:
    """Uniform densities through one season. Without one, the equations never change."""

    def __init__(self, model: Endless, season: Season | None) -> None:
        self.model, self.season, self.reactions = model, season, Reactions(model)
        self._pulsed = cache(lambda index: Reactions(model.pulse(index)))

    def stages(self, state: Floats, level: int = 0) -> tuple[list[Stage], Floats]:
        """The stages that follow a state at the season's start, and the state at its end.

        level: how many times the steps of each flow are halved.
        """
        if (season := self.season) is None:
            return [Local(self.reactions, np.zeros(1), state[:, None])], state
        stages: list[Stage] = []
        for cuts in self._between_pulses(level):
            if self.model.spec.discrete:
                for time in cuts[:-1]:
                    growth = Local(self.reactions, np.array([time]), state[:, None])
                    both: list[Stage] = [Dispersing(self.model.dispersals), growth]
                    stages += both if self.model.disperses_first else both[::-1]
                    state = self.reactions.rates(state, {"t": time})
            else:
                states, state = self._flow(state, cuts)
                stages.append(Local(self.reactions, nodes(cuts), states, cuts))
            for pulse in season.pulses_at(cuts[-1]):
                reactions = self._pulsed(season.model.pulses.index(pulse))
                stages.append(Local(reactions, cuts[-1:], state[:, None]))
                state = reactions.rates(state, {"t": cuts[-1]})
        return stages, state

    def _between_pulses(self, level: int) -> Iterator[Floats]:
        assert self.season
        cuts = self.season.stretches(level)
        due = [index for index, time in enumerate(cuts) if self.season.pulses_at(time)]
        for first, last in pairwise(sorted({0, *due, len(cuts) - 1})):
            yield cuts[first : last + 1]

    def _flow(self, state: Floats, cuts: Floats) -> tuple[Floats, Floats]:
        """The densities at the Gauss points between `cuts`, and at the last cut."""
        assert self.season
        times, reactions = nodes(cuts), self.reactions
        states = np.repeat(state[:, None], len(times), axis=1)
        if not reactions.rates(states, {"t": times}).any():
            return states, state
        from scipy.integrate import solve_ivp

        floor, smooth = 1e-16 * reactions.sizes(state), self.season.stretches()
        for low, high in pairwise(smooth[(smooth >= cuts[0]) & (smooth <= cuts[-1])]):
            margin = 1e-9 * (high - low)  # a formula may jump at either end

            def rates(
                t: float, u: Floats, a: float = low + margin, b: float = high - margin
            ) -> Floats:
                return reactions.rates(u, {"t": min(max(t, a), b)})

            inside = (times > low) & (times < high)
            wanted = np.append(times[inside], high)
            path = solve_ivp(rates, (low, high), state, "LSODA", wanted, rtol=1e-10, atol=floor)
            if not (path.success and np.isfinite(path.y).all()):
                raise Undefined("the densities ahead of the front become infinite or undefined")
            states[:, inside], state = path.y[:, :-1], path.y[:, -1]
        return states, state


class SeasonSymbol:
    """The linearisation of some stages, for the populations `among`; the others are as they were.

    rare: densities to add to each population, so as to take the limit of rarity.
    """

    def __init__(
        self, season: UniformSeason, stages: Sequence[Stage], among: Indices, rare: Floats
    ) -> None:
        self.stages, self.among, self._rare = stages, among, rare
        self._model, self.period = season.model, season.season.period if season.season else 0.0
        states = np.hstack([stage.states for stage in stages if isinstance(stage, Local)])
        self._sizes = season.reactions.sizes(states)[among]
        labels = season.reactions.populations
        self._others = {label: row for row, label in enumerate(labels) if row not in among}
        self._symbols: dict[Reactions, Symbol] = {}

    def _symbol(self, stage: Local) -> Symbol:
        """That of a stage's formulas. The other populations' densities are given with each call."""
        if stage.reactions not in self._symbols:
            held = stage.reactions.holding(dict.fromkeys(self._others, 0.0))
            self._symbols[stage.reactions] = Symbol(held, self._model.spacing)
        return self._symbols[stage.reactions]

    def local(self, stage: Local, nu: Complexes, kernels: Sequence[Array] | None = None) -> Array:
        """A stage's matrices (mode, time, i, j), free of units.

        kernels: what each multiplies each mode by; by default its total, as if it had no width.
        """
        if kernels is None:
            kernels = [np.full(len(nu), each.total) for each in self._moves(stage)]
        states = stage.states + self._rare[:, None]
        places = {"t": stage.times} | {label: states[row] for label, row in self._others.items()}
        wavevectors = np.column_stack([-1j * nu, np.zeros(len(nu))])
        with np.errstate(all="ignore"):
            symbol = self._symbol(stage)
            return rescaled(
                symbol.matrices(states[self.among], wavevectors, places, kernels), self._sizes
            )

    def _moves(self, stage: Local) -> list[Moves]:
        return [self._model.moves(kernel) for kernel in stage.reactions.kernels]

    @cached_property
    def felt(self) -> list[Moves]:
        """The kernels that carry these populations. One of competition does not, while rare."""
        felt: dict[int, Moves] = {}
        for stage in self.stages:
            if isinstance(stage, Dispersing):
                felt |= {id(stage.moves[row]): stage.moves[row] for row in self.among}
            elif kernels := self._moves(stage):
                factors = 1 + np.eye(len(kernels), len(kernels) + 1, 1)
                factors *= [[each.total or 1.0] for each in kernels]
                usual, *changed = self.local(stage, np.zeros(len(kernels) + 1), list(factors))
                for each, matrices in zip(kernels, changed, strict=True):
                    if abs(matrices - usual).max() > _VANISHING * abs(usual).max():
                        felt[id(each)] = each
        return [each for each in felt.values() if each.length]

    def _matrices(self, stage: Stage, nu: Complexes) -> Array:
        if isinstance(stage, Dispersing):
            moved = np.stack([stage.moves[row].generating(-nu) for row in self.among], axis=-1)
            return np.where(np.eye(len(self.among)), moved[:, None, :, None], 0)
        felt = set(map(id, self.felt))
        kernels = [
            each.generating(-nu) if id(each) in felt else np.full(len(nu), each.total)
            for each in self._moves(stage)
        ]
        return self.local(stage, nu, kernels)

    def product(self, nu: Complexes) -> tuple[Floats, Array]:
        """The monodromy matrix of each mode, as the logarithm of a size and a matrix of size 1."""
        logs, product = np.zeros(len(nu)), np.eye(len(self.among))
        for stage in self.stages:
            matrices = self._matrices(stage, nu)
            finite = np.isfinite(matrices.sum(axis=(1, 2, 3)))
            matrices = np.where(finite[:, None, None, None], matrices, 0)
            if isinstance(stage, Local) and stage.steps is not None:
                gained, matrix = monodromy(matrices, stage.steps)
            else:
                gained, matrix = np.zeros(len(nu)), matrices[:, 0]
            product = matrix @ product
            size = np.maximum(abs(product).max(axis=(1, 2)), 1e-300)
            logs = np.where(finite, logs + gained + np.log(size), np.inf)
            product = product / size[:, None, None]
        return logs, product

    def exponents(self, nu: Complexes) -> Complexes:
        """Every growth rate s (mode, i), per unit of time; infinite where a kernel's M is."""
        if not self.period:
            matrices = self._matrices(self.stages[0], nu)[:, 0]
            finite = np.isfinite(matrices.sum(axis=(1, 2)))[:, None]
            values = np.linalg.eigvals(np.where(finite[..., None], matrices, 0))
            return np.where(finite, values, np.inf).astype(complex)
        logs, product = self.product(nu)
        multipliers = np.linalg.eigvals(product)
        sizes = logs[:, None] + np.log(np.maximum(abs(multipliers), 1e-300))
        return sizes / self.period + 1j * np.angle(multipliers) / self.period
