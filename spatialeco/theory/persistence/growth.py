"""Each population's growth rate when rare: the principal eigenvalue of its linearised equation."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import csgraph

from spatialeco.model import Model
from spatialeco.model.grid_equations import RARE, GridEquations
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.sparse import leading, round_off
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.persistence import PersistenceOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.equilibria.relaxation import turnover
from spatialeco.theory.equilibria.search import find_steady_state
from spatialeco.theory.findings import Array, Findings


class Persistence(Findings):
    eigenvalue: float | None  # in empty space
    persists: bool | None
    invasion_rate: float | None = None  # at the residents' steady state
    together_with: list[str]  # populations that produce it and that it produces, as life stages do
    mode: Array  # where it lives while rare, with a peak of 1
    x: Array


def _life_cycles(equations: GridEquations, state: Floats) -> list[list[int]]:
    """For each population, the absent ones that it both gives rise to and arises from."""
    absent = ~state.any(axis=1)
    produces = np.zeros((len(state), len(state)), bool)
    if not equations.per_capita.all():
        for row in np.flatnonzero(absent):
            seeded = state.copy()
            seeded[row] = RARE
            produces[row] = absent & (equations.rates(seeded) > 1e-30 * RARE).any(axis=1)
    group = csgraph.connected_components(produces, connection="strong")[1]
    return [np.flatnonzero(group == own).tolist() for own in group]


def growth_when_rare(
    equations: GridEquations, state: Floats, row: int
) -> tuple[float, Floats, list[int], float]:
    """For a population absent from `state`: its rate, its mode, its life cycle, and the error."""
    group, label = _life_cycles(equations, state)[row], equations.labels[row]
    if (np.nan_to_num(equations.rates(state)[group]) != 0).any():
        raise Undefined(f"'{label}' has a source or a side that supplies it, so it is never rare")
    own, blocks = equations.unknowns(group), []
    for density in (RARE, RARE * 1e10):
        seeded = state.copy()
        seeded[group] = density
        blocks.append(equations.exact_jacobian(seeded).tocsr()[own][:, own])
    if not abs(blocks[0] - blocks[1]).max() <= 1e-6 * abs(blocks[0]).max() + 1e-20:
        raise Undefined(f"the per-capita growth of '{label}' has no finite limit at low density")
    value, mode = leading(blocks[0], float(turnover(equations, seeded)[group].max()))
    return value.real, mode.reshape(len(group), -1)[group.index(row)], group, round_off(blocks[0])


def invasion_rates(
    equations: GridEquations, state: Floats
) -> tuple[dict[str, float], dict[str, str]]:
    """The growth rate of each population absent from a steady state, and why others have none."""
    rates, reasons = {}, {}
    for row, label in enumerate(equations.labels):
        try:
            if state[row].any():
                raise Undefined("it is present in the steady state")
            rates[label] = growth_when_rare(equations, state, row)[0]
        except Undefined as why:
            reasons[label] = str(why)
    return rates, reasons


def _among(
    equations: GridEquations, residents: Collection[str]
) -> tuple[dict[str, float], dict[str, str]]:
    try:
        if not residents:
            raise Undefined("no 'residents' are named")
        return invasion_rates(equations, find_steady_state(equations, residents))
    except Undefined as why:
        return {}, dict.fromkeys(equations.labels, str(why))


@entry(dict[str, Persistence], STEADY_ON_GRID)
def persistence(model: Model[PdeSpec], options: PersistenceOptions) -> dict[str, Persistence]:
    spec = model.spec
    equations = GridEquations(Model(spec))
    rates, reasons = _among(equations, options.residents)
    found = {}
    for row, label in enumerate(equations.labels):
        undefined = {"invasion_rate": reasons[label]} if label in reasons else {}
        value, persists, shape, group = None, None, None, [row]
        try:
            value, mode, group, error = growth_when_rare(equations, equations.empty(), row)
            shape = equations.on_grid(mode / (mode.max() or 1)) if spec.space else None
            if abs(value) > 4 * error:
                persists = value > 0
            else:
                undefined["persists"] = "the eigenvalue is 0, so linearisation cannot tell"
        except Undefined as why:
            undefined |= dict.fromkeys(("eigenvalue", "persists"), str(why))
        found[label] = Persistence(
            eigenvalue=value,
            persists=persists,
            invasion_rate=rates.get(label),
            together_with=[equations.labels[other] for other in group if other != row],
            mode=shape if spec.space and shape is not None else np.empty(0),
            x=spec.space.centres(0) if spec.space and len(spec.shape) == 1 else np.empty(0),
            undefined=undefined,
        )
    return found
