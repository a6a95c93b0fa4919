"""The grid that `space.like` asks for, worked out from a raster's header alone.

It is north up and in a projected system. Where the map is both already, its cells are kept.
"""

import math

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.projection import LON_LAT, local_system, system, transformed
from spatialeco.spec import Mistake
from spatialeco.spec.landscape import METRES, Georeference, Landscape
from spatialeco.store.grids.raster import Raster
from spatialeco.store.grids.sizes import GridError

NO_COORDINATES = (
    "it has no coordinates to take a grid from; save it as a GeoTIFF or an ASCII grid, "
    "or give space.size and space.cells in place of 'like'"
)
_STEPS = np.linspace(0, 1, 65)  # along each side of a rectangle, which a projection may bend


def _lattice(x: tuple[float, float], y: tuple[float, float]) -> Floats:
    """Points all over a rectangle, as (2, n)."""
    along = [low + (high - low) * _STEPS for low, high in (x, y)]
    return np.array(np.meshgrid(*along)).reshape(2, -1)


def _bounds(points: Floats) -> Floats:
    """(x or y, lowest or highest)."""
    return np.stack([points.min(axis=1), points.max(axis=1)], axis=1)


def _footprint(raster: Raster) -> Floats:
    """Points all over the raster, in its own coordinates."""
    x, y = raster.transform @ _lattice((0, raster.columns), (0, raster.rows))
    if raster.in_degrees and abs(y).max() > 90 + abs(raster.transform.e):
        raise GridError(f"its y reaches {abs(y).max():g}, so it is not in degrees; check its crs")
    return np.array([x, np.clip(y, -90, 90) if raster.in_degrees else y])


def _projection(raster: Raster, asked: Landscape, lon_lat: Floats) -> str | None:
    """The grid's coordinate system. `lon_lat` has points all over the part that is wanted."""
    if asked.crs not in (None, "local"):
        try:
            chosen = system(str(asked.crs))
        except ValueError as error:
            raise Mistake("space.crs", str(error)) from None
        if not chosen.is_projected:
            raise Mistake("space.crs", "lengths need a projected system; give one, or 'local'")
        return str(chosen.to_wkt())
    if not (asked.crs or raster.in_degrees):
        return raster.crs
    lon, lat = np.radians(lon_lat)
    directions = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = middle = directions.mean(axis=1)
    if not (middle @ directions > 0).all():
        raise Mistake(
            "space.window" if asked.window else "space.like",
            "this is more than half of the globe, which no flat grid can hold; choose a part, "
            "as in window: {lon: [-10, 30], lat: [35, 60]}",
        )
    return local_system(
        math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
    )


def _cell_width(raster: Raster, crs: str | None, middle: Floats) -> float:
    """The side of a square with the area of the raster's cell at a point of the new grid."""
    if crs == raster.crs:
        return math.sqrt(abs(raster.transform.determinant))
    column, row = ~raster.transform @ transformed(crs, raster.crs, *middle)
    steps = np.array([[-0.5, 0.5, 0, 0], [0, 0, -0.5, 0.5]]) / 100 + [[column], [row]]
    ends = transformed(raster.crs, crs, *(raster.transform @ steps))
    return float(f"{100 * math.sqrt(abs(np.linalg.det(ends[:, 1::2] - ends[:, ::2]))):.3g}")


def _within(whole: Floats, wanted: Floats, scale: float) -> Floats:
    """The bounds that both share."""
    shared = np.stack([np.maximum(whole, wanted)[:, 0], np.minimum(whole, wanted)[:, 1]], axis=1)
    if not (shared[:, 0] < shared[:, 1]).all():
        (west, east), (south, north) = whole / scale
        spans = f"{west:.8g} to {east:.8g} from west to east, and {south:.8g} to {north:.8g}"
        raise Mistake("space.window", f"it lies outside the map, which spans {spans} northwards")
    return shared


def _in_degrees(raster: Raster, footprint: Floats, window: Floats) -> Floats:
    """The part of a window in degrees that a map in degrees has, whichever way it counts them."""
    whole = _bounds(footprint)
    window = window + np.array([[360], [0]]) * round((whole[0].mean() - window[0].mean()) / 360)
    if raster.circles_the_globe:
        whole[0] = window[0]
    return _within(whole, window, 1)


def survey(raster: Raster, asked: Landscape, question: str) -> Georeference:
    """Raises `GridError` for a fault of the file, and `Mistake` for one of the spec."""
    if raster.transform is None:
        raise GridError(NO_COORDINATES)
    window, unit = asked.window, asked.unit or "m"
    if raster.crs is None and (asked.crs or (window and window.lon)):
        raise GridError("it has no coordinate system; give it one, as in crs: EPSG:32612")
    points, degrees = _footprint(raster), None
    if window and window.lon and window.lat:
        degrees = _lattice(window.lon, window.lat)
        if raster.in_degrees:
            points, degrees = _lattice(*_in_degrees(raster, points, _bounds(degrees))), None
    lon_lat = transformed(raster.crs, LON_LAT, *points) if degrees is None else degrees
    crs = _projection(raster, asked, lon_lat)
    metres = float(system(crs).linear_units_factor[1]) if crs else 1.0
    scale = METRES[unit] / metres

    points = transformed(raster.crs, crs, *points)
    if not (known := np.isfinite(points).all(axis=0)).any():
        raise Mistake("space.crs", "the map lies where this projection has no coordinates")
    bounds = _bounds(points[:, known])
    if degrees is not None:
        bounds = _within(bounds, _bounds(transformed(LON_LAT, crs, *degrees)), scale)
    elif window and window.x and window.y:
        bounds = _within(bounds, np.array([window.x, window.y]) * scale, scale)

    if asked.resolution:
        cell, (width, height) = np.full(2, asked.resolution * scale), np.ptp(bounds, 1) / scale
        if asked.resolution > 2 * min(width, height):
            size = f"{width:.4g} by {height:.4g} {unit}"
            cause = f"cells of {asked.resolution:g} {unit} are too wide for a map of {size}"
            raise Mistake("space.resolution", f"{cause}; check space.unit")
    elif crs == raster.crs and not raster.rotated:
        cell = np.abs([raster.transform.a, raster.transform.e])
        start = np.array([[raster.transform.c], [raster.transform.f]])
        edges = (bounds - start) / cell[:, None]  # a window takes whole cells of the map
        edges = np.stack([np.floor(edges[:, 0] + 0.01), np.ceil(edges[:, 1] - 0.01)], axis=1)
        bounds = start + edges * cell[:, None]
    else:
        cell = np.full(2, _cell_width(raster, crs, bounds.mean(axis=1)))
    (west, east), (south, north) = bounds
    counts = np.array([east - west, north - south]) / cell
    if not np.isfinite(counts).all():
        raise Mistake("space.resolution", "the cells come to no usable size; give another")
    columns, rows = (max(round(count), 1) for count in counts.tolist())
    return Georeference(
        crs=crs,
        corner=(west, north),
        cell=(cell[0], cell[1]),
        cells=(columns, rows),
        unit=unit,
        metres=metres,
        asked=question,
    )
