"""Invasion fronts and their speeds."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from spatialeco.spec.section import Section
from spatialeco.spec.start import Method
from spatialeco.spec.theory.base import Near, Numbers, Options, SeasonLength, check_species
from spatialeco.spec.values import AS_WRITTEN, Flag, NonNegative, Positive, number_or

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class GridOptions(Section):
    """A numerical scheme to judge without simulating it."""

    spacing: Positive = Field(description="The width of a cell.")
    step: Positive = Field(description="The time step.")
    method: Method = "heun"
    frame_speed: Annotated[float | Literal["predicted"], number_or("predicted"), AS_WRITTEN] = (
        Field(0, description="The speed at which the grid moves, or 'predicted'.")
    )


class SpreadingOptions(Options):
    """Options of `theory.spreading`."""

    grid: GridOptions | None = Field(None, description="By default the grid that is simulated.")
    near: Near = None
    ahead: dict[str, NonNegative] | None = Field(
        None, description="Densities near the one state to enter; species left out are absent."
    )
    period: Positive | None = Field(
        None, description="The length along x after which the habitat repeats."
    )
    season: SeasonLength = None
    elasticities: Flag | None = Field(None, description="False leaves them out, to save time.")

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.near or (), "near")
        check_species(spec, self.ahead or (), "ahead")

    def savings(self, quantity: str) -> dict[str, object]:
        """Elasticities take most of the time."""
        return {} if "elasticities" in quantity else {"elasticities": False}


class FrontProfileOptions(Options):
    """Options of `theory.front_profile`."""

    speeds: Numbers = Field((), max_length=50, description="By default the linear spreading speed.")
    behind: dict[str, NonNegative] = Field({}, description="Densities near the state on the left.")
    ahead: dict[str, NonNegative] = Field({}, description="Densities near the state on the right.")
    at: Numbers = Field((), description="Distances from the midpoint at which to give the density.")

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.behind, "behind")
        check_species(spec, self.ahead, "ahead")


class FrontSpeedOptions(Options):
    """Options of `theory.front_speed`."""

    ahead: dict[str, NonNegative] = Field({}, description="Densities near the state it enters.")
    behind: dict[str, NonNegative] = Field({}, description="Densities near the state it leaves.")
    invader: str | None = Field(None, description="A species that is absent ahead of the front.")

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.ahead, "ahead")
        check_species(spec, self.behind, "behind")
        check_species(spec, [self.invader] if self.invader else [], "invader")
