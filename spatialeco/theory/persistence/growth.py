"""Each population's growth rate when rare: the principal eigenvalue of its linearised equation.

Populations that arise from one another, as life stages do, are rare together and share one rate.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.rarity import RARE
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.model.uniform_states import ARBITRARY, Source
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.sparse import leading, round_off
from spatialeco.numerics.sparse_newton import ScaledJacobian
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.persistence import PersistenceOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.equilibria.relaxation import turnover
from spatialeco.theory.equilibria.search import find_steady_state
from spatialeco.theory.findings import Array, Findings, reasons_for


class Persistence(Findings):
    """How one population fares when rare."""

    eigenvalue: float | None  # in empty space
    persists: bool | None
    invasion_rate: float | None = None  # at the residents' steady state
    state_from: Source | None = None  # what fixed that state
    together_with: list[str]  # populations that produce it and that it produces, as life stages do
    mode: Array  # where it lives while rare, with a peak of 1
    x: Array


class PrincipalMode(NamedTuple):
    """The principal eigenvalue of a life cycle, its round-off, and its mode (population, site)."""

    rate: float
    error: float
    mode: Floats


class RareGrowth:
    """The growth of the populations that are absent from a steady state."""

    def __init__(self, equations: GridEquations, state: Floats) -> None:
        self._equations, self._state, self._absent = equations, state, ~presence(state)
        self._known: dict[bytes, PrincipalMode] = {}
        parents = np.zeros((len(state), len(state)))
        for row in np.flatnonzero(self._absent & ~equations.per_capita).tolist():
            parents[row] = self._parents(row)
        # Entry [i, j] says whether i arises from j, at any remove. Each arises from itself.
        self.ancestors = np.isfinite(csgraph.shortest_path(parents))

    @cached_property
    def _turnover(self) -> Floats:
        return turnover(self._equations, self._state)

    def _parents(self, row: int) -> Flags:
        """The rare who produce a population, each alone or (as two sexes do) with the others."""
        equations, others = self._equations, self._absent.copy()
        others[row] = False
        rarity = RARE * equations.scales

        def births(rare: Flags) -> Floats:
            rates = equations.rates(self._state + (rare * rarity)[:, None])[row]
            return np.nan_to_num(rates) / rarity[row]

        among_all, noise = births(others), 1e-30 * self._turnover[row]
        if not among_all.max() > noise:
            return others & False
        return np.array([(among_all != births(others & ~one)).any() for one in np.diag(others)])

    def life_cycle(self, row: int) -> Flags:
        """The absent populations that a population both gives rise to and arises from."""
        return self.ancestors[row] & self.ancestors[:, row]

    def of(self, row: int) -> PrincipalMode:
        """The growth of one population's life cycle. Raises `Undefined`."""
        equations, state, cycle = self._equations, self._state, self.life_cycle(row)
        label = equations.labels[row]
        if not self._absent[row]:
            raise Undefined("it is present in the steady state")
        if np.nan_to_num(equations.rates(state)[cycle]).any():
            raise Undefined(
                f"'{label}' has a source or a side that supplies it, so it is never rare"
            )
        if cycle.tobytes() not in self._known:
            own, mode = equations.everywhere(cycle), equations.empty()
            matrix = ScaledJacobian(equations.jacobian(state, cycle), own, equations.scales).matrix
            if not np.isfinite(matrix.data).all():
                raise Undefined(
                    f"the per-capita growth of '{label}' has no finite limit at low density"
                    + ", or it depends on the proportions of its stages" * (int(cycle.sum()) > 1)
                )
            value, mode[own] = leading(matrix, float(self._turnover[cycle].max()))
            self._known[cycle.tobytes()] = PrincipalMode(value.real, round_off(matrix), mode)
        return self._known[cycle.tobytes()]

    def coarseness(self, row: int) -> list[str]:
        """Warnings of a current that outruns the grid, for a population that has a growth rate."""
        return self._equations.coarseness(self._state, {row: self.of(row).mode[row]})

    def persists(self, row: int) -> bool:
        """Whether a population grows, or arises from one that does. Raises `Undefined`."""
        self.of(row)
        doubt: dict[str, str] = {}
        for ancestor in np.flatnonzero(self.ancestors[row]).tolist():
            with reasons_for(doubt, "why"):
                growth = self.of(ancestor)
                if abs(growth.rate) <= 4 * growth.error:
                    raise Undefined("the eigenvalue is 0, so linearisation cannot tell")
                if growth.rate > 0:
                    return True
        if doubt:
            raise Undefined(doubt["why"])
        return False


@entry(dict[str, Persistence], STEADY_ON_GRID)
def persistence(model: Model[PdeSpec], options: PersistenceOptions) -> dict[str, Persistence]:
    """Each population's growth when rare in empty space, and among any residents."""
    equations, grid = GridEquations(model), model.grid
    alone, among, source = RareGrowth(equations, equations.empty()), None, None
    shared: dict[str, str] = {}
    with reasons_for(shared, "invasion_rate", "state_from"):
        if not options.residents:
            raise Undefined("no 'residents' are named")
        named, everyone = map(equations.first_types, (options.residents, equations.residents))
        living = equations.with_offspring(named, everyone)
        residents = [label for label, row in equations.residents.items() if living[row]]
        state, source = find_steady_state(equations, residents, options.near)
        among = RareGrowth(equations, state)
    populations = {}
    for row, label in enumerate(equations.labels):
        undefined, growth, persists, invasion_rate = dict(shared), None, None, None
        coarse: list[str] = []
        with reasons_for(undefined, "eigenvalue"):
            growth = alone.of(row)
            coarse = alone.coarseness(row)
        with reasons_for(undefined, "persists"):
            persists = alone.persists(row)
        with reasons_for(undefined, "invasion_rate"):
            invasion_rate = among.of(row).rate if among else None
            coarse = coarse or (among.coarseness(row) if among else [])
        mode = grid.on_cells(growth.mode[row]) if growth and grid.axes else np.empty(0)
        stages = np.flatnonzero(alone.life_cycle(row))
        populations[label] = Persistence(
            eigenvalue=growth.rate if growth else None,
            persists=persists,
            invasion_rate=invasion_rate,
            state_from=source,
            together_with=[equations.labels[other] for other in stages if other != row],
            mode=mode / (mode.max(initial=0) or 1),
            x=grid.axes[0].centres if len(grid.axes) == 1 else np.empty(0),
            undefined=undefined,
            warnings=(*[ARBITRARY] * (source == "nothing" and invasion_rate is not None), *coarse),
        )
    return populations
