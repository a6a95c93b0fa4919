"""A kernel in endless space, as a plane front along x feels it: its moment generating function.

    M(s) = the integral of K(|r|) exp(s x) over all moves r = (x[, y])

is what the kernel multiplies a leading edge exp(-s x) by. It is finite for |s| below the kernel's
abscissa of convergence. That is 0 for a fat tail, which is one that no exponential bounds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Array, Floats, Undefined

Profile = Callable[[Floats], ArrayLike]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FAINT = 1e-280  # of its peak: where a tail is left, as it would soon underflow
_EXPONENT = 600.0  # the largest s x that is taken of a kernel with an end
_ANGLES = 64
_MOST_STEPS = (20_000, 1_000)  # on a line and on a plane


@dataclass(frozen=True)
class Moves:
    """Weights at distances along x, in ascending order.

    abscissa: the s from which M(s) is infinite.
    bounded: whether there is a longest move.
    rings: if so, each weight is spread evenly round a circle of that radius.
    staying: one more weight, at distance 0.
    """

    distances: Floats
    weights: Floats
    abscissa: float = math.inf
    bounded: bool = True
    rings: bool = False
    staying: float = 0.0

    @classmethod
    def of_table(cls, weights: Floats, spacing: float) -> Self:
        """From the weight of each move ([y,] x), indexed about the centre."""
        along = np.atleast_2d(weights).sum(axis=0)
        moves = np.flatnonzero(along)
        return cls(np.multiply(moves - len(along) // 2, spacing), along[moves])

    @property
    def total(self) -> float:
        """M(0)."""
        return float(self.weights.sum()) + self.staying

    def times(self, factor: float) -> Self:
        """With every weight scaled."""
        return replace(self, weights=factor * self.weights, staying=factor * self.staying)

    def normalised(self) -> Self:
        """With a total of 1."""
        if not self.total > 0:
            raise Undefined("a kernel has no positive mass, so it cannot be scaled to add up to 1")
        return self.times(1 / self.total)

    def taken_by(self, fraction: float) -> Self:
        """If only a fraction moves, and the rest stay where they are."""
        return replace(self, weights=fraction * self.weights, staying=1 - fraction)

    @cached_property
    def length(self) -> float:
        """The geometric mean length of a move, which every kernel has; 0 if nobody moves."""
        moved = (self.distances != 0) & (self.weights != 0)
        if not moved.any():
            return 0.0
        logs = np.log(abs(self.distances[moved]))
        return math.exp(np.average(logs, weights=abs(self.weights[moved])))

    @cached_property
    def steepest(self) -> float:
        """The largest s at which M can be had."""
        reach = abs(self.distances).max(initial=0)
        return _EXPONENT / reach if self.bounded and reach else self.abscissa

    def generating(self, s: Array) -> Array:
        """M at each s, which may be complex: the Fourier transform is M(-i k)."""
        from scipy.special import i0e, ive

        z = np.multiply.outer(s if np.imag(s).any() else np.real(s), self.distances)
        with np.errstate(all="ignore"):
            logs = np.log(abs(self.weights))
            if not self.rings:
                return np.exp(z + logs) @ np.sign(self.weights) + self.staying
            around = ive(0, z) if np.iscomplexobj(z) else i0e(z)
            return (around * np.exp(abs(z.real) + logs)) @ np.sign(self.weights) + self.staying

    def on_ring(self, s: float, cells: int, spacing: float) -> Floats:
        """The parts of M(s) that come from the moves of 0, 1, 2... cells round a ring."""
        return self._on_ring(s, cells, spacing) + self.staying * (np.arange(cells) == 0)

    def _on_ring(self, s: float, cells: int, spacing: float) -> Floats:
        x, weights = self._along_x
        with np.errstate(all="ignore"):
            weighted = np.sign(weights) * np.exp(s * x + np.log(abs(weights)))
        x = x / spacing
        if (abs(x - x.round()) < 1e-6).all():
            return np.bincount(x.round().astype(np.int64) % cells, weighted, cells).astype(float)
        # Each weight stands for the stretch about it, which may cover many cells or none.
        felt = np.flatnonzero(abs(weighted) >= 1e-14 * abs(weighted).max())
        part = slice(felt[0], felt[-1] + 1)
        edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])[felt[0] : felt[-1] + 2]
        if edges[-1] - edges[0] > 2000 * cells:  # over thousands of turns it is even
            return np.full(cells, weighted.sum() / cells)
        moves = np.arange(math.floor(edges[0]) - 1, math.ceil(edges[-1]) + 2)
        sums = np.interp(moves + 0.5, edges, np.append(0, weighted[part].cumsum()))
        return np.bincount(moves % cells, np.diff(sums, prepend=0), cells).astype(float)

    @cached_property
    def _along_x(self) -> tuple[Floats, Floats]:
        if not self.rings:
            return self.distances, self.weights
        x = np.outer(self.distances, np.cos(np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES)).ravel()
        order = x.argsort()
        return x[order], np.repeat(self.weights / _ANGLES, _ANGLES)[order]


@dataclass(frozen=True)
class Tail:
    """How a kernel ends."""

    end: float  # the distance beyond which it is 0, or too faint to compute
    abscissa: float
    bounded: bool


def _values(profile: Profile, distances: Floats) -> Floats:
    """Far out, a formula such as d^2 exp(-d) may be NaN where it has long been 0."""
    with np.errstate(all="ignore"):
        values = np.broadcast_to(np.asarray(profile(distances), dtype=float), distances.shape)
    return np.where(np.isfinite(values), values, 0.0)


def tail_of(profile: Profile) -> Tail:
    """Follow a kernel out to where it vanishes, and see there how fast its logarithm falls."""
    distances = np.geomspace(1e-30, 1e40, 8001)
    sizes = abs(_values(profile, distances))
    if not sizes.any():
        return Tail(0.0, math.inf, bounded=True)
    level = max(_FAINT * sizes.max(), 1e-300)
    for _ in range(8):
        last = int(np.flatnonzero(sizes > level)[-1])
        if last == len(distances) - 1:
            return Tail(float(distances[-1]), 0.0, bounded=False)
        distances = np.linspace(distances[last], distances[last + 1], 65)
        sizes = abs(_values(profile, distances))
        if distances[-1] - distances[0] < 1e-13 * distances[0]:
            break
    end = float(distances[0])
    inside = abs(_values(profile, end * np.linspace(0.9, 1, 20)))
    if inside.max() > 1e80 * level:  # it was cut off, and did not fade
        return Tail(end, math.inf, bounded=True)
    # The slope of -log K is a + b/d for an exponential tail with any power before it.
    logs = -np.log(np.maximum(abs(_values(profile, end / 2.0 ** np.arange(4))), 1e-320))
    slopes = -np.diff(logs) / (end / 2.0 ** np.arange(1, 4))
    outer, inner = 2 * slopes[:2] - slopes[1:]
    if outer < 0.998 * inner or outer < 1e-3 * slopes[0]:
        return Tail(end, 0.0, bounded=False)
    return Tail(end, float(min(outer, slopes[0])), bounded=False)


def integrated(profile: Profile, dimensions: int) -> Moves:
    """A kernel of distance on a line or a plane, by adaptive Gauss-Legendre quadrature."""
    tail = tail_of(profile)
    if not tail.end:
        return Moves(np.zeros(1), np.zeros(1))

    def panels(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        half = (high - low)[:, None] / 2
        r = low[:, None] + half * (1 + _NODES)
        return r, _values(profile, r) * half * _WEIGHTS * (2 * np.pi * r if dimensions == 2 else 1)

    edges = np.geomspace(1e-32, tail.end, round(math.log(tail.end / 1e-32) / math.log(1.12)) + 2)
    mass = abs(panels(edges[:-1], edges[1:])[1]).sum(axis=1)
    if not tail.abscissa and mass[-20:].sum() > 1e-6 * mass.sum():
        raise Undefined("a kernel does not fade fast enough to have a total")
    share, index = mass.cumsum() / mass.sum(), np.arange(len(mass))
    wanted = (share > 1e-2) | ((share > 1e-10) & (index % 8 == 0))  # few are needed at the centre
    edges, median = np.append(0, edges[1:][wanted]), edges[np.searchsorted(share, 0.5)]
    if tail.bounded:  # a steep front feels only the very end
        edges = np.union1d(edges, tail.end * (1 - 0.5 ** np.arange(4, 10)))
    low, high, kept = edges[:-1], edges[1:], []
    for rounds_left in range(30, -1, -1):
        middle, (r, weights) = (low + high) / 2, panels(low, high)
        halves = panels(low, middle)[1].sum(axis=1) + panels(middle, high)[1].sum(axis=1)
        # The tail is held to its own size, as exp(s x) magnifies it.
        own = np.where(low > median, abs(weights).sum(axis=1) * high / (high - low), math.inf)
        allowed = 1e-9 * np.minimum(mass.sum(), own)
        rough = abs(halves - weights.sum(axis=1)) > allowed
        rough &= bool(rounds_left) and len(low) < 4000
        kept.append((r[~rough].ravel(), weights[~rough].ravel()))
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        if not rough.any():
            break
    r, weights = map(np.concatenate, zip(*kept, strict=True))
    r, weights = np.sort(r), weights[r.argsort()]
    if dimensions < 2:
        r, weights = np.append(-r[::-1], r), np.append(weights[::-1], weights)
    return Moves(r, weights, tail.abscissa, tail.bounded, rings=dimensions == 2)


def summed(profile: Profile, at_cells: Profile, spacing: Sequence[float]) -> Moves:
    """A kernel of distance on an endless lattice, with cells of these widths along x [and y].

    at_cells: its values there, which may differ from the `profile` at a pole or a step.
    """
    tail, most = tail_of(profile), _MOST_STEPS[len(spacing) - 1]
    offsets = [h * np.arange(min(math.floor(tail.end / h) + 1, most) + 1.0) for h in spacing]
    x, y = [*offsets, np.zeros(1)][:2]
    along = _values(at_cells, np.hypot(x[:, None], y)) @ np.where(y, 2, 1)
    (furthest,) = abs(_values(profile, np.array([most * min(spacing)])))
    if furthest > 1e-30 * abs(along).max() and tail.abscissa:  # a sum is then an integral
        return integrated(profile, len(spacing)).times(1 / math.prod(spacing))
    moves = Moves.of_table(np.append(along[:0:-1], along), spacing[0])
    return replace(moves, abscissa=tail.abscissa, bounded=tail.bounded)
