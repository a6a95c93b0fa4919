"""The periodic wave trains that fronts leave behind."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from spatialeco.spec.errors import Mistake
from spatialeco.spec.fronts import InvasionStates
from spatialeco.spec.theory.fronts import GridOptions
from spatialeco.spec.theory.oscillations import HopfParameter
from spatialeco.spec.values import ANY_CASE, Flag, Number

if TYPE_CHECKING:
    from spatialeco.spec.kinds.pde import PdeSpec


class LambdaOmegaOptions(HopfParameter):
    """Options of `theory.lambda_omega`."""


class WaveTrainOptions(InvasionStates):
    """Options of `theory.wave_train`."""

    grid: GridOptions | None = Field(None, description="By default the grid that is simulated.")
    frequency: Annotated[Literal["kinetic", "saddle"], ANY_CASE] = Field(
        "kinetic", description="The pacemaker: the equilibrium's frequency, or the leading edge's."
    )
    stability: Flag = Field(True, description="Whether to compute the train's spectrum.")
    frame_speed: Number | None = Field(
        None, description="One more frame in which to tell convective from absolute instability."
    )

    def check(self, spec: "PdeSpec") -> None:  # type: ignore[override]
        """Refuse states that differ from those of an invasion start."""
        super().check(spec)
        start = spec.start.pattern.invasion if spec.start.pattern else None
        for key, started in start or ():
            own = dict(self).get(key)
            if own and started and own != started:
                raise Mistake(key, f"differs from start.pattern.invasion.{key}; give it once")
