"""References to grids of values in files."""

import re
from pathlib import PurePath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spatialeco.spec.classes import Classes
from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.times import BandTimes
from spatialeco.spec.values import ANY_CASE, Count, Number

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
TIFF_SUFFIXES = (".tif", ".tiff")
NETCDF_SUFFIXES = (".nc", ".nc4")
SUFFIXES = (*TEXT_SUFFIXES, ".npy", ".png", *TIFF_SUFFIXES, *NETCDF_SUFFIXES, ".h5")

Resampling = Literal["nearest", "mean", "mode", "bilinear"]


def _names_a_system(text: str) -> str:
    if not re.match(r"\s*((EPSG|ESRI):\s*[0-9]+\s*$|\+proj=|[A-Z_]+\[)", text, re.I):
        raise ValueError("give a coordinate system as a code such as EPSG:32612, or as PROJ or WKT")
    return text


CoordinateSystem = Annotated[
    str,
    BeforeValidator(lambda value: f"EPSG:{value}" if type(value) is int else value),
    AfterValidator(_names_a_system),
]


class GridFile(Section):
    """One value per cell, from a map file or from a frame of an earlier result."""

    bare = "file"
    file: str = Field(description="GeoTIFF, netCDF, ASCII grid, CSV, NPY, PNG or a result.")
    missing: Number | None = Field(None, description="The value for cells that have none.")
    first_row: Annotated[Literal["top", "bottom"], ANY_CASE] | None = Field(
        None, description="Where the file's first row lies: at the top (largest y), unless set."
    )
    decimal: Annotated[Literal["point", "comma"], ANY_CASE] | None = Field(
        None, description="The decimal mark of a text file, where the file leaves it open."
    )
    population: str | None = Field(None, description="From a result: the species or type.")
    time: Number | None = Field(None, description="From a result: the frame's time; else the last.")
    times: BandTimes | None = Field(
        None, description="For a stack of bands: each one's start, or {every: 1, repeat: true}."
    )

    band: Count | None = Field(None, description="Which of several bands, counted from 1.")
    variable: str | None = Field(None, description="Which variable of a netCDF file.")
    crs: CoordinateSystem | None = Field(
        None, description="The file's coordinate system, where it has none or a wrong one."
    )
    classes: Classes | None = Field(
        None, description="The value of each code, as in {11: 0, 21..24: r/2, other: r}."
    )
    resample: Annotated[Resampling, ANY_CASE] | None = Field(
        None, description="How it is brought onto the grid of space.like."
    )

    @property
    def in_shares(self) -> bool:
        """Whether it is read as each class's share of each cell, so that values can be averaged."""
        return bool(self.classes) and self.resample in ("mean", "bilinear")

    @property
    def suffix(self) -> str:
        """The file's ending in lower case, with its dot."""
        return PurePath(self.file).suffix.lower()

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        if re.match(r"[A-Za-z][-+.\w]+://|[/\\]+vsi\w+[/\\?]", self.file):
            raise Mistake("file", "only local files are read; download it, and give its path")
        if self.suffix not in SUFFIXES:
            raise Mistake("file", f"'{self.file}' must end in one of {', '.join(SUFFIXES)}")
        if self.suffix == ".h5" and self.first_row:
            raise Mistake("first_row", "a result knows its own orientation")
        for key in ("population", "time"):
            if self.suffix != ".h5" and getattr(self, key) is not None:
                raise Mistake(key, "this key picks a frame, so it needs a result (.h5)")
        if self.decimal and self.suffix not in TEXT_SUFFIXES:
            raise Mistake("decimal", "this key is for text files only")
        if self.variable is not None and self.suffix not in NETCDF_SUFFIXES:
            raise Mistake("variable", "this key is for netCDF files only")
        if self.band and self.times:
            raise Mistake("band", "'times' takes every band; give one key or the other")
        if self.band and self.suffix not in (*TIFF_SUFFIXES, *NETCDF_SUFFIXES, ".npy"):
            raise Mistake("band", "only GeoTIFF, netCDF and NPY files have bands")
        return self
