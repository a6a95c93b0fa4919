"""Invasion fronts and their speeds."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from spatialeco.spec.section import Section
from spatialeco.spec.start import Method
from spatialeco.spec.theory.base import Numbers, Options, check_species
from spatialeco.spec.values import (
    NonNegative,
    Positive,
    read_number,
)

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


def _speed(value: Any, info: ValidationInfo) -> Any:
    return "predicted" if str(value).lower() == "predicted" else read_number(value, info)


class GridOptions(Section):
    """A numerical scheme to judge without simulating it."""

    spacing: Positive = Field(description="The width of a cell.")
    step: Positive = Field(description="The time step.")
    method: Method = "heun"
    frame_speed: Annotated[
        Any,
        PlainValidator(_speed, json_schema_input_type=float | str),
        PlainSerializer(lambda value: getattr(value, "source", value)),
    ] = Field(0, description="The speed at which the grid moves, or 'predicted'.")


class SpreadingOptions(Options):
    grid: GridOptions | None = Field(None, description="By default the grid that is simulated.")


class FrontProfileOptions(Options):
    speeds: Numbers = Field((), max_length=50, description="By default the linear spreading speed.")
    behind: dict[str, NonNegative] = Field({}, description="Densities near the state on the left.")
    ahead: dict[str, NonNegative] = Field({}, description="Densities near the state on the right.")
    at: Numbers = Field((), description="Distances from the midpoint at which to give the density.")

    def check(self, spec: "Spec") -> None:
        check_species(spec, self.behind, "behind")
        check_species(spec, self.ahead, "ahead")
