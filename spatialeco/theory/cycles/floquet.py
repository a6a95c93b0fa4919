"""How ripples grow on a uniform cycle, and whether the spec's grid can show it."""

from typing import Literal

import numpy as np

from spatialeco import formula
from spatialeco.solvers.start import start_blocks
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.space import SIDES
from spatialeco.spec.theory.cycles import FloquetOptions
from spatialeco.theory.cycles.bands import scan, unstable_bands
from spatialeco.theory.cycles.forced import forced_orbit
from spatialeco.theory.cycles.grid import GridStability, judge_grid
from spatialeco.theory.cycles.growth import Growth
from spatialeco.theory.cycles.linear import Linearisation
from spatialeco.theory.cycles.orbit import Orbit, find_orbit
from spatialeco.theory.cycles.ripples import Ripples
from spatialeco.theory.cycles.scales import ILL_POSED, Scales
from spatialeco.theory.equilibria import find_equilibria
from spatialeco.theory.findings import Array, Findings, Undefined
from spatialeco.theory.kinetics import Kinetics


class Mode(Findings):
    wavenumber: float
    exponent: float
    multiplier: tuple[float, float] | None  # over one period: real and imaginary part
    grid_exponent: float | None
    grid_multiplier: tuple[float, float] | None


class Floquet(Findings):
    state: Literal["cycle", "equilibrium"]
    period: float | None
    ranges: dict[str, tuple[float, float]]
    stable: bool
    ill_posed: bool
    bands: list[tuple[float, float]]
    growth_rate: float | None
    fastest_wavenumber: float | None
    searched: tuple[float, float]
    at: list[Mode]
    grid: GridStability | None
    wavenumber: Array
    exponent: Array


def floquet(spec: PdeSpec, options: FloquetOptions) -> Floquet:
    linear = Linearisation(spec, Ripples(spec))
    _require_uniform(spec, options, linear)
    orbit = _orbit(spec, options, linear, _start(spec, options, linear))
    growth, angle = Growth(linear, orbit), np.radians(options.direction)
    direction = np.array([np.cos(angle), np.sin(angle)])

    def exponents(wavenumbers: Array) -> Array:
        return growth(np.outer(wavenumbers, direction)).real

    scales = Scales(linear, orbit.states(), direction, {"t": orbit.mesh(1)})
    ill_posed = bool(scales.ill_posed().any())
    searched = options.range or _default_range(spec, scales)
    k, rates = scan(exponents, *searched)
    bands = unstable_bands(exponents, k, rates, growth.noise)
    undefined: dict[str, str] = {}
    warnings = _caveats(spec, linear)
    if ill_posed:
        warnings.insert(0, ILL_POSED.format(where="on the uniform state"))
    if ill_posed or not bands:
        why = "growth has no limit" if ill_posed else "no ripple grows"
        undefined |= dict.fromkeys(("growth_rate", "fastest_wavenumber"), why)
    elif bands[-1][1] >= k[-1] and np.ptp(rates) > growth.noise:
        warnings.append(f"ripples still grow at the end of the range searched, {k[-1]:.3g}")
    if not orbit.period:
        undefined["period"] = "uniform densities come to rest, so the exponents are eigenvalues"
    on_grid = _growth_on_grid(spec, options, linear, orbit)
    grid = None
    if spec.space and on_grid:
        # Of ripples that grow alike, the longest says what a grid has to resolve.
        peak = k[(rates >= rates.max() - growth.noise).argmax()] if bands else None
        grid = judge_grid(spec.space, growth, on_grid, bands, peak, ill_posed)
    else:
        undefined["grid"] = "the spec has no 'space' of several cells"
    modes = [_mode(wavenumber, direction, growth, on_grid) for wavenumber in options.at]
    if growth.unconverged:
        warnings.append("some exponents did not converge, so their sign is in doubt")
    states = orbit.states(32)
    return Floquet(
        state="cycle" if orbit.period else "equilibrium",
        period=orbit.period,
        ranges={key: (u.min(), u.max()) for key, u in zip(linear.species, states, strict=True)},
        stable=not bands and not ill_posed,
        ill_posed=ill_posed,
        bands=bands,
        growth_rate=None if "growth_rate" in undefined else rates.max(),
        fastest_wavenumber=None if "growth_rate" in undefined else k[rates.argmax()],
        searched=searched,
        at=modes,
        grid=grid,
        wavenumber=k,
        exponent=rates,
        undefined=undefined,
        warnings=tuple(warnings),
    )


