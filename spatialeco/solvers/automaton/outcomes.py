"""What a trial of the uniformised loop does, as a table by its draw and the states of two sites.

A trial draws a number below the trial rate. With the lowest draws its target is a neighbour of the
site, with the next any site, and with the rest the site itself. Births succeed in proportion to
their rates. A death or transition changes the target too: it is given draws that no birth on to
that state needs, which lowers the trial rate. With exchange, the very lowest draws are swaps: they
make up the first interval, and the loop carries them out without the table.
"""

import numpy as np

from spatialeco.domain import Side
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.layout import LatticeLayout
from spatialeco.solvers.automaton.rates import edges
from spatialeco.solvers.automaton.tables import CODES, FIRST_CHANGE, GLOBAL, LOCAL

MOST_INTERVALS = 32


class OutcomeTable:
    """The range of draws, cut into intervals within each of which all draws do the same."""

    def __init__(self, layout: LatticeLayout) -> None:
        bound, chance = layout.bound, layout.spec.model.settling()[0]
        swaps = layout.exchange.rate if layout.exchange else 0.0
        self.local = swaps + float(bound[:, LOCAL].max())
        self.births = self.local + float(bound[:, GLOBAL].max())
        # Each effect: the draws at which it starts and ends and the new state, by [site, target].
        self._effects = []
        used = np.full(layout.states, swaps)
        for column, start in ((LOCAL, swaps), (GLOBAL, self.local)):
            end = start + bound[:, column, None] * chance
            self._effects.append((np.array(start), end, layout.becomes[:, column, None]))
            used = np.maximum(used, np.where(end > start, end, 0).max(axis=0))
        if edges(layout.model.grid) != {Side.PERIODIC}:
            used[:] = self.births  # sites at an edge are not aimed at as often as the others
        for column in range(FIRST_CHANGE, layout.width):
            self._effects.append((used, used + bound[:, column], layout.becomes[:, column]))
            used = used + bound[:, column]
        self.trial_rate = max(self.births, float(used.max()))
        ends = [np.ravel(end) for _, end, _ in self._effects]
        cuts = np.unique(np.concatenate([[0, swaps, self.local, self.births], *ends]))
        self.starts = cuts[cuts < self.trial_rate]
        self._states = layout.states

    def outcomes(self) -> Array:
        """The target's new state, by [interval, site's state, target's state]."""
        outcome = np.tile(np.arange(CODES, dtype=np.uint8), (len(self.starts), CODES, 1))
        living = outcome[:, : self._states, : self._states]
        for table, draw in zip(living, self.starts, strict=True):
            for start, end, new in self._effects:
                table[:] = np.where((start <= draw) & (draw < end), new, table)
        return outcome
