"""Cycles in time, and the waves that they make in space."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.spec.errors import Mistake
from spatialeco.spec.theory.base import Near, Options, check_species
from spatialeco.spec.values import Number

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class HopfParameter(Options):
    """Options that name a bifurcation parameter."""

    parameter: str = Field(description="The parameter that leads to a Hopf point.")

    def check(self, spec: "Spec") -> None:
        """Refuse a name that is not a parameter."""
        if self.parameter not in spec.model.parameters:
            advice = formula.suggestion(self.parameter, list(spec.model.parameters))
            raise Mistake("parameter", f"'{self.parameter}' is not a parameter; {advice}")


class HopfOptions(HopfParameter):
    """The Hopf points along a parameter."""

    range: tuple[Number, Number] | None = Field(
        None, description="Its lowest and highest value; by default 0 to 100 times the model's."
    )
    near: Near = None

    def check(self, spec: "Spec") -> None:
        """Refuse unknown names."""
        super().check(spec)
        check_species(spec, self.near or (), "near")

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not self.range[0] < self.range[1]:
            raise Mistake("range", "give a lower and then a higher value")
        return self
