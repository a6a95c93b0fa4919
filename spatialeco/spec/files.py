"""References to grids of values in files."""

from pathlib import PurePath
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.times import BandTimes
from spatialeco.spec.values import ANY_CASE, Number

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
IMAGE_SUFFIXES = (".png", ".tif", ".tiff")
SUFFIXES = (*TEXT_SUFFIXES, ".npy", *IMAGE_SUFFIXES, ".h5")


class GridFile(Section):
    """One value per cell, from a map file or from a frame of an earlier result."""

    bare = "file"
    file: str = Field(description="CSV, NPY, PNG, TIFF, ESRI ASCII or a result; from the spec.")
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

    @property
    def suffix(self) -> str:
        """The file's ending in lower case, with its dot."""
        return PurePath(self.file).suffix.lower()

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        if self.suffix not in SUFFIXES:
            raise Mistake("file", f"'{self.file}' must end in one of {', '.join(SUFFIXES)}")
        if self.suffix == ".h5" and self.first_row:
            raise Mistake("first_row", "a result knows its own orientation")
        for key in ("population", "time"):
            if self.suffix != ".h5" and getattr(self, key) is not None:
                raise Mistake(key, "this key picks a frame, so it needs a result (.h5)")
        if self.decimal and self.suffix not in TEXT_SUFFIXES:
            raise Mistake("decimal", "this key is for text files only")
        return self
