"""The entry `invasibility`: who can invade whom, and where evolution leads."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import Coverage
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.spec.theory.evolution import InvasibilityOptions, Pair
from spatialeco.spec.theory.scan import changed
from spatialeco.theory.entry import entry
from spatialeco.theory.evolution.fitness import Balance
from spatialeco.theory.evolution.singular import End, Search, Singular
from spatialeco.theory.findings import Array, Findings

_TIE = 1e-12  # a fitness this close to neutral is neutral

Outcome = Literal["singular", "directional", "neutral", "extinct"]


class Contest(Findings):
    """One mutant against one resident."""

    resident: float
    mutant: float
    outcome: Literal["invades", "fails", "neutral", "infinite", "resident_extinct", "undefined"]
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
    changes: dict[str, float]
    outcome: Outcome
    range: list[float]
    viable: list[list[float]]
    viability: float | None  # the highest of any resident: above 0 if one is viable
    singular: list[Singular]
    ends: list[End]
    at: list[Contest]
    plot: InvasibilityPlot | None
    selection: Selection


class Invasibility(InvasibilityCase):
    compare: list[InvasibilityCase]


def outcome_of(search: Search) -> Outcome:
    if not search.viable:
        return "extinct"
    return "singular" if search.singular else "directional" if search.selected else "neutral"


def _contest(search: Search, pair: Pair) -> Contest:
    resident = search.resident(pair.resident)
    value = float(resident.fitness(np.array([pair.mutant]))[0]) if resident else np.nan
    excess = value - search.fitness.neutral
    outcome, why = "neutral" if abs(excess) < _TIE else "invades" if excess > 0 else "fails", None
    if resident is None:
        outcome, why = "resident_extinct", "the resident dies out"
    elif np.isnan(value):
        outcome, why = "undefined", "the formula has no value"
    elif value == np.inf:
        outcome, why = "infinite", "it is infinite"
    undefined = {"fitness": why} if why else {}
    balance = search.fitness.balance(pair.resident) if resident else None
    if balance is None:
        undefined["balance"] = "the resident solves no equation" if resident else str(why)
    return Contest(
        resident=pair.resident,
        mutant=pair.mutant,
        outcome=outcome,  # type: ignore[arg-type]
        fitness=None if why else value,
        state=resident.state if resident else {},
        balance=balance,
        undefined=undefined,
    )


def _plot(search: Search, count: int) -> InvasibilityPlot:
    strategies = search.spread(count)
    residents = [search.resident(x) for x in strategies.tolist()]
    columns = [r.fitness(strategies) if r else np.full(count, np.nan) for r in residents]
    fitness = np.stack(columns, axis=1)
    viable = np.array([resident is not None for resident in residents])
    return InvasibilityPlot(
        invades=float(np.mean(fitness > search.fitness.neutral + _TIE)),
        infinite=float(np.mean(fitness == np.inf)),
        resident_extinct=float(np.mean(~viable)),
        strategy=strategies,
        fitness=fitness,
        viable=viable,
    )


def _selection(search: Search) -> Selection:
    states = [r.state if (r := search.resident(x)) else {} for x in search.strategies]
    name = next((key for state in states for key in state), None)
    return Selection(
        strategy=np.array(search.strategies),
        gradient=np.array([search.gradient(x).value for x in search.strategies]),
        state_name=name,
        state=np.array([state.get(name, np.nan) for state in states] if name else []),
        undefined={} if name else {"state_name": "there is no resident equilibrium to solve for"},
    )


def _case(
    spec: InvasionSpec, options: InvasibilityOptions, changes: Mapping[str, float]
) -> InvasibilityCase:
    search = Search(changed(spec, changes).model, options.residents)
    undefined = {} if options.plot else {"plot": "it was not asked for"}
    if not search.fitness.can_die_out:
        undefined["viability"] = "every resident is taken to be viable"
    return InvasibilityCase(
        changes={key: float(value) for key, value in changes.items()},
        outcome=outcome_of(search),
        range=[search.low, search.high],
        viable=[list(ends) for ends in search.viable],
        viability=search.viability if search.fitness.can_die_out else None,
        singular=search.singular,
        ends=search.ends,
        at=[_contest(search, pair) for pair in options.at],
        plot=_plot(search, options.resolution) if options.plot else None,
        selection=_selection(search),
        undefined=undefined,
        warnings=tuple(search.warnings),
    )


@entry(Invasibility, Coverage(None))
def invasibility(model: Model[InvasionSpec], options: InvasibilityOptions) -> Invasibility:
    spec = model.spec
    base, *others = (_case(spec, options, changes) for changes in ({}, *options.compare))
    return Invasibility(**dict(base), compare=others)
