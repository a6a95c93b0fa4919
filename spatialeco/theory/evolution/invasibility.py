"""The entry `invasibility`: who can invade whom, and where evolution leads."""

from typing import Literal

import numpy as np

from spatialeco.domain import WELL_MIXED
from spatialeco.model import Model
from spatialeco.model.terms import Coverage
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.spec.theory.evolution import InvasibilityOptions, Pair
from spatialeco.spec.theory.scan import Changes, changed
from spatialeco.theory.entry import entry
from spatialeco.theory.evolution.built_in import fitness_of
from spatialeco.theory.evolution.fitness import Balance
from spatialeco.theory.evolution.singular import End, Outcome, Singular, StrategySearch
from spatialeco.theory.findings import Array, Findings

INVASION_MODELS = Coverage(
    frozenset({"trait", "fitness", "equilibrium", "viable"}), frozenset({WELL_MIXED})
)
_TIE = 1e-12  # a fitness this close to neutral, in its units, is neutral

Fate = Literal["invades", "fails", "neutral", "infinite", "resident_extinct", "undefined"]
_WHY_NO_FITNESS = {
    "resident_extinct": "the resident dies out",
    "undefined": "the formula has no value",
    "infinite": "it is infinite",
}


class MutantTrial(Findings):
    """One mutant against one resident."""

    resident: float
    mutant: float
    outcome: Fate
    fitness: float | None
    state: dict[str, float]
    balance: Balance | None


class InvasibilityPlot(Findings):
    """Shares are of all pairs of strategies."""

    invades: float
    infinite: float
    resident_extinct: float
    strategy: Array
    fitness: Array  # indexed (mutant, resident); NaN where undefined or the resident is extinct
    viable: Array


class Selection(Findings):
    """The selection gradient and the equilibrium of the viable residents."""

    strategy: Array
    gradient: Array
    state_name: str | None
    state: Array


class InvasibilityCase(Findings):
    """What is found at one set of parameter values."""

    changes: dict[str, float]
    outcome: Outcome
    range: list[float]
    viable: list[list[float]]
    viability: float | None  # the highest of any resident: above 0 if one is viable
    singular: list[Singular]
    ends: list[End]
    at: list[MutantTrial]
    plot: InvasibilityPlot | None
    selection: Selection


class Invasibility(InvasibilityCase):
    """The spec's own case, and those that it is compared with."""

    compare: list[InvasibilityCase]


def search_of(spec: InvasionSpec, changes: Changes, count: int) -> StrategySearch:
    """The search for singular strategies, with other values of some parameters."""
    model = Model(changed(spec, changes))
    trait = model.spec.model.trait
    return StrategySearch(fitness_of(model), trait.resident, trait.range, count, trait.scale)


def _fate(excess: float, unit: float) -> Fate:
    if np.isnan(excess) or excess == np.inf:
        return "infinite" if excess > 0 else "undefined"
    return "neutral" if abs(excess) <= _TIE * unit else "invades" if excess > 0 else "fails"


def _trial(search: StrategySearch, pair: Pair) -> MutantTrial:
    resident = search.resident(pair.resident)
    value = float(search.against(pair.resident, np.array([pair.mutant]))[0])
    fate = _fate(value - search.fitness.neutral, resident.unit) if resident else "resident_extinct"
    why = _WHY_NO_FITNESS.get(fate)
    undefined = {"fitness": why} if why else {}
    balance = search.fitness.balance(pair.resident) if resident else None
    if balance is None:
        undefined["balance"] = "the resident solves no equation" if resident else str(why)
    return MutantTrial(
        resident=pair.resident,
        mutant=pair.mutant,
        outcome=fate,
        fitness=None if why else value,
        state=resident.state if resident else {},
        balance=balance,
        undefined=undefined,
    )


def _plot(search: StrategySearch, count: int) -> InvasibilityPlot:
    strategies = search.spread(count)
    fitness = np.stack([search.against(x, strategies) for x in strategies.tolist()], axis=1)
    units = np.array([search.unit(x) for x in strategies.tolist()])
    viable = ~np.isnan(units)
    return InvasibilityPlot(
        invades=float(np.mean(fitness > search.fitness.neutral + _TIE * units)),
        infinite=float(np.mean(fitness == np.inf)),
        resident_extinct=float(np.mean(~viable)),
        strategy=strategies,
        fitness=fitness,
        viable=viable,
    )


def _selection(search: StrategySearch) -> Selection:
    states = [r.state if (r := search.resident(x)) else {} for x in search.strategies]
    name = next((key for state in states for key in state), None)
    return Selection(
        strategy=np.array(search.strategies),
        gradient=np.array([search.gradient(x).value for x in search.strategies]),
        state_name=name,
        state=np.array([state.get(name, np.nan) for state in states] if name else []),
        undefined={} if name else {"state_name": "there is no resident equilibrium to solve for"},
    )


def _case(spec: InvasionSpec, options: InvasibilityOptions, changes: Changes) -> InvasibilityCase:
    search = search_of(spec, changes, options.residents)
    undefined = {} if options.plot else {"plot": "it was not asked for"}
    if not search.fitness.can_die_out:
        undefined["viability"] = "every resident is taken to be viable"
    return InvasibilityCase(
        changes=dict(changes),
        outcome=search.outcome,
        range=[search.low, search.high],
        viable=[list(ends) for ends in search.viable],
        viability=search.viability if search.fitness.can_die_out else None,
        singular=search.singular,
        ends=search.ends,
        at=[_trial(search, pair) for pair in options.at],
        plot=_plot(search, options.resolution) if options.plot else None,
        selection=_selection(search),
        undefined=undefined,
        warnings=tuple(search.warnings),
    )


@entry(Invasibility, INVASION_MODELS)
def invasibility(model: Model[InvasionSpec], options: InvasibilityOptions) -> Invasibility:
    """The singular strategies with their types, and the pairwise invasibility plot."""
    base, *others = (_case(model.spec, options, changes) for changes in ({}, *options.compare))
    return Invasibility(**dict(base), compare=others)
