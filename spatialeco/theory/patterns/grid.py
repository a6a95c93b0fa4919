"""Whether a grid holds the modes that grow in the equations."""

from typing import Literal

import numpy as np

from spatialeco.domain import Grid
from spatialeco.numerics import Floats, Indices
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.patterns.dispersion import Dispersion
from spatialeco.theory.patterns.growth import Growth

_MODES = 60
_RATE_ERROR = 0.2  # the most by which a grid that resolves a mode may change its growth
FEWEST_CELLS = 8  # in a wavelength; with 8, the grid's second derivative is 5% too small

Verdict = Literal["stable", "too_coarse", "too_short", "grid_scale", "resolved", "spurious"]


class GridStability(Findings):
    """How the modes that fit the spec's grid grow under the solver's differences."""

    verdict: Verdict
    largest_wavenumber: float
    largest_mode_exponent: float
    growth_rate: float  # of its fastest mode
    fastest_wavenumber: float
    cells_needed: list[int] | None  # to resolve the equations' fastest mode
    wavenumber: Array
    exponent: Array
    wavevectors: Array = np.zeros((0, 2))  # (mode, 2)


def judge_grid(
    exact: Growth, on_grid: Growth, relation: Dispersion, ill_posed: bool
) -> GridStability:
    """Set the modes that fit the grid against the dispersion `relation` of the equations."""
    grid, bands = on_grid.symbol.reactions.model.grid, relation.bands
    # Of modes that grow alike, the longest says what a grid has to resolve.
    fastest = relation.rates >= relation.rates.max() - exact.noise
    peak = relation.wavenumbers[fastest.argmax()] if bands else None
    wanted = np.array([*np.mean(bands, axis=1), peak] if peak else [])
    vectors, held = grid_modes(grid, on_grid, wanted, relation.along)
    lengths = np.hypot(*vectors.T)
    best = int((held >= held.max() - on_grid.noise).argmax())
    cells = 2 * np.pi / abs(vectors[best, : len(grid.axes)] * grid.spacing).max()
    needed = None
    if peak and not ill_posed:
        shares = np.ones(2) if relation.direction is None else abs(relation.along)
        waves = peak * shares[: len(grid.axes)] * [a.length for a in grid.axes] / (2 * np.pi)
        needed = np.ceil(FEWEST_CELLS * waves).clip(1).astype(int).tolist()
    finer = needed and np.greater(needed, grid.shape[::-1]).any()
    remedy = f"; space.cells: {needed} would resolve the fastest" if finer else ""
    true = exact(vectors).real.max() if bands and not ill_posed else 0.0

    verdict: Verdict
    warning = None
    if held.max() > on_grid.noise and not bands and not ill_posed:
        verdict = "spurious"
        warning = (
            f"a mode of wavenumber {lengths[best]:.4g} grows on the grid, though no mode in the "
            "range and direction searched grows in the equations"
        )
    elif held.max() > on_grid.noise and (ill_posed or finer or cells < FEWEST_CELLS * 0.9):
        verdict = "grid_scale"
        warning = (
            f"the grid holds unstable modes but does not resolve them (its fastest is "
            f"{cells:.1f} cells long), so the pattern depends on the cell size; that is right "
            f"only if the cells are part of the model{remedy}"
        )
    elif held.max() > on_grid.noise and abs(held.max() - true) > _RATE_ERROR * held.max():
        verdict = "grid_scale"
        warning = (
            f"modes grow at up to {held.max():.3g} on this grid, but at {true:.3g} in the "
            "equations; use more cells"
        )
    elif held.max() > on_grid.noise:
        verdict = "resolved"
    elif ill_posed or (bands and (true > exact.noise or _fits(grid, bands))):
        verdict = "too_coarse"
        above = f" (wavenumbers from {bands[0][0]:.4g})" if bands else ""
        warning = (
            f"the grid is too coarse to hold the unstable modes{above}: a run on it can stay "
            f"smooth where the equations would not{remedy}"
        )
    elif bands:
        verdict = "too_short"
        warning = "the equations have unstable modes, but none fits a space of this size"
    else:
        verdict = "stable"
    why = "no grid can resolve an ill-posed model" if ill_posed else "no mode grows"
    return GridStability(
        verdict=verdict,
        largest_wavenumber=lengths[-1],
        largest_mode_exponent=held[-1],
        growth_rate=held.max(),
        fastest_wavenumber=lengths[best],
        cells_needed=needed,
        wavenumber=lengths,
        exponent=held,
        wavevectors=vectors,
        undefined={} if needed else {"cells_needed": why},
        warnings=(warning,) if warning else (),
    )


def _fits(grid: Grid, bands: list[tuple[float, float]]) -> bool:
    """Whether a band holds a mode that fits the length of an axis, however fine the grid."""
    lowest = [axis.fundamental for axis in grid.axes]
    return any(high // k > low // k for k in lowest for low, high in bands)


def grid_modes(grid: Grid, growth: Growth, wanted: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Wavevectors that fit the grid, by rising length, and their exponents.

    They lie along each axis and, in 2D, the diagonals and the direction `along`. Of many modes
    some are tried: a spread, those next to the wavenumbers `wanted`, and then those about the best.
    """
    lowest, counts = np.ones(2), np.zeros(2, dtype=np.intp)
    for index, axis in enumerate(grid.axes):
        lowest[index], counts[index] = axis.fundamental, axis.modes
    lines: list[Indices] = [counts * mask for mask in ((1, 0), (0, 1)) if counts @ mask]
    if counts.all():
        lines += [counts, counts * (1, -1)] if growth.symbol.directed else [counts]
        if along.all():
            numbers = along / lowest
            lines.append(np.round(numbers / abs(numbers / counts).max()).astype(int))
    parts = [_line(growth, line, lowest, wanted) for line in lines]
    vectors = np.concatenate([np.zeros((0, 2)), *(part[0] for part in parts)])
    order = np.argsort(np.hypot(*vectors.T), kind="stable")
    return vectors[order], np.concatenate([[], *(part[1] for part in parts)])[order]


def _line(growth: Growth, last: Indices, lowest: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The modes from the uniform one, left out, to the one with the mode numbers `last`."""
    count = abs(last).max()

    def vectors(steps: Indices) -> Floats:
        return np.round(np.outer(steps, last) / count) * lowest

    near = wanted / np.hypot(*(last * lowest)) * count
    tried = [np.linspace(1, count, _MODES), np.geomspace(1, count, _MODES), near, near + 1]
    steps = np.unique(np.clip(np.concatenate(tried) + 1e-9, 1, count).astype(int))
    rates = growth(vectors(steps)).real
    while True:
        best = int(rates.argmax())
        around = np.linspace(steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)], 12)
        if not (more := np.setdiff1d(around.round().astype(int), steps)).size:
            return vectors(steps), rates
        steps, order = np.unique(np.append(steps, more), return_index=True)
        rates = np.append(rates, growth(vectors(more)).real)[order]
