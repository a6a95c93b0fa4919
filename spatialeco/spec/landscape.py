"""A grid that is taken from a map: the keys that ask for it, and where it lies on the Earth."""

import json
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from spatialeco import formula
from spatialeco.numerics.projection import LOCAL, LON_LAT, on_the_ground, system_name, transformed
from spatialeco.spec.errors import Mistake
from spatialeco.spec.files import CoordinateSystem, GridFile
from spatialeco.spec.section import Section
from spatialeco.spec.values import ANY_CASE, Number, Positive, bounded

Unit = Annotated[Literal["m", "km"], ANY_CASE]
METRES = {"m": 1.0, "km": 1000.0}
LIKE = "space.like"  # among a spec's grids: the cells in which that map has data
_DISTORTION = 0.05  # of distance; national and continental projections mostly stay within it

Longitude = Annotated[Number, bounded(-360, 360)]
Latitude = Annotated[Number, bounded(-90, 90)]


class Georeference(Section):
    """Where a north-up grid lies. `corner` and `cell` are in the units of `crs`."""

    crs: str | None = Field(None, description="Well-known text (WKT), if the map has any.")
    corner: tuple[float, float] = Field(description="The west and the north side.")
    cell: tuple[float, float] = Field(description="A cell's width and height.")
    cells: tuple[int, int] = Field(description="Columns and rows.")
    unit: Unit = Field("m", description="Of x, y and every length in the spec.")
    metres: float = Field(1.0, description="In one unit of `crs`, such as 0.3048 for feet.")
    asked: str = Field("", description="The keys that this grid was worked out for.")

    @property
    def scale(self) -> float:
        """What turns x and y into coordinates of `crs`: 1000 for km on a map in metres."""
        return METRES[self.unit] / self.metres

    @property
    def transform(self) -> tuple[float, float, float, float, float, float]:
        """The affine transform in rasterio's order, for an array with its north row first."""
        return self.cell[0], 0.0, self.corner[0], 0.0, -self.cell[1], self.corner[1]

    @property
    def origin(self) -> tuple[float, float]:
        """The x of the west side and the y of the south side."""
        south = self.corner[1] - self.cell[1] * self.cells[1]
        return self.corner[0] / self.scale, south / self.scale

    @property
    def spacing(self) -> tuple[float, float]:
        """A cell's width and height in `unit`."""
        return self.cell[0] / self.scale, self.cell[1] / self.scale

    def position(self, lon: float, lat: float) -> tuple[float, float]:
        """The x and y of a point in degrees on WGS 84. Raises ValueError without a `crs`."""
        if self.crs is None:
            raise ValueError(
                "lon and lat need a coordinate system, and the map of space.like has none; "
                "give that map one, as in crs: EPSG:32612"
            )
        x, y = transformed(LON_LAT, self.crs, lon, lat) / self.scale
        return float(x), float(y)

    def lon_lat(self, x: float, y: float) -> tuple[float, float] | None:
        """The longitude and latitude of a position, or None without a `crs`."""
        if self.crs is None:
            return None
        lon, lat = transformed(self.crs, LON_LAT, x * self.scale, y * self.scale)
        return float(lon), float(lat)

    def warnings(self) -> list[str]:
        """Of lengths on the grid that are not those on the ground."""
        sides = [
            start + sign * width * count * np.linspace(0, 1, 5)
            for start, sign, width, count in zip(
                self.corner, (1, -1), self.cell, self.cells, strict=True
            )
        ]
        if self.crs is None:
            in_range = abs(sides[0]).max() <= 361 and abs(sides[1]).max() <= 91
            if not (in_range and max(self.cell) < 1 and self.corner[0] and sides[1][-1]):
                return []
            return [
                "the map of space.like has no coordinate system, so it is taken to be in metres, "
                "but its coordinates look like degrees; if they are, give it crs: EPSG:4326"
            ]
        x, y = np.meshgrid(*sides)
        steps = on_the_ground(self.crs, x, y, 10 / self.metres).reshape(-1, 3, 2) / self.metres
        lengths = np.linalg.svd(steps[np.isfinite(steps).all(axis=(1, 2))], compute_uv=False)
        if abs(lengths - 1).max(initial=0) <= _DISTORTION:
            return []
        name = system_name(self.crs)
        advice = "use a smaller space.window" if name == LOCAL else "write space.crs: local"
        return [
            f"the projection of the grid ({name}) distorts distance: 1 {self.unit} on it is "
            f"{lengths.min():.3g} to {lengths.max():.3g} {self.unit} on the ground, and speeds and "
            f"ranges are off by as much; {advice}"
        ]

    def same_cells(self, other: "Georeference") -> bool:
        """Whether both are the same grid, whatever the unit."""
        keys = ("crs", "corner", "cell", "cells")
        return all(getattr(self, key) == getattr(other, key) for key in keys)


