"""One period of a habitat on one ring of cells: its residents, and the growth of Bloch waves."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, reduce
from itertools import pairwise
from operator import add, matmul
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spatialeco.domain.moments import Moves
from spatialeco.model.bloch import BlochChain, dispersal_matrix, leads_round
from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.grid_maps import Stages
from spatialeco.model.period import Period, Ring
from spatialeco.model.seasons import Season
from spatialeco.numerics import Flags, Floats, Indices, Undefined
from spatialeco.numerics.exponential import by_pade
from spatialeco.numerics.monodromy import MAGNUS_WEIGHTS, nodes
from spatialeco.numerics.sparse import Sparse, leading
from spatialeco.numerics.spectral_radius import spectral_radius
from spatialeco.theory.equilibria.relaxation import settle
from spatialeco.theory.fronts.ahead import attractor
from spatialeco.theory.persistence.residents import Course

AGREED = 2e-4  # the relative error of a growth rate on the finest ring, before extrapolation

Linear = Callable[[Floats], Floats]


class Moment(NamedTuple):
    """Equations at one time of the season, and the state that they act on."""

    equations: GridEquations
    state: Floats


class Sampling:
    """The period on one ring. States are (population, site), with any later types absent."""

    def __init__(self, period: Period, season: Season | None, cells: int, shift: float) -> None:
        self.ring, self.season = Ring(period, cells, shift), season
        self.equations = GridEquations(self.ring)
        self.stages, self.discrete = Stages(self.equations, season), self.ring.spec.discrete
        self._dispersal = cache(lambda species: dispersal_matrix(self.ring, species, 0.0))

    def generations(self, state: Floats) -> Iterator[Moment | None]:
        """Each stage of the season, with None for dispersal; and last the state at its end."""
        assert self.season
        for time in self.season.stretches()[:-1].tolist():
            both = [None, self.equations.at(time)][
                :: 1 if self.ring.endless.disperses_first else -1
            ]
            for stage in (*both, *self.stages.pulses(time + 1)):
                yield Moment(stage, state) if stage else None
                state = stage.rates(state) if stage else self._dispersed(state)
        yield Moment(self.equations, state)

    def _dispersed(self, state: Floats) -> Floats:
        moved = state.copy()
        for species, row in enumerate(self.equations.rows):
            if state[row].any():
                moved[row] = self._dispersal(species) @ state[row]
        return moved

    def moments(self, state: Floats) -> list[Moment]:
        """Some that show each form which the equations take."""
        if self.discrete:
            return [moment for moment in self.generations(state) if moment][:-1]
        if not self.season:
            return [Moment(self.equations, state)]
        course, moments = self.course(state), []
        for begin, end in pairwise(self.season.stretches().tolist()):
            middle = (begin + end) / 2
            moments += [Moment(self.equations.at(middle), course(middle))]
            moments += self.pulses(end, course(end))
        return moments

    def pulses(self, time: float, state: Floats) -> Iterator[Moment]:
        """Those of one time."""
        for pulse in self.stages.pulses(time):
            yield Moment(pulse, state)
            state = pulse.rates(state)

    def course(self, state: Floats) -> Callable[[float], Floats]:
        """For a pde: the state at each time of the season, before any pulse."""
        return Course(self.stages, state).until if state.any() else lambda _: state

    def supplied(self, state: Floats) -> Flags:
        """The populations that are there at any time of a season which starts so."""
        seen = presence(state)
        for equations, there in self.moments(state):
            seen |= presence(there) | presence(np.nan_to_num(equations.rates(there)))
        return seen

    def settled(self, state: Floats) -> Floats:
        """The steady state or the cycle that a state leads to."""
        if not self.supplied(state).any():
            return state
        if self.discrete:
            return attractor(lambda now: [*self.generations(now)][-1].state, state)  # type: ignore[union-attr]
        if self.season:
            return attractor(lambda now: Course(self.stages, now).end, state, closed=1e-6)
        rates, produced = self.equations.rates(state), self.supplied(state) & ~presence(state)
        if not rates.any():  # as with hosts, which are at rest at any density
            return state
        return settle(self.equations, state + (1e-3 * produced * self.equations.scales)[:, None])


class Exponent:
    """The growth rate of exp(nu x) times the principal profile, on one ring."""

    def __init__(self, sampling: Sampling, state: Floats, among: Indices) -> None:
        self._sampling, self._state, self._among = sampling, state, among
        self._rare = np.isin(np.arange(len(state)), np.array(sampling.equations.rows)[among])
        self._profile = np.ones(len(among) * state.shape[1])
        self._levels, self.level = cache(self._stretches), 0
        spec = sampling.ring.spec
        self._frame_speed = getattr(spec.space, "frame_speed", 0)

    def _chain(self, moment: Moment) -> BlochChain:
        return BlochChain(self._sampling.ring, *moment, self._rare)

    @cached_property
    def _instants(self) -> list[BlochChain | None]:
        sampling = self._sampling
        moments = [*sampling.generations(self._state)][:-1] if sampling.discrete else None
        return [m and self._chain(m) for m in moments or sampling.moments(self._state)]

    @cached_property
    def felt(self) -> list[Moves]:
        """The kernels that carry the invaders."""
        felt = [moves for chain in self._instants if chain for moves in chain.felt]
        if self._sampling.discrete:
            felt += [self._sampling.ring.endless.dispersals[row] for row in self._among]
        return [each for each in felt if each.length]

    @cached_property
    def _course(self) -> Callable[[float], Floats]:
        return self._sampling.course(self._state)

    def _stretches(self, level: int) -> list[tuple[float, list[BlochChain], list[BlochChain]]]:
        """Each one's length, its chains at the two Gauss points, and those of the pulses after."""
        sampling, stretches = self._sampling, []
        assert sampling.season
        for begin, end in pairwise(sampling.season.stretches(level).tolist()):
            times = nodes(np.array([begin, end])).tolist()
            flows = [self._chain(Moment(sampling.equations.at(t), self._course(t))) for t in times]
            pulses = map(self._chain, sampling.pulses(end, self._course(end)))
            stretches.append((end - begin, flows, list(pulses)))
        return stretches

    def _dispersal(self, nu: float) -> Linear:
        moves = [dispersal_matrix(self._sampling.ring, row, nu) for row in self._among]
        return lambda vector: np.concatenate(
            [m @ part for m, part in zip(moves, np.split(vector, len(moves)), strict=True)]
        )

    def _links(self, nu: float) -> Sparse:
        """A matrix with an entry wherever one unknown gives rise to another."""
        if not self._sampling.discrete:
            return reduce(add, (abs(chain.matrix(nu)) for chain in self._instants if chain))
        ring = self._sampling.ring
        moves = sparse.block_diag([dispersal_matrix(ring, row, nu) for row in self._among], "csr")
        stages = [abs(chain.matrix(nu)) if chain else moves for chain in self._instants]
        return reduce(matmul, stages[::-1])

    @cached_property
    def crosses(self) -> bool:
        """False if the invaders plainly cannot get from one period to the next."""
        length = self._sampling.ring.grid.axes[0].length
        if any(2 * abs(each.distances).max() >= length for each in self.felt):
            return True
        return leads_round(self._links(0.0), self._links(1 / length))

    def _steps(self, nu: float) -> tuple[list[Linear], float]:
        """The linear maps of a season, and the logarithm of a factor that they leave out."""
        if self._sampling.discrete:
            dispersal = self._dispersal(nu)
            return [chain(nu).apply if chain else dispersal for chain in self._instants], 0.0
        steps, gain = list[Linear](), 0.0
        for span, flows, pulses in self._levels(self.level):
            first, second = (chain.matrix(nu) for chain in flows)
            for a, b in MAGNUS_WEIGHTS * span:
                matrix = a * first + b * second
                sums = matrix.sum(axis=1)  # the approximation is best near the eigenvalue
                action = by_pade(matrix, float(sums.mean() + sums.max()) / 2, 1)
                steps.append(action.apply)
                gain += action.gain
            steps += [chain(nu).apply for chain in pulses]
        return steps, gain

    def __call__(self, nu: float) -> float:
        """In the lab frame; infinite where it overflows."""
        season = self._sampling.season
        with np.errstate(all="ignore"):
            if season:
                steps, gain = self._steps(nu)
                size, self._profile = spectral_radius(steps, self._profile)
                rate = (size + gain) / season.period
            else:
                (chain,) = filter(None, self._instants)
                matrix = chain.matrix(nu)
                finite = abs(matrix.data).max(initial=0) < 1e150
                rate = (
                    leading(matrix, abs(matrix.sum(axis=1)).max())[0].real if finite else math.inf
                )
        return rate - nu * float(self._frame_speed)

    def resolved(self, nu: float) -> float:
        """The same, once the steps of a season are short enough."""
        rate, season = self(nu), self._sampling.season
        while season and not self._sampling.discrete:
            self.level += 1
            if abs(rate - (rate := self(nu))) < AGREED * (abs(rate) + 0.01 / season.period):
                self.level -= 1
                break
            if len(season.stretches(self.level)) > 1000:
                raise Undefined("the growth over a season does not converge as its steps shrink")
        return rate
