"""Equilibria of the local reactions, and the user's guesses, as starting points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.solvers.pde.kinetics import when_uniform
from spatialeco.spec import Mistake
from spatialeco.spec.errors import Path
from spatialeco.spec.values import Expression
from spatialeco.theory.equilibria import Equilibrium, find_equilibria
from spatialeco.theory.findings import Undefined
from spatialeco.theory.kinetics import Floats, Kinetics
from spatialeco.theory.steady.equations import GridEquations


def resident_rows(equations: GridEquations) -> list[int]:
    """The row of a state that holds each species' first type."""
    return [equations.labels.index(p.name) for p in equations.spec.model.residents]


def _telling_sites(equations: GridEquations, places: Mapping[str, Floats]) -> list[int]:
    """For each species the site that suits it best, and one typical site."""
    if not places:
        return [0]
    model, sites = equations.spec.model, [equations.sites // 2]
    values: dict[str, Any] = equations.grid.constants | dict.fromkeys(model.species, 1e-3)
    for resident in model.residents:
        tree = when_uniform(model.by_species(model.reaction(resident)), equations.grid)
        rates = formula.evaluate(tree, values | dict(places))
        if np.ndim(rates):
            sites.insert(0, int(np.nan_to_num(rates, nan=-np.inf).argmax()))
    return list(dict.fromkeys(sites))[:3]


def local_equilibria(equations: GridEquations) -> list[Equilibrium]:
    """What a few sites would settle to in isolation. Empty if the search does not apply."""
    spec = equations.spec
    used = formula.names(*map(spec.model.reaction, spec.model.residents))
    places = {k: equations.on_sites(v) for k, v in spec.place_values().items() if k in used}
    found: list[Equilibrium] = []
    for site in _telling_sites(equations, places):
        here = {key: formula.number(values[site]) for key, values in places.items()}

        def frozen(tree: Node, here: Mapping[str, Node] = here) -> Node:
            return formula.substitute(when_uniform(tree, equations.grid), here)

        try:
            kinetics = Kinetics(spec, frozen)
            kinetics.constants = equations.grid.constants
            found += find_equilibria(kinetics)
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
