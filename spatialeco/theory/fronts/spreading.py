"""The `spreading` entry: the linear spreading speed into each unstable state.

Reactions with constant diffusion and currents go `by_diffusion`, and all else through a `Habitat`.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import Source
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings, reasons_for
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.by_diffusion import by_diffusion
from spatialeco.theory.fronts.elasticities import Elasticities, elasticities, speed_after_change
from spatialeco.theory.fronts.grid import (
    CONTROLLED,
    NO_GRID,
    OnGrid,
    distortion,
    side_effects,
)
from spatialeco.theory.fronts.linear import (
    LINEAR_FRONTS,
    Habitat,
    entering,
    habitat_of,
    speed_on_grid,
    states_ahead,
)
from spatialeco.theory.fronts.listing import OF_EDGE, ListedFront, nothing_grows, of_edges
from spatialeco.theory.fronts.pulled import Accelerates, fastest
from spatialeco.theory.fronts.pushing import BISTABLE, pushing
from spatialeco.theory.fronts.uniform import UniformHabitat


class Spreading(Findings):
    """The pulled plane front that enters one state."""

    state: dict[str, float]
    state_from: Source | None = None
    invaders: tuple[str, ...] = ()  # the species that lead it
    speed: float | None = None
    reverse_speed: float | None = None  # towards -x; it differs only with a drift
    accelerates: bool = False
    pushed_speed: float | None = None  # that of the full equations, where they are faster
    decay: float | None = None  # the leading edge falls as exp(-decay x)
    wavenumber: float | None = None
    frequency: float | None = None  # seen from the front
    diffusivity: float | None = None  # Re s''/2, with which the leading edge broadens
    elasticities: Elasticities | None = None  # of `speed`, to each parameter
    grid: OnGrid | None = None


@entry(list[Spreading], LINEAR_FRONTS)
def spreading(model: Model[SimulationSpec], options: SpreadingOptions) -> list[Spreading]:
    """Of a continuum of states it takes that of `near`, of an invasion's `ahead`, or the start."""
    habitat = habitat_of(model, options.period, options.season)
    if isinstance(model.spec, PdeSpec) and isinstance(habitat, UniformHabitat) and _plain(model):
        fronts = list(by_diffusion(cast(Model[PdeSpec], model), options, habitat))
    else:
        fronts = list(_in_habitat(model, options, habitat))
    _add_elasticities(model, options, habitat, fronts)
    labels, invaded = (
        habitat.reactions.populations,
        any(c.absent for f in fronts for c in f.cohorts),
    )
    if not (invaded or options.ahead) and _are_thresholds(habitat, fronts):
        fronts[0].warnings.append(BISTABLE)
    found = []
    for front in fronts:
        leaders = [front.leader] if front.leader else front.cohorts
        push = pushing(model, habitat, front.ahead, leaders, front.values.get("speed"))
        found.append(
            Spreading(
                state=habitat.reactions.named(front.ahead.means),
                state_from=front.ahead.source,
                invaders=tuple(labels[row] for cohort in leaders for row in cohort.among),
                pushed_speed=push.speed,
                undefined=front.undefined | ({} if push.speed else {"pushed_speed": push.why_not}),
                warnings=(*front.warnings, *push.warnings),
                **front.values,
            )
        )
    return found


def _plain(model: Model[SimulationSpec]) -> bool:
    try:
        REACTION_DIFFUSION.require(model)
    except Undefined:
        return False
    return True


def _are_thresholds(habitat: Habitat, fronts: list[ListedFront]) -> bool:
    """Whether empty space is stable, and the states listed only part it from a stable one."""
    empty = np.zeros(len(habitat.reactions))
    if not habitat.constant or habitat.reactions.rates(empty).any():
        return False
    return all(
        f.ahead.means.any() and f.values.get("frequency") == 0 == f.values["wavenumber"]
        for f in fronts
    )


# ---- Kernels, generations, seasons and periodic habitats ----


