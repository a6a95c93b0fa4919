"""Positions on the Earth, through PROJ. Coordinate systems are given as well-known text (WKT).

rasterio is imported only when a function is called.
"""

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Floats

LON_LAT = "EPSG:4326"  # degrees on WGS 84, with the longitude first
LOCAL = "Local Lambert azimuthal equal-area"  # the name of a `local_system`
_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # of WGS 84, in metres


@cache
def system(text: str) -> Any:
    """The CRS that an EPSG code, a PROJ string or WKT describes. Raises ValueError.

    GDAL's own reader of such text would also follow a URL or a file name.
    """
    import rasterio
    from rasterio.crs import CRS

    text = text.strip()
    if re.search(r"(nadgrids|geoidgrids|init)=\S*[/\\]|PARAMETERFILE\[[^\]]*[/\\]", text, re.I):
        raise ValueError("a coordinate system may not name a file or a URL")
    try:
        with rasterio.Env():
            if code := re.fullmatch(r"(EPSG|ESRI):\s*([0-9]{1,7})", text, re.I):
                return CRS.from_user_input(f"{code[1].upper()}:{code[2]}")
            return CRS.from_proj4(text) if text.startswith("+") else CRS.from_wkt(text)
    except ValueError:
        raise ValueError(
            "this is not a coordinate system that PROJ knows; give one such as EPSG:32612"
        ) from None


def system_name(text: str) -> str:
    """What a coordinate system is called."""
    return system(text).to_wkt().split('"')[1]


def local_system(lon: float, lat: float) -> str:
    """Lambert's azimuthal equal-area projection about a point, in metres.

    Areas are exact, and distances within 0.3% up to 1,000 km from the point.
    """
    centre = f"+lon_0={(lon + 180) % 360 - 180:.6f} +lat_0={lat:.6f}"
    text = system(f"+proj=laea {centre} +datum=WGS84 +units=m").to_wkt()
    return text.replace('"unknown"', f'"{LOCAL}"', 1)


def transformed(source: str | None, target: str | None, x: ArrayLike, y: ArrayLike) -> Floats:
    """Points in another system, as [x, y] along the first axis; NaN where they have no image.

    If either system is unknown, they are taken to be the same.
    """
    points = np.array(np.broadcast_arrays(x, y), dtype=float)
    if source is None or target is None or source == target:
        return points
    import rasterio
    from rasterio.warp import transform

    def images(part: Floats) -> Floats:
        try:
            return np.array(transform(system(source), system(target), *part))
        except Exception:  # one point fails them all, with an error of a private class
            if part.shape[1] == 1:
                return np.full_like(part, np.nan)
            return np.hstack([images(half) for half in np.array_split(part, 2, axis=1)])

    flat = points.reshape(2, -1)
    known = np.isfinite(flat).all(axis=0)
    with rasterio.Env():
        flat[:, known] = images(flat[:, known]) if known.any() else np.nan
    return np.where(np.isfinite(flat).all(axis=0), flat, np.nan).reshape(points.shape)


def on_the_ground(crs: str, x: ArrayLike, y: ArrayLike, step: float) -> Floats:
    """At each point, the metres that a unit step along x and along y makes, as (..., 3, 2).

    The three components are geocentric, so the poles and the date line are like anywhere else.
    The singular values are the axes of Tissot's ellipse. `step` is a short distance in the system.
    """

    def geocentric(dx: float, dy: float) -> Floats:
        lon, lat = np.radians(transformed(crs, LON_LAT, np.add(x, dx), np.add(y, dy)))
        squared = _FLATTENING * (2 - _FLATTENING)  # the eccentricity
        normal = _RADIUS / np.sqrt(1 - squared * np.sin(lat) ** 2)
        ring, height = normal * np.cos(lat), normal * (1 - squared) * np.sin(lat)
        return np.stack([ring * np.cos(lon), ring * np.sin(lon), height], axis=-1)

    along = [geocentric(*half) - geocentric(*-half) for half in np.eye(2) * step / 2]
    return np.stack(along, axis=-1) / step
