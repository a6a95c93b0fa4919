"""Spatial patterns, and the instability of uniform states."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
from spatialeco.spec.model import Community
from spatialeco.spec.theory.base import Options, check_species
from spatialeco.spec.values import (
    ONE_OR_MORE,
    NonNegative,
    Number,
    Positive,
)

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class TuringOptions(Options):
    """Options of `theory.turing`."""

    near: dict[str, Number] = Field(
        {}, description="Densities near the uniform state to examine, if there are several."
    )

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.near, "near")


class FloquetOptions(Options):
    """Options of `theory.floquet`."""

    range: tuple[Positive, Positive] | None = Field(
        None, description="The lowest and highest wavenumber; by default from the model's scales."
    )
    at: Annotated[tuple[NonNegative, ...], ONE_OR_MORE] = Field(
        (), max_length=1000, description="Wavenumbers whose exponents go into the summary."
    )
    direction: Number | None = Field(
        None, description="In 2D, the wavevector's angle in degrees from x; by default the fastest."
    )
    period: Positive | None = Field(None, description="The period of a model that depends on t.")
    start: dict[str, Number] | None = Field(
        None, description="Densities that lead to the cycle; by default the mean of the start."
    )

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not 1e-30 <= self.range[0] < self.range[1] <= 1e30:
            raise Mistake("range", "give a lower and then a higher wavenumber, from 1e-30 to 1e30")
        return self

    def check(self, spec: "Spec") -> None:
        """Refuse a direction without a plane, and a start that leaves a species out."""
        assert isinstance(spec.model, Community)
        if self.direction and len(getattr(spec, "shape", ())) != 2:
            raise Mistake("direction", "a direction needs a 2D 'space'")
        if self.start is None:
            return
        species = spec.model.species
        for label in self.start.keys() - species.keys():
            cause = f"'{label}' is not a species; {suggestion(label, species)}"
            raise Mistake(("start", label), cause)
        for label in species.keys() - self.start.keys():
            raise Mistake("start", f"give a density for '{label}' too")
