"""The entry `turing`: which Fourier modes grow on a state that is stable when well mixed."""

from dataclasses import replace

import numpy as np

from spatialeco.domain import Network, Side
from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.model.terms import (
    DERIVATIVES,
    LANDSCAPE,
    MOVEMENT_BY_DENSITY,
    MOVEMENT_IN_SPACE,
    NON_LOCAL,
    REACTION_DIFFUSION,
)
from spatialeco.model.uniform_states import Need, Source, UniformState, nearest, uniform_states
from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics.spectra import Spectrum
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.patterns import TuringOptions
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.oscillations.orbit import Orbit
from spatialeco.theory.patterns.dispersion import (
    NO_DIRECTION,
    directions,
    dispersion,
    edge_effects,
)
from spatialeco.theory.patterns.growth import Growth
from spatialeco.theory.patterns.network import (
    NOT_UNIFORM,
    LinkSymbol,
    exponents,
    may_hide_a_mode,
    sampled_growth,
    spectrum_of,
    wavevectors,
)

_MOST_LISTED = 200  # unstable modes
_MOST_MODES = 250_000  # examined


class Modes(Findings):
    """The modes that fit the domain. In 2D a mode is a pair, for x and y."""

    unstable: list[int] | list[tuple[int, int]]
    count: int
    fastest: int | tuple[int, int]
    wavenumber: float  # of the fastest
    growth_rate: float
    wavenumbers: Array
    growth_rates: Array
    wavevectors: Array = np.zeros((0, 2))  # (mode, 2)


class Turing(Findings):
    """The dispersion relation of one uniform state, along the direction of fastest growth."""

    state: dict[str, float]
    state_from: Source | None = None
    trace: float
    determinant: float
    unstable: bool
    band: tuple[float, float] | None  # the one that holds the fastest wavenumber
    bands: list[tuple[float, float]]
    fastest_wavenumber: float | None
    wavelength: float | None
    direction: float | None = None  # of the wavevector, in degrees from x; bands lie across it
    growth_rate: float  # the highest over all wavevectors but 0
    frequency: float  # of the fastest mode; 0 for a stationary pattern
    speed: float | None  # at which a current carries that mode along `direction`
    phase: dict[str, str] | None  # of each later species against the first
    activator: str | None
    critical_diffusion_ratio: float | None  # the inhibitor's over the activator's
    modes: Modes | None
    searched: tuple[float, float]
    wavenumbers: Array
    growth_rates: Array


class NetworkTuring(Turing):
    """Growth is that of the network's own modes. The bands are those of any real wavenumber."""

    eigenvalue: tuple[float, float]  # of the Laplacian, for the fastest mode
    spectrum: dict[str, Array]  # each mode's eigenvalue and growth rate


def _wavenumbers(growth: Growth) -> Floats:
    """From where movement hardly matters to where it swamps the reactions."""
    symbol, model = growth.symbol, growth.symbol.reactions.model
    ends = growth.wavenumbers.range(directions(symbol), 1e-7, np.inf)
    if ends is None:
        at_rest, moving = growth.wavenumbers.matrices(np.array([[1e-30, 1e-30], [1e30, 1e30]]))
        if (at_rest == moving).all():
            raise Undefined("no species moves, so all wavenumbers grow alike")
        if isinstance(model.domain, Network):
            raise Undefined("there are no reactions to make a pattern")
        if not (grid := model.grid).axes:
            raise Undefined("nothing sets a length: there are no reactions, and no 'space'")
        lowest = min(axis.fundamental for axis in grid.axes)
        ends = lowest, 1e3 * lowest
    high = min(ends[1], symbol.finest)
    low = min(ends[0], high / 10)
    k = np.geomspace(low, high, int(60 * np.log10(high / low)) + 10)
    if symbol.kernels:  # a kernel's transform may swing many times
        reach = min((kernel.reach for kernel in symbol.kernels if kernel.reach), default=np.inf)
        k = np.union1d(k, np.linspace(low, min(high, max(100 / reach, 2 * low)), 600))
    return k