def _in_habitat(
    model: Model[SimulationSpec], options: SpreadingOptions, habitat: Habitat
) -> Iterator[ListedFront]:
    states, fronts, unjudged = states_ahead(habitat, options), [], []
    for ahead in states:
        try:
            if cohorts := entering(habitat, ahead.densities):
                fronts.append(ListedFront(ahead, cohorts))
        except Undefined as why:
            unjudged.append(f"({habitat.reactions.in_words(ahead.means)}) cannot be judged: {why}")
    doubts = [*unjudged, *dict.fromkeys(text for state in states for text in state.warnings)]
    if not fronts:
        raise nothing_grows(options, "non-negative state", doubts)
    fronts[0].warnings += doubts
    for front in fronts:
        try:
            front.leader, front.edge = fastest(front.cohorts, +1)
            front.values = of_edges(front.edge, fastest(front.cohorts, -1)[1].speed)
        except Undefined as why:
            front.leader = front.edge = None
            front.undefined = dict.fromkeys(OF_EDGE, str(why))
            front.values = {"accelerates": isinstance(why, Accelerates)}
            front.warnings += [str(why)] * (
                isinstance(why, Accelerates) and front.cohorts[0].absent
            )
            yield front
            continue
        if math.isinf(front.edge.decay):
            front.values["decay"] = None
            front.undefined["decay"] = (
                "the front is sheer: it advances by the longest move there is"
            )
        with reasons_for(front.undefined, "grid"):
            front.values["grid"] = _on_cells(model, options, front)
        if front.leader.absent:
            front.warnings += side_effects(model, front.edge.decay) * habitat.constant
            front.warnings += _restless_residents(habitat, front.ahead)
        yield front


def _on_cells(
    model: Model[SimulationSpec], options: SpreadingOptions, front: ListedFront
) -> OnGrid:
    assert front.leader and front.edge
    space, exact = model.spec.space, front.edge.speed
    if options.grid:
        raise Undefined("the option 'grid' is for reactions with constant diffusion and currents")
    if not (space and model.spec.time):
        raise Undefined(NO_GRID)
    if not space.has_lengths:
        raise Undefined("the speed is already that of the lattice")
    where = (model, options.period, options.season)
    speed = speed_on_grid(*where, front.ahead.means, front.leader, +1)
    error, spacing = (speed - exact) / abs(exact) if exact else math.inf, space.spacing[0]
    frame_speed = getattr(space, "frame_speed", 0)
    return OnGrid(
        speed=speed,
        error=error,
        spacing=spacing,
        step=0.0,
        method=CONTROLLED,
        frame_speed=0 if frame_speed == "predicted" else float(frame_speed),
        warnings=distortion(exact, error, f"spacing {spacing:.4g}") * front.leader.absent,
    )


def _restless_residents(habitat: Habitat, ahead: Ahead) -> list[str]:
    """A warning if generations do not stay at an equilibrium that a front is said to enter."""
    if not habitat.constant:
        return []
    with suppress(Undefined):
        if any(not c.absent and c.grows for c in habitat.cohorts(ahead.densities)):
            return [
                "the residents do not stay at this state, as it is unstable among themselves; if "
                "generations repeat in a cycle, give its length as 'season'"
            ]
    return []


# ---- Elasticities ----


def _add_elasticities(
    model: Model[SimulationSpec],
    options: SpreadingOptions,
    habitat: Habitat,
    fronts: list[ListedFront],
) -> None:
    moving = [f for f in fronts if f.leader and f.edge and options.elasticities is not False]
    speeds = [speed_after_change(f.ahead, f.leader, f.edge) for f in moving if f.leader and f.edge]
    for front, found in zip(moving, elasticities(model, speeds, habitat.step), strict=True):
        front.values["elasticities"] = found.values
        front.undefined |= found.undefined
    for front in fronts:
        if "elasticities" not in front.values:
            why = front.undefined.get("speed", "the reactions have no derivative at that state")
            skipped = options.elasticities is False
            front.undefined["elasticities"] = "they are not asked for" if skipped else why
