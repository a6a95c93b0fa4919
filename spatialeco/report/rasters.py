"""The GeoTIFFs of `analyze`: the last frame, arrival times, and the chance of occupancy."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.spread.measure import Spread
from spatialeco.analysis.spread.occupancy import Ensemble, ensembles
from spatialeco.analysis.study import Study
from spatialeco.analysis.sweep.survey import Survey
from spatialeco.domain import PLANE, Grid
from spatialeco.numerics import Array
from spatialeco.spec.points import point_text
from spatialeco.store.geotiff import RasterGrid, is_own, write_geotiff


class _Raster(NamedTuple):
    name: str  # made of a population's name, which is safe in a path
    grid: RasterGrid
    descriptions: Sequence[str]
    fields: Iterable[Array]


def raster_grid(grid: Grid) -> RasterGrid:
    """A plane that is not taken from a map keeps the spec's x and y, with no coordinate system."""
    if place := grid.georeference:
        return RasterGrid(grid.shape, place.transform, place.crs)
    x, y = grid.axes
    return RasterGrid(grid.shape, (x.spacing, 0, x.extent[0], 0, -y.spacing, y.extent[1]), None)


def _save(rasters: Iterable[_Raster], folder: Path) -> list[str]:
    written, warnings = set(), []
    for name, grid, descriptions, fields in rasters:
        path = folder / name
        if path.is_file() and not path.is_symlink() and not is_own(path):
            warnings.append(
                f"{name} was not written, since the folder has another file of that name; "
                "move that, or choose another folder with -o"
            )
        else:
            write_geotiff(path, grid, descriptions, fields)
            written.add(name)
    for path in folder.glob("*.tif"):
        if path.name not in written and is_own(path):  # it shows an earlier result
            path.unlink()
    return warnings


def _of_run(study: Study) -> Iterator[_Raster]:
    track, spreads = study.track("fields"), study.each("spread", Spread)
    if not track or study.model.domain.kind != PLANE or not (study.grid.georeference or spreads):
        return
    place, habitat = raster_grid(study.grid), study.grid.habitat
    for label in study.simulation.model.densities:
        field = study.total(track, label, -1)
        field = field if habitat is None else np.where(habitat, field, np.nan)
        yield _Raster(
            f"{label}.tif", place, [f"{label} at t = {track.read('time', -1):g}"], [field]
        )
    for label, spread in spreads.items():
        what = f"the time at which {label} first reached {spread.level:g}"
        yield _Raster(f"arrival.{label}.tif", place, [what], [spread.arrival.times])


def write_rasters(study: Study, folder: Path) -> list[str]:
    """For a plane that is taken from a map, or that has `analysis.spread`. Returns warnings."""
    return _save(_of_run(study), folder)


def occupancy_words(ensemble: Ensemble) -> str:
    """What a map of occupancy shows."""
    where = f", {point_text(ensemble.point)}" if ensemble.point else ""
    return f"{ensemble.label} in {len(ensemble.levels)} replicates{where}"


def _of_sweep(survey: Survey, folder: Path) -> Iterator[_Raster]:
    """A band for each point. Points on other grids go to further files."""
    files: dict[str, dict[RasterGrid, list[Ensemble]]] = {}
    for each in ensembles(survey, folder):
        files.setdefault(each.label, {}).setdefault(raster_grid(each.grid()), []).append(each)
    for label, grids in files.items():
        for number, (grid, bands) in enumerate(grids.items(), 1):
            name = f"occupancy.{label}{f'.{number}' * (number > 1)}.tif"
            descriptions = [f"the occupancy of {occupancy_words(each)}" for each in bands]
            yield _Raster(name, grid, descriptions, (each.chance() for each in bands))


def write_sweep_rasters(survey: Survey, folder: Path, output: Path) -> list[str]:
    """For the sweep in `folder`, if it has replicates. Returns warnings."""
    return _save(_of_sweep(survey, folder), output)
