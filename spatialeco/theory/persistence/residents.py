"""The residents among whom a population is rare, where they have a cycle and not a steady state."""

import bisect
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.grid_maps import Stages, after
from spatialeco.model.reactions import Reactions
from spatialeco.model.uniform_states import Source
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.sparse_newton import ScaledJacobian
from spatialeco.theory.fronts.ahead import attractor

_LONGEST_CYCLE = 8  # seasons, after which generations must repeat


class Course:
    """A `pde`'s densities over one season, from `start` to `end`, by SciPy's Radau method."""

    def __init__(self, stages: Stages, start: Floats) -> None:
        assert stages.season
        self.start, self._equations, state = start, stages.equations, start
        self._times: list[float] = stages.season.stretches().tolist()
        self._pieces: list[Callable[[float], Floats]] = []
        for begin, end in pairwise(self._times):
            self._pieces.append(self._integrated(state, begin, end))
            state = self._pieces[-1](end)
            for pulse in stages.pulses(end):
                state = pulse.rates(state)
        self.end = state

    def until(self, time: float) -> Floats:
        """The state at a time, before any pulse."""
        return self._pieces[max(bisect.bisect_left(self._times, time) - 1, 0)](time)

    def _integrated(self, state: Floats, begin: float, end: float) -> Callable[[float], Floats]:
        from scipy.integrate import solve_ivp

        equations, span = self._equations, end - begin
        sizes, free = equations.sizes(state)[:, None], np.ones(state.shape, bool)
        living = equations.at((begin + end) / 2).with_offspring(presence(state), free[:, 0])

        def at(share: float) -> GridEquations:  # clear of the jumps at either end
            return equations.at(begin + span * min(max(share, 1e-7), 1 - 1e-7))

        def whole(scaled: Floats) -> Floats:
            return scaled.reshape(state.shape) * sizes * living[:, None]

        path = solve_ivp(
            lambda s, u: span * (at(s).rates(whole(u)) / sizes).ravel(),
            (0, 1),
            (state / sizes).ravel(),
            "Radau",
            dense_output=True,
            rtol=1e-7,
            atol=1e-11,
            jac=lambda s, u: (
                span * ScaledJacobian(at(s).jacobian(whole(u)), free, sizes[:, 0]).matrix
            ),
        )
        if not path.success:
            raise Undefined("the residents' equations cannot be followed through a season")
        return lambda time: whole(path.sol((time - begin) / span))


class Cycle(NamedTuple):
    """The residents at the start of a season, how many seasons they take to return, and why."""

    state: Floats
    seasons: int
    source: Source


def _one_season(stages: Stages, state: Floats) -> Floats:
    assert stages.season
    if not stages.equations.model.spec.discrete:
        return Course(stages, state).end
    for time in stages.season.stretches()[:-1].tolist():
        for stage in stages.generation(time):
            state = after(stage, state)
    return state


def _settled(stages: Stages, levels: Floats, nudge: float) -> tuple[Floats, int]:
    """The cycle that some densities lead to. Generations may cycle by themselves.

    nudge: the share by which they are raised, unevenly, so that they leave what is unstable.
    """
    equations, seasons = stages.equations, 1
    closed = 1e-9 if equations.model.spec.discrete else 1e-6
    noise = np.random.default_rng(0).uniform(0.9, 1.1, equations.empty().shape)
    start = levels[:, None] * (1 + nudge * noise)

    def advance(state: Floats) -> Floats:
        for _ in range(seasons):
            state = _one_season(stages, state)
        return state

    while True:
        try:
            return attractor(advance, start, "the residents", closed), seasons
        except Undefined:
            seasons *= 2
            if seasons > _LONGEST_CYCLE or not equations.model.spec.discrete:
                raise


def resident_cycle(stages: Stages, living: Flags, near: Mapping[str, float] | None) -> Cycle:
    """That of the `living` populations, from `near`, the start, or their natural densities."""
    equations = stages.equations
    species = [each.population.species for each in equations.model.equations]
    named = np.array([(near or {}).get(label, np.nan) for label in species], dtype=float)
    absent = [label for label, here in zip(equations.labels, living, strict=True) if not here]
    given = np.where(np.isnan(named), Reactions(equations.model, types=True).start(absent), named)
    known = living & (given > 0)
    best: tuple[Floats, int] | None = None
    for levels in (
        np.where(known, given, equations.scales),
        equations.scales,
        4 * equations.scales,
    ):
        found = _settled(stages, levels * living, 0.02)
        if best is None or presence(found[0]).sum() > presence(best[0]).sum():
            best, start = found, levels * living
        if presence(found[0])[living].all():
            break
    assert best
    other = _settled(stages, start, 0.04)[0] if best[1] == 1 and best[0].any() else best[0]
    if np.allclose(other, best[0], 1e-3, 1e-6 * equations.sizes(other)[:, None]):
        return Cycle(*best, "equations")
    source: Source = "near" if near else "start" if known.any() else "nothing"
    return Cycle(*_settled(stages, start, 0.0), source)
