"""The attributes of the CF conventions, by which GDAL, QGIS and xarray place a result's grids."""

from collections.abc import Collection

import h5py
import numpy as np

from spatialeco.spec.landscape import Georeference

GRID_MAPPING = "grid-mapping"  # no user's name can hold a dash


def _set_text(item: h5py.HLObject, **attributes: str) -> None:
    """As bytes of a fixed length, which is netCDF's classic text."""
    for key, value in attributes.items():
        item.attrs[key] = np.bytes_(value.encode())


def describe_plane(group: h5py.Group, grids: Collection[str], place: Georeference | None) -> None:
    """Mark the scales x and y of a group as a map's axes, and give `grids` its coordinate system.

    x and y are stored in the spec's unit. Where that is not the unit of the coordinate system,
    their `scale_factor` converts them. Units of "km" would not do: GDAL takes an X axis in any
    units but "m" and "1" for longitude, and turns 300 into -60.
    """
    for name in "xy":
        _set_text(group[name], axis=name.upper(), standard_name=f"projection_{name}_coordinate")
        if place:
            _set_text(group[name], units="m" if place.metres == 1 else f"{place.metres!r} m")
        if place and place.scale != 1:  # GDAL heeds the factor only beside an offset
            group[name].attrs.update(scale_factor=place.scale, add_offset=0.0)
    for name in grids:
        if group[name].dtype.kind == "f":  # or GDAL would read a cell without data as 0
            group[name].attrs["_FillValue"] = np.full(1, np.nan, group[name].dtype)
    if place and place.crs is not None:
        _set_text(group.create_dataset(GRID_MAPPING, data=np.int8(0)), crs_wkt=place.crs)
        for name in grids:
            _set_text(group[name], grid_mapping=GRID_MAPPING)
