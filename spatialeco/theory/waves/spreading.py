"""The `spreading` entry: the linear spreading speed into each unstable equilibrium."""

import numpy as np

from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.waves import SpreadingOptions
from spatialeco.theory.equilibria import find_equilibria
from spatialeco.theory.findings import Findings, Undefined
from spatialeco.theory.kinetics import Floats, Kinetics
from spatialeco.theory.waves.dispersion import Entered, edge_frequency, fastest_edge, leading_edge
from spatialeco.theory.waves.grid import OnGrid, on_grid, scheme_of
from spatialeco.theory.waves.invasion import Invasion


class Spreading(Findings):
    state: dict[str, float]
    speed: float | None = None
    reverse_speed: float | None = None  # towards -x; it differs only in a current
    decay: float | None = None  # the leading edge falls as exp(-decay x)
    wavenumber: float | None = None
    frequency: float | None = None  # seen from the front
    diffusivity: float | None = None  # Re s''/2, with which the leading edge broadens
    grid: OnGrid | None = None


def spreading(spec: PdeSpec, options: SpreadingOptions) -> list[Spreading]:
    kinetics = Kinetics(spec)
    states = [
        found.densities
        for found in find_equilibria(kinetics)
        if found.eigenvalues and _unstable(kinetics, found.densities)
    ]
    if not states:
        raise Undefined("no non-negative equilibrium is unstable, so no front is pulled into one")
    simulated = _simulated(spec)
    found = []
    for state in states:
        entered = Entered(kinetics, state, np.arange(len(state)))
        try:
            edge = reverse = leading_edge(entered)
            if kinetics.advection.any():
                reverse = leading_edge(Entered(kinetics.mirrored(), state, entered.among))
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
            found.append(Spreading(state=kinetics.named(state), undefined=undefined))
            continue
        scheme = scheme_of(spec, options.grid, lambda speed=edge.speed: speed)  # type: ignore[misc]
        matters = not simulated or any(np.allclose(state, u, rtol=1e-6, atol=0) for u in simulated)
        found.append(
            Spreading(
                state=kinetics.named(state),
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


def _unstable(kinetics: Kinetics, state: Floats) -> bool:
    """To uniform perturbations, or to those of some wavelength."""
    jacobian = kinetics.jacobian(state)
    values = np.linalg.eigvals(jacobian)
    if values.real.max() > 1e-11 * abs(values).max():
        return True
    return fastest_edge(jacobian, kinetics.diffusion, kinetics.advection) is not None


def _simulated(spec: PdeSpec) -> list[Floats]:
    """The states that the fronts of an invasion start enter; the grid need suit only those."""
    if not (spec.time and spec.start.pattern and spec.start.pattern.invasion):
        return []
    invasion = Invasion.of(spec)
    try:
        return [invasion.ahead, invasion.behind]
    except Undefined:
        return []
