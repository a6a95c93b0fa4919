"""Each population's growth rate when rare: the principal eigenvalue of its linearised equation.

Populations that arise from one another, as life stages do, are rare together and share one rate.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from spatialeco.model.chain import Chain
from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.layout import lattice_of
from spatialeco.model.rarity import RARE
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.perron import principal_of_matrix, principal_of_operator
from spatialeco.numerics.principal import Operator, Principal
from spatialeco.numerics.sparse_newton import ScaledJacobian
from spatialeco.theory.findings import reasons_for

_RESOLVED = 0.15  # the relative change of a mode from cell to cell, up to which errors are near 1%


class PrincipalMode(NamedTuple):
    """How a life cycle grows while rare. The arrays are (population, site), and 0 outside it."""

    rate: float  # per unit of time; -inf if nobody has descendants for long
    error: float
    mode: Floats  # the right eigenvector: where it lives
    value: Floats  # the left one: what an individual adds to later generations
    contribution: Floats  # their product, with a sum of 1
    parts: int = 1  # of a network, that grow at this rate each on its own


class RareGrowth:
    """The growth of the populations that are absent from a steady state.

    Where the equations or the residents change with time, subclasses say how.
    """

    def __init__(self, equations: GridEquations, state: Floats) -> None:
        self.equations, self.state, self._absent = equations, state, ~presence(state)
        self._known: dict[bytes, PrincipalMode | Undefined] = {}
        self._resolved: set[bytes] = set()  # life cycles whose rates no current has spoilt
        self.lattice = lattice_of(equations.model)

    def samples(self) -> Iterable[tuple[GridEquations, Floats]]:
        """Each form that the equations take, with the residents' state at that time."""
        return [(self.equations, self.state)]

    def _growth(self, cycle: Flags) -> PrincipalMode:
        return self._generated(self.chain(self.equations, self.state, cycle), cycle)

    # ---- Who arises from whom ----

    @cached_property
    def _births(self) -> tuple[Flags, Flags]:
        """Entry [i, j] of the first says whether j produces i. The second marks the supplied."""
        count = len(self.state)
        parents, supplied = np.zeros((count, count), bool), np.zeros(count, bool)
        for equations, state in self.samples():
            supplied |= np.nan_to_num(equations.rates(state)).any(axis=1)
            for row in np.flatnonzero(self._absent & ~equations.per_capita).tolist():
                parents[row] |= self._parents(equations, state, row)
        return parents, supplied

    @cached_property
    def ancestors(self) -> Flags:
        """Entry [i, j] says whether i arises from j, at any remove. Each arises from itself."""
        return np.isfinite(csgraph.shortest_path(self._births[0] * 1.0))

    def _parents(self, equations: GridEquations, state: Floats, row: int) -> Flags:
        """The rare who produce a population, each alone or (as two sexes do) with the others."""
        others = self._absent.copy()
        others[row] = False

        def births(rare: Flags, rarity: float = RARE) -> Floats:
            rates = equations.rates(state + (rare * rarity * equations.scales)[:, None])[row]
            return np.nan_to_num(rates) / rarity

        # Births that need two of the rare to meet vanish per head as they become rarer.
        if not others.any() or not (births(others) > 0.5 * abs(births(others, 16 * RARE))).any():
            return others & False
        among_all = births(others)
        return np.array([(among_all != births(others & ~one)).any() for one in np.diag(others)])

    def life_cycle(self, row: int) -> Flags:
        """The absent populations that a population both gives rise to and arises from."""
        return self.ancestors[row] & self.ancestors[:, row]

    # ---- Growth ----

    def chain(self, equations: GridEquations, state: Floats, cycle: Flags) -> Chain:
        """The Jacobian of a life cycle in the limit of rarity, free of its stages' units."""
        chain = equations.chain(state, cycle, not self.lattice.large).among(cycle, equations.scales)
        if not all(link.symmetric for link in chain.links):
            chain = self.written_out(equations, state, cycle)
        if not np.isfinite(chain.entries).all():
            raise Undefined(
                f"the per-capita growth of '{equations.labels[cycle.argmax()]}' has no finite "
                "limit at low density"
                + ", or it depends on the proportions of its stages"
                * (int(cycle.sum()) > 1)
            )
        return chain

    @staticmethod
    def written_out(equations: GridEquations, state: Floats, cycle: Flags) -> Chain:
        """The same as one matrix, which only a small grid has if there are kernels."""
        own, whole = equations.everywhere(cycle), equations.jacobian(state, cycle)
        return Chain(ScaledJacobian(whole, own, equations.scales).matrix.tocsr())

    def principal(self, chain: Chain) -> Principal:
        """Of du/dt = chain u."""
        size, shift = chain.partials.shape[0], float(abs(chain.partials.diagonal()).max())
        typical = (
            float(abs(chain.apply(np.ones(size))).mean()) + shift / max(self.lattice.shape) ** 2
        )
        if chain.local:
            return principal_of_matrix(chain.matrix(), typical or 1.0, self.lattice)
        fields, shift = size // len(self.lattice.sites), shift + 0.1 * typical
        parts = (chain.apply, chain.transposed, fields, self.lattice, chain.positive(shift))
        return principal_of_operator(Operator(*parts, shift=shift, scale=typical))

    def _generated(self, chain: Chain, cycle: Flags) -> PrincipalMode:
        """Where a current needs upwind differences, their leading error is taken off the rate."""
        growth = self.as_mode(self.principal(chain), cycle)
        if not growth.contribution.any():
            return growth
        error = self.equations.upwind_error(self.state, cycle, growth[2:5])
        if error.steepness <= _RESOLVED:
            self._resolved.add(cycle.tobytes())
        trust = float(np.clip(2 - error.steepness / (2 * _RESOLVED), 0, 1))
        return growth._replace(rate=growth.rate - trust * error.excess)

    def as_mode(self, found: Principal, cycle: Flags) -> PrincipalMode:
        """An eigenvalue that is a growth rate, with its vectors in the user's units."""
        arrays = np.zeros((3, *self.state.shape))
        arrays[:, cycle] = np.reshape(found[2:5], (3, -1, self.equations.sites))
        scales = self.equations.scales[:, None]
        return PrincipalMode(
            *found[:2], arrays[0] * scales, arrays[1] / scales, arrays[2], found.parts
        )

    def _refuse_a_jump(self, cycle: Flags) -> None:
        """A formula such as where(n > 0, 0.8, 0) has a slope of 0, which is not its growth."""
        if self.equations.per_capita[cycle].all():
            return
        equations, state = next(iter(self.samples()))
        scales = equations.scales[:, None]
        rates = equations.rates(state + RARE * cycle[:, None] * scales) / scales
        for row in np.flatnonzero(cycle & (abs(rates) > RARE**0.25).any(axis=1))[:1]:
            raise Undefined(
                f"the formula of '{equations.labels[row]}' jumps as a density leaves 0, so it has "
                "no rate per capita; in place of a test such as n > 0, multiply by the density"
            )

    def of(self, row: int) -> PrincipalMode:
        """The growth of one population's life cycle. Raises `Undefined`."""
        if not self._absent[row]:
            raise Undefined("it is present in the steady state")
        if self._births[1][cycle := self.life_cycle(row)].any():
            label = self.equations.labels[row]
            raise Undefined(
                f"'{label}' has a source or a side that supplies it, so it is never rare"
            )
        if (key := cycle.tobytes()) not in self._known:
            try:
                self._refuse_a_jump(cycle)
                self._known[key] = self._growth(cycle)
            except Undefined as why:
                self._known[key] = why
        if isinstance(found := self._known[key], Undefined):
            raise found
        return found

    def coarseness(self, row: int) -> list[str]:
        """Of a current that outruns the grid where a population lives. Raises `Undefined`."""
        modes = {row: self.of(row).mode[row]}
        if self.life_cycle(row).tobytes() in self._resolved:
            modes[row] = np.ones(self.equations.sites)  # as harmless as for an even mode
        moving = () if self.equations.model.spec.discrete else islice(self.samples(), 16)
        found = (equations.coarseness(state, modes) for equations, state in moving)
        return next(filter(None, found), [])

    def persists(self, row: int) -> bool:
        """Whether a population grows, or arises from one that does. Raises `Undefined`."""
        self.of(row)
        doubt: dict[str, str] = {}
        for ancestor in np.flatnonzero(self.ancestors[row]).tolist():
            with reasons_for(doubt, "why"):
                growth = self.of(ancestor)
                if abs(growth.rate) <= 4 * growth.error:
                    raise Undefined("the growth rate is 0, so linearisation cannot tell")
                if growth.rate > 0:
                    return True
        if doubt:
            raise Undefined(doubt["why"])
        return False
