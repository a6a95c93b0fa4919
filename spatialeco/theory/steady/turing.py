"""Turing instability: which wavenumbers grow on a uniform state that is stable when well mixed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.steady import TuringOptions
from spatialeco.theory.equilibria import Equilibrium, find_equilibria
from spatialeco.theory.findings import Array, Findings, Undefined
from spatialeco.theory.kinetics import Floats
from spatialeco.theory.steady.choosing import nearest, present
from spatialeco.theory.steady.ripples import Ripples

_MOST_LISTED = 200  # unstable modes
_MOST_MODES = 250_000  # examined


class Modes(Findings):
    """The waves that fit the domain. In 2D a mode is a pair, for x and y."""

    unstable: list[int] | list[tuple[int, int]]
    count: int
    fastest: int | tuple[int, int]
    wavenumber: float  # of the fastest
    growth_rate: float
    wavenumbers: Array
    growth_rates: Array


class Turing(Findings):
    state: dict[str, float]
    trace: float
    determinant: float
    unstable: bool
    band: tuple[float, float] | None  # the one that holds the fastest wavenumber
    bands: list[tuple[float, float]]
    fastest_wavenumber: float | None
    wavelength: float | None
    growth_rate: float  # the highest over all wavenumbers above 0
    frequency: float  # of the fastest wave; 0 for a stationary pattern
    speed: float | None  # at which a current carries that wave towards +x
    phase: dict[str, str] | None  # of each later species against the first
    activator: str | None
    critical_diffusion_ratio: float | None  # the inhibitor's over the activator's
    modes: Modes | None
    searched: tuple[float, float]
    wavenumbers: Array
    growth_rates: Array


def _wavenumbers(ripples: Ripples, state: Floats) -> Floats:
    """From where movement hardly matters to where it swamps the reactions."""
    k = np.geomspace(1e-30, 1e30, 241)
    k = k[k <= ripples.finest]
    matrices = ripples.matrices(state, k)
    effect = abs(matrices - matrices[0]).max(axis=(1, 2))
    if not effect.any():
        raise Undefined("no species moves, so all wavenumbers grow alike")
    effect /= abs(ripples.matrices(state, 0)).max()
    low = k[max(int(np.argmax(effect > 1e-7 * min(effect.max(), 1))) - 1, 0)]
    high = min(k[np.flatnonzero(effect < 1e9)[-1]], ripples.finest)
    k = np.geomspace(low, high, int(60 * np.log10(high / low)) + 10)
    if np.isfinite(ripples.finest):  # a kernel's transform may swing many times
        k = np.union1d(k, np.linspace(low, ripples.finest, 600))
    return k


def _peaks(growth: Callable[[float], float], k: Floats, rates: Floats) -> list[float]:
    from scipy.optimize import minimize_scalar

    inner: Any = np.flatnonzero((rates[1:-1] > rates[:-2]) & (rates[1:-1] >= rates[2:])) + 1
    return [
        minimize_scalar(
            lambda value: -growth(value),
            bounds=(k[at - 1], k[at + 1]),
            method="bounded",
            options={"xatol": 1e-10 * k[at]},
        ).x
        for at in inner[np.argsort(-rates[inner])][:8]
    ]


def _bands(growth: Callable[[float], float], k: Floats, rates: Floats) -> list[tuple[float, float]]:
    from scipy.optimize import brentq

    grows = rates > 0
    edges = [
        brentq(growth, k[at], k[at + 1], xtol=1e-15 * k[at])
        for at in np.flatnonzero(grows[1:] != grows[:-1])
    ]
    edges = [0.0] * int(grows[0]) + edges + [np.inf] * int(grows[-1])
    return list(zip(edges[::2], edges[1::2], strict=True))


def _phases(species: tuple[str, ...], vector: Any) -> dict[str, str]:
    def relation(part: complex) -> str:
        product = part * np.conj(vector[0])
        if min(abs(part), abs(vector[0])) < 1e-14:
            return "unrelated"
        if abs(product.imag) > 1e-6 * abs(product):
            return "shifted"
        return "in_phase" if product.real > 0 else "anti_phase"

    return {label: relation(part) for label, part in zip(species[1:], vector[1:], strict=True)}


def _critical_ratio(ripples: Ripples, state: Floats, k: Floats) -> tuple[str, float]:
    """D_inhibitor/D_activator = ((sqrt(det J) + sqrt(-J12 J21))/J_activator)^2."""
    advice = "; find a critical value with a threshold on turing.growth_rate"
    if len(state) != 2:
        raise Undefined("it is defined for two species" + advice)
    jacobian, k = ripples.matrices(state, 0)[0], k[[len(k) // 2, -1]]
    movement = (jacobian - ripples.matrices(state, k)) / k[:, None, None] ** 2
    if abs(movement - np.diag(np.diag(movement[1]).real)).max() > 1e-6 * abs(movement).max():
        raise Undefined("it is defined for plain diffusion" + advice)
    activator = int(np.diag(jacobian).argmax())
    if jacobian[activator, activator] <= 0:
        raise Undefined("neither species promotes its own growth, so no ratio gives a pattern")
    roots = np.sqrt(np.linalg.det(jacobian)) + np.sqrt(-jacobian[0, 1] * jacobian[1, 0])
    return ripples.kinetics.species[activator], (roots / jacobian[activator, activator]) ** 2


def _modes(ripples: Ripples, state: Floats, reach: float) -> Modes:
    space = ripples.spec.space
    if space is None or space.habitat:
        raise Undefined("modes need a 'space' without a habitat map")
    units, counts = [], []
    for axis, length in enumerate(space.size):
        sides = space.boundary.sides(axis)
        if not all(side in ("periodic", "reflecting") for side in sides):
            raise Undefined("modes need reflecting or periodic sides")
        periodic = space.boundary.periodic(axis)
        units.append((1 + periodic) * np.pi / length)
        resolved = space.cells[axis] // 2 if periodic else space.cells[axis] - 1
        counts.append(int(min(reach / units[-1] + 2, resolved)) + 1)
    if not 1 < np.prod(counts, dtype=float) <= _MOST_MODES:
        raise Undefined(f"modes are examined only if there are from 1 to {_MOST_MODES:,}")
    numbers = np.indices(counts).reshape(len(counts), -1).T[1:]
    k = np.linalg.norm(numbers * units, axis=1)
    rates = ripples.growth(state, k)
    named = [mode[0] if len(mode) == 1 else tuple(mode) for mode in numbers.tolist()]
    growing, best = np.flatnonzero(rates > 0), int(rates.argmax())
    warnings = []
    if len(growing) > _MOST_LISTED:
        warnings.append(f"only the first {_MOST_LISTED} of {len(growing)} unstable are listed")
    if len(growing) and k[best] * max(space.spacing) > 0.8:
        warnings.append("the fastest mode has under 8 cells a wavelength; use more cells")
    return Modes(
        unstable=[named[at] for at in growing[:_MOST_LISTED]],
        count=len(growing),
        fastest=named[best],
        wavenumber=k[best],
        growth_rate=rates[best],
        wavenumbers=k,
        growth_rates=rates,
        warnings=tuple(warnings),
    )


def _examine(ripples: Ripples, equilibrium: Equilibrium) -> Turing:
    state, species = equilibrium.densities, ripples.kinetics.species

    def growth(wavenumber: float) -> float:
        return float(ripples.growth(state, wavenumber)[0])

    k = _wavenumbers(ripples, state)
    k = np.union1d(k, _peaks(growth, k, ripples.growth(state, k)))
    rates = ripples.growth(state, k)
    best, bands = int(rates.argmax()), _bands(growth, k, rates)
    band = next((band for band in bands if band[0] <= k[best] <= band[1]), None)
    values, vectors = np.linalg.eig(ripples.matrices(state, k[best])[0])
    lead = int(values.real.argmax())
    undefined, warnings = {}, []
    fastest = float(k[best]) if band else None
    if band is None:
        keys = ("band", "fastest_wavenumber", "wavelength", "phase")
        undefined = dict.fromkeys(keys, "no wavenumber grows: the uniform state is stable")
    elif rates[best] - max(rates[0], rates[-1]) <= 1e-6 * rates[best]:
        end = "shorter" if rates[-1] > rates[0] else "longer"
        why = f"the {end} a wave, the faster it grows, so the equations select no wavelength"
        fastest, undefined = None, dict.fromkeys(("fastest_wavenumber", "wavelength"), why)
        warnings.append(why)
    activator, ratio, modes = None, None, None
    try:
        activator, ratio = _critical_ratio(ripples, state, k)
    except Undefined as why:
        undefined |= dict.fromkeys(("activator", "critical_diffusion_ratio"), str(why))
    jacobian = ripples.matrices(state, 0)[0]
    falling = k[np.argmax(rates < rates[best] - abs(np.linalg.eigvals(jacobian)).max())]
    reach = min(1.4 * bands[-1][1], k[-1]) if bands else max(2 * k[best], falling)
    try:
        modes = _modes(ripples, state, reach)
        if band and not modes.count:
            warnings.append("no mode of this domain lies in the unstable band, so it stays uniform")
    except Undefined as why:
        undefined["modes"] = str(why)
    if bands and bands[-1][1] == np.inf:
        reach = min(20 * (bands[-1][0] or k[len(k) // 2]), k[-1])
    if not (carried := np.iscomplexobj(ripples.matrices(state, k[best]))):
        undefined["speed"] = "there is no current to give the waves one direction"
    shown = np.linspace(0, reach, 401)
    return Turing(
        state=equilibrium.state,
        trace=np.trace(jacobian),
        determinant=np.linalg.det(jacobian),
        unstable=bool(bands),
        band=band,
        bands=bands,
        fastest_wavenumber=fastest,
        wavelength=2 * np.pi / fastest if fastest else None,
        growth_rate=rates[best],
        frequency=abs(values[lead].imag),
        speed=-values[lead].imag / k[best] if carried else None,
        phase=_phases(species, vectors[:, lead]) if band else None,
        activator=activator,
        critical_diffusion_ratio=ratio,
        modes=modes,
        searched=(k[0], k[-1]),
        wavenumbers=shown,
        growth_rates=ripples.growth(state, shown),
        undefined=undefined,
        warnings=tuple(warnings),
    )


def turing(spec: PdeSpec, options: TuringOptions) -> Turing:
    ripples = Ripples(spec)
    found = find_equilibria(ripples.kinetics)
    if not found:
        raise Undefined("the reactions have no non-negative equilibrium")
    if options.near:
        found = [nearest(found, options.near)]
    richest = max(found, key=lambda item: (present(item), bool(item.stable)))
    stable = [item for item in found if item.stable and (present(item) or not present(richest))]
    state = ", ".join(f"{key} = {value:.6g}" for key, value in richest.state.items())
    unsteady = f"the uniform state {state} is not stable even when well mixed"
    if not stable:
        raise Undefined(f"{unsteady}, so no instability of it is due to movement")
    examined = [(_examine(ripples, item), present(item)) for item in stable]
    best = max(examined, key=lambda pair: (pair[0].unstable, pair[1], pair[0].growth_rate))[0]
    warnings = list(best.warnings)
    if not richest.stable:
        warnings.append(f"{unsteady}; these results are for another, with fewer species")
    if sum(result.unstable for result, _ in examined) > 1:
        warnings.append("other uniform states form patterns too; choose one with 'near'")
    return best.model_copy(update={"warnings": tuple(warnings)})
