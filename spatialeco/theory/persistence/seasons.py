"""Growth when rare in a `pde` with seasons or pulses: the principal Floquet exponent.

Each stretch of the season is crossed by the commutator-free Magnus method of order 4 (Blanes and
Moan 2006), and the stretches are halved until the exponent settles.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from spatialeco.model.chain import Chain
from spatialeco.model.grid_equations import MAX_NON_LOCAL, GridEquations
from spatialeco.model.grid_maps import Stages
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.davidson import Linear
from spatialeco.numerics.exponential import by_pade, by_uniformisation
from spatialeco.numerics.monodromy import MAGNUS_WEIGHTS, nodes
from spatialeco.numerics.progress import part
from spatialeco.theory.persistence.monodromy import Step, growth_over
from spatialeco.theory.persistence.rarity import PrincipalMode, RareGrowth
from spatialeco.theory.persistence.residents import Course

_MOST_STRETCHES = 2_000
_STIFF = 3_000  # moves in a season, beyond which factorising is quicker than making them one by one


def _mixed(chains: tuple[Chain, Chain], weights: Floats) -> tuple[Linear, Linear]:
    """A weighted sum of two Jacobians, and its transpose."""
    (one, other), (a, b) = chains, weights
    if one.local and other.local:
        matrix = a * one.matrix() + b * other.matrix()
        return matrix.dot, matrix.T.dot
    return (
        lambda vector: a * one.apply(vector) + b * other.apply(vector),
        lambda vector: a * one.transposed(vector) + b * other.transposed(vector),
    )


class SeasonalGrowth(RareGrowth):
    """Among residents whose `course` repeats with the season; without one, in empty space."""

    def __init__(self, stages: Stages, course: Course | None = None) -> None:
        super().__init__(stages.equations, course.start if course else stages.equations.empty())
        assert stages.season
        self._stages, self.season, self.course = stages, stages.season, course
        for _, state in self.samples() if course else ():
            self._absent &= ~state.any(axis=1)

    def state_at(self, time: float) -> Floats:
        """The residents, before any pulse of that time."""
        return self.course.until(time) if self.course else self.state

    def pulses(self, time: float) -> Iterator[tuple[GridEquations, Floats]]:
        """Each pulse of a time, and the residents as it finds them."""
        state = self.state_at(time)
        for pulse in self._stages.pulses(time):
            yield pulse, state
            state = pulse.rates(state) if self.course else state

    def samples(self) -> Iterator[tuple[GridEquations, Floats]]:
        """The middle of each stretch, and each pulse."""
        for begin, end in pairwise(self.season.stretches().tolist()):
            yield self.equations.at((begin + end) / 2), self.state_at((begin + end) / 2)
            yield from self.pulses(end)

    def _growth(self, cycle: Flags) -> PrincipalMode:
        crossing = _Crossing(self, cycle)
        precision = 1e-4 if self.lattice.large else 3e-6
        fields, found, change = int(cycle.sum()), None, math.inf
        for level in range(20):
            if len(times := self.season.stretches(level)) > _MOST_STRETCHES and level > 1:
                break
            steps = list(crossing.steps(times.tolist()))
            with part(level, max(level + 2, 3) if crossing.approximate else 1):
                earlier, found = (
                    found,
                    growth_over(steps, fields, self.lattice, found and found.right),
                )
            if found.value == -math.inf or not crossing.approximate:
                return self.as_mode(found, cycle)
            change = abs(found.value - earlier.value) if earlier else math.inf
            scale = abs(found.value) + crossing.turnover + 0.01 / self.season.period
            if change < precision * scale:
                break
        assert found
        if not change < 1e-3 * scale:
            raise Undefined(
                f"the growth over a season does not settle within {_MOST_STRETCHES:,} steps of time"
            )
        return self.as_mode(found._replace(error=found.error + change / 4), cycle)


class _Crossing:
    """The linear steps of one life cycle across a season."""

    def __init__(self, growth: SeasonalGrowth, cycle: Flags) -> None:
        self._growth, self._cycle, self._season = growth, cycle, growth.season
        self._chains: dict[object, Chain] = {}
        self._pulses = cache(self._pulse_steps)
        self.approximate = False  # whether shorter stretches would change anything
        self.turnover = 0.0  # a typical size of the growth rate in the course of the season
        self._write_out, self._vectors = False, None
        times = self._season.stretches()
        chains = [self._chain(time) for time in nodes(times).tolist()]
        spans = np.diff(times).repeat(2) / 2
        moves = spans @ [abs(chain.partials.diagonal()).max() for chain in chains]
        local = all(chain.local for chain in chains)
        if not local and moves > _STIFF and growth.equations.sites <= MAX_NON_LOCAL:
            self._write_out, self._chains, local = True, {}, True
            chains = [self._chain(time) for time in nodes(times).tolist()]
        self._positive = all(c.positive(abs(c.partials.diagonal()).max()) for c in chains)
        if local and not growth.lattice.large:
            parts = (
                span / self._season.period * c.matrix()
                for span, c in zip(spans, chains, strict=True)
            )
            self._vectors = growth.principal(Chain(sum(parts, 0 * chains[0].matrix())))

    def _chain(self, time: float) -> Chain:
        growth = self._growth
        key = time if growth.course else self._season.likeness(time)
        if key not in self._chains:
            made = growth.written_out if self._write_out else growth.chain
            self._chains[key] = made(growth.equations.at(time), growth.state_at(time), self._cycle)
        return self._chains[key]

    def _pulse_steps(self, time: float) -> list[Step]:
        chains = (self._growth.chain(*pulse, self._cycle) for pulse in self._growth.pulses(time))
        return [Step(chain.apply, chain.transposed, positive=chain.positive()) for chain in chains]

    def _exponential(self, chains: tuple[Chain, Chain], weights: Floats) -> Step:
        """exp(the weighted sum of two Jacobians)."""
        if self._vectors is None:
            diagonal = weights @ [chain.partials.diagonal() for chain in chains]
            action = by_uniformisation(*_mixed(chains, weights), diagonal)
        else:  # the approximation is best near 0, so the likely eigenvalue is moved there
            matrix = weights[0] * chains[0].matrix() + weights[1] * chains[1].matrix()
            right, left = self._vectors.right, self._vectors.left
            near = left @ (matrix @ right) / overlap if (overlap := left @ right) > 1e-200 else 0.0
            action, self.approximate = by_pade(matrix, float(near)), True
            self.turnover += abs(near) / self._season.period
        return Step(action.apply, action.transposed, weights.sum(), self._positive, action.gain)

    def steps(self, times: list[float]) -> Iterable[Step]:
        """Over the stretches between some times."""
        self.turnover, made = 0.0, dict[tuple[int, int, float], list[Step]]()
        for begin, end in pairwise(times):
            first, second = map(self._chain, nodes(np.array([begin, end])).tolist())
            key = (id(first), id(second), float(f"{end - begin:.12g}"))
            if key not in made:
                same = first is second
                weights = np.array([[0.5, 0.5]]) if same else MAGNUS_WEIGHTS
                made[key] = [self._exponential((first, second), w * (end - begin)) for w in weights]
                self.approximate |= not same or self._season.varies
            yield from made[key]
            yield from self._pulses(end)
        if len(self._chains) > 8:  # the next level has other times
            self._chains = {}
