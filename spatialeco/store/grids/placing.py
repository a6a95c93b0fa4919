"""Warnings for maps that have coordinates, where a space without `like` ignores them."""

from contextlib import suppress

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.projection import on_the_ground, transformed
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.store.grids.files import found
from spatialeco.store.grids.raster import Raster, is_raster, open_raster
from spatialeco.store.grids.sizes import GridError

_STRETCH = 1.1  # of one axis against the other
_ADVICE = "take the grid from a map with space.like"


def _tallness(raster: Raster) -> float:
    """A cell's height over its width on the ground, in the middle of the map."""
    cell = np.abs([raster.transform.a, raster.transform.e])
    middle = raster.transform @ (raster.columns / 2, raster.rows / 2)
    ground = on_the_ground(str(raster.crs), middle[0], middle[1], cell.min())
    width, height = np.linalg.norm(ground, axis=0) * cell
    return float(height / width)


def _corners(raster: Raster, crs: str | None) -> Floats:
    """The lowest and the highest x and y."""
    corners = raster.transform @ np.array([[0, raster.columns], [0, raster.rows]])
    return np.sort(transformed(raster.crs, crs, *corners))


def ignored_coordinates(spec: Spec) -> list[str]:
    """Of cells that have another shape on the ground, and of maps that lie in different places."""
    if not (isinstance(spec, SimulationSpec) and spec.space and len(spec.shape) == 2):
        return []
    warnings, first = [], None
    for entry, _ in spec.files().values() if spec.space.like is None else ():
        with suppress(GridError), found(entry.file, spec.document.folder) as path:
            if not is_raster(path):
                continue
            with open_raster(path, entry) as raster:
                if not (raster.transform and raster.crs):
                    continue
                tallness, (dx, dy) = _tallness(raster), spec.space.spacing
                if max(tallness * dx / dy, dy / dx / tallness) > _STRETCH:
                    warnings.append(
                        f"the cells of {entry.file} are {tallness:.3g} times as tall as wide on "
                        f"the ground, and those of the space {dy / dx:.3g} times, which distorts "
                        f"movement; {_ADVICE}"
                    )
                first = first or (entry.file, raster.crs, _corners(raster, raster.crs))
                apart = abs(_corners(raster, first[1]) - first[2]) / np.diff(first[2])
                if (apart.max(axis=1) * spec.space.counts > 0.75).any():
                    warnings.append(
                        f"{entry.file} and {first[0]} lie in different places, but are laid cell "
                        f"on cell; to align them, {_ADVICE}"
                    )
    return list(dict.fromkeys(warnings))
