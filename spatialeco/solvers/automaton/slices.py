"""What a try of the crowded loop does, as a table by its draw and the states of two sites.

A try draws a number below the pace. The lowest draws aim at a neighbour of the site, the next at
any site, and the rest at the site itself. Births succeed in proportion to their rates. Deaths and
transitions strike the target, with draws that no birth on to it uses.
"""

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.automaton.rulebook import Layout
from spatialeco.solvers.automaton.tables import CODES, FIRST_CHANGE, GLOBAL, LOCAL

MOST_SLICES = 32


class Slices:
    """The range of draws, cut into slices within each of which all draws do the same."""

    def __init__(self, layout: Layout) -> None:
        bound, chance = layout.bound, layout.spec.model.settling()[0]
        self.local = float(bound[:, LOCAL].max())
        self.births = self.local + float(bound[:, GLOBAL].max())
        # Each effect: the draws at which it starts and ends and the new state, by [site, target].
        self._effects = []
        used = np.zeros(layout.states)
        for column, start in ((LOCAL, 0.0), (GLOBAL, self.local)):
            end = start + bound[:, column, None] * chance
            self._effects.append((np.array(start), end, layout.becomes[:, column, None]))
            used = np.maximum(used, np.where(end > start, end, 0).max(axis=0))
        if layout.edges != {"periodic"} or layout.habitat is not None:
            used[:] = self.births  # sites at an edge are not aimed at as often as the others
        for column in range(FIRST_CHANGE, layout.width):
            self._effects.append((used, used + bound[:, column], layout.becomes[:, column]))
            used = used + bound[:, column]
        self.pace = max(self.births, float(used.max()))
        ends = [np.ravel(end) for _, end, _ in self._effects]
        cuts = np.unique(np.concatenate([[0, self.local, self.births], *ends]))
        self.starts = cuts[cuts < self.pace]
        self._states = layout.states

    def outcomes(self) -> Array:
        """The target's new state, by [slice, site's state, target's state]."""
        outcome = np.tile(np.arange(CODES, dtype=np.uint8), (len(self.starts), CODES, 1))
        living = outcome[:, : self._states, : self._states]
        for table, draw in zip(living, self.starts, strict=True):
            for start, end, new in self._effects:
                table[:] = np.where((start <= draw) & (draw < end), new, table)
        return outcome
