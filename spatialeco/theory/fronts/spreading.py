"""The `spreading` entry: the linear spreading speed into each unstable state.

Reactions with constant diffusion and currents have a route of their own, which also takes in the
solver's time scheme and modes that vary along y. All else goes through a `Habitat`.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import Need, Source, describe, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.eigenvalues import blocks
from spatialeco.spec import SimulationSpec
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings, reasons_for
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.dispersion import InvadedState, leading_edge, oblique_edge
from spatialeco.theory.fronts.elasticities import Elasticities, elasticities, speed_after_change
from spatialeco.theory.fronts.grid import (
    CONTROLLED,
    NO_GRID,
    OnGrid,
    distortion,
    on_grid,
    plane_effects,
    scheme_of,
    side_effects,
)
from spatialeco.theory.fronts.invasion import InvasionFront, given_states
from spatialeco.theory.fronts.linear import (
    LINEAR_FRONTS,
    Habitat,
    entering,
    habitat_of,
    speed_on_grid,
    states_ahead,
)
from spatialeco.theory.fronts.pulled import Accelerates, Cohort, Edge, fastest
from spatialeco.theory.fronts.pushing import BISTABLE, pushing
from spatialeco.theory.fronts.uniform import UniformCohort, UniformHabitat

_OF_EDGE = ("speed", "reverse_speed", "decay", "wavenumber", "frequency", "diffusivity", "grid")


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


@dataclass
class _Front:
    """One item of the list, while it is worked out."""

    ahead: Ahead
    cohorts: list[Cohort]  # those that grow
    leader: Cohort | None = None
    edge: Edge | None = None
    values: dict[str, Any] = field(default_factory=dict)
    undefined: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@entry(list[Spreading], LINEAR_FRONTS)
def spreading(model: Model[SimulationSpec], options: SpreadingOptions) -> list[Spreading]:
    """Of a continuum of states it takes that of `near`, of an invasion's `ahead`, or the start."""
    habitat = habitat_of(model, options.period, options.season)
    if isinstance(model.spec, PdeSpec) and isinstance(habitat, UniformHabitat) and _plain(model):
        fronts = list(_by_diffusion(cast(Model[PdeSpec], model), options, habitat))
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


def _of_edges(edge: Edge, reverse_speed: float) -> dict[str, Any]:
    values = {key: getattr(edge, key) for key in _OF_EDGE if hasattr(edge, key)}
    return values | {"reverse_speed": reverse_speed}


def _nothing_grows(options: SpreadingOptions, states: str, doubts: list[str]) -> Undefined:
    what = "the state 'ahead' is not unstable" if options.ahead else f"no {states} is unstable"
    why = f"{what}, so no front is pulled into one"
    if doubts:
        return Undefined("; but ".join([why, *doubts]))
    return Undefined(f"{why}; theory.front_speed finds one that is pushed from behind")


def _are_thresholds(habitat: Habitat, fronts: list[_Front]) -> bool:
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
) -> Iterator[_Front]:
    states, fronts, unjudged = states_ahead(habitat, options), [], []
    for ahead in states:
        try:
            if cohorts := entering(habitat, ahead.densities):
                fronts.append(_Front(ahead, cohorts))
        except Undefined as why:
            unjudged.append(f"({habitat.reactions.in_words(ahead.means)}) cannot be judged: {why}")
    doubts = [*unjudged, *dict.fromkeys(text for state in states for text in state.warnings)]
    if not fronts:
        raise _nothing_grows(options, "non-negative state", doubts)
    fronts[0].warnings += doubts
    for front in fronts:
        try:
            front.leader, front.edge = fastest(front.cohorts, +1)
            front.values = _of_edges(front.edge, fastest(front.cohorts, -1)[1].speed)
        except Undefined as why:
            front.leader = front.edge = None
            front.undefined = dict.fromkeys(_OF_EDGE, str(why))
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


def _on_cells(model: Model[SimulationSpec], options: SpreadingOptions, front: _Front) -> OnGrid:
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


