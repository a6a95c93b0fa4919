"""Fronts in a habitat that repeats along x (Shigesada, Kawasaki and Teramoto 1986).

The leading edge is exp(-decay x) times a periodic profile. It grows at the principal eigenvalue of
the Bloch problem on one period, or with seasons and generations at the principal Floquet exponent.
That is found on ever finer rings, and extrapolated.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from spatialeco import formula
from spatialeco.domain.moments import Moves
from spatialeco.model.endless import Endless
from spatialeco.model.period import Period, Ring
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.seasons import Season
from spatialeco.numerics import Flags, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import blocks
from spatialeco.theory.fronts.ahead import Ahead, resident_states
from spatialeco.theory.fronts.pulled import Cohort, Edge, least_speed
from spatialeco.theory.fronts.rings import AGREED, Exponent, Sampling

_MOST_CELLS = {"kernels": 1024, "seasons": 4096, "neither": 65_536}


class PeriodicHabitat:
    """A `Habitat` whose states are (species, site) on its coarsest ring."""

    constant = False
    step = 0.01

    def __init__(self, model: Endless, length: float, season: Season | None) -> None:
        self.model, self.season, self.reactions = model, season, Reactions(model)
        self.times = season.stretches(3)[:-1] if season else np.zeros(1)
        self.period = Period(model, length, self.times)
        moves = [model.moves(kernel) for kernel in self.reactions.kernels]
        moves += model.dispersals if model.spec.discrete else []
        kind = "kernels" if moves else "seasons" if season else "neither"
        rows = 1 if self.period.flat else model.grid.shape[0]
        self.most = _MOST_CELLS[kind] // rows
        self.cells = self._enough_cells(moves, 512 if kind == "neither" and rows == 1 else 48)
        self.sampling = cache(lambda cells, shift: Sampling(self.period, season, cells, shift))
        self.coarsest = self.sampling(self.cells, self.period.shifts(self.cells)[0][0])

    def _enough_cells(self, kernels: list[Moves], fewest: int) -> int:
        """To begin with: several in the narrowest stripe, kernel and boundary layer."""
        period, model = self.period, self.model
        if model.spacing:
            if period.cells > 4 * self.most:
                raise Undefined(f"a 'period' may have up to {4 * self.most:,} cells in this model")
            return period.cells
        lengths = [each.length / 2 for each in kernels if each.length]
        lengths += list(np.diff(period.jumps, append=period.jumps[:1] + period.length) / 4)
        ring = Ring(period, period.cells if period.own_cells else 257)
        places = {k: ring.grid.on_sites(v) for k, v in ring.grid.places().items()}
        places["t"] = np.resize(self.times, len(ring.grid.sites))
        rare = np.outer(RARE * self.reactions.scales.densities, np.ones(len(ring.grid.sites)))
        rate = self.reactions.fastest_rate(rare, places)
        values = self.reactions.constants | places | dict.fromkeys(self.reactions.populations, 0.0)
        for each in self.reactions.equations:
            diffusion, *velocity = np.broadcast_arrays(*formula.evaluator(each.trees[1:])(values))
            if (moving := diffusion > 0).any():
                slowest, current = (
                    diffusion[moving].min(),
                    abs(np.array(velocity[:1])).max(initial=0),
                )
                lengths.append(1 / (3 * math.sqrt(rate / slowest) + current / slowest + 1e-300))
        cells = max(
            min(math.ceil(period.length / min(lengths, default=math.inf)), self.most // 4), fewest
        )
        return period.cells * math.ceil(cells / period.cells) if period.own_cells else cells

    def _whole(self, sampling: Sampling, state: Floats) -> Floats:
        """Uniform densities, or a state of the coarsest ring, on any ring."""
        whole, grid, coarse = (
            sampling.equations.empty(),
            sampling.ring.grid,
            self.coarsest.ring.grid,
        )
        if state.ndim == 1:
            whole[sampling.equations.rows] = state[:, None]
            return whole
        columns = np.arange(grid.shape[-1]) * coarse.shape[-1] // grid.shape[-1]
        fields = [grid.on_sites(coarse.on_cells(values)[..., columns]) for values in state]
        whole[sampling.equations.rows] = fields
        return whole

    def on(self, sampling: Sampling, state: Floats) -> Floats:
        """A state of the coarsest ring, as it settles on another."""
        whole = self._whole(sampling, state)
        return whole if sampling is self.coarsest else sampling.settled(whole)

    def states(self, near: Mapping[str, float] | None) -> list[Ahead]:
        """Empty space, and what the others settle to without each life cycle."""
        return resident_states(self.reactions, near, self._closure, self.near)

    def _closure(self, present: Flags) -> Flags:
        levels = self.reactions.scales.densities * np.linspace(0.3, 0.4, len(present))
        for _ in present:
            seen = self.coarsest.supplied(self._whole(self.coarsest, levels * present))
            if (present == (present := seen[self.coarsest.equations.rows])).all():
                break
        return present

    def near(self, guess: Floats) -> Floats:
        """The state that uniform densities lead to."""
        coarsest = self.coarsest
        return coarsest.settled(self._whole(coarsest, guess))[coarsest.equations.rows]

    def cohorts(self, state: Floats) -> Iterator["PeriodicCohort"]:
        """One for each block of absent species that produce one another."""
        sampling, rows = self.coarsest, self.coarsest.equations.rows
        whole = self._whole(sampling, state)
        absent, linked = ~sampling.supplied(whole), np.zeros((len(whole), len(whole)), bool)
        for equations, there in sampling.moments(whole):
            for parent in np.flatnonzero(absent):
                rare = (np.arange(len(whole)) == parent) * equations.scales
                births, more = (
                    np.nan_to_num(equations.rates(there + k * RARE * rare[:, None])) / k
                    for k in (1, 16)
                )
                linked[:, parent] |= absent & (abs(births) > 0.5 * abs(more)).any(axis=1)
        for among in blocks(linked[np.ix_(rows, rows)]):
            if absent[rows][among].all():
                yield PeriodicCohort(self, state, among)

    def cohort(self, state: Floats, like: Cohort) -> "PeriodicCohort":
        """The one of `cohorts` that has the species of a cohort in a like habitat."""
        return PeriodicCohort(
            self, state, like.among, like if isinstance(like, PeriodicCohort) else None
        )


class PeriodicCohort:
    """A `Cohort` of invaders."""

    absent = True

    def __init__(
        self, habitat: PeriodicHabitat, state: Floats, among: Indices, like: Self | None = None
    ) -> None:
        self._habitat, self._state, self.among = habitat, state, among
        self._like = like  # whose time steps `growth` takes, without testing them
        self._rings = cache(self._exponents)

    def _exponents(self, cells: int) -> list[tuple[Exponent, float]]:
        habitat, weighted = self._habitat, []
        for shift, weight in habitat.period.shifts(cells):
            sampling = habitat.sampling(cells, shift)
            state = habitat.on(sampling, self._state)
            weighted.append((Exponent(sampling, state, self.among), weight))
        return weighted

    def _mean(self, nu: float, cells: int) -> float:
        return sum(weight * exponent.resolved(nu) for exponent, weight in self._rings(cells))

    def growth(self, nu: complex) -> float:
        """On the coarsest rings, which show how it changes with a parameter."""
        rings = self._rings(self._habitat.cells)
        if self._like is None:
            return self._mean(nu.real, self._habitat.cells)
        for exponent, _ in rings:
            exponent.level = max(self._like.level - 1, 0)
        return sum(weight * exponent(nu.real) for exponent, weight in rings)

    @property
    def level(self) -> int:
        """How many times the steps of a season have had to be halved."""
        return self._rings(self._habitat.cells)[0][0].level

    def _refined(self, nu: float, size: float = 0.0) -> tuple[float, int]:
        """The growth rate in the limit of small cells, and how many were enough to see it.

        size: a rate beside which an error is judged, if not this one.
        """
        habitat, cells = self._habitat, self._habitat.cells
        rate = self._mean(nu, cells)
        while not habitat.model.spacing:
            coarse, rate = rate, self._mean(nu, 2 * cells)
            error, scale = (rate - coarse) / 3, abs(rate) + size
            if not abs(error) > AGREED * scale:
                return rate + np.nan_to_num(error), cells
            if 4 * cells > habitat.most:
                if abs(error) < 10 * AGREED * scale:
                    return rate + error, 2 * cells
                raise Undefined(
                    f"{2 * cells:,} cells do not resolve one 'period': it is too long beside the "
                    "narrowest stripe, or beside how far the invaders move"
                )
            cells *= 2
        return rate, cells

    @cached_property
    def _unhurried(self) -> tuple[float, int]:
        """`_refined` for a periodic perturbation. Of a decline, the sign is all that is wanted."""
        habitat = self._habitat
        rate = 1 / habitat.season.period if habitat.season else habitat.reactions.scales.rate
        return self._refined(0.0, 0.01 * rate + 100 * max(-self.growth(0), 0))

    @property
    def grows(self) -> bool:
        """Whether the invaders persist."""
        return self._unhurried[0] > 1e-9 * self._habitat.reactions.scales.rate

    def edge(self, direction: int) -> Edge | None:
        """Towards +x (1) or -x (-1); None if they cannot cross a period."""
        if not self._rings(self._habitat.cells)[0][0].crosses:
            return None
        rate, cells = self._unhurried
        guess = 1 / self._habitat.period.length
        for _ in range(2):
            exponent = self._rings(cells)[0][0]
            guess = min([1 / each.length for each in exponent.felt], default=guess)
            edge = self._on_one_ring(exponent, direction, guess, rate - exponent.resolved(0.0))
            if math.isinf(edge.decay):
                return edge
            growth, enough = self._refined(-direction * edge.decay, rate)
            if abs(growth - edge.speed * edge.decay) < 0.005 * (abs(growth) + rate):
                break
            cells, guess = enough, edge.decay  # so the decay was not right either
            self._rings(cells)[0][0].resolved(-direction * guess)
        return replace(edge, speed=growth / edge.decay)

    @staticmethod
    def _on_one_ring(exponent: Exponent, direction: int, guess: float, bias: float) -> Edge:
        def growth(decay: float) -> float:
            return exponent(-direction * decay) + bias

        return least_speed(growth, guess, exponent.felt, 1e-8)
