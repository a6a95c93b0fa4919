"""A structured metapopulation with catastrophes and several types of patch.

A patch of age a, the time since its last catastrophe, holds residents N and mutants X:

    N' = (r (1 - N/K) - m) N + alpha D,   X' = (r (1 - N/K) - y) X + 1,   N(0) = X(0) = 0,

where m and y are their emigration rates, D is the pool of dispersers, and X is per unit of
immigration. Ages are exponential with rate mu. Fitness is the number of dispersers that descend
from one (Metz and Gyllenberg 2001): R = alpha/(alpha + nu) times the mean of y X over all patches.
R = 1 at y = m is the equation for D.
"""

import math

import numpy as np
from scipy.special import exprel

from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.spec.kinds.invasion import PatchType
from spatialeco.theory.evolution.fitness import Balance, InvasionFitness, Resident

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
_SETTLED = 37.0  # e-foldings after which a patch is at its final density, to rounding
_LOG_SMALLEST = -600.0  # of the pool, relative to a first guess


def _ages(first: float, widest: float, last: float) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on panels that double in width from `first` up to `widest`."""
    doublings = max(math.ceil(math.log2(widest / first)), 0)
    even = np.linspace(widest, last, math.ceil(last / widest))
    edges = np.concatenate([[0], widest * 2.0 ** np.arange(-doublings, 0), even])
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _emigrants(patch: PatchType, m: float, immigration: float, y: Floats) -> Floats:
    """The mean of y X over the ages of one type of patch.

    N solves a Riccati equation: (r/K) N = u'/u with u = rise exp(-fall a) + fall exp(rise a),
    where rise and -fall are the roots of z^2 - (r - m) z = (r/K) alpha D. X is then elementary.
    Once N has settled, X changes at the constant rate -loss, and the rest is integrated exactly.
    """
    r, mu = patch.growth, patch.catastrophes
    product = r / patch.capacity * immigration
    gap = math.sqrt((r - m) ** 2 + 4 * product)
    larger = (abs(r - m) + gap) / 2
    rise, fall = (larger, product / larger) if r > m else (product / larger, larger)
    result = np.full(y.shape, np.inf)  # where mutants multiply faster than patches are destroyed
    loss = y - m + fall
    finite = mu + loss > 0
    loss = loss[finite, None]

    last = (_SETTLED + max(math.log(rise / fall), 0)) / gap
    ages, weights = _ages(4 / (mu + r + m + gap + y.max()), 4 / gap, last)
    a = np.append(ages, last)

    def gathered(decay: float, rate: Floats) -> Floats:
        """exp(-decay a) (1 - exp(-rate a))/rate, without overflow."""
        return np.exp(-(decay + np.minimum(rate, 0)) * a) * a * exprel(-np.abs(rate) * a)

    surviving = fall * gathered(mu, loss) + rise * gathered(mu + gap, loss - gap)
    surviving /= fall + rise * np.exp(-gap * a)  # X exp(-mu a)
    old = (mu * surviving[:, -1] + math.exp(-mu * last)) / (mu + loss[:, 0])
    result[finite] = y[finite] * (mu * surviving[:, :-1] @ weights + old)
    return result


class Metapopulation(InvasionFitness):
    """Dispersers settle at the rate alpha (`settling`) and die at the rate nu (`death`)."""

    def __init__(self, types: list[PatchType], settling: float, death: float) -> None:
        self._types, self._settling = types, settling
        self._arriving = settling / (settling + death)

    def _fitness(self, m: float, pool: float, y: Floats) -> Floats:
        parts = [p.share * _emigrants(p, m, self._settling * pool, y) for p in self._types]
        return self._arriving * np.sum(parts, axis=0)

    def _renewal(self, m: float, pool: float) -> float:
        return float(self._fitness(m, pool, np.array([m]))[0])

    def viability(self, strategy: float) -> float:
        """R - 1 in an empty metapopulation."""
        if strategy == 0:
            return -1.0
        losses = [(p.share, strategy + p.catastrophes - p.growth) for p in self._types]
        if min(loss for _, loss in losses) <= 0:
            return math.inf
        return self._arriving * sum(share * strategy / loss for share, loss in losses) - 1

    def _pool(self, m: float) -> float:
        guess = m * max(p.capacity for p in self._types) / self._settling

        def shortfall(log_pool: float) -> float:
            return 1 / self._renewal(m, guess * math.exp(log_pool)) - 1

        low = high = 0.0
        while shortfall(high) < 0:
            low, high = high, high + 2
            if high > -_LOG_SMALLEST / 2:
                raise Undefined(f"the pool of dispersers grows without bound at a rate of {m:g}")
        step = 1.5
        while shortfall(low) >= 0:
            if low - step < _LOG_SMALLEST:  # at the very edge of viability
                return guess * math.exp(low)
            low, high, step = low - step, low, step * 2
        return guess * math.exp(root(shortfall, low, high, 5e-16))

    def settled(self, strategy: float) -> Resident:
        """The resident with its pool D of dispersers."""
        pool = self._pool(strategy)
        return Resident(lambda y: self._fitness(strategy, pool, y), {"pool": pool})

    def balance(self, strategy: float) -> Balance:
        """The pool, against the pool that its emigrants would sustain."""
        pools = 2 * self._pool(strategy) * np.linspace(1e-3, 1, 80) ** 2
        inflow = [pool * self._renewal(strategy, pool) for pool in pools]
        return Balance(name="pool", assumed=pools, produced=np.array(inflow))
