"""The `spreading` entry: the linear spreading speed into each unstable equilibrium."""

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings
from spatialeco.theory.fronts.dispersion import (
    InvadedState,
    edge_frequency,
    fastest_edge,
    leading_edge,
)
from spatialeco.theory.fronts.grid import OnGrid, on_grid, scheme_of
from spatialeco.theory.fronts.invasion import InvasionFront


class Spreading(Findings):
    state: dict[str, float]
    speed: float | None = None
    reverse_speed: float | None = None  # towards -x; it differs only in a current
    decay: float | None = None  # the leading edge falls as exp(-decay x)
    wavenumber: float | None = None
    frequency: float | None = None  # seen from the front
    diffusivity: float | None = None  # Re s''/2, with which the leading edge broadens
    grid: OnGrid | None = None


@entry(list[Spreading], REACTION_DIFFUSION)
def spreading(model: Model[PdeSpec], options: SpreadingOptions) -> list[Spreading]:
    spec = model.spec
    reactions = Reactions(Model(spec))
    states = [
        found.densities
        for found in uniform_states(reactions).states
        if found.eigenvalues and _unstable(reactions, found.densities)
    ]
    if not states:
        raise Undefined("no non-negative equilibrium is unstable, so no front is pulled into one")
    simulated = _simulated(spec)
    found = []
    for state in states:
        entered = InvadedState(reactions, state, np.arange(len(state)))
        try:
            edge = reverse = leading_edge(entered)
            if reactions.model.constant_velocity().any():
                reverse = leading_edge(
                    InvadedState(Reactions(reactions.model.mirrored()), state, entered.among)
                )
        except Undefined as why:
            keys = (
                "speed",
                "reverse_speed",
                "decay",
                "wavenumber",
                "frequency",
                "diffusivity",
                "grid",
            )
            undefined = dict.fromkeys(keys, str(why))
            found.append(Spreading(state=reactions.named(state), undefined=undefined))
            continue
        scheme = scheme_of(spec, options.grid, lambda speed=edge.speed: speed)  # type: ignore[misc]
        matters = not simulated or any(np.allclose(state, u, rtol=1e-6, atol=0) for u in simulated)
        found.append(
            Spreading(
                state=reactions.named(state),
                speed=edge.speed,
                reverse_speed=reverse.speed,
                decay=-edge.nu.real,
                wavenumber=abs(edge.nu.imag) if abs(edge.nu.imag) > 1e-6 * abs(edge.nu) else 0.0,
                frequency=edge_frequency(edge),
                diffusivity=edge.curvature.real / 2,
                grid=scheme and on_grid(entered, edge.speed, scheme, warn=matters),
                undefined={} if scheme else {"grid": "no grid is simulated or named"},
            )
        )
    return found


def _unstable(reactions: Reactions, state: Floats) -> bool:
    """To uniform perturbations, or to those of some wavelength."""
    jacobian = reactions.jacobian(state)
    values = np.linalg.eigvals(jacobian)
    if values.real.max() > 1e-11 * abs(values).max():
        return True
    return (
        fastest_edge(
            jacobian, reactions.model.constant_diffusion(), reactions.model.constant_velocity()
        )
        is not None
    )


def _simulated(spec: PdeSpec) -> list[Floats]:
    """The states that the fronts of an invasion start enter; the grid need suit only those."""
    if not (spec.time and spec.start.pattern and spec.start.pattern.invasion):
        return []
    invasion = InvasionFront.of(Model(spec))
    try:
        return [invasion.ahead, invasion.behind]
    except Undefined:
        return []
