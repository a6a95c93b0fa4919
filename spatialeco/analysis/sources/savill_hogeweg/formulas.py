"""What a cosine wave, m + A cos(kx - wt), gives the stronger of two dispersers.

Equation numbers are those of Savill and Hogeweg (1999). A pair holds the first type's value and
then the later type's. A `spread` is fraction * range^2.
"""

import math
from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Array, Undefined

Pair = tuple[float, float]


@dataclass(frozen=True)
class Cosine:
    """The wave that the paper assumes: m, A and k."""

    mean: float
    amplitude: float
    wavenumber: float

    def __post_init__(self) -> None:
        if not 0 <= self.amplitude <= self.mean or self.mean == 0:
            raise Undefined("the formula needs an amplitude from 0 to the mean")

    def diffusion_rate(self, diffusions: Pair) -> float:
        """Eq. 30, a rate:  k^2 (D2 - D1) (m/sqrt(m^2 - A^2) - 1)."""
        ratio = self.amplitude / self.mean
        if ratio == 1:
            raise Undefined("the formula needs troughs above 0")
        advantage = 1 / math.sqrt((1 - ratio) * (1 + ratio)) - 1
        return self.wavenumber**2 * (diffusions[1] - diffusions[0]) * advantage

    def gains(self, spreads: Pair, phases: Array) -> Array:
        """The factor by which eq. 58 multiplies a later type's odds, at these phases of the wave.

        It is (6 r - s spread2)/(6 r - s spread1), with s = (r - m) k^2.
        """
        swing = self.amplitude * np.cos(phases)
        first, later = (6 * (self.mean + swing) - swing * self.wavenumber**2 * d for d in spreads)
        if not (first > 0).all() or not (later > 0).all():
            raise Undefined("the formula fails where troughs are empty, or a range is over 3/k")
        return later / first

    def trough_multiplier(self, spreads: Pair) -> float:
        """Eqs 61 and 63, a multiplier: the gain at the trough.

        It is 1 + A k^2 (spread2 - spread1)/(6 (m - A) + A k^2 spread1).
        """
        return float(self.gains(spreads, np.array(math.pi)))

    def cycle_rate(self, damping: Pair) -> float:
        """The average of ln(later/first) after a dispersal that multiplies A by g: a rate.

        It is ln[(m + sqrt(m^2 - A^2 g2^2))/(m + sqrt(m^2 - A^2 g1^2))].
        """
        first, later = (
            math.sqrt(max(1 - (self.amplitude / self.mean * g) ** 2, 0)) for g in damping
        )
        return math.log((1 + later) / (1 + first))


def share_after(start: float, log_gain: Array) -> Array:
    """The share once its odds have grown by exp(log_gain). With rate * t, that is eq. 31."""
    return np.exp(-np.logaddexp(0, math.log((1 - start) / start) - log_gain))