def _phases(species: tuple[str, ...], vector: Complexes) -> dict[str, str]:
    def relation(part: complex) -> str:
        product = part * np.conj(vector[0])
        if min(abs(part), abs(vector[0])) < 1e-14:
            return "unrelated"
        if abs(product.imag) > 1e-6 * abs(product):
            return "shifted"
        return "in_phase" if product.real > 0 else "anti_phase"

    return {label: relation(part) for label, part in zip(species[1:], vector[1:], strict=True)}


def _critical_ratio(growth: Growth, k: Floats, along: Floats) -> tuple[str, float]:
    """D_inhibitor/D_activator = ((sqrt(det J) + sqrt(-J12 J21))/J_activator)^2."""
    advice = "; find a critical value with a threshold on turing.growth_rate"
    species, k = growth.symbol.reactions.populations, k[[len(k) // 2, -1]]
    if len(species) != 2:
        raise Undefined("it is defined for two species" + advice)
    jacobian, *moving = growth.at_rest(np.outer([0, *k], along))
    movement = (jacobian - moving) / k[:, None, None] ** 2
    if abs(movement - np.diag(np.diag(movement[1]).real)).max() > 1e-6 * abs(movement).max():
        raise Undefined("it is defined for plain diffusion" + advice)
    jacobian = jacobian.real
    activator = int(np.diag(jacobian).argmax())
    if jacobian[activator, activator] <= 0:
        raise Undefined("neither species promotes its own growth, so no ratio gives a pattern")
    roots = np.sqrt(max(np.linalg.det(jacobian), 0)) + np.sqrt(-jacobian[0, 1] * jacobian[1, 0])
    return species[activator], (roots / jacobian[activator, activator]) ** 2


def _modes(growth: Growth, reach: float) -> Modes:
    """Those up to the wavenumber `reach`. A negative number along y tilts a mode the other way."""
    if isinstance(growth.symbol, LinkSymbol):
        raise Undefined("the network is too large for each of its modes to be found")
    grid = growth.symbol.reactions.model.grid
    if not grid.axes or grid.edge:
        raise Undefined("modes need a 'space' without a habitat map")
    if {side for axis in grid.axes for side in axis.sides} - {Side.PERIODIC, Side.REFLECTING}:
        raise Undefined("modes need reflecting or periodic sides")
    counts = [int(min(reach / axis.fundamental + 2, axis.modes)) + 1 for axis in grid.axes]
    if not 1 < np.prod(counts, dtype=float) <= _MOST_MODES:
        raise Undefined(f"modes are examined only if there are from 1 to {_MOST_MODES:,}")
    numbers = np.indices(counts).reshape(len(counts), -1).T[1:]
    lowest = np.array([axis.fundamental for axis in grid.axes])
    if len(counts) == 2:
        tilted = numbers[numbers.all(axis=1)]
        one, other = (growth(tilted * lowest * (1, sign)).real for sign in (1, -1))
        if not np.allclose(one, other, rtol=1e-9, atol=10 * growth.noise):
            numbers = np.vstack([numbers, tilted * (1, -1)])
    vectors = np.pad(numbers * lowest, ((0, 0), (0, 2 - len(counts))))
    k, rates = np.hypot(*vectors.T), growth(vectors).real
    named = [mode[0] if len(mode) == 1 else tuple(mode) for mode in numbers.tolist()]
    growing = np.flatnonzero(rates > growth.noise)
    best = int((rates >= rates.max() - growth.noise).argmax())
    warnings = []
    if len(growing) > _MOST_LISTED:
        warnings.append(f"only the first {_MOST_LISTED} of {len(growing)} unstable are listed")
    if len(growing) and np.linalg.norm(vectors[best, : len(counts)] * grid.spacing) > 0.8:
        warnings.append("the fastest mode has under 8 cells a wavelength; use more cells")
    return Modes(
        unstable=[named[at] for at in growing[:_MOST_LISTED]],
        count=len(growing),
        fastest=named[best],
        wavenumber=k[best],
        growth_rate=rates[best],
        wavenumbers=k,
        growth_rates=rates,
        wavevectors=vectors,
        warnings=tuple(warnings),
    )


def _examine(symbol: Symbol, state: UniformState) -> Turing:
    growth = Growth(symbol, Orbit(state.densities))
    relation = dispersion(growth, _wavenumbers(growth))
    k, rates, along = relation.wavenumbers, relation.rates, relation.along
    bands = [(low * (low > k[0]), high if high < k[-1] else np.inf) for low, high in relation.bands]
    best = int(rates.argmax())
    band = next((band for band in bands if band[0] <= k[best] <= band[1]), None)
    jacobian, matrix = (growth.at_rest(along[None] * length)[0] for length in (0, k[best]))
    values, vectors = np.linalg.eig(matrix)
    lead = int(values.real.argmax())
    undefined = {"direction": NO_DIRECTION} if relation.direction is None else {}
    warnings, fastest = list(state.warnings), float(k[best]) if band else None
    if band is None:
        keys = ("band", "fastest_wavenumber", "wavelength", "phase")
        undefined |= dict.fromkeys(keys, "no wavenumber grows: the uniform state is stable")
    elif rates[best] - max(rates[0], rates[-1]) <= 1e-6 * rates[best]:
        end = "shorter" if rates[-1] > rates[0] else "longer"
        why = f"the {end} a wave, the faster it grows, so the equations select no wavelength"
        fastest = None
        undefined |= dict.fromkeys(("fastest_wavenumber", "wavelength"), why)
        warnings.append(why)
    activator, ratio, modes = None, None, None
    with reasons_for(undefined, "activator", "critical_diffusion_ratio"):
        activator, ratio = _critical_ratio(growth, k, along)
    falling = k[np.argmax(rates < rates[best] - abs(np.linalg.eigvals(jacobian)).max())]
    reach = min(1.4 * bands[-1][1], k[-1]) if bands else max(2 * k[best], falling)
    with reasons_for(undefined, "modes"):
        modes = _modes(growth, reach)
        if band and not modes.count:
            warnings.append("no mode of this domain lies in the unstable band, so it stays uniform")
    if bands and bands[-1][1] == np.inf:
        reach = min(20 * (bands[-1][0] or k[len(k) // 2]), k[-1])
    if not (carried := np.iscomplexobj(matrix)):
        undefined["speed"] = "there is no current to give the waves one direction"
    shown = np.linspace(0, reach, 401)
    return Turing(
        state=symbol.reactions.named(state.densities),
        state_from=state.source,
        trace=np.trace(jacobian),
        determinant=np.linalg.det(jacobian),
        unstable=bool(bands),
        band=band,
        bands=bands,
        fastest_wavenumber=fastest,
        wavelength=2 * np.pi / fastest if fastest else None,
        direction=relation.direction,
        growth_rate=rates[best],
        frequency=abs(values[lead].imag),
        speed=-values[lead].imag / k[best] if carried else None,
        phase=_phases(symbol.reactions.populations, vectors[:, lead]) if band else None,
        activator=activator,
        critical_diffusion_ratio=ratio,
        modes=modes,
        searched=(k[0], k[-1]),
        wavenumbers=shown,
        growth_rates=growth(np.outer(shown, along)).real,
        undefined=undefined,
        warnings=tuple(warnings),
    )


def _network_modes(eigenvalues: Complexes, rates: Floats, noise: float) -> Modes:
    """They are numbered from 1 by falling eigenvalue, after the uniform one."""
    growing, best = np.flatnonzero(rates > noise), int((rates >= rates.max() - noise).argmax())
    k, some = (
        np.sqrt(np.abs(eigenvalues)),
        f"only the first {_MOST_LISTED} of {len(growing)} unstable",
    )
    return Modes(
        unstable=(growing[:_MOST_LISTED] + 1).tolist(),
        count=len(growing),
        fastest=best + 1,
        wavenumber=k[best],
        growth_rate=rates[best],
        wavenumbers=k,
        growth_rates=rates,
        warnings=(f"{some} are listed",) * (len(growing) > _MOST_LISTED),
    )


def _examine_network(symbol: Symbol, state: UniformState, spectrum: Spectrum) -> Turing:
    endless, growth = _examine(symbol, state), Growth(symbol, Orbit(state.densities))
    eigenvalues, highest, warnings = spectrum.values, -np.inf, list(state.warnings)
    if sampled := bool(spectrum.samples.size):
        sure, highest = sampled_growth(growth, spectrum.samples)
        eigenvalues = np.append(eigenvalues, sure)
    found = exponents(growth, eigenvalues)
    modes = _network_modes(eigenvalues, found.real, growth.noise)
    assert isinstance(modes.fastest, int)
    fastest, rate = complex(eigenvalues[modes.fastest - 1]), modes.growth_rate
    peak = endless.fastest_wavenumber
    hidden = highest > growth.noise or (peak and may_hide_a_mode(spectrum.samples, peak))
    if hidden and not modes.count:
        raise Undefined("the network is too large to tell whether a mode lies in so narrow a band")
    if highest - rate > 1e-3 * abs(rate) + growth.noise:
        warnings.append(f"the network's modes are sampled; one may grow at up to {highest:.4g}")
    if endless.unstable and not modes.count:
        warnings.append("no mode of this network lies in the unstable band, so it stays uniform")
    values, vectors = np.linalg.eig(growth.at_rest(wavevectors(np.array([fastest])))[0])
    fields = dict(endless) | {
        "unstable": bool(modes.count),
        "growth_rate": rate,
        "frequency": abs(found[modes.fastest - 1].imag),
        "fastest_wavenumber": modes.wavenumber,
        "phase": _phases(symbol.reactions.populations, vectors[:, values.real.argmax()]),
        "modes": None if sampled else modes,
    }
    lacking = dict.fromkeys(("wavelength", "direction", "speed"), "a network has no lengths")
    if not modes.count:
        lacking |= dict.fromkeys(("fastest_wavenumber", "phase"), "no mode of the network grows")
    if not endless.band:
        lacking["band"] = "no mode with a real eigenvalue would grow"
    if np.iscomplexobj(eigenvalues):
        why = "directed links can make a pattern at any ratio; use a threshold on its growth_rate"
        lacking["critical_diffusion_ratio"] = why
    fields |= dict.fromkeys(lacking)
    undefined = {key: why for key, why in endless.undefined.items() if fields[key] is None}
    return NetworkTuring(
        **fields | {"undefined": undefined | lacking, "warnings": tuple(warnings)},
        eigenvalue=(fastest.real, abs(fastest.imag)),
        spectrum={} if sampled else {"eigenvalue": eigenvalues, "growth_rate": found.real},
    )


_COVERED = replace(
    with_networks(REACTION_DIFFUSION.plus(MOVEMENT_BY_DENSITY | DERIVATIVES | NON_LOCAL)),
    advice=dict.fromkeys(LANDSCAPE | MOVEMENT_IN_SPACE, NOT_UNIFORM),
)


@entry(Turing | NetworkTuring, _COVERED)
def turing(model: Model[PdeSpec], options: TuringOptions) -> Turing:
    """For the state `near`; else the richest stable one, preferring one that forms patterns."""
    reactions = Reactions(model)
    spectrum = spectrum_of(reactions, model.domain) if isinstance(model.domain, Network) else None
    symbol = LinkSymbol(reactions) if spectrum else Symbol(reactions)
    states = uniform_states(reactions, Need.FINAL, options.near).states
    if not states:
        raise Undefined("the reactions have no non-negative equilibrium")
    if options.near:
        states = [nearest(states, reactions, options.near)]
    richest = max(states, key=lambda state: (state.richness, state.attracts))
    stable = [s for s in states if s.attracts and (s.richness or not richest.richness)]
    unsteady = (
        f"the uniform state {reactions.in_words(richest.densities)} is not stable even when well "
        "mixed"
    )
    if not stable:
        raise Undefined(f"{unsteady}, so no instability of it is due to movement")
    examined = [
        (_examine_network(symbol, s, spectrum) if spectrum else _examine(symbol, s), s.richness)
        for s in stable
    ]
    best = max(examined, key=lambda pair: (pair[0].unstable, pair[1], pair[0].growth_rate))[0]
    warnings = [*best.warnings, *([] if spectrum else edge_effects(model, symbol))]
    if not richest.attracts:
        warnings.append(f"{unsteady}; these results are for another, with fewer species")
    if sum(result.unstable for result, _ in examined) > 1:
        warnings.append("other uniform states form patterns too; choose one with 'near'")
    return best.model_copy(update={"warnings": tuple(warnings)})
