"""Opening a raster so that GDAL reads that file, its known side-cars, and nothing else.

GDAL takes many names for addresses (URLs, /vsi paths, NETCDF:...), tells formats by their contents,
and opens overviews and masks with any driver. A virtual raster (VRT) in any of those places can
name other files and servers. So GDAL never sees the user's folder, or the user's name for the file:
it gets a private folder of links with fixed names, and one driver.
"""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from spatialeco.formula import suggestion
from spatialeco.spec.files import NETCDF_SUFFIXES, TIFF_SUFFIXES
from spatialeco.store.grids.ascii import write_clean_copy
from spatialeco.store.grids.sizes import GridError
from spatialeco.store.opening import open_hdf5

Dataset = Any  # rasterio's, which has no annotations

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NETCDF_STARTS = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")
_SETTINGS = {
    "AAIGRID_DATATYPE": "Float64",
    "GRASSASCIIGRID_DATATYPE": "Float64",
    "GDAL_CACHEMAX": 128 << 20,  # bytes of decoded blocks; GDAL's own limit is 5% of the machine's
    "GDAL_PAM_ENABLED": "YES",  # the side-car .aux.xml
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # a second lock on the network
}


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def _link(path: Path, link: Path) -> None:
    try:
        link.symlink_to(path.resolve())
    except OSError:  # Windows allows symbolic links to few users
        try:
            os.link(path, link)
        except OSError:
            shutil.copyfile(path, link)


def side_cars(path: Path) -> dict[str, Path]:
    """The files beside a raster that are read with it, by the ending that each is linked under."""
    suffix = path.suffix.lower()
    places = {f"{suffix}{end}": (path.name, end) for end in (".aux.xml", ".msk")}
    places |= {end: (path.stem, end) for end in (".prj", ".tfw", ".tifw", ".tiffw", ".wld")}
    found = {}
    for ending, (stem, end) in places.items():
        for beside in (path.parent / (stem + end.upper()), path.parent / (stem + end)):
            if os.path.isfile(beside):
                found[ending] = beside
    return found


def _stage(path: Path, folder: Path) -> tuple[Path, str]:
    """Put the raster and its side-cars in the folder. Returns its place there, and its driver."""
    suffix = path.suffix.lower()
    staged = folder / f"map{suffix}"
    if suffix in (*TIFF_SUFFIXES, *NETCDF_SUFFIXES):
        driver = "GTiff" if suffix in TIFF_SUFFIXES else "netCDF"
        if _start(path) not in (_TIFF_STARTS if driver == "GTiff" else _NETCDF_STARTS):
            raise GridError(
                f"this is not a {'TIFF' if driver == 'GTiff' else driver} file, whatever its name; "
                "convert it, as with gdal_translate"
            )
        if _start(path) == _NETCDF_STARTS[-1]:
            with open_hdf5(path):  # which refuses one that draws on other files
                pass
        _link(path, staged)
    else:
        driver = write_clean_copy(path, staged)
    for ending, beside in side_cars(path).items():
        if ending.endswith(".msk") and _start(beside) not in _TIFF_STARTS:
            raise GridError(f"its mask {beside.name} is not a TIFF file, and is not followed")
        _link(beside, folder / f"map{ending}")
    return staged, driver


def _open(name: str, driver: str, **options: str) -> Dataset:
    import rasterio

    dataset = rasterio.open(name, driver=driver, **options)
    if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
        dataset.close()
        raise GridError("it names another file for its overviews; only local files are read")
    return dataset


def _variable(whole: Dataset, variable: str | None) -> str:
    """The variable of a netCDF file to read. The bounds of coordinates do not count."""
    names = [name.rpartition(":")[2] for name in whole.subdatasets]
    if whole.count:
        names = [whole.tags(1).get("NETCDF_VARNAME", "")]
    maps = [name for name in names if not name.endswith(("_bnds", "_bounds"))]
    if not maps:
        raise GridError("it holds no variable on a grid")
    if variable is None and len(maps) > 1:
        raise GridError(
            f"it holds {len(maps)} variables: {', '.join(maps)}; choose one, as in "
            f"{{file: ..., variable: {maps[0]}}}"
        )
    for name in maps:
        if variable is None or variable.lstrip("/") == name.lstrip("/"):
            return name
    advice = suggestion(str(variable), maps)
    raise GridError(f"it has no variable '{variable}' ({', '.join(maps)}); {advice}")


def _refuse_swapped_axes(dataset: Dataset, file: Path) -> None:
    """GDAL takes a netCDF variable's last dimension for x, even where that is the latitude."""
    from rasterio.errors import RasterioError

    marks = {"axis": "x", "units": "degrees_east", "standard_name": "projection_x_coordinate"}
    tags = [(*key.partition("#")[::2], value) for key, value in dataset.tags().items()]
    names = [name for name, key, value in tags if marks.get(key) == value.lower()]
    for name in [*names, "x", "lon", "longitude"]:
        with suppress(RasterioError), _open(f'NETCDF:"{file}":{name}', "netCDF") as axis:
            values, box = axis.read(1).astype(float), dataset.bounds
            middle = (values.min() + values.max()) / 2
            across, up = (abs(middle - sum(ends) / 2) for ends in (box[::2], box[1::2]))
            if axis.shape == (1, dataset.height) and (axis.width != dataset.width or up < across):
                raise GridError(
                    f"its last dimension is not '{name}', so it would be read transposed; "
                    "swap the last two, as with ncpdq -a or xarray's transpose"
                )
            return


@contextmanager
def opened(path: Path, variable: str | None = None) -> Iterator[tuple[Dataset, Dataset]]:
    """A GeoTIFF, a netCDF variable or an ASCII grid. GDAL's errors in the block are `GridError`s.

    It comes twice. The second is for reading thinly: it hides the overviews, which GDAL would
    otherwise use, and which may hold averages of codes.
    """
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spatialeco-")))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(rasterio.Env(**_SETTINGS))
        staged, driver = _stage(path, folder)
        try:
            name = str(staged)
            if os.path.exists(mask := f"{name}.msk"):
                _open(mask, "GTiff").close()
            with _open(name, driver) as whole:
                if driver == "netCDF":
                    name = f'NETCDF:"{name}":{_variable(whole, variable)}'
                elif whole.subdatasets:
                    raise GridError("it holds several images; save the one that is wanted alone")
            dataset = bare = stack.enter_context(_open(name, driver))
            if driver == "netCDF":
                _refuse_swapped_axes(dataset, staged)
            if dataset.overviews(1):
                bare = stack.enter_context(_open(name, driver, OVERVIEW_LEVEL="NONE"))
            yield dataset, bare
        except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
            cause = str(error.__cause__ or error).replace(str(staged), staged.name)
            cause = cause.replace(staged.name, path.name)
            raise GridError(f"the file is damaged or cut short ({cause})") from None
