"""Fronts and wave trains."""

from typing import Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.theory.base import Entries, Options
from spatialeco.spec.values import Positive


class EquilibriaOptions(Options):
    range: tuple[Positive, Positive] | None = Field(
        None, description="The lowest and highest positive density to search; by default wide."
    )

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not 1e-100 <= self.range[0] < self.range[1] <= 1e100:
            raise Mistake("range", "give a lower and then a higher density, from 1e-100 to 1e100")
        return self


class WaveTheory(Entries):
    """Fronts and wave trains."""

    equilibria: EquilibriaOptions | None = Field(
        None, description="The non-negative equilibria of the reactions, with their eigenvalues."
    )
