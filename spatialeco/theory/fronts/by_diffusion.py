"""Spreading speeds of reactions with constant diffusion and currents.

This route also takes in the solver's time scheme, and modes that vary along y.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.uniform_states import Need, describe, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.eigenvalues import blocks
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.dispersion import InvadedState, leading_edge, oblique_edge
from spatialeco.theory.fronts.grid import (
    NO_GRID,
    on_grid,
    plane_effects,
    scheme_of,
)
from spatialeco.theory.fronts.invasion import InvasionFront, given_states
from spatialeco.theory.fronts.linear import (
    states_ahead,
)
from spatialeco.theory.fronts.listing import OF_EDGE, ListedFront, nothing_grows, of_edges
from spatialeco.theory.fronts.pulled import Edge
from spatialeco.theory.fronts.uniform import UniformCohort, UniformHabitat


def by_diffusion(
    model: Model[PdeSpec], options: SpreadingOptions, habitat: UniformHabitat
) -> Iterator[ListedFront]:
    """One for each unstable equilibrium. Raises `Undefined` if there is none."""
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
        raise nothing_grows(options, "non-negative equilibrium", [*unjudged, *doubts])
    scheme_for, entered = scheme_of(model, options.grid), _entered(model)
    mirrored = Reactions(model.mirrored()) if model.constant_velocity().any() else None
    for index, (state, invaded) in enumerate(unstable):
        front = ListedFront(Ahead(state.densities, state.source), [])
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
            front.undefined = dict.fromkeys(OF_EDGE, str(why))
            yield front
            continue
        wavenumber = abs(mode.nu.imag) if abs(mode.nu.imag) > 1e-6 * abs(mode.nu) else 0.0
        front.edge = Edge(
            mode.speed, mode.decay, mode.curvature.real / 2, wavenumber, mode.frequency
        )
        front.values = of_edges(front.edge, reverse.speed)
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
