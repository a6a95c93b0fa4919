"""Longitude and latitude as x and y, for patches.

The projection is azimuthal and equidistant about the patches' middle. The ellipsoid of WGS 84 is
taken as the sphere that has its curvature there along each direction.
"""

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Floats

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # of WGS 84; in metres
_METRES = {None: 1.0, "m": 1.0, "km": 1000.0}
_MOST_STRETCH = 0.01


def projected(
    lon: ArrayLike, lat: ArrayLike, centre: tuple[float, float], unit: str | None
) -> tuple[Floats, Floats]:
    """East and north of the centre, in m or km. All angles are in degrees."""
    turn, phi, middle = (
        np.radians(np.subtract(lon, centre[0])),
        np.radians(lat),
        np.radians(centre[1]),
    )
    east = np.cos(phi) * np.sin(turn)
    north = np.cos(middle) * np.sin(phi) - np.sin(middle) * np.cos(phi) * np.cos(turn)
    up = np.sin(middle) * np.sin(phi) + np.cos(middle) * np.cos(phi) * np.cos(turn)
    angle = np.arctan2(np.hypot(east, north), up)
    flatter = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    scale = _EQUATOR / np.sqrt(flatter) / _METRES[unit] / np.sinc(angle / np.pi)
    return scale * east, scale * north * (1 - _ECCENTRICITY_SQUARED) / flatter


def flattened(
    lon: Floats, lat: Floats, unit: str | None
) -> tuple[tuple[float, float], Floats, Floats]:
    """The middle of some points, which may straddle the date line, and their x and y about it."""
    level = (np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon))).mean()
    middle = np.angle(level), np.arctan2(np.sin(np.radians(lat)).mean(), abs(level))
    centre = round(float(np.degrees(middle[0])), 4), round(float(np.degrees(middle[1])), 4)
    return centre, *projected(lon, lat, centre, unit)


def stretch_warnings(x: Floats, y: Floats, unit: str | None) -> list[str]:
    """Of patches that lie too far apart for a flat map to keep their distances."""
    stretch = 1 / np.sinc(np.hypot(x, y).max() * _METRES[unit] / _EQUATOR / np.pi) - 1
    if 0 <= stretch <= _MOST_STRETCH:
        return []
    return [
        f"lon and lat span so much of the globe that distances are up to {abs(stretch):.0%} too "
        "long; give x and y in a projection that suits them, or put the distances into links"
    ]
