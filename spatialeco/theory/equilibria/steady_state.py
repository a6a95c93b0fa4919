"""The steady state of a model on its grid, alone or along a parameter."""

from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.sparse import leading, round_off
from spatialeco.spec import Mistake
from spatialeco.spec.errors import SpecError
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import SteadyFamilyOptions, SteadyStateOptions
from spatialeco.spec.theory.thresholds import path_of
from spatialeco.theory.entry import entry
from spatialeco.theory.equilibria.relaxation import turnover
from spatialeco.theory.equilibria.search import find_steady_state, refine_guess
from spatialeco.theory.equilibria.starting_points import guessed, resident_rows
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.persistence.growth import invasion_rates

_MOST_EDGES = 100


class SteadyState(Findings):
    total: float  # the integral over the habitat
    mean: float
    max: float
    min: float
    edges: list[float] | None  # in 1D, where the density passes half its maximum
    invasion_rate: float | None  # if it is absent
    stable: bool | None  # this and the eigenvalue belong to the whole community
    eigenvalue: tuple[float, float] | None
    x: Array
    density: Array


class Member(Findings):
    value: float
    populations: dict[str, SteadyState] | None


class SteadyFamily(Findings):
    parameter: str
    members: list[Member]
    totals: dict[str, Array]  # the parameter, and each population's total along it
    compared: dict[str, Array]


def _stability(
    equations: GridEquations, state: Floats, rows: list[int]
) -> tuple[tuple[float, float], bool | None]:
    own = equations.unknowns(rows)
    matrix = equations.jacobian(state).tocsr()[own][:, own]
    living = [row for row in rows if state[row].any()] or rows
    fastest = float(turnover(equations, state)[living].max())
    value = leading(matrix, fastest)[0]
    clear = abs(value.real) > 4 * round_off(matrix) + 1e-10 * fastest
    return (value.real, abs(value.imag)), value.real < 0 if clear else None


def _edges(x: Floats, density: Floats) -> list[float]:
    excess = density - density.max() / 2
    at = np.flatnonzero((excess[1:] > 0) != (excess[:-1] > 0))[:_MOST_EDGES]
    share = excess[at] / (excess[at] - excess[at + 1])
    return (x[at] + share * (x[at + 1] - x[at])).tolist()  # type: ignore[no-any-return]


@entry(dict[str, SteadyState], STEADY_ON_GRID)
def steady_state(model: Model[PdeSpec], options: SteadyStateOptions) -> dict[str, SteadyState]:
    spec = model.spec
    equations = GridEquations(Model(spec))
    species = [label for label in spec.model.species if label not in options.without]
    if options.guess is None:
        state = find_steady_state(equations, species)
    else:
        guess = guessed(equations, options.guess, ("theory", "steady_state", "guess"))
        state = refine_guess(equations, guess, species)
    rows = dict(zip(spec.model.species, resident_rows(equations), strict=True))
    shared: dict[str, str] = {}
    warnings, eigenvalue, stable = [], None, None
    try:
        if not options.stability:
            raise Undefined("'stability' is switched off")
        eigenvalue, stable = _stability(equations, state, [rows[label] for label in species])
        if stable is None:
            shared["stable"] = "an eigenvalue has real part 0, so linearisation cannot tell"
            warnings.append("an eigenvalue is 0: this may be one of a continuum of steady states")
        elif not stable:
            warnings.append("this steady state is unstable, so a simulation will not stay there")
    except Undefined as why:
        shared = dict.fromkeys(("stable", "eigenvalue"), str(why))
    line = len(spec.shape) == 1
    if not line:
        shared["edges"] = "edges are found along a line only"
    x = spec.space.centres(0) if spec.space and line else np.empty(0)
    rates, reasons = invasion_rates(equations, state)
    found = {}
    for population, values in zip(spec.model.populations, state, strict=True):
        label, density = population.name, equations.on_grid(values)
        if not population.first:
            warnings.append("theory takes a species as its first type, so this one is left out")
        if values.min() < 0:
            warnings.append("it is negative in places, which its equation allows")
        found[label] = SteadyState(
            total=values.sum() * equations.cell_size,
            mean=values.mean(),
            max=values.max(),
            min=values.min(),
            edges=_edges(x, density) if line else None,
            invasion_rate=rates.get(label),
            stable=stable,
            eigenvalue=eigenvalue,
            x=x,
            density=density if spec.space else np.empty(0),
            undefined=shared | ({"invasion_rate": reasons[label]} if label in reasons else {}),
            warnings=tuple(warnings),
        )
        warnings = []
    return found


def _member(spec: PdeSpec, parameter: str, value: float) -> tuple[Member, dict[str, float]]:
    try:
        changed = spec.with_values({path_of(parameter): float(value)})
    except SpecError as error:
        cause = f"at {parameter} = {value:g} the spec is wrong: {error.cause}"
        raise Mistake("theory.steady_family", cause) from None
    asked = changed.theory.steady_state or SteadyStateOptions()
    try:
        found = steady_state.function(Model(changed), asked.model_copy(update={"stability": False}))
        member = Member(value=value, populations=found)
    except Undefined as why:
        warning = f"at {parameter} = {value:g}, {why}"
        member = Member(
            value=value, populations=None, undefined={"populations": str(why)}, warnings=(warning,)
        )
    return member, changed.model.constants()


@entry(SteadyFamily, STEADY_ON_GRID)
def steady_family(model: Model[PdeSpec], options: SteadyFamilyOptions) -> SteadyFamily:
    spec = model.spec
    extra = np.linspace(*options.range, options.points).tolist() if options.range else []
    along = sorted({*map(float, options.values), *extra})
    totals: dict[str, Any] = {population.name: [] for population in spec.model.populations}
    compared: dict[str, Any] = {label: [] for label in options.reference}
    members = {}
    for value in along:
        member, constants = _member(spec, options.parameter, value)
        if value in options.values:
            members[value] = member
        for label, column in totals.items():
            column.append(member.populations[label].total if member.populations else np.nan)
        for label, written in options.reference.items():
            compared[label].append(formula.evaluate(spec.model.expand(written), constants))
    return SteadyFamily(
        parameter=options.parameter,
        members=[members[value] for value in options.values],
        totals={options.parameter: along} | totals,  # type: ignore[arg-type]
        compared=compared,
    )
