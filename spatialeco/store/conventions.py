"""The attributes of the CF conventions, by which GDAL, QGIS and xarray place a result's grids."""

import re
from collections.abc import Collection

import h5py
import numpy as np

from spatialeco.numerics.projection import system
from spatialeco.spec.landscape import Georeference

GRID_MAPPING = "grid-mapping"  # no user's name can hold a dash

# By PROJ's names: a projection's name in appendix F of CF, and those of its parameters.
_CENTRE = {"lat_0": "latitude_of_projection_origin", "lon_0": "longitude_of_projection_origin"}
_MERIDIAN = _CENTRE | {"lon_0": "longitude_of_central_meridian"}
_PROJECTIONS = {
    "aea": ("albers_conical_equal_area", _MERIDIAN),
    "aeqd": ("azimuthal_equidistant", _CENTRE),
    "laea": ("lambert_azimuthal_equal_area", _CENTRE),
    "lcc": ("lambert_conformal_conic", _MERIDIAN),
    "tmerc": ("transverse_mercator", _MERIDIAN | {"k": "scale_factor_at_central_meridian"}),
}


def _set_text(item: h5py.HLObject, **attributes: str) -> None:
    """As bytes of a fixed length, which is netCDF's classic text."""
    for key, value in attributes.items():
        item.attrs[key] = np.bytes_(value.encode())


def _describe_projection(mapping: h5py.Dataset, crs: str, metres: float) -> None:
    """For readers that do not know `crs_wkt`; left out unless CF's parameters say all of it."""
    known = system(crs)
    given = dict(known.to_dict())
    if given.get("proj") == "utm":
        given |= {"proj": "tmerc", "lat_0": 0, "lon_0": 6 * given["zone"] - 183, "k": 0.9996}
        given |= {"x_0": 500_000, "y_0": 10_000_000 if given.get("south") else 0}
    spheroid = re.search(r'SPHEROID\["[^"]*",([^,]+),([^,\]]+)', known.to_wkt())
    unusual = given.keys() & {"pm", "axis", "R_A"} or given.get("k_0", 1) != 1
    if given.get("proj") not in _PROJECTIONS or unusual or not spheroid:
        return
    name, parameters = _PROJECTIONS[given["proj"]]
    given = {"lat_0": 0, "lon_0": 0, "x_0": 0, "y_0": 0, "k": 1} | given
    values = {label: given[key] for key, label in parameters.items()}
    values |= {"false_easting": given["x_0"] / metres, "false_northing": given["y_0"] / metres}
    if parallels := [given[key] for key in ("lat_1", "lat_2") if key in given]:
        values["standard_parallel"] = parallels
    radius, inverse = map(float, spheroid.groups())
    ellipsoid = {"semi_major_axis": radius, "inverse_flattening": inverse}
    values |= ellipsoid if inverse else {"earth_radius": radius}
    _set_text(mapping, grid_mapping_name=name)
    mapping.attrs.update({label: np.asarray(value, float) for label, value in values.items()})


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
        mapping = group.create_dataset(GRID_MAPPING, data=np.int8(0))
        _set_text(mapping, crs_wkt=place.crs)
        _describe_projection(mapping, place.crs, place.metres)
        for name in grids:
            _set_text(group[name], grid_mapping=GRID_MAPPING)
