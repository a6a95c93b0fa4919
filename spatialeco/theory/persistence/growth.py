"""The `persistence` entry: whether each population grows when rare, and where that growth is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.domain import Network
from spatialeco.model import Model, terms
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.grid_maps import Stages
from spatialeco.model.layout import coordinates
from spatialeco.model.seasons import Season, forcings, repeating
from spatialeco.model.shift import Shift, lengthened, shift_of
from spatialeco.model.uniform_states import ARBITRARY, Source
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.progress import part
from spatialeco.spec import SimulationSpec
from spatialeco.spec.theory.persistence import PersistenceOptions
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.equilibria.search import find_steady_state
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.persistence.generations import GenerationGrowth
from spatialeco.theory.persistence.rarity import PrincipalMode, RareGrowth
from spatialeco.theory.persistence.residents import Course, resident_cycle
from spatialeco.theory.persistence.seasons import SeasonalGrowth
from spatialeco.theory.persistence.shifting import ShiftingGenerations, ShiftingGrowth, in_frame

_IN_TIME = terms.SEASONS | terms.MOVEMENT_IN_TIME | terms.CHANGING_MAPS | terms.SIDES_IN_TIME
_COVERED = terms.STEADY_ON_GRID.plus(_IN_TIME | terms.DISPERSAL | {"pulses"})
_OF_GROWTH = ("eigenvalue", "growth_rate", "multiplier", "share", "core")
_NONE = np.empty(0)
_MOST_NAMED = 200  # patches in the summary; the CSV file has them all


class Persistence(Findings):
    """How one population fares when rare."""

    eigenvalue: float | None  # in empty space: the multiplier if there is one, else the growth rate
    growth_rate: float | None = None  # per unit of time
    multiplier: float | None = None  # per generation
    persists: bool | None
    invasion_rate: float | None = None  # the growth rate among the residents
    state_from: Source | None = None  # what fixed their state
    together_with: list[str]  # populations that produce it and that it produces, as life stages do
    share: float | None = None  # its part of the contributions of all those
    core: list[float] | None = None  # the place that contributes most
    season: float | None = None
    shift_speed: float | None = None  # of the habitat
    mode: Array  # where it lives while rare, with a peak of 1
    reproductive_value: Array = _NONE  # what one individual there is worth, with a peak of 1
    contribution: Array = _NONE  # each cell's share in the growth of the life cycle
    x: Array


class PatchPersistence(Persistence):
    """The same on a network."""

    core_patch: str | None  # the name of the patch that contributes most
    contributions: dict[str, float] | None  # of the patches that contribute most, in that order
    patch: Array  # the names, in the order of the other arrays


@dataclass(frozen=True)
class _Setting:
    """Growth in empty space, and a way to find it among some living populations."""

    alone: RareGrowth
    among: Callable[[Flags], tuple[RareGrowth, Source]]
    season: Season | None = None
    shift: Shift | None = None
    added: int = 0  # cells at each end of the axis of the shift, beyond those of the spec


def _steady_state(
    equations: GridEquations, living: Flags, options: PersistenceOptions
) -> tuple[Floats, Source]:
    species = [label for label, row in equations.residents.items() if living[row]]
    return find_steady_state(equations, species, options.near)


def _steady(model: Model[SimulationSpec], options: PersistenceOptions) -> _Setting:
    equations = GridEquations(model)

    def among(living: Flags) -> tuple[RareGrowth, Source]:
        state, source = _steady_state(equations, living, options)
        return RareGrowth(equations, state), source

    return _Setting(RareGrowth(equations, equations.empty()), among)


def _seasonal(
    model: Model[SimulationSpec], options: PersistenceOptions, season: Season
) -> _Setting:
    stages = Stages(GridEquations(model).at(season.start), season)

    def growth(state: Floats, seasons: int) -> RareGrowth:
        if model.spec.discrete:
            return GenerationGrowth(stages, state, season.stretches()[:-1].tolist() * seasons)
        return SeasonalGrowth(stages, Course(stages, state) if state.any() else None)

    def among(living: Flags) -> tuple[RareGrowth, Source]:
        state, seasons, source = resident_cycle(stages, living, options.near)
        return growth(state, seasons), source

    return _Setting(growth(stages.equations.empty(), 1), among, season)


def _in_frame(
    model: Model[SimulationSpec], options: PersistenceOptions, shift: Shift, added: int
) -> _Setting:
    model = model if shift.ring else lengthened(model, shift.axis, added)
    equations = GridEquations(model if model.spec.discrete else in_frame(model, shift))

    def among(living: Flags) -> tuple[RareGrowth, Source]:
        if model.spec.discrete:
            raise Undefined("for generations in a shifting habitat, only empty space is covered")
        state, source = _steady_state(equations, living, options)
        return ShiftingGrowth(equations, state, shift), source

    if model.spec.discrete:
        return _Setting(
            ShiftingGenerations(Stages(equations, None), shift), among, None, shift, added
        )
    return _Setting(ShiftingGrowth(equations, equations.empty(), shift), among, None, shift, added)


def _growths(rare: RareGrowth) -> list[PrincipalMode]:
    """Of every population that has one. They are kept, so this is where the time goes."""
    found, count = [], len(rare.state)
    firsts = [row for row in range(count) if rare.life_cycle(row).argmax() == row]
    for index, row in enumerate(firsts):
        with reasons_for({}), part(index, len(firsts)):
            found.append(rare.of(row))
    return found


def _shifting(model: Model[SimulationSpec], options: PersistenceOptions, shift: Shift) -> _Setting:
    """On an endless axis, so the grid is lengthened until its sides have no effect."""
    count, added, rates = model.grid.axes[shift.axis].count, 0, None
    for attempt in range(7):
        with part(attempt, attempt + 1.5):
            growths = _growths((setting := _in_frame(model, options, shift, added)).alone)
        shape = (-1, *setting.alone.equations.domain.shape)
        shares = [np.moveaxis(g.contribution.reshape(shape), -1 - shift.axis, 0) for g in growths]
        rim = max((count + 2 * added) // 8, 1)
        outer = max((each[:rim].sum() + each[-rim:].sum() for each in shares), default=0)
        before, rates = rates, np.array([growth.rate for growth in growths])
        still = before is not None and np.allclose(rates, before, 1e-4, 0)
        if shift.ring or still or (outer < 1e-8 and (added or np.isfinite(rates).all())):
            break
        added = 2 * added + max(count // 2, 8)
    return setting


def _setting(model: Model[SimulationSpec], options: PersistenceOptions) -> _Setting:
    timed = any(use.term in _IN_TIME for use in model.uses)
    may_shift = timed and forcings(model) and not options.season and not model.spec.network
    shift = shift_of(model) if may_shift else None
    if shift and shift.speed:
        return _shifting(model, options, shift)
    if model.spec.discrete:
        return _seasonal(model, options, Season(model, 1 if shift else options.season))
    if repeating(model) or (timed and not shift):
        return _seasonal(model, options, Season(model, options.season))
    return _steady(model, options)


def _living(setting: _Setting, options: PersistenceOptions) -> Flags:
    """The residents, and all whom they, a source or a side bring in."""
    equations = setting.alone.equations
    living, everyone = map(equations.first_types, (options.residents, equations.residents))
    for _ in living if setting.season else (None,):
        for sample, _ in setting.alone.samples():
            living = sample.with_offspring(living, everyone)
    return living


def _field(setting: _Setting, values: Floats) -> Floats:
    """Values at the sites as a field on the spec's grid."""
    model = setting.alone.equations.model
    if not model.domain.shape:
        return _NONE
    field = model.domain.on_cells(values)
    if setting.shift and setting.added:
        grid = model.grid
        kept = np.arange(setting.added, grid.axes[setting.shift.axis].count - setting.added)
        return field.take(kept, -1 - setting.shift.axis)
    return field


