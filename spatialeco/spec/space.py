"""The domain: its size, its sides and its habitat."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from spatialeco.numerics import Floats
from spatialeco.spec.errors import Mistake
from spatialeco.spec.landscape import Landscape, LonLat, with_grid_of_map
from spatialeco.spec.patches import Patches, PatchName, is_network, with_size_of_network
from spatialeco.spec.section import Section
from spatialeco.spec.sphere import projected
from spatialeco.spec.values import (
    ANY_CASE,
    ONE_OR_MORE,
    Count,
    Formula,
    Number,
    Positive,
    as_written,
    read_number,
)

AXES = ("x", "y")
SIDES = (("left", "right"), ("bottom", "top"))  # the low and the high end of each axis
MAX_CELLS = 2**31 - 1

Edge = Annotated[Literal["periodic", "reflecting", "absorbing"], ANY_CASE]


Place = tuple[float, ...] | PatchName  # coordinates, or on a network a name


def _point(value: object, info: ValidationInfo) -> Place | LonLat:
    if (info.context or {}).get("network"):
        if isinstance(value, dict) and "patch" in value:
            value = value["patch"]
        if isinstance(value, bool):
            raise ValueError("put the name of this patch in quotes")
        if isinstance(value, str | int | float):
            return PatchName(patch=value)
    if isinstance(value, PatchName):
        return value
    if isinstance(value, dict | LonLat):
        return LonLat.nested(value, info.context)
    return tuple(
        read_number(v, info) for v in (value if isinstance(value, list | tuple) else [value])
    )


def _written(point: Place | LonLat) -> object:
    if isinstance(point, PatchName):
        return point.patch
    return point.model_dump(mode="json") if isinstance(point, LonLat) else as_written(list(point))


# [x], [x, y], {lon: ..., lat: ...} or the name of a patch. `Space.position` gives its coordinates.
Point = Annotated[
    Place | LonLat,
    PlainValidator(_point, json_schema_input_type=float | str | list[float | str] | LonLat),
    PlainSerializer(_written),
]


class Boundary(Section):
    """One word for all sides, or a word for each. Sides left out are reflecting."""

    left: Edge = "reflecting"
    right: Edge = "reflecting"
    bottom: Edge = "reflecting"
    top: Edge = "reflecting"

    @classmethod
    def long_form(cls, data: object) -> object:
        """One word may stand for all sides, or for the two of `x` or `y`."""
        if not isinstance(data, dict):
            return {side: data for pair in SIDES for side in pair}
        data = dict(data)
        for axis, pair in zip(AXES, SIDES, strict=True):
            if axis in data:
                data = dict.fromkeys(pair, data.pop(axis)) | data
        return data

    @model_validator(mode="after")
    def _periodic_in_pairs(self) -> Self:
        for low, high in SIDES:
            if (getattr(self, low) == "periodic") != (getattr(self, high) == "periodic"):
                raise Mistake((), f"{low} and {high} must both be periodic, or neither")
        return self

    def sides(self, axis: int) -> tuple[Any, Any]:
        """The low and the high side of axis 0 (x) or 1 (y)."""
        low, high = SIDES[axis]
        return getattr(self, low), getattr(self, high)

    def periodic(self, axis: int) -> bool:
        """Whether axis 0 (x) or 1 (y) is a ring."""
        return bool(self.sides(axis)[0] == "periodic")


class Habitat(Section):
    """Which cells can hold life."""

    bare = "where"
    where: Formula = Field(1, description="A formula of maps, x and y; 0 marks cells without life.")  # type: ignore[assignment]
    edge: Annotated[Literal["reflecting", "absorbing"], ANY_CASE] = Field(
        "reflecting", description="What happens to those who move out of the habitat."
    )


class Space(Patches, Landscape):
    """A rectangle divided into `cells`, a lattice of patches, or a network of them."""

    size: Annotated[tuple[Positive, ...], ONE_OR_MORE] = Field(
        min_length=1,
        max_length=2,
        description="Along x, and along y: lengths if there are `cells`, or else patches.",
    )
    boundary: Boundary = Field("reflecting", description="periodic, reflecting or absorbing.")  # type: ignore[assignment]
    habitat: Habitat | None = None
    labels: Annotated[tuple[str, ...], ONE_OR_MORE] = Field(
        (), max_length=2, description="What figures call each axis, such as 'body size'."
    )
    cells: Annotated[tuple[Count, ...], ONE_OR_MORE] | None = Field(
        None, description="Cells along each axis. Ranges and speeds are then in the units of size."
    )
    origin: Annotated[tuple[Number, ...], ONE_OR_MORE] | None = Field(
        None, description="The position of the low sides, or of the first patch; by default 0."
    )

    @classmethod
    def long_form(cls, data: object) -> object:
        """One origin may stand for all axes, and a map or tables for the whole space."""
        if isinstance(data, dict) and is_network(data):
            return with_size_of_network(data)
        if isinstance(data, dict) and data.get("like") is not None:
            return with_grid_of_map(data)
        if not isinstance(data, dict) or all(data.get(key) is None for key in ("cells", "origin")):
            return data
        origin, size = data.get("origin"), data.get("size")
        if isinstance(origin, list | tuple):
            return data
        axes = len(size) if isinstance(size, list | tuple) else 1
        return data | {"origin": [0 if origin is None else origin] * axes}

    @model_validator(mode="wrap")
    @classmethod
    def _whole_patches(cls, data: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        space = validate(data)
        if space.cells is not None:
            return space
        for axis, (size, count) in enumerate(zip(space.size, space.counts, strict=True)):
            if abs(size - count) > 1e-9 * size:
                cause = f"expected a whole number, but found {size:g}; a length needs 'cells'"
                raise Mistake(("size", axis), cause)
        return space.model_copy(update={"size": space.counts})

    @model_validator(mode="after")
    def _possible_cells(self) -> Self:
        for key in ("cells", "origin"):
            if getattr(self, key) is not None and len(getattr(self, key)) != len(self.size):
                raise Mistake(key, f"give {len(self.size)} numbers, as 'size' has")
        if math.prod(self.counts) > MAX_CELLS:
            raise Mistake((), f"the grid is over the limit of {MAX_CELLS:,} cells")
        if not all(1e-60 < spacing < 1e60 for spacing in self.spacing):
            raise Mistake("size", "cells must be from 1e-60 to 1e60 wide; change the units")
        return self

    @model_serializer(mode="wrap")
    def _as_asked(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """What follows from a map is left to its georeference, and from tables to their outline."""
        derived = ["size", "cells", "origin"] if self.like else []
        derived += ["size", "cells", "origin", "boundary", "frame_speed"] if self.network else []
        return {key: value for key, value in dump(self).items() if key not in derived}

    @property
    def has_lengths(self) -> bool:
        """Whether cells are parts of a continuous space, and not patches one step apart."""
        return self.cells is not None and not self.network

    @property
    def counts(self) -> tuple[int, ...]:
        """Cells along x, and along y. Arrays have these in reverse: see `shape`."""
        return self.cells or tuple(round(patches) for patches in self.size)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field: (x) or (y, x)."""
        return self.counts[::-1]

    @property
    def spacing(self) -> tuple[float, ...]:
        """The width of a cell along x, and along y."""
        if self.cells is None:
            return (1.0,) * len(self.size)
        return tuple(length / n for length, n in zip(self.size, self.cells, strict=True))

    def centres(self, axis: int) -> Floats:
        """The position of each cell along axis 0 (x) or 1 (y)."""
        return self.extent(axis)[0] + (np.arange(self.counts[axis]) + 0.5) * self.spacing[axis]

    def extent(self, axis: int) -> tuple[float, float]:
        """The positions of an axis's two sides."""
        low = float(self.origin[axis] if self.origin else 0) - (0 if self.has_lengths else 0.5)
        return low, low + self.size[axis]

    def label(self, axis: int) -> str:
        """What figures call an axis."""
        if axis < len(self.labels):
            return self.labels[axis]
        return f"{('easting', 'northing')[axis]} ({self.unit})" if self.like else AXES[axis]

    def on_network(self, point: Place | LonLat) -> Place:
        """A `Point` as a name or coordinates. Raises ValueError if the patches lack those."""
        assert self.network
        axes, centre = self.network.axes, self.network.centre
        if isinstance(point, LonLat):
            if centre is None:
                raise ValueError("space.patches must have lon and lat too, in place of x and y")
            return tuple(map(float, projected(point.lon, point.lat, centre, self.unit)))
        if isinstance(point, tuple) and (not point or len(point) != len(axes)):
            position = f", or a position [{', '.join(axes)}]" if axes else ""
            raise ValueError(f"on this network, give a patch's name without brackets{position}")
        return point

    def position(self, point: Place | LonLat) -> tuple[float, ...]:
        """The coordinates of a `Point`. Raises ValueError for lon and lat outside the domain."""
        assert not isinstance(point, PatchName)
        if not isinstance(point, LonLat):
            return point
        if (place := self.georeference) is None:
            raise ValueError("lon and lat need a grid that is taken from a map, with space.like")
        position, sides = place.position(point.lon, point.lat), (self.extent(0), self.extent(1))
        if not all(low <= at <= high for at, (low, high) in zip(position, sides, strict=True)):
            corners = [place.lon_lat(x, y) or () for x in sides[0] for y in sides[1]]
            lons, lats = zip(*corners, strict=True)
            raise ValueError(
                f"lon {point.lon:g}, lat {point.lat:g} is outside the domain, whose corners lie at "
                f"lon {min(lons):.6g} to {max(lons):.6g} and lat {min(lats):.6g} to {max(lats):.6g}"
            )
        return position

    def cell_at(self, position: tuple[float, ...]) -> tuple[int, ...]:
        """The array index of the cell that holds a position given as (x) or (x, y)."""
        index = [
            min(int((value - self.extent(axis)[0]) / self.spacing[axis]), self.counts[axis] - 1)
            for axis, value in enumerate(position)
        ]
        return tuple(index[::-1])
