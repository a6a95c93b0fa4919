"""The steady state of a model on its grid, alone or along a parameter."""

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.layout import coordinates, lattice_of
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.model.uniform_states import Source
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.fits import crossings
from spatialeco.numerics.perron import leading_value
from spatialeco.numerics.progress import part
from spatialeco.numerics.sparse import round_off
from spatialeco.spec import Mistake
from spatialeco.spec.errors import SpecError
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import SteadyFamilyOptions, SteadyStateOptions
from spatialeco.spec.theory.thresholds import path_of
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.equilibria.relaxation import linearised, turnover
from spatialeco.theory.equilibria.search import find_steady_state, left_out, refine_guess
from spatialeco.theory.equilibria.starting_points import guessed
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.persistence.rarity import RareGrowth

_MOST_EDGES = 100


class SteadyState(Findings):
    """One population in a steady state."""

    total: float  # the integral over the habitat
    mean: float
    max: float
    min: float
    edges: list[float] | None  # in 1D, where the density passes half its maximum
    invasion_rate: float | None  # if it is absent
    stable: bool | None  # this and the next two belong to the whole community
    eigenvalue: tuple[float, float] | None
    state_from: Source | None = None
    x: Array
    patch: Array = np.empty(0)  # on a network, the names
    density: Array


class SteadyMember(Findings):
    """The steady state at one value of the parameter."""

    value: float
    populations: dict[str, SteadyState] | None


class SteadyFamily(Findings):
    """Steady states along a parameter."""

    parameter: str
    members: list[SteadyMember]
    totals: dict[str, Array]  # the parameter, and each population's total along it
    compared: dict[str, Array]


def _stability(
    equations: GridEquations, state: Floats, examined: Flags
) -> tuple[tuple[float, float], bool | None]:
    matrix = linearised(equations, state, equations.everywhere(examined)).matrix
    living = presence(state) if state.any() else examined
    fastest = float(turnover(equations, state)[living].max())
    value = leading_value(matrix, fastest, lattice_of(equations.model))
    clear = abs(value.real) > 4 * round_off(matrix) + 1e-10 * fastest
    return (value.real, abs(value.imag)), value.real < 0 if clear else None


@entry(dict[str, SteadyState], with_networks(STEADY_ON_GRID))
def steady_state(model: Model[PdeSpec], options: SteadyStateOptions) -> dict[str, SteadyState]:
    """Each population in the steady state near the guess, or in one with the most species."""
    equations, domain = GridEquations(model), model.domain
    species = [label for label in equations.residents if label not in options.without]
    if options.guess is None:
        state, source = find_steady_state(equations, species)
    else:
        guess = guessed(equations, options.guess, ("theory", "steady_state", "guess"))
        state, source = refine_guess(equations, guess, species)
    shared: dict[str, str] = {}
    warnings, eigenvalue, stable = [], None, None
    if source == "nothing":
        warnings.append(
            "the steady states form a continuum, and this point of it is arbitrary; "
            "choose one with 'guess', or give start.densities"
        )
    if source == "start" and (dropped := left_out(equations, state, species)):
        warnings.append(
            f"this is the start without {', '.join(dropped)}, which a run would first pass "
            "through and so end elsewhere on the continuum; name it under 'without', or simulate"
        )
    with reasons_for(shared, "stable", "eigenvalue"):
        if not options.stability:
            raise Undefined("'stability' is switched off")
        eigenvalue, stable = _stability(equations, state, equations.first_types(species))
        if stable is None:
            shared["stable"] = "an eigenvalue has real part 0, so linearisation cannot tell"
        if stable is None and source in ("equations", "near") and not eigenvalue[1]:
            warnings.append("an eigenvalue is 0: this may be one of a continuum of steady states")
        elif stable is False:
            warnings.append("this steady state is unstable, so a simulation will not stay there")
    warnings += equations.coarseness(state)
    x, names = coordinates(model)
    if not (line := bool(x.size)):
        shared["edges"] = "edges are found along a line only"
    rare, populations = RareGrowth(equations, state), {}
    for row, (equation, values) in enumerate(zip(model.equations, state, strict=True)):
        density, undefined, invasion_rate = domain.on_cells(values), dict(shared), None
        if not equation.population.first:
            warnings.append("theory takes a species as its first type, so this one is left out")
        if values.min() < 0:
            warnings.append("it is negative in places, which its equation allows")
        with reasons_for(undefined, "invasion_rate"):
            invasion_rate = rare.of(row).rate
            coarse = rare.coarseness(row)
            if options.stability and equation.population.first:  # which is not corrected
                coarse = equations.coarseness(state, {row: rare.of(row).mode[row]})
            warnings += [text for text in coarse if text not in warnings]
        populations[equation.name] = SteadyState(
            total=values.sum() * domain.cell_size,
            mean=values.mean(),
            max=values.max(),
            min=values.min(),
            edges=crossings(x, density, density.max() / 2)[:_MOST_EDGES].tolist() if line else None,
            invasion_rate=invasion_rate,
            stable=stable,
            eigenvalue=eigenvalue,
            state_from=source,
            x=x,
            patch=names,
            density=density if domain.shape else np.empty(0),
            undefined=undefined,
            warnings=tuple(warnings),
        )
        warnings = []
    return populations


def _member(model: Model[PdeSpec], parameter: str, value: float) -> SteadyMember:
    asked = model.spec.theory.steady_state or SteadyStateOptions()
    try:
        populations = steady_state.function(model, asked.model_copy(update={"stability": False}))
        return SteadyMember(value=value, populations=populations)
    except Undefined as why:
        warning = f"at {parameter} = {value:g}, {why}"
        return SteadyMember(
            value=value, populations=None, undefined={"populations": str(why)}, warnings=(warning,)
        )


@entry(SteadyFamily, with_networks(STEADY_ON_GRID))
def steady_family(model: Model[PdeSpec], options: SteadyFamilyOptions) -> SteadyFamily:
    """The steady state at each of `values`, and its totals over `range`."""
    extra = np.linspace(*options.range, options.points).tolist() if options.range else []
    along = sorted({*map(float, options.values), *extra})
    totals = {equation.name: np.full(len(along), np.nan) for equation in model.equations}
    compared = {label: np.empty(len(along)) for label in options.reference}
    members = {}
    for index, value in enumerate(along):
        try:
            changed = Model(model.spec.with_values({path_of(options.parameter): value}))
        except SpecError as error:
            cause = f"at {options.parameter} = {value:g} the spec is wrong: {error.cause}"
            raise Mistake("theory.steady_family", cause) from None
        with part(index, len(along)):
            member = _member(changed, options.parameter, value)
        if value in options.values:
            members[value] = member
        for label, population in (member.populations or {}).items():
            totals[label][index] = population.total
        for label, written in options.reference.items():
            tree = model.spec.model.expand(written)
            compared[label][index] = formula.evaluate(tree, changed.constants)
    return SteadyFamily(
        parameter=options.parameter,
        members=[members[value] for value in options.values],
        totals={options.parameter: np.array(along)} | totals,
        compared=compared,
    )