def _of_growth(setting: _Setting, row: int, undefined: dict[str, str]) -> dict[str, object]:
    """The fields of `Persistence` that follow from growth in empty space. Raises `Undefined`."""
    growth, model = setting.alone.of(row), setting.alone.equations.model
    multiplier = math.exp(min(growth.rate, 700)) if model.spec.discrete else None
    found: dict[str, object] = {"eigenvalue": growth.rate if multiplier is None else multiplier}
    found |= {"growth_rate": growth.rate, "multiplier": multiplier}
    if multiplier is None:
        undefined["multiplier"] = "time is continuous; see growth_rate"
    if growth.rate == -math.inf:
        why = "nobody has descendants for long, so the growth rate is minus infinity"
        lacking = ("growth_rate", "share", "core", *["eigenvalue"] * (multiplier is None))
        undefined |= dict.fromkeys(lacking, why)
        return found | dict.fromkeys(lacking)
    for key, values in (("mode", growth.mode[row]), ("reproductive_value", growth.value[row])):
        found[key] = _field(setting, values / (values.max() or 1))
    if not growth.contribution.any():
        undefined |= dict.fromkeys(("share", "core"), "the current is too strong to map the growth")
        return found
    shares = growth.contribution[row]
    found |= {"contribution": _field(setting, shares), "share": float(shares.sum())}
    if isinstance(model.domain, Network):
        return found | _by_patch(model.domain, shares, undefined)
    cell = np.unravel_index(model.grid.sites[shares.argmax()], model.grid.shape)[::-1]
    core = [float(axis.centres[k]) for axis, k in zip(model.grid.axes, cell, strict=True)]
    return found | {"core": core}


