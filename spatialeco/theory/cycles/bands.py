"""The exponent against wavenumber: its peaks and its unstable bands."""

from collections.abc import Callable

import numpy as np

from spatialeco.theory.cycles.ripples import Array

Exponents = Callable[[Array], Array]

_PER_DECADE, _FEWEST, _MOST = 60, 120, 600
_PEAKS = 4  # local maxima looked at closely, since one may just reach above 0


def scan(exponents: Exponents, low: float, high: float) -> tuple[Array, Array]:
    """Wavenumbers and exponents, with more samples about the highest peaks."""
    count = int(np.clip(_PER_DECADE * np.log10(high / low), _FEWEST, _MOST))
    k = np.geomspace(low, high, count)
    rates = exponents(k)
    for _ in range(4):
        peaks = 1 + np.flatnonzero((rates[1:-1] > rates[:-2]) & (rates[1:-1] >= rates[2:]))
        peaks = peaks[np.argsort(-rates[peaks])[:_PEAKS]]
        if not peaks.size:
            break
        more = np.geomspace(k[peaks - 1], k[peaks + 1], 10)[1:-1].ravel()
        k, order = np.unique(np.append(k, more), return_index=True)
        rates = np.append(rates, exponents(more))[order]
    return k, rates


def unstable_bands(
    exponents: Exponents, k: Array, rates: Array, noise: float
) -> list[tuple[float, float]]:
    """Where the exponent is above 0. A band that reaches an end of the scan stops there."""
    marks = np.diff(np.concatenate([[0], rates > 0, [0]]))
    runs = zip(np.flatnonzero(marks > 0), np.flatnonzero(marks < 0), strict=True)
    after = np.array([run for run in runs if rates[slice(*run)].max() > noise], dtype=int).ravel()
    if not after.size:
        return []
    ends = np.array([np.maximum(after - 1, 0), np.minimum(after, len(k) - 1)])
    bracket, values = k[ends], rates[ends]
    for _ in range(8):
        middle = bracket.mean(axis=0)
        found = exponents(middle)
        side = ((found > 0) != (values[0] > 0)).astype(int), range(len(middle))
        bracket[side], values[side] = middle, found
    rise = values[1] - values[0]
    share = np.clip(-values[0] / np.where(rise != 0, rise, 1), 0, 1)
    edges = bracket[0] + share * (bracket[1] - bracket[0])
    return [(float(low), float(high)) for low, high in edges.reshape(-1, 2)]
