"""The `spreading` entry: the linear spreading speed into each unstable equilibrium."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import Need, Source, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings
from spatialeco.theory.fronts.dispersion import InvadedState, leading_edge, oblique_edge
from spatialeco.theory.fronts.grid import NO_GRID, OnGrid, on_grid, plane_effects, scheme_of
from spatialeco.theory.fronts.invasion import InvasionFront, given_states

_OF_EDGE = ("speed", "reverse_speed", "decay", "wavenumber", "frequency", "diffusivity", "grid")


class Spreading(Findings):
    """The pulled plane front that enters one uniform state."""

    state: dict[str, float]
    state_from: Source | None = None
    speed: float | None = None
    reverse_speed: float | None = None  # towards -x; it differs only in a current
    decay: float | None = None  # the leading edge falls as exp(-decay x)
    wavenumber: float | None = None
    frequency: float | None = None  # seen from the front
    diffusivity: float | None = None  # Re s''/2, with which the leading edge broadens
    grid: OnGrid | None = None


@entry(list[Spreading], REACTION_DIFFUSION)
def spreading(model: Model[PdeSpec], options: SpreadingOptions) -> list[Spreading]:
    """Of a continuum of states it takes that of `near`, of an invasion's `ahead`, or the start."""
    reactions, everyone = Reactions(model), np.arange(len(model.residents))
    states = uniform_states(reactions, Need.INVADED, options.near or given_states(model).ahead)
    candidates = [(s, InvadedState(reactions, s.densities, everyone)) for s in states]
    unstable = [(s, invaded) for s, invaded in candidates if s.eigenvalues and _grows(invaded)]
    # What is left out, or was judged stable at an arbitrary point, is told once, with the first.
    doubts = dict.fromkeys([*states.warnings, *(text for s in states for text in s.warnings)])
    if not unstable:
        why = "no non-negative equilibrium is unstable, so no front is pulled into one"
        rough = [reactions.in_words(s.densities) for s in states if not s.eigenvalues]
        unjudged = [
            f"({state}) cannot be judged: the reactions have no derivative there" for state in rough
        ]
        raise Undefined("; but ".join([why, *unjudged, *doubts]))
    scheme_for, entered = scheme_of(model, options.grid), _entered(model)
    mirrored = Reactions(model.mirrored()) if model.constant_velocity().any() else None

    def front(invaded: InvadedState, source: Source, told: tuple[str, ...]) -> Spreading:
        state = reactions.named(invaded.state)
        try:
            edge = leading_edge(invaded)
            reverse = leading_edge(replace(invaded, reactions=mirrored)) if mirrored else edge
        except Undefined as why:
            undefined = dict.fromkeys(_OF_EDGE, str(why))
            return Spreading(state=state, state_from=source, undefined=undefined, warnings=told)
        matters = not entered or any(np.allclose(invaded.state, u, 1e-6, 0) for u in entered)
        scheme = scheme_for(edge.speed) if scheme_for else None
        return Spreading(
            state=state,
            state_from=source,
            speed=edge.speed,
            reverse_speed=reverse.speed,
            decay=edge.decay,
            wavenumber=abs(edge.nu.imag) if abs(edge.nu.imag) > 1e-6 * abs(edge.nu) else 0.0,
            frequency=edge.frequency,
            diffusivity=edge.curvature.real / 2,
            grid=on_grid(invaded, edge.speed, scheme, warn=matters) if scheme else None,
            undefined={} if scheme else {"grid": NO_GRID},
            warnings=(*told, *(plane_effects(invaded, edge) if matters else ())),
        )

    return [
        front(invaded, state.source, state.warnings if index else tuple(doubts))
        for index, (state, invaded) in enumerate(unstable)
    ]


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
