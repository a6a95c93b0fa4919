"""The state at the start, and the length of the run."""

from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from spatialeco.spec.files import SUFFIXES, GridFile
from spatialeco.spec.releases import Release
from spatialeco.spec.section import Section
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, Expression, NonNegative, Positive

# The time schemes of a pde. `solvers.pde.schemes` has one for each name.
MethodName = Literal["euler", "heun", "rk4", "crank_nicolson"]
Method = Annotated[MethodName, ANY_CASE]


def _density(value: object, info: ValidationInfo) -> Expression | GridFile:
    if isinstance(value, dict) or (isinstance(value, str) and value.lower().endswith(SUFFIXES)):
        return GridFile.nested(value, info.context)
    return Expression.read(value)


def _written(density: Expression | GridFile) -> object:
    if isinstance(density, GridFile):
        return density.model_dump(mode="json", exclude_none=True)
    return density.source


Density = Annotated[
    Expression | GridFile,
    PlainValidator(_density, json_schema_input_type=float | str | GridFile),
    PlainSerializer(_written),
]


class Start(Section):
    """The state at the start."""

    densities: dict[str, Density] = Field(
        {}, description="A number, formula or file for each species, or for each of its types."
    )
    spin_up: NonNegative = Field(0, description="How long first types run alone before time 0.")
    releases: Annotated[tuple[Release, ...], ONE_OR_MORE] | None = Field(
        None, description="Exact totals at given places, which add to the densities."
    )

    @property
    def given(self) -> bool:
        """Whether there are any densities or releases."""
        return bool(self.densities or self.releases)

    @property
    def needs_densities(self) -> bool:
        """False for a pattern that sets the densities by itself."""
        return True


class Time(Section):
    """The length of the run."""

    end: Positive = Field(description="When the run stops.")
