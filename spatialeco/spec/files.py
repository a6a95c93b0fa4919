"""References to grids of values in files."""

from typing import Any

from pydantic import Field

from spatialeco.spec.section import Section
from spatialeco.spec.values import Number

SUFFIXES = (".csv", ".tsv", ".txt", ".npy", ".png", ".tif", ".tiff", ".asc", ".h5")


class GridFile(Section):
    """One value per cell, from a map file or from a frame of an earlier result."""

    file: str = Field(description="CSV, NPY, PNG, TIFF, ESRI ASCII or a result; from the spec.")
    missing: Number | None = Field(None, description="The value for cells that have none.")
    population: str | None = Field(None, description="From a result: the species or type.")
    time: Number | None = Field(None, description="From a result: the frame's time; else the last.")

    @classmethod
    def long_form(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data