def _by_patch(network: Network, shares: Floats, undefined: dict[str, str]) -> dict[str, object]:
    """The fields that name the patches that contribute most. Those that tie keep their order."""
    best = np.argsort(-np.round(shares / (shares.max() or 1), 12), kind="stable")[:_MOST_NAMED]
    if network.positions is None:
        undefined["core"] = "the patches have no positions; see core_patch"
    return {
        "core": None if network.positions is None else network.positions[best[0]].tolist(),
        "core_patch": network.names[best[0]],
        "contributions": {network.names[k]: float(shares[k]) for k in best},
    }


def _in_domain(model: Model[SimulationSpec], fields: dict[str, Any]) -> Persistence:
    """The findings with these fields, and with those that say where the arrays' values lie."""
    x, names = coordinates(model)
    if not names.size:
        return Persistence(**fields, x=x)
    if "contributions" not in fields:
        lacking = dict.fromkeys(("core_patch", "contributions"))
        fields["undefined"] |= dict.fromkeys(lacking, fields["undefined"]["core"])
        fields |= lacking
    return PatchPersistence(**fields, x=x, patch=names if fields["mode"].size else _NONE)


def _ties(growth: PrincipalMode) -> list[str]:
    text = (
        f"{growth.parts:,} parts of the network grow equally fast, each on its own; the "
        "contributions give each an equal share, though the loss of one would not lower the rate"
    )
    return [text] * (growth.parts > 1 and growth.rate > -math.inf)


@entry(dict[str, Persistence | PatchPersistence], with_networks(_COVERED))
def persistence(
    model: Model[SimulationSpec], options: PersistenceOptions
) -> dict[str, Persistence]:
    """Each population's growth when rare in empty space, and among any residents."""
    parts, among, source = 2 if options.residents else 1, None, None
    with part(0, parts):
        _growths(alone := (setting := _setting(model, options)).alone)
    shared: dict[str, str] = {}
    with reasons_for(shared, "invasion_rate", "state_from"), part(1, parts):
        if not options.residents:
            raise Undefined("no 'residents' are named")
        among, source = setting.among(_living(setting, options))
        _growths(among)
    if not setting.season:
        shared["season"] = "the equations have no seasons"
    if not setting.shift:
        shared["shift_speed"] = "the habitat does not shift"
    equations, populations = alone.equations, {}
    for row, label in enumerate(equations.labels):
        undefined, persists, invasion_rate = dict(shared), None, None
        growth: dict[str, object] = {"eigenvalue": None, "mode": _NONE}
        warnings: list[str] = []
        with reasons_for(undefined, *_OF_GROWTH):
            growth |= _of_growth(setting, row, undefined)
            warnings = alone.coarseness(row) + _ties(alone.of(row))
        with reasons_for(undefined, "persists"):
            persists = alone.persists(row)
        with reasons_for(undefined, "invasion_rate"):
            if among and among.of(row).rate == -math.inf:
                raise Undefined("among the residents, nobody has descendants for long")
            invasion_rate = among.of(row).rate if among else None
            warnings = warnings or (among.coarseness(row) if among else [])
        stages = np.flatnonzero(alone.life_cycle(row))
        growth |= {
            "persists": persists,
            "invasion_rate": invasion_rate,
            "state_from": source,
            "together_with": [equations.labels[other] for other in stages if other != row],
            "season": setting.season.period if setting.season else None,
            "shift_speed": setting.shift.speed if setting.shift else None,
            "undefined": undefined,
            "warnings": (
                *warnings,
                *(ARBITRARY,) * (source == "nothing" and invasion_rate is not None),
            ),
        }
        populations[label] = _in_domain(model, growth)
    return populations
