"""The one direction along which a dispersion relation is drawn, and the modes that lie in it."""

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.domain import PLANE
from spatialeco.numerics import Flags, Floats
from spatialeco.theory.patterns.dispersion import unit

_IN_LINE = 1.0  # degrees


def wavenumber_label(study: Study, direction: float | None) -> str:
    """For the axis of a figure. `direction` is in degrees from x, or None for all."""
    if not direction and study.model.domain.kind != PLANE:
        return "wavenumber k"
    if direction is None:
        return "wavenumber k, in any direction"
    words = {0.0: "along x", 90.0: "along y"}.get(direction, f"at {direction:.3g}° from x")
    return f"wavenumber k, {words}"


def in_line(wavevectors: Floats, direction: float | None, count: int) -> Flags:
    """Which of `count` modes lie along a direction: all, if there is none."""
    if direction is None or not len(wavevectors):
        return np.ones(count, bool)
    cosines = abs(wavevectors @ unit(direction)) / np.hypot(*wavevectors.T)
    return cosines >= np.cos(np.radians(_IN_LINE))
