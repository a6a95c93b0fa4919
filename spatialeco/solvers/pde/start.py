"""The start of a pde: as it is written, or a pattern that follows from the equations."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.model.start import Rows, row_blocks, start_blocks
from spatialeco.numerics import Array
from spatialeco.numerics.periods import Unsettled, settle
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeSpec


class StartingFields:
    """Iterating gives blocks of rows of every population. `reactions` has all the types."""

    def __init__(self, spec: PdeSpec, reactions: Reactions) -> None:
        self._spec, self._reactions, self._domain = spec, reactions, reactions.model.domain
        self._pattern = spec.start.pattern.limit_cycle_wave if spec.start.pattern else None

    def __iter__(self) -> Iterator[tuple[Rows, dict[str, Array]]]:
        if not self._pattern:
            yield from start_blocks(self._spec)
            return
        habitat, shape = self._domain.habitat, self._domain.shape
        for rows in row_blocks(shape):
            living = np.broadcast_to(1.0 if habitat is None else habitat, shape)[rows]
            yield rows, {label: u * living for label, u in self._wave.items()}

    @cached_property
    def _wave(self) -> dict[str, Array]:
        """First types follow the cycle; each species then keeps the mix that it was given."""
        species, populations = self._spec.model.species, self._spec.model.populations
        sums = sum(np.array([u.sum() for u in b.values()]) for _, b in start_blocks(self._spec))
        means = np.divide(sums, len(self._domain.sites))
        given = dict(zip(self._reactions.populations, means, strict=True))
        totals = {label: sum(given[key] for key in types) for label, types in species.items()}
        wave = self._cycle(np.array([totals[p.species] if p.first else 0.0 for p in populations]))
        cycle = {p.species: u for p, u in zip(populations, wave, strict=True) if p.first}
        mix = {
            p.name: given[p.name] / totals[p.species] if totals[p.species] else float(p.first)
            for p in populations
        }
        return {p.name: cycle[p.species] * mix[p.name] + 0.0 for p in populations}

    def _cycle(self, state: Array) -> Array:
        """u(x) = cycle(-T waves x/L), as (population, x), for the cycle that `state` leads to."""
        from scipy.integrate import solve_ivp

        assert self._pattern
        places = {key: float(np.mean(value)) for key, value in self._domain.places().items()}
        local = self._reactions.at(places | {"t": 0.0})
        try:
            point, period = settle(
                local.rates, state, local.fastest_rate(state), local.sizes(state)
            )
            if period is None:
                raise Unsettled("come to rest")
        except Unsettled as why:
            needs = "limit_cycle_wave needs reactions that oscillate"
            raise Mistake(
                "start.pattern", f"{needs}, but from these densities they {why}"
            ) from None
        orbit = solve_ivp(
            lambda _, at: local.rates(at),
            (0, period),
            point,
            "LSODA",
            dense_output=True,
            rtol=1e-10,
            atol=1e-30 * abs(point).max(),
        )
        cells = self._reactions.model.grid.axes[0].count
        return orbit.sol(-(np.arange(cells) + 0.5) * self._pattern.waves / cells % 1 * period)
