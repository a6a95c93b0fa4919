"""Fronts in a uniform habitat with kernels, generations, seasons or pulses."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from spatialeco.model.endless import Endless
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import refine
from spatialeco.model.season_symbol import Local, SeasonSymbol, UniformSeason
from spatialeco.model.seasons import Season
from spatialeco.model.uniform_states import Need, uniform_states
from spatialeco.numerics import Complexes, Flags, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import blocks
from spatialeco.theory.fronts.ahead import Ahead, attractor, resident_states
from spatialeco.theory.fronts.dispersion import NEUTRAL
from spatialeco.theory.fronts.pulled import Cohort, Edge, least_speed, steepest
from spatialeco.theory.fronts.saddles import Envelope

_FINEST = 11  # halvings of a season's steps
_ACCURACY = 1e-8  # of a growth rate over a season with flows, as a share of the fastest rate
_NO_DERIVATIVE = (
    "the reactions have no derivative at that state, or the growth of a rare population depends "
    "on the proportions of its stages"
)


class UniformHabitat:
    """The states that a front can enter, and who enters them."""

    step = 1e-3

    def __init__(self, model: Endless, season: Season | None) -> None:
        self.model, self.year = model, UniformSeason(model, season)
        self.reactions, self.season = self.year.reactions, season
        self.times = season.stretches(3)[:-1] if season else np.zeros(1)
        self.constant = season is None or (
            model.spec.discrete and season.period == 1 and not (season.varies or model.pulses)
        )

    @cached_property
    def _changes(self) -> Reactions:
        """The reactions whose roots are the equilibria."""
        return Reactions(self.model.increments()) if self.season else self.reactions

    def states(self, near: Mapping[str, float] | None) -> list[Ahead]:
        """Every equilibrium; with seasons, the cycle that is left without each life cycle."""
        if not self.constant:
            return resident_states(self.reactions, near, self._closure, self.near)
        states = uniform_states(self._changes, Need.INVADED, near)
        return [
            Ahead(each.densities, each.source, (*states.warnings, *each.warnings))
            for each in states
        ]

    def near(self, guess: Floats) -> Floats:
        """The equilibrium near some densities, or the cycle that they lead to."""
        if not self.constant:
            return attractor(lambda state: self.year.stages(state)[1], guess)
        if (state := refine(self._changes, guess)) is None:
            raise Undefined(f"no equilibrium was found near ({self.reactions.in_words(guess)})")
        return state

    def _closure(self, present: Flags) -> Flags:
        """Those `present`, and all whom they produce at any time of the season."""
        levels = self.reactions.scales.densities * np.linspace(0.3, 0.4, len(present))
        for _ in present:
            stages, end = self.year.stages(levels * present)
            seen = np.hstack([end[:, None], *(s.states for s in stages if isinstance(s, Local))])
            if (present == (present := present | seen.any(axis=1))).all():
                break
        return present

    def cohorts(self, state: Floats) -> Iterator["UniformCohort"]:
        """One for each block of populations that affect one another both ways."""
        stages, everyone = self.year.stages(state, 2)[0], np.arange(len(state))
        local = [stage for stage in stages if isinstance(stage, Local)]
        absent = ~np.hstack([stage.states for stage in local]).any(axis=1)
        rarities = [k * RARE * absent * self.reactions.scales.densities for k in (1, 16)]
        symbols = [SeasonSymbol(self.year, stages, everyone, rare) for rare in rarities]
        linked = np.zeros((len(state), len(state)), dtype=bool)
        for stage in local:
            kernels = [np.array([1, 1.37 + k / 7]) for k in range(len(stage.reactions.kernels))]
            rare, less_rare = (abs(s.local(stage, np.array([0, 1j]), kernels)) for s in symbols)
            links = ((rare != 0) & ~(rare < 0.9 * less_rare)).any(axis=(0, 1))
            per_capita = np.array([each.per_capita for each in stage.reactions.written])
            links[absent & per_capita] = False
            linked |= links
        for among in blocks(linked):
            yield UniformCohort(self, state, among)

    def cohort(self, state: Floats, like: Cohort) -> "UniformCohort":
        """The one of `cohorts` that has the species of a cohort in a like habitat."""
        return UniformCohort(self, state, like.among)


class UniformCohort:
    """A `Cohort`, and its `DispersionRelation` for the modes that oscillate."""

    def __init__(self, habitat: UniformHabitat, state: Floats, among: Indices) -> None:
        self._year, self._state, self.among = habitat.year, state, among
        self._flows = bool(habitat.season) and not habitat.model.spec.discrete
        self._level = 2 * self._flows
        self._stages = habitat.year.stages(state, self._level)[0]
        self._local = [stage for stage in self._stages if isinstance(stage, Local)]
        self.absent = not any(stage.states[among].any() for stage in self._local)
        self._resolved = not self._flows

    @cached_property
    def _rare(self) -> Floats:
        """Densities at which the limit of rarity is reached: 0 itself, if that gives the same."""
        rare, count = np.zeros((3, len(self._state))), len(self.among)
        if self.absent:
            factors = np.array([np.zeros(count), np.ones(count), 16 + np.arange(count) / count])
            rare[:, self.among] = RARE * factors * self._year.reactions.scales.densities[self.among]
        symbols = [SeasonSymbol(self._year, self._stages, self.among, each) for each in rare]
        zero, limit, less_rare = (
            np.hstack([symbol.local(stage, np.zeros(1)) for stage in self._local])
            for symbol in symbols
        )
        lasting = np.where(abs(limit) < 0.9 * abs(less_rare), 0, limit)
        if not (
            np.isfinite(limit).all() and np.allclose(lasting, (lasting != 0) * less_rare, 1e-6, 0)
        ):
            raise Undefined(_NO_DERIVATIVE)
        return rare[0] if np.allclose(zero, lasting, 1e-6, 0) else rare[1]

    @cached_property
    def _symbol(self) -> SeasonSymbol:
        return SeasonSymbol(self._year, self._stages, self.among, self._rare)

    def _resolve(self, nu: complex) -> bool:
        """Halve the season's steps until this mode's growth settles. True if that took any."""
        level = self._level
        while self._flows:
            stages = self._year.stages(self._state, self._level + 1)[0]
            finer = SeasonSymbol(self._year, stages, self.among, self._rare)
            now, then = (s.exponents(np.array([nu])).real.max() for s in (self._symbol, finer))
            if abs(now - then) <= _ACCURACY * (abs(then) + self._rate):
                break
            if self._level == _FINEST:
                if abs(now - then) <= 1e-5 * (abs(then) + self._rate):
                    break
                raise Undefined("the growth over a season does not converge as its steps shrink")
            self._level, self._symbol = self._level + 1, finer
        self._resolved = True
        return self._level > level

    # ---- Scales ----

    @cached_property
    def _rate(self) -> float:
        """A typical rate of change."""
        if period := self._symbol.period:
            return 1 / period
        matrix = abs(self._symbol.local(self._local[0], np.zeros(1))[0, 0])
        return float(abs(np.linalg.eigvals(matrix)).max()) or self._year.reactions.scales.rate

    @cached_property
    def _scales(self) -> list[float]:
        """The wavenumbers at which each kernel, and each population's derivatives, matter."""
        scales = [1 / each.length for each in self._symbol.felt]
        k = np.append(0, np.geomspace(1e-20, 1e20, 81))
        for stage in () if self._year.model.spec.discrete else self._local:
            some = slice(None, None, max(len(stage.times) // 8, 1))
            stage = replace(stage, times=stage.times[some], states=stage.states[:, some])
            matrices = self._symbol.local(stage, 1j * k)
            telling = abs(matrices - matrices[0]).max(axis=(1, 3)) > self._rate
            scales += [k[row.argmax()] for row in telling.T if row.any()]
        return scales

    @cached_property
    def scale(self) -> float:
        """A typical size of nu."""
        return min(self._scales)

    # ---- The dispersion relation ----

    def wavenumbers(self, g: float) -> Floats:
        """Up to where every kernel has faded; on a grid, up to the shortest that it holds."""
        if not self._scales:
            return np.zeros(1)
        spacing = self._year.model.spacing[:1]
        highest = min([20 * max(self._scales) + abs(g), *(math.pi / h for h in spacing)])
        return np.append(0, np.geomspace(min(self.scale, highest) / 30, highest, 120))

    def leading(self, nu: Complexes) -> Complexes:
        """For each nu, the s with the largest real part."""
        return np.sort(self._symbol.exponents(nu))[:, -1]

    def nearest(self, nu: complex, guess: complex) -> complex:
        """The s that is nearest to `guess`. A season knows its phase only up to whole turns."""
        values = self._symbol.exponents(np.array([nu], dtype=complex))[0]
        if period := self._symbol.period:
            values -= 2j * np.pi / period * np.round((values - guess).imag * period / 2 / np.pi)
        return complex(values[abs(values - guess).argmin()])

    def growth(self, nu: complex) -> float:
        """The growth rate of the mode exp(nu x)."""
        if not self._resolved:
            self._resolve(nu)
        return float(self.leading(np.array([nu], dtype=complex))[0].real)

    @property
    def _neutral(self) -> float:
        return (10 * _ACCURACY if self._flows else NEUTRAL) * self._rate

    @cached_property
    def grows(self) -> bool:
        """Whether a perturbation of any wavelength does."""
        if self.growth(0) > self._neutral:
            return True
        return bool(self.leading(1j * self.wavenumbers(0)).real.max() > self._neutral)

    def edge(self, direction: int) -> Edge | None:
        """Towards +x (1) or -x (-1); None if they do not move."""
        if not self._scales:
            return None
        edge = self._edge(direction)
        if math.isfinite(edge.decay) and self._resolve(-direction * edge.decay):
            edge = self._edge(direction)
        return edge

    def _edge(self, direction: int) -> Edge:
        kernels = self._symbol.felt
        if self.growth(0) > self._neutral:
            edge = least_speed(lambda decay: self.growth(-direction * decay), self.scale, kernels)
            g = -direction * (edge.decay if math.isfinite(edge.decay) else self.scale)
            s = self.leading(g + 1j * self.wavenumbers(g))
            if s.real.max() <= s[0].real + 1e-7 * (abs(s[0]) + self._rate):
                # Stages that take turns have several multipliers of one size, and one is positive.
                ties = self._symbol.exponents(np.array([g + 0j]))[0]
                ties = ties[ties.real >= s[0].real - 1e-7 * (abs(s[0]) + self._rate)]
                return replace(edge, frequency=float(abs(ties.imag).min()))
        try:  # a mode with crests and troughs leads
            with np.errstate(over="raise", invalid="raise"):
                saddle = Envelope(self).edge(direction, min(steepest(kernels), 100 * self.scale))
        except (FloatingPointError, np.linalg.LinAlgError):
            raise Undefined("the search for a spreading speed did not converge") from None
        mode = saddle.mode
        if not saddle.exact:
            raise Undefined(
                "the search for a saddle point did not converge; "
                f"the spreading speed is at most {direction * mode.speed:.6g}"
            )
        return Edge(
            speed=direction * mode.speed,
            decay=abs(mode.decay),
            diffusivity=mode.curvature.real / 2,
            wavenumber=abs(mode.nu.imag),
            frequency=mode.frequency,
        )
