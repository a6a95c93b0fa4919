"""Changes that take no time, on the grid: a pulse, and the stages of a generation.

Each is a map from one state (population, site) to the next, with its Jacobian.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from spatialeco.domain.dispersal import AnyLanding, landing_on
from spatialeco.domain.patch_dispersal import PatchLanding
from spatialeco.formula import ONE, ZERO
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.pulses import Pulse
from spatialeco.model.seasons import Season
from spatialeco.numerics import Floats
from spatialeco.numerics.sparse import Sparse
from spatialeco.spec.dispersal import PatchSpace
from spatialeco.spec.kinds.cml import CmlSpec

_DENSE = 1_200  # sites for which a whole matrix disperses quickest


def pulse_equations(equations: GridEquations, pulse: Pulse) -> GridEquations:
    """Those whose `rates` are the densities just after a pulse."""
    model = copy.copy(equations.model)
    model.equations = tuple(
        replace(
            each,
            local=pulse.changes_alone.get(each.name, ONE),
            per_capita=each.name not in pulse.changes_alone,
            diffusion=ZERO,
            velocity=(),
        )
        for each in model.equations
    )
    after = GridEquations(model, instant=True)
    after.scales = equations.scales
    return after


class Dispersing:
    """The stage of a generation in which populations move. It is linear."""

    def __init__(self, equations: GridEquations) -> None:
        spec, self._domain = equations.model.spec, equations.domain
        mixed = isinstance(spec.space, PatchSpace) and spec.space.mixed
        assert isinstance(spec, CmlSpec)
        self._matrices: dict[int, Floats] = {}
        self._landings: list[AnyLanding | None] = [
            landing_on(spec.dispersal_of(each.population), self._domain)
            if self._domain.shape and (each.population.rules.dispersal or mixed)
            else None
            for each in equations.model.equations
        ]

    def matrix(self, rows: list[int]) -> Sparse | None:
        """`moved` as a matrix, if the patches of a network keep it sparse."""
        blocks = []
        for landing in (self._landings[row] for row in rows):
            if landing is None:
                blocks.append(sparse.eye_array(len(self._domain.sites)))
            elif isinstance(landing, PatchLanding) and not landing.everywhere:
                blocks.append(landing.sparse())
            else:
                return None
        return sparse.csr_array(sparse.block_diag(blocks))

    def moved(
        self, state: Floats, rows: list[int], backwards: bool = False, tails: bool = True
    ) -> Floats:
        """The densities (row, site) of some populations afterwards; or by the transposed map.

        tails: whether values far below the largest keep their digits, which costs time.
        """
        grid, moved = self._domain, np.array(state)
        for values, row in zip(moved, rows, strict=True):
            if not (landing := self._landings[row]):
                continue
            if len(values) <= _DENSE:
                if row not in self._matrices:
                    self._matrices[row] = np.where((m := landing.matrix()) > 1e-150, m, 0)
                values[:] = (
                    values @ self._matrices[row] if backwards else self._matrices[row] @ values
                )
            elif values.any():
                whole = grid.habitat is None
                field = values.reshape(grid.shape) if whole else grid.on_cells(values)
                field = (landing.gathered if backwards else landing.dispersed)(field, tails)
                values[:] = field.ravel() if whole else grid.on_sites(field)
        return moved


Stage = GridEquations | Dispersing


class Stages:
    """The maps of a season, at the times when they act."""

    def __init__(self, equations: GridEquations, season: Season | None) -> None:
        self.equations, self.season = equations, season
        self._pulses: dict[int, GridEquations] = {}
        self._growth: dict[tuple[float, ...], GridEquations] = {}
        self._dispersing = Dispersing(equations) if equations.model.spec.discrete else None

    def pulses(self, time: float) -> Iterator[GridEquations]:
        """Those that act at one of the season's times, in order."""
        for pulse in self.season.pulses_at(time) if self.season else ():
            if id(pulse) not in self._pulses:
                self._pulses[id(pulse)] = pulse_equations(self.equations, pulse)
            yield self._pulses[id(pulse)].at(time)

    def generation(self, time: float) -> list[Stage]:
        """From a time to the next, with the pulses that then act."""
        spec = self.equations.model.spec
        assert isinstance(spec, CmlSpec) and self._dispersing
        key = self.season.likeness(time) if self.season else (time,)
        if key not in self._growth:
            self._growth[key] = self.equations.at(time)
        both: list[Stage] = [self._dispersing, self._growth[key]]
        return [*both[:: 1 if spec.model.disperses_first else -1], *self.pulses(time + 1)]


def after(stage: Stage, state: Floats) -> Floats:
    """The state that a stage leaves."""
    if isinstance(stage, Dispersing):
        return stage.moved(state, list(range(len(state))))
    return stage.rates(state)
