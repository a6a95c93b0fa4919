"""The entry `floquet`: how Fourier modes grow on a uniform cycle, and on the grid."""

from dataclasses import replace
from typing import Literal

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Kernels, Symbol
from spatialeco.model.terms import (
    DERIVATIVES,
    MOVEMENT_BY_DENSITY,
    MOVEMENT_IN_TIME,
    NON_LOCAL,
    REACTION_DIFFUSION,
    SEASONS,
)
from spatialeco.model.uniform_states import Need, uniform_states
from spatialeco.numerics import Floats
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.patterns import FloquetOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.oscillations.forced import forced_orbit
from spatialeco.theory.oscillations.orbit import find_orbit
from spatialeco.theory.patterns.dispersion import (
    NO_DIRECTION,
    directions,
    dispersion,
    edge_effects,
    unit,
)
from spatialeco.theory.patterns.grid import GridStability, judge_grid
from spatialeco.theory.patterns.growth import Growth
from spatialeco.theory.patterns.wavenumbers import ILL_POSED

_IN_TIME = SEASONS | MOVEMENT_IN_TIME
_UNFORCED = replace(
    REACTION_DIFFUSION.plus(MOVEMENT_BY_DENSITY | DERIVATIVES | NON_LOCAL),
    advice=dict.fromkeys(_IN_TIME, "if it repeats, give floquet.period"),
)
_PER_DECADE, _FEWEST, _MOST = 60, 120, 600  # wavenumbers in the first scan


class ModeGrowth(Findings):
    """One mode that was asked for, in the equations and on the grid."""

    wavenumber: float
    exponent: float
    multiplier: tuple[float, float] | None  # over one period: real and imaginary part
    grid_exponent: float | None
    grid_multiplier: tuple[float, float] | None


class Floquet(Findings):
    """The Floquet exponents of one uniform state, along the direction of fastest growth."""

    state: Literal["cycle", "equilibrium"]
    period: float | None
    ranges: dict[str, tuple[float, float]]
    stable: bool
    ill_posed: bool
    bands: list[tuple[float, float]]
    growth_rate: float | None
    fastest_wavenumber: float | None
    direction: float | None = None  # of the wavevector, in degrees from x
    searched: tuple[float, float]
    at: list[ModeGrowth]
    grid: GridStability | None
    wavenumber: Array
    exponent: Array


@entry(Floquet, _UNFORCED.plus(_IN_TIME))
def floquet(model: Model[PdeSpec], options: FloquetOptions) -> Floquet:
    """For the cycle, or the state of rest, that the start leads to when it is well mixed."""
    if not options.period:
        _UNFORCED.require(model)
    reactions = Reactions(model)
    symbol, start = Symbol(reactions, kernels=Kernels.REFINED), _start(reactions, options)
    period = options.period
    orbit = forced_orbit(symbol, start, period) if period else find_orbit(reactions, start)
    growth = Growth(symbol, orbit)
    ways = directions(symbol) if options.direction is None else unit(options.direction)[None]
    ill_posed = any(growth.wavenumbers.ill_posed(way).any() for way in ways)
    low, high = options.range or _default_range(growth, ways)
    count = int(np.clip(_PER_DECADE * np.log10(high / low), _FEWEST, _MOST))
    relation = dispersion(growth, np.geomspace(low, high, count), options.direction)
    k, rates, bands = relation.wavenumbers, relation.rates, relation.bands

    undefined = {"direction": NO_DIRECTION} if relation.direction is None else {}
    warnings = [ILL_POSED.format(where="on the uniform state")] * ill_posed
    warnings += edge_effects(model, symbol)
    if ill_posed or not bands:
        why = "growth has no limit" if ill_posed else "no mode grows"
        undefined |= dict.fromkeys(("growth_rate", "fastest_wavenumber"), why)
    elif bands[-1][1] >= k[-1] and np.ptp(rates) > growth.noise:
        warnings.append(f"modes still grow at the end of the range searched, {k[-1]:.3g}")
    if not orbit.period:
        undefined["period"] = "uniform densities come to rest, so the exponents are eigenvalues"
    grid = on_grid = None
    if model.grid.cells > 1:
        on_grid = Growth(Symbol(reactions, model.grid.spacing), orbit)
        grid = judge_grid(growth, on_grid, relation, ill_posed)
    else:
        undefined["grid"] = "the spec has no 'space' of several cells"
    modes = [_mode(wavenumber, relation.along, growth, on_grid) for wavenumber in options.at]
    if growth.unconverged:
        warnings.append("some exponents did not converge, so their sign is in doubt")
    states = zip(reactions.populations, orbit.at(orbit.mesh(32)), strict=True)
    return Floquet(
        state="cycle" if orbit.period else "equilibrium",
        period=orbit.period,
        ranges={label: (u.min(), u.max()) for label, u in states},
        stable=not bands and not ill_posed,
        ill_posed=ill_posed,
        bands=bands,
        growth_rate=None if "growth_rate" in undefined else rates.max(),
        fastest_wavenumber=None if "growth_rate" in undefined else k[rates.argmax()],
        direction=relation.direction,
        searched=(low, high),
        at=modes,
        grid=grid,
        wavenumber=k,
        exponent=rates,
        undefined=undefined,
        warnings=tuple(warnings),
    )


def _start(reactions: Reactions, options: FloquetOptions) -> Floats:
    """The mean of the spec's start; without one, the equilibrium with the most species."""
    if options.start:
        return np.array([options.start[label] for label in reactions.populations], dtype=float)
    if np.isfinite(means := reactions.start(())).all():
        return means
    states = () if options.period else uniform_states(reactions, Need.FINAL)
    living = [state.densities for state in states if state.richness]
    return max(living, key=np.count_nonzero, default=reactions.scales.densities)


def _default_range(growth: Growth, ways: Floats) -> tuple[float, float]:
    if found := growth.wavenumbers.range(ways, 1e-4, 30.0):
        return found
    if not (axes := growth.symbol.reactions.model.grid.axes):
        return 0.01, 100.0  # every mode fares alike
    return np.pi / max(axis.length for axis in axes), 2 * np.pi / min(a.spacing for a in axes)


def _multiplier(exponent: complex, growth: Growth) -> tuple[float, float] | None:
    period = growth.orbit.period
    if not period or exponent.real * period > 700:
        return None
    value = np.exp(exponent * period)
    return value.real, abs(value.imag) * (abs(value.imag) > 1e-12 * abs(value))


def _mode(k: float, direction: Floats, growth: Growth, on_grid: Growth | None) -> ModeGrowth:
    vector = k * direction[None]
    exact = growth(vector)[0]
    found = {"multiplier": _multiplier(exact, growth)}
    why = "it is too large to write" if growth.orbit.period else "there is no period"
    absent = dict.fromkeys(("grid_exponent", "grid_multiplier"), "no grid holds this mode")
    if on_grid and (abs(vector) * on_grid.symbol.spacing <= np.pi * (1 + 1e-9)).all():
        held, absent = on_grid(vector)[0], {}
        found |= {"grid_exponent": held.real, "grid_multiplier": _multiplier(held, on_grid)}
    undefined = {key: why for key, value in found.items() if value is None} | absent
    values = found | dict.fromkeys(absent) | {"undefined": undefined}
    return ModeGrowth.model_validate({"wavenumber": k, "exponent": exact.real} | values)
