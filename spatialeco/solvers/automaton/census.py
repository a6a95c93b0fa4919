"""What is observed as a run goes, because the stored grids could not tell it."""

import math
from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.automaton.layout import LatticeLayout
from spatialeco.solvers.automaton.tables import Lattice, RuleTables


def listed(lattice: Lattice, group: int) -> Array:
    """A view of the sites in a group's list."""
    return lattice.members[lattice.first[group] :][: lattice.counts[group]]


@dataclass(frozen=True)
class LatticeCensus:
    """The individuals of a lattice at one time."""

    layout: LatticeLayout
    rules: RuleTables
    lattice: Lattice
    time: float

    def _departures(self, state: int) -> Array:
        """When each listed displaced individual has to go. Some are still listed after that."""
        members = listed(self.lattice, self.rules.states + state)
        return self.lattice.departure[members - self.rules.size]

    def displaced(self, state: int) -> Array:
        """The displaced individuals of a state that are still there, in the second layer."""
        staying = self._departures(state) > self.time
        return listed(self.lattice, self.rules.states + state)[staying]

    def counts(self) -> Array:
        """The individuals of each population, the displaced included."""
        counts = self.lattice.counts[1 : self.rules.states]
        if not self.rules.delayed:
            return counts
        return counts + [len(self.displaced(state)) for state in range(1, self.rules.states)]

    def extinction(self) -> Array:
        """Since when each population has been absent; NaN for one that is present."""
        lost = self.lattice.lost[1:]
        if self.rules.delayed:
            last = [self._departures(k).max(initial=-np.inf) for k in range(1, self.rules.states)]
            lost = np.maximum(lost, last)
        return np.where(self.counts() > 0, np.nan, lost)

    def _traits(self, state: int) -> Array:
        individuals = listed(self.lattice, state)
        if self.rules.delayed:
            individuals = np.concatenate([individuals, self.displaced(state)])
        return self.lattice.traits[individuals]

    def traits(self) -> dict[str, Array]:
        """For each species that has the trait: its mean, spread, histogram and selection."""
        model, observed = self.layout.spec.model, {}
        assert model.trait
        (low, high), bins = model.trait.range, model.trait.bins
        mean, excess, change = np.zeros((3, self.rules.states))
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
            observed[f"{label}-trait-mean"] = centre
            observed[f"{label}-trait-sd"] = math.sqrt(squares[label] / count)
            observed[f"{label}-trait-histogram"] = counts / count
        if not model.synchronous and not model.delayed:
            from spatialeco.solvers.automaton.selection import add_selection

            if any(squares.values()):
                add_selection(self.lattice, self.rules, model.exchange_rate, mean, excess, change)
            for label, total in squares.items():
                response = change[list(model.states_of(label))].sum()
                observed[f"{label}-trait-gradient"] = response / total if total else math.nan
        return observed