# ---- Reactions with constant diffusion and currents ----


def _by_diffusion(
    model: Model[PdeSpec], options: SpreadingOptions, habitat: UniformHabitat
) -> Iterator[_Front]:
    reactions, everyone = Reactions(model), np.arange(len(model.residents))
    if options.ahead:
        states = [
            describe(reactions, a.densities, a.source) for a in states_ahead(habitat, options)
        ]
        incomplete: tuple[str, ...] = ()
    else:
        found = uniform_states(reactions, Need.INVADED, options.near or given_states(model).ahead)
        states, incomplete = found.states, found.warnings
    candidates = [(s, InvadedState(reactions, s.densities, everyone)) for s in states]
    unstable = [(s, invaded) for s, invaded in candidates if s.eigenvalues and _grows(invaded)]
    # What is left out, or was judged stable at an arbitrary point, is told once, with the first.
    doubts = dict.fromkeys([*incomplete, *(text for s in states for text in s.warnings)])
    if not unstable:
        rough = [reactions.in_words(s.densities) for s in states if not s.eigenvalues]
        unjudged = [
            f"({state}) cannot be judged: the reactions have no derivative there" for state in rough
        ]
        raise _nothing_grows(options, "non-negative equilibrium", [*unjudged, *doubts])
    scheme_for, entered = scheme_of(model, options.grid), _entered(model)
    mirrored = Reactions(model.mirrored()) if model.constant_velocity().any() else None
    for index, (state, invaded) in enumerate(unstable):
        front = _Front(Ahead(state.densities, state.source), [])
        front.warnings += state.warnings if index else doubts
        front.cohorts = [
            UniformCohort(habitat, state.densities, block)
            for block in blocks(invaded.jacobian)
            if replace(invaded, among=block).unstable
        ]
        try:
            mode = leading_edge(invaded)
            reverse = leading_edge(replace(invaded, reactions=mirrored)) if mirrored else mode
        except Undefined as why:
            front.undefined = dict.fromkeys(_OF_EDGE, str(why))
            yield front
            continue
        wavenumber = abs(mode.nu.imag) if abs(mode.nu.imag) > 1e-6 * abs(mode.nu) else 0.0
        front.edge = Edge(
            mode.speed, mode.decay, mode.curvature.real / 2, wavenumber, mode.frequency
        )
        front.values = _of_edges(front.edge, reverse.speed)
        if len(front.cohorts) == 1 and not wavenumber:
            front.leader = front.cohorts[0]
        else:
            led = min(invaded.dispersions(), key=lambda d: abs(d.nearest(mode.nu, mode.s) - mode.s))
            front.leader = UniformCohort(habitat, state.densities, led.invaded.among)
        matters = not entered or any(np.allclose(invaded.state, u, 1e-6, 0) for u in entered)
        if scheme_for:
            front.values["grid"] = on_grid(
                invaded, mode.speed, scheme_for(mode.speed), warn=matters
            )
        else:
            front.undefined["grid"] = NO_GRID
        front.warnings += plane_effects(invaded, mode) if matters else ()
        yield front


def _grows(invaded: InvadedState) -> bool:
    """Whether the state is unstable to a perturbation of any wavevector."""
    along_x = invaded.unstable or any(modes.grows for modes in invaded.dispersions())
    return along_x or oblique_edge(invaded) is not None


def _entered(model: Model[PdeSpec]) -> list[Floats]:
    """The states that the fronts of an invasion start enter; the grid need suit only those."""
    states, pattern = [], model.spec.start.pattern
    if model.spec.time and pattern and pattern.invasion:
        with suppress(Undefined):
            front = InvasionFront.of(model)
            states.append(front.ahead)
            states.append(front.behind)
    return states


# ---- Elasticities ----


def _add_elasticities(
    model: Model[SimulationSpec], options: SpreadingOptions, habitat: Habitat, fronts: list[_Front]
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