def _require_uniform(spec: PdeSpec, options: FloquetOptions, linear: Linearisation) -> None:
    for label in formula.names(*linear.reactions, *linear.entries):
        if label in spec.places:
            raise Undefined(f"the model depends on {label}, so ripples do not keep their shape")
        if label == "t" and not options.period:
            raise Undefined("the model depends on t; if it repeats, give floquet.period")


def _orbit(spec: PdeSpec, options: FloquetOptions, linear: Linearisation, start: Array) -> Orbit:
    if options.period:
        return forced_orbit(linear, start, options.period)
    return find_orbit(Kinetics(spec, linear.uniform), start)


def _start(spec: PdeSpec, options: FloquetOptions, linear: Linearisation) -> Array:
    """The mean of the spec's start; without one, the equilibrium with the most species."""
    species, given = spec.model.species, spec.start.densities.keys()
    if options.start:
        return np.array([options.start[label] for label in species], dtype=float)
    if all(label in given or given >= types.keys() for label, types in species.items()):
        sums = np.zeros(len(species))
        for _, blocks in start_blocks(spec):
            sums += [sum(blocks[key].sum() for key in types) for types in species.values()]
        habitat = spec.habitat()
        return sums / (np.prod(spec.shape) if habitat is None else habitat.sum())
    equilibria = [] if options.period else find_equilibria(Kinetics(spec, linear.uniform))
    states = [found.densities for found in equilibria if found.densities.any()]
    return max(states, key=np.count_nonzero, default=np.ones(len(species)))


def _default_range(spec: PdeSpec, scales: Scales) -> tuple[float, float]:
    if found := scales.range():
        return found
    if spec.space is None:
        return 0.01, 100.0
    return np.pi / max(spec.space.size), 2 * np.pi / min(spec.space.spacing)


def _caveats(spec: PdeSpec, linear: Linearisation) -> list[str]:
    """Ways in which the spec's space is not the even, endless one of the theory."""
    if (space := spec.space) is None:
        return []
    residents = spec.model.residents
    sides = [side for pair in SIDES[: len(spec.shape)] for side in pair]
    bounded = not all(map(space.boundary.periodic, range(len(spec.shape))))
    causes = {
        "the habitat's edges": space.habitat,
        "fixed sides": any(spec.held(side, p) is not None for side in sides for p in residents),
        "a current against a side": bounded and any(p.rules.advection for p in residents),
        "a kernel cut off at the sides": bounded and linear.kernels,
    }
    found = []
    if upsetting := " and ".join(cause for cause, applies in causes.items() if applies):
        found.append(f"this holds far from any edge; it leaves out the effect of {upsetting}")
    if len(spec.shape) == 2 and linear.directed and not _isotropic(linear):
        found.append("ripples in other directions may fare differently; see floquet.direction")
    return found


def _isotropic(linear: Linearisation) -> bool:
    states = np.linspace(0.3, 0.7, len(linear.species))[:, None]
    turned = np.array([[1, 0], [0, 1], [-0.6, 0.8]])
    first, *others = linear.matrices(states, turned, {"t": 0.37})
    return all(np.allclose(first, other, rtol=1e-9, atol=0) for other in others)


def _growth_on_grid(
    spec: PdeSpec, options: FloquetOptions, exact: Linearisation, orbit: Orbit
) -> Growth | None:
    if np.prod(spec.shape) < 2:
        return None
    linear = Linearisation(spec, Ripples(spec, on_grid=True))
    if exact.kernels:  # a kernel's sum over cells is not quite its integral
        orbit = _orbit(spec, options, linear, orbit.point)
    return Growth(linear, orbit)


def _multiplier(exponent: complex, growth: Growth) -> tuple[float, float] | None:
    period = growth.orbit.period
    if not period or exponent.real * period > 700:
        return None
    value = np.exp(exponent * period)
    return value.real, abs(value.imag) * (abs(value.imag) > 1e-12 * abs(value))


def _mode(k: float, direction: Array, growth: Growth, on_grid: Growth | None) -> Mode:
    vector = k * direction[None]
    exact = growth(vector)[0]
    found = {"multiplier": _multiplier(exact, growth)}
    why = "it is too large to write" if growth.orbit.period else "there is no period"
    absent = dict.fromkeys(("grid_exponent", "grid_multiplier"), "no grid holds this ripple")
    if on_grid and (abs(vector) * on_grid.linear.ripples.spacing <= np.pi * (1 + 1e-9)).all():
        held, absent = on_grid(vector)[0], {}
        found |= {"grid_exponent": held.real, "grid_multiplier": _multiplier(held, on_grid)}
    undefined = {key: why for key, value in found.items() if value is None} | absent
    values = found | dict.fromkeys(absent) | {"undefined": undefined}
    return Mode.model_validate({"wavenumber": k, "exponent": exact.real} | values)
