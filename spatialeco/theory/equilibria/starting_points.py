"""Equilibria of the local reactions, and the user's guesses, as starting points."""

from collections.abc import Mapping

import numpy as np

from spatialeco import formula
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.reactions import Reactions
from spatialeco.model.uniform_states import UniformState, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec import Mistake
from spatialeco.spec.errors import Path
from spatialeco.spec.values import Expression


def resident_rows(equations: GridEquations) -> list[int]:
    """The row of a state that holds each species' first type."""
    return [equations.labels.index(p.name) for p in equations.spec.model.residents]


def _telling_sites(equations: GridEquations, places: Mapping[str, Floats]) -> list[int]:
    """For each species the site that suits it best, and one typical site."""
    if not places:
        return [0]
    reactions, sites = Reactions(equations.model), [equations.sites // 2]
    rare = np.repeat(1e-3 * reactions.scales.densities[:, None], equations.sites, axis=1)
    for rates in reactions.rates(rare, places):
        if np.ptp(np.nan_to_num(rates)):
            sites.insert(0, int(np.nan_to_num(rates, nan=-np.inf).argmax()))
    return list(dict.fromkeys(sites))[:3]


def local_equilibria(equations: GridEquations) -> list[UniformState]:
    """What a few sites would settle to in isolation. Empty if the search does not apply."""
    spec = equations.spec
    used = formula.names(*map(spec.model.reaction, spec.model.residents))
    places = {k: equations.on_sites(v) for k, v in spec.place_values().items() if k in used}
    found: list[UniformState] = []
    for site in _telling_sites(equations, places):
        here = {key: float(values[site]) for key, values in places.items()}
        try:
            found += uniform_states(Reactions(equations.model).at(here))
        except Undefined:
            continue
    return found


def guessed(equations: GridEquations, guess: Mapping[str, Expression], path: Path) -> Floats:
    """The user's formulas as a state."""
    model, state = equations.spec.model, equations.empty()
    values = model.constants() | equations.spec.place_values()
    for label, row in zip(model.species, resident_rows(equations), strict=True):
        state[row] = equations.on_sites(formula.evaluate(model.expand(guess[label]), values))
        if not np.isfinite(state[row]).all():
            raise Mistake((*path, label), "undefined or infinite in some cells")
        if equations.per_capita[row] and state[row].min() < 0:
            raise Mistake((*path, label), f"'{label}' has a 'growth', so it cannot be below 0")
    return state