class MapWindow(Section):
    """A part of a map, as ranges of x and y, or of longitude and latitude."""

    x: tuple[Number, Number] | None = Field(None, description="From west to east, in the unit.")
    y: tuple[Number, Number] | None = Field(None, description="From south to north, in the unit.")
    lon: tuple[Longitude, Longitude] | None = Field(None, description="From west to east.")
    lat: tuple[Latitude, Latitude] | None = Field(None, description="From south to north.")

    @model_validator(mode="after")
    def _two_ranges(self) -> Self:
        given = {key: value for key, value in self if value is not None}
        if given.keys() not in ({"x", "y"}, {"lon", "lat"}):
            raise Mistake((), "give x and y, or lon and lat, each as [from, to]")
        for key, (low, high) in given.items():
            if low >= high:
                across = "; across the date line, write such as [170, 190]" * (key == "lon")
                raise Mistake(key, f"the lower value comes first{across}")
        return self


def _like(value: object, info: ValidationInfo) -> str | GridFile:
    if isinstance(value, str) and formula.is_name(value):
        return value
    return GridFile.nested(value, info.context)


def _written(like: str | GridFile) -> object:
    return like if isinstance(like, str) else like.model_dump(mode="json", exclude_none=True)


class _UnitAlone(Section):
    unit: Unit | None


class Landscape(Section):
    """The keys of a space that takes its grid from a map."""

    like: (
        Annotated[
            str | GridFile,
            PlainValidator(_like, json_schema_input_type=str | GridFile),
            PlainSerializer(_written),
        ]
        | None
    ) = Field(None, description="The map whose grid this is: its name in model.maps, or a file.")
    unit: Unit | None = Field(None, description="With `like`: m (the default) or km, for lengths.")
    resolution: Positive | None = Field(None, description="With `like`: another width of cells.")
    window: MapWindow | None = Field(None, description="With `like`: the part of the map to use.")
    crs: Annotated[Literal["local"], ANY_CASE] | CoordinateSystem | None = Field(
        None, description="With `like`: a projection other than the map's, or 'local'."
    )
    georeference: Georeference | None = Field(None, description="Filled in from the map.")

    @model_validator(mode="after")
    def _needs_a_map(self) -> Self:
        for key in Landscape.model_fields if self.like is None else ():
            on_network = key == "unit" and getattr(self, "network", None)  # for lon and lat
            if getattr(self, key) is not None and not on_network:
                raise Mistake(key, "this key needs 'like', the map that the grid is taken from")
        return self

    @staticmethod
    def unit_in(space: dict[str, object]) -> str | None:
        """The unit of a space as it was written. Raises `Mistake`."""
        return _UnitAlone.nested({"unit": space.get("unit")}, None).unit

    def source(self, maps: dict[str, GridFile]) -> GridFile:
        """The file of `like`, which may be one of these maps. Raises `Mistake`."""
        assert self.like is not None
        if isinstance(self.like, GridFile):
            return self.like
        if self.like not in maps:
            advice = formula.suggestion(self.like, maps) if maps else "give a map's name or a file"
            raise Mistake(LIKE, f"model.maps has no '{self.like}'; {advice}")
        return maps[self.like]

    def question(self, source: GridFile) -> str:
        """All that decides the grid, but for the contents of the file."""
        window = self.window and {key: value for key, value in self.window if value}
        keys = source.file, source.variable, source.crs, self.unit or "m", self.resolution, self.crs
        return json.dumps([*keys, window])


def with_window(space: dict[str, object]) -> dict[str, object]:
    """Beside `like`, an `origin` and a `size` are another way to write a window."""
    given = {key: value for key, value in space.items() if value is not None}
    if "cells" in given:
        raise Mistake("cells", "the map sets the cells; for wider ones, give a 'resolution'")
    if not (keys := sorted(given.keys() & {"origin", "size"})):
        return given
    origin, size = given.pop("origin", None), given.pop("size", None)
    if "window" in given or not (
        isinstance(origin, list) and isinstance(size, list) and len(origin) == len(size) == 2
    ):
        advice = "give both origin: [x, y] and size: [x, y], or else a 'window'"
        raise Mistake(keys[0], f"the map sets the domain; for a part of it, {advice}")
    ranges = [[low, f"({low}) + ({length})"] for low, length in zip(origin, size, strict=True)]
    return given | {"window": dict(zip("xy", ranges, strict=True))}


def with_grid_of_map(space: dict[str, object]) -> dict[str, object]:
    """A space with `like` as it was written, with the size, cells and origin that follow."""
    if not isinstance(written := space.get("georeference"), dict):
        raise Mistake("like", "the map has not been read; load the spec with spatialeco.load")
    place = Georeference.nested(written, None)
    size = [width * count for width, count in zip(place.spacing, place.cells, strict=True)]
    return with_window(space) | {
        "size": size,
        "cells": list(place.cells),
        "origin": list(place.origin),
        "unit": space.get("unit") or "m",
    }


class LonLat(Section):
    """A point in degrees on WGS 84, as a GPS gives it."""

    lon: Longitude = Field(description="Degrees east.")
    lat: Latitude = Field(description="Degrees north.")
