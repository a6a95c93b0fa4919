"""The state at the start, and the length of the run."""

from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from spatialeco.spec.files import SUFFIXES, GridFile
from spatialeco.spec.section import Section
from spatialeco.spec.values import ANY_CASE, Expression, NonNegative, Positive

# The time schemes of a pde. `solvers.pde.schemes` has one for each name.
Method = Annotated[Literal["euler", "heun", "rk4", "crank_nicolson"], ANY_CASE]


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

    @property
    def needs_densities(self) -> bool:
        """False for a pattern that sets the densities by itself."""
        return True


class Time(Section):
    """The length of the run."""

    end: Positive = Field(description="When the run stops.")
