"""The linear theory of fronts for any model: which habitat it lives in, and its leading edge."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Protocol

import numpy as np

from spatialeco.model import Model, terms
from spatialeco.model.endless import Endless
from spatialeco.model.reactions import Reactions
from spatialeco.model.seasons import Season
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Floats, Indices, Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.pulled import Cohort, Edge, fastest
from spatialeco.theory.fronts.uniform import UniformHabitat

_IN_SPACE = terms.LANDSCAPE | terms.MOVEMENT_IN_SPACE | terms.CHANGING_MAPS
_IN_TIME = terms.SEASONS | terms.MOVEMENT_IN_TIME | terms.CHANGING_MAPS
_ANY_FRONT = terms.MOVEMENT | terms.EDGES | terms.DERIVATIVES | (terms.DISPERSAL - {"mixed"})

LINEAR_FRONTS = Coverage(_ANY_FRONT | _IN_SPACE | _IN_TIME | {"convolve", "pulses"})


class Habitat(Protocol):
    """Endless space along x, and the seasons that it has."""

    reactions: Reactions
    constant: bool  # whether it is the same at all times and places
    step: float  # the least relative change in a parameter whose effect it resolves
    times: Floats  # some that are spread over a season

    def states(self, near: Mapping[str, float] | None) -> list[Ahead]:
        """Those that a front might enter."""

    def near(self, guess: Floats) -> Floats:
        """The state that is near some densities. Raises `Undefined`."""

    def cohorts(self, state: Floats) -> Iterator[Cohort]:
        """Every block of populations that could enter a state."""

    def cohort(self, state: Floats, like: Cohort) -> Cohort:
        """The one of `cohorts` that has the species of a cohort in a like habitat."""


def habitat_of(
    model: Model[SimulationSpec],
    period: float | None = None,
    season: float | None = None,
    *,
    on_grid: bool = False,
) -> Habitat:
    """For a model that repeats after `period` along x and after `season`. Raises `Undefined`.

    on_grid: with the solver's differences and sums, in place of derivatives and integrals.
    """
    LINEAR_FRONTS.require(model)
    uses = [use for use in model.uses if use.resident]
    for use in uses:
        if use.term in _IN_SPACE and not period:
            raise Undefined(f"{use.words}; if that repeats along x, {_give('period')}")
        if use.term in _IN_TIME and not season:
            raise Undefined(f"{use.words}; if that repeats, {_give('season')}")
    timed = model.spec.discrete or any(use.term in {*_IN_TIME, "pulses"} for use in uses)
    year = Season(model, season) if timed else None
    if period and (model.grid.habitat is not None or any(u.term in _IN_SPACE for u in uses)):
        from spatialeco.theory.fronts.stripes import PeriodicHabitat

        return PeriodicHabitat(Endless(model, on_grid=on_grid), float(period), year)
    return UniformHabitat(Endless(model, on_grid=on_grid), year)


def _give(option: str) -> str:
    return f"give theory.spreading the option '{option}', the length after which it does"


def states_ahead(habitat: Habitat, options: SpreadingOptions) -> list[Ahead]:
    """The state of the option `ahead`, or else all that the habitat has."""
    if not options.ahead:
        return habitat.states(options.near)
    labels = habitat.reactions.populations
    guess = np.array([options.ahead.get(label, 0) for label in labels], dtype=float)
    if not guess.any() and len(options.ahead) < len(labels):  # it only says who is absent
        absent = [labels.index(label) for label in options.ahead]
        if states := [a for a in habitat.states(options.near) if not a.means[absent].any()]:
            return [max(states, key=lambda ahead: np.count_nonzero(ahead.means))]
    state = habitat.near(guess)
    with suppress(Undefined):
        if state.any() and not np.allclose(habitat.near(1.01 * guess), state, 1e-4, 0):
            return [Ahead(state, "near")]
    return [Ahead(state, "equations")]


def entering(habitat: Habitat, state: Floats) -> list[Cohort]:
    """The cohorts that grow from a state: those that are absent from it, if any do."""
    cohorts = list(habitat.cohorts(state))
    invaders = [cohort for cohort in cohorts if cohort.absent and cohort.grows]
    return invaders or [cohort for cohort in cohorts if not cohort.absent and cohort.grows]


def linear_edge(
    model: Model[SimulationSpec], state: Floats, among: Indices, direction: int = 1
) -> Edge | None:
    """The fastest edge of the populations `among` into a uniform equilibrium, towards +x or -x.

    It is None if none of them both grows and moves. Raises `Undefined`, as when it accelerates.
    """
    cohorts = [c for c in habitat_of(model).cohorts(state) if np.isin(c.among, among).any()]
    edges = [edge for cohort in cohorts if cohort.grows and (edge := cohort.edge(direction))]
    return max(edges, key=lambda edge: edge.speed, default=None)


def speed_on_grid(
    model: Model[SimulationSpec],
    period: float | None,
    season: float | None,
    ahead: Floats,
    leader: Cohort,
    direction: int,
) -> float:
    """That of one cohort on the solver's cells, with no error in time. Raises `Undefined`."""
    habitat = habitat_of(model, period, season, on_grid=True)
    cohort = habitat.cohort(habitat.near(ahead), leader)
    if not cohort.grows:
        raise Undefined("nothing grows from that state")
    return fastest([cohort], direction)[1].speed
