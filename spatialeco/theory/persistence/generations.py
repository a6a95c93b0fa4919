"""Growth when rare in a `cml`: the logarithm of the principal multiplier, per generation."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spatialeco.model.chain import Chain
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.grid_maps import Dispersing, Stage, Stages, after
from spatialeco.numerics import Flags, Floats
from spatialeco.numerics.graphs import Graph
from spatialeco.theory.persistence.monodromy import Step, growth_over
from spatialeco.theory.persistence.rarity import PrincipalMode, RareGrowth


class GenerationGrowth(RareGrowth):
    """For generations that repeat with a season, among residents whose cycle does too.

    state: the residents at the start of the season.
    """

    def __init__(self, stages: Stages, state: Floats, times: Sequence[float]) -> None:
        super().__init__(stages.equations, state)
        self._stages, self._times = stages, times
        for _, passed in self._course() if state.any() else ():
            self._absent &= ~passed.any(axis=1)

    def _course(self, times: Iterable[float] | None = None) -> Iterator[tuple[Stage, Floats]]:
        """Each stage of the season, and the residents as it finds them."""
        state, residents = self.state, self.state.any()
        for time in self._times if times is None else times:
            for stage in self._stages.generation(time):
                yield stage, state
                state = after(stage, state) if residents else state

    def samples(self) -> Iterable[tuple[GridEquations, Floats]]:
        """Each stage of growth, and each pulse."""
        distinct = {(id(stage), id(state)): (stage, state) for stage, state in self._course()}
        return [(each, u) for each, u in distinct.values() if isinstance(each, GridEquations)]

    def step(self, stage: Stage, state: Floats, cycle: Flags) -> Step:
        """A stage as the rare feel it. The time of a generation is counted at its dispersal."""
        on_graph = isinstance(self.lattice, Graph)
        if not isinstance(stage, Dispersing):
            chain = self.chain(stage, state, cycle)
            matrix = chain.matrix() if on_graph and chain.local else None
            positive = chain.positive() if matrix is None else Chain(matrix).positive()
            return Step(chain.apply, chain.transposed, positive=positive, matrix=matrix)
        rows, tails = np.flatnonzero(cycle).tolist(), not self.lattice.large
        return Step(
            lambda vector: stage.moved(vector.reshape(len(rows), -1), rows, False, tails).ravel(),
            lambda vector: stage.moved(vector.reshape(len(rows), -1), rows, True, tails).ravel(),
            duration=1.0,
            matrix=stage.matrix(rows) if on_graph else None,
        )

    def _growth(self, cycle: Flags) -> PrincipalMode:
        course = list(self._course())  # in empty space, generations that are alike share a step
        distinct = {(id(stage), id(state)): (stage, state) for stage, state in course}
        made = {key: self.step(*pair, cycle) for key, pair in distinct.items()}
        steps = [made[id(stage), id(state)] for stage, state in course]
        return self.as_mode(growth_over(steps, int(cycle.sum()), self.lattice), cycle)
