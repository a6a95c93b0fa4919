"""Options for the measurements that every simulated kind shares."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.sweep import SweepAnalysis
from spatialeco.spec.values import ONE_OR_MORE, NonNegative, Number, Positive


class WaveOptions(Section):
    margin: NonNegative = Field(0, description="The width left out along each side.")


class CoreOptions(Section):
    arm: Positive | None = Field(
        None, description="How far from all cores and sides arms begin; by default pi/k."
    )
    wavenumber: Positive | None = Field(
        None, description="The k in each zone's lambda; by default the measured one."
    )


class UniformityOptions(Section):
    between: tuple[Number, Number] | None = Field(
        None, description="The first and last time; by default while a share is from 1% to 99%."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.between and self.between[0] > self.between[1]:
            raise Mistake("between", "give the earlier time first")
        return self


class RedistributionOptions(Section):
    ranges: Annotated[tuple[NonNegative, ...], ONE_OR_MORE] | None = Field(
        None,
        min_length=1,
        max_length=6,
        description="Dispersal ranges to try in place of the types' own; for a pde, diffusions.",
    )
    duration: Positive | None = Field(
        None, description="For a pde: how long diffusion acts; by default a tenth of a period."
    )


class InvasionOptions(Section):
    length: Positive | None = Field(None, description="How long types grow; by default time.end.")


class Analysis(SweepAnalysis):
    waves: WaveOptions = Field({})  # type: ignore[assignment]
    cores: CoreOptions | None = Field(None, description="Options for spiral cores.")
    uniformity: UniformityOptions | None = Field(
        None, description="Options for the ratio R, which tests whether shares are even in space."
    )
    redistribution: RedistributionOptions | None = Field(
        None, description="Options for the wave's profile before and after dispersal."
    )


class DensityAnalysis(Analysis):
    """For the kinds whose densities are continuous, so that a type can be truly rare."""

    invasion: InvasionOptions | None = Field(
        None, description="Also grow each later type from rarity, for its invasion exponent."
    )
