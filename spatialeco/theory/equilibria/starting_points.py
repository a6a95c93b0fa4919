"""States on the grid to start a search from: local equilibria, the start, and the user's guess."""

import contextlib
from collections.abc import Mapping

import numpy as np

from spatialeco import formula
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.reactions import Reactions
from spatialeco.model.start import start_blocks
from spatialeco.model.uniform_states import Need, UniformStates, uniform_states
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.spec import Mistake
from spatialeco.spec.errors import KeyPath
from spatialeco.spec.values import Expression


def local_reactions(equations: GridEquations) -> list[Reactions]:
    """The reactions at a few sites: those that suit each species best, and a typical one."""
    reactions, domain = Reactions(equations.model), equations.domain
    used = formula.names(*(equation.local for equation in reactions.equations))
    places = {key: domain.on_sites(v) for key, v in domain.places().items() if key in used}
    sites = [equations.sites // 2]
    if places:
        few = (equations.empty() + 1e-3 * equations.scales[:, None])[equations.rows]
        for rates in reactions.rates(few, places):
            if np.ptp(np.nan_to_num(rates)):
                sites.insert(0, int(np.nan_to_num(rates, nan=-np.inf).argmax()))
    chosen = list(dict.fromkeys(sites))[:3]
    return [reactions.at({key: float(v[site]) for key, v in places.items()}) for site in chosen]


def local_equilibria(equations: GridEquations, wanted: Flags, need: Need) -> list[UniformStates]:
    """What the `wanted` populations would settle to at each of a few sites, in isolation."""
    others = {label: 0.0 for label, row in equations.residents.items() if not wanted[row]}
    searches = []
    for reactions in local_reactions(equations):
        with contextlib.suppress(Undefined):  # other starts may serve
            searches.append(uniform_states(reactions.holding(others), need))
    return searches


def started(equations: GridEquations, near: Mapping[str, float]) -> Floats:
    """Each species as in `near`, else as in the start, else NaN. Later types are NaN."""
    model, state = equations.model, equations.empty() + np.nan
    fields = np.full((len(state), *equations.domain.shape), np.nan)
    for cells, densities in start_blocks(model.spec) if model.spec.start.given else ():
        for row, label in enumerate(equations.labels):
            fields[row, cells] = densities[label]
    for label, row in equations.residents.items():
        types = fields[[each.population.species == label for each in model.equations]]
        if label in near or not np.isnan(types).all():
            state[row] = equations.domain.on_sites(near.get(label, np.nansum(types, axis=0)))
    return state


def guessed(equations: GridEquations, guess: Mapping[str, Expression], path: KeyPath) -> Floats:
    """The user's formulas as a state."""
    model, state = equations.model, equations.empty()
    values = model.constants | model.domain.places()
    for label, row in equations.residents.items():
        tree = model.spec.model.expand(guess[label])
        state[row] = model.domain.on_sites(formula.evaluate(tree, values))
        if not np.isfinite(state[row]).all():
            raise Mistake((*path, label), "undefined or infinite in some cells")
        if equations.per_capita[row] and state[row].min() < 0:
            raise Mistake((*path, label), f"'{label}' has a 'growth', so it cannot be below 0")
    return state
