"""What is observed as a run goes, because the stored grids could not tell it."""

import math
from typing import Any

import numpy as np

from spatialeco.model.start import row_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.rulebook import Layout
from spatialeco.solvers.automaton.tables import Lattice, Rulebook


def listed(lattice: Lattice, group: int) -> Array:
    return lattice.members[lattice.first[group] :][: lattice.counts[group]]


class Census:
    def __init__(self, layout: Layout, book: Rulebook, lattice: Lattice, time: float) -> None:
        self.layout, self.book, self.lattice, self.time = layout, book, lattice, time
        self.model = layout.spec.model

    def _departures(self, state: int) -> Array:
        """When each listed lodger has to go. Some are still listed after that."""
        return self.lattice.leaves[listed(self.lattice, self.book.states + state) - self.book.size]

    def lodgers(self, state: int) -> Array:
        staying = self._departures(state) > self.time
        return listed(self.lattice, self.book.states + state)[staying]

    def counts(self) -> Array:
        """The individuals of each population, lodgers included."""
        counts = self.lattice.counts[1 : self.book.states]
        if not self.book.delayed:
            return counts
        return counts + [len(self.lodgers(state)) for state in range(1, self.book.states)]

    def extinction(self) -> Array:
        """Since when each population has been absent; NaN for one that is present."""
        lost = self.lattice.lost[1:]
        if self.book.delayed:
            last = [self._departures(k).max(initial=-np.inf) for k in range(1, self.book.states)]
            lost = np.maximum(lost, last)
        return np.where(self.counts() > 0, np.nan, lost)

    def vacancy_ages(self) -> Array:
        """The share of all sites that the superior species left a certain time ago."""
        layout = self.layout
        edges = layout.spec.hierarchy().age_edges()
        bins, shares = len(edges) - 1, np.zeros(len(edges) - 1)
        state, vacated = layout.inside(self.lattice.state), layout.inside(self.lattice.vacated)
        for rows in row_blocks(state.shape):
            ages = np.maximum(self.time - vacated[rows][state[rows] != self.book.aged], edges[0])
            index = np.log(ages / edges[0]) / math.log(edges[1] / edges[0])
            shares += np.bincount(np.minimum(index.astype(np.intp), bins - 1), minlength=bins)
        return shares / state.size

    def _traits(self, state: int) -> Array:
        individuals = listed(self.lattice, state)
        if self.book.delayed:
            individuals = np.concatenate([individuals, self.lodgers(state)])
        return self.lattice.traits[individuals]

    def traits(self) -> dict[str, Any]:
        """For each species that has the trait: its mean, spread, histogram and selection."""
        model, found = self.model, {}
        assert model.trait
        (low, high), bins = model.trait.range, model.trait.bins
        mean, excess, change = np.zeros((3, self.book.states))
        squares = {}
        for label in model.carriers:
            states = list(model.states_of(label))
            parts = [self._traits(state) for state in states]
            values = np.concatenate(parts)
            count = len(values) or math.nan
            centre = values.sum() / count
            varies = len(values) > 1 and values.min() < values.max()
            squares[label] = float(((values - centre) ** 2).sum()) if varies else 0.0
            mean[states] = centre if len(values) else 0
            excess[states] = [(part - centre).sum() for part in parts]
            # Without the nudge, round-off would put a value on an edge in the bin below.
            index = ((values - low) * (bins / (high - low)) + 1e-9).astype(np.intp)
            counts = np.bincount(np.minimum(index, bins - 1), minlength=bins)
            found[f"{label}-trait-mean"] = centre
            found[f"{label}-trait-sd"] = math.sqrt(squares[label] / count)
            found[f"{label}-trait-histogram"] = counts / count
        if not model.synchronous and not model.delayed:
            from spatialeco.solvers.automaton.selection import add_selection

            if any(squares.values()):
                add_selection(self.lattice, self.book, mean, excess, change)
            for label, total in squares.items():
                response = change[list(model.states_of(label))].sum()
                found[f"{label}-trait-gradient"] = response / total if total else math.nan
        return found
