"""Fronts and wave trains."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from spatialeco import formula
from spatialeco.spec.errors import Mistake
from spatialeco.spec.fronts import InvasionStates
from spatialeco.spec.section import Section
from spatialeco.spec.theory.base import Entries, Options
from spatialeco.spec.values import ANY_CASE, Flag, Number, Positive, read_number

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class EquilibriaOptions(Options):
    range: tuple[Positive, Positive] | None = Field(
        None, description="The lowest and highest positive density to search; by default wide."
    )

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not 1e-100 <= self.range[0] < self.range[1] <= 1e100:
            raise Mistake("range", "give a lower and then a higher density, from 1e-100 to 1e100")
        return self


class LambdaOmegaOptions(Options):
    parameter: str = Field(description="The parameter that leads to a Hopf point.")

    def check(self, spec: "Spec") -> None:
        if self.parameter not in spec.model.parameters:
            advice = formula.suggestion(self.parameter, list(spec.model.parameters))
            raise Mistake("parameter", f"'{self.parameter}' is not a parameter; {advice}")


class HopfOptions(LambdaOmegaOptions):
    range: tuple[Number, Number] | None = Field(
        None, description="Its lowest and highest value; by default 0 to 100 times the model's."
    )

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not self.range[0] < self.range[1]:
            raise Mistake("range", "give a lower and then a higher value")
        return self


def _speed(value: Any, info: ValidationInfo) -> Any:
    return "predicted" if str(value).lower() == "predicted" else read_number(value, info)


class GridOptions(Section):
    """A numerical scheme to judge without simulating it."""

    spacing: Positive = Field(description="The width of a cell.")
    step: Positive = Field(description="The time step.")
    method: Annotated[Literal["euler", "heun", "rk4", "crank_nicolson"], ANY_CASE] = "heun"
    frame_speed: Annotated[
        Any,
        PlainValidator(_speed, json_schema_input_type=float | str),
        PlainSerializer(lambda value: getattr(value, "source", value)),
    ] = Field(0, description="The speed at which the grid moves, or 'predicted'.")


class SpreadingOptions(Options):
    grid: GridOptions | None = Field(None, description="By default the grid that is simulated.")


class WaveTrainOptions(InvasionStates, SpreadingOptions):
    frequency: Annotated[Literal["kinetic", "saddle"], ANY_CASE] = Field(
        "kinetic", description="The pacemaker: the equilibrium's frequency, or the leading edge's."
    )
    stability: Flag = Field(True, description="Whether to compute the train's spectrum.")
    frame_speed: Number | None = Field(
        None, description="One more frame in which to tell convective from absolute instability."
    )

    def check(self, spec: "Spec") -> None:
        super().check(spec)
        pattern = spec.start.pattern  # type: ignore[attr-defined]
        for key in InvasionStates.model_fields if pattern and pattern.invasion else ():
            own, started = getattr(self, key), getattr(pattern.invasion, key)
            if own and started and own != started:
                raise Mistake(key, f"differs from start.pattern.invasion.{key}; give it once")


class WaveTheory(Entries):
    """Fronts and wave trains."""

    equilibria: EquilibriaOptions | None = Field(
        None, description="The non-negative equilibria of the reactions, with their eigenvalues."
    )
    hopf: HopfOptions | None = Field(
        None, description="The Hopf points in one parameter, with their normal forms."
    )
    spreading: SpreadingOptions | None = Field(
        None, description="The linear spreading speed into each unstable equilibrium."
    )
    lambda_omega: LambdaOmegaOptions | None = Field(
        None, description="The wave train that the normal form at the nearest Hopf point selects."
    )
    wave_train: WaveTrainOptions | None = Field(
        None, description="The wave train behind an invasion front, and its stability."
    )
