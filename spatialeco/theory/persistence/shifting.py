"""Growth when rare in a habitat that shifts, as seen from the habitat.

The population persists if it keeps pace (Potapov and Lewis 2004; Zhou and Kot 2011). The habitat's
edges fall at every point of a cell in turn, so its effect is averaged over that.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from spatialeco.formula import ZERO
from spatialeco.model import Model
from spatialeco.model.chain import Chain
from spatialeco.model.equations import Equation
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.grid_maps import Stages
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.shift import Shift
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.principal import Principal
from spatialeco.numerics.progress import part
from spatialeco.spec import SimulationSpec
from spatialeco.theory.persistence.generations import GenerationGrowth
from spatialeco.theory.persistence.monodromy import Step, growth_over
from spatialeco.theory.persistence.rarity import PrincipalMode, RareGrowth

_PHASES = 11  # places of the habitat within a cell; a prime, so that most speeds visit them all


def in_frame(model: Model[SimulationSpec], shift: Shift) -> Model[SimulationSpec]:
    """A `pde` with a current against the shift."""

    def carried(equation: Equation) -> Equation:
        velocity = list(equation.velocity or [ZERO] * len(model.grid.axes))
        velocity[shift.axis] = velocity[shift.axis] - shift.speed
        return replace(equation, velocity=tuple(velocity))

    seen = copy.copy(model)
    seen.equations = tuple(map(carried, model.equations))
    seen.residents = tuple(map(carried, model.residents))
    return seen


def _require_need_to_keep_pace(growth: RareGrowth, shift: Shift, cycle: Flags) -> None:
    """Raise `Undefined` if a life cycle also grows far behind the habitat."""
    equations, grid = growth.equations, growth.equations.model.grid
    along, random = grid.axes[shift.axis], np.random.default_rng(0)
    places = {axis.name: random.choice(axis.centres, 500) for axis in grid.axes} | {"t": 0.0}
    places[along.name] -= math.copysign(along.length, shift.speed) * random.uniform(50, 100, 500)
    last = growth.state[:, 0 if shift.speed > 0 else -1]
    state = np.where(cycle, RARE * equations.scales, last)[:, None].repeat(500, axis=1)
    jacobians = Reactions(equations.model, types=True).jacobian(state, places)[:, cycle][..., cycle]
    values = np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))
    rates = abs(values) - 1 if equations.model.spec.discrete else values.real
    if not shift.ring and rates.max() > 1e-12 * abs(values).max():
        raise Undefined(
            "it also grows far behind the habitat that shifts, so it need not keep pace; if the "
            "habitat comes round again, give its period as 'season'"
        )


class ShiftingGrowth(RareGrowth):
    """For a `pde`, whose `equations` are those `in_frame`."""

    def __init__(self, equations: GridEquations, state: Floats, shift: Shift) -> None:
        super().__init__(equations, state)
        self._shift = shift
        crossing = equations.model.grid.spacing[shift.axis] / shift.speed
        self._times = ((np.arange(_PHASES) - _PHASES // 2) / _PHASES * crossing).tolist()

    def _growth(self, cycle: Flags) -> PrincipalMode:
        def at(time: float) -> Chain:
            return self.chain(self.equations.at(time), self.state, cycle)

        _require_need_to_keep_pace(self, self._shift, cycle)
        if not (mean := at(0.0)).local:
            return self._generated(mean, cycle)
        total = sum((at(time).matrix() for time in self._times if time), mean.matrix())
        return self._generated(Chain(total / _PHASES), cycle)


class ShiftingGenerations(GenerationGrowth):
    """For a `cml` in empty space.

    If the habitat crosses a whole number of cells in some generations, those are a season, and the
    grid follows it cell by cell. Other speeds lie between two such, whose rates are interpolated.
    """

    def __init__(self, stages: Stages, shift: Shift) -> None:
        super().__init__(stages, stages.equations.empty(), [0.0])
        self._shift, self._grid = shift, stages.equations.model.grid

    def _following(self, cells: int) -> Step:
        """The grid moves on by some cells."""
        axis, count = -1 - self._shift.axis, self._grid.axes[self._shift.axis].count

        def moved(vector: Floats, cells: int) -> Floats:
            fields = np.roll(vector.reshape(-1, *self._grid.shape), -cells, axis)
            if not self._shift.ring:
                came_from = np.arange(count) + cells
                np.moveaxis(fields, axis, 0)[(came_from < 0) | (came_from >= count)] = 0
            return fields.ravel()

        return Step(lambda vector: moved(vector, cells), lambda vector: moved(vector, -cells))

    def _growth(self, cycle: Flags) -> PrincipalMode:
        _require_need_to_keep_pace(self, self._shift, cycle)
        crossing = self._grid.spacing[self._shift.axis] / self._shift.speed  # the time, of a cell
        generations = [
            [self.step(*stage, cycle) for stage in self._course([phase / _PHASES * crossing])]
            for phase in range(_PHASES)
        ]

        def growth(cells: int, start: Floats | None) -> Principal:
            steps = []
            for count in range(_PHASES):
                passed = (count + 1) * cells // _PHASES - count * cells // _PHASES
                steps += [*generations[count * cells % _PHASES], self._following(passed)]
            return growth_over(steps, int(cycle.sum()), self.lattice, start)

        cells = round(_PHASES / crossing, 9)
        beyond = cells - math.floor(cells)
        with part(0, 2):
            found = growth(math.floor(cells), None)
        if beyond:
            with part(1, 2):
                faster = growth(math.ceil(cells), None)
            value = (1 - beyond) * found.value + beyond * faster.value
            found = (faster if beyond > 0.5 else found)._replace(value=value)
        return self.as_mode(found, cycle)
