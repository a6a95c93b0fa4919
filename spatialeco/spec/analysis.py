"""Options for the measurements that every simulated kind shares."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialeco.spec.clusters import ClusterOptions
from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.spread import SpreadOptions
from spatialeco.spec.sweep import SweepAnalysis
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, NonNegative, Positive


class WaveOptions(Section):
    """Options of `analysis.waves`."""

    margin: NonNegative = Field(0, description="The width left out along each side.")


class CoreOptions(Section):
    """Options of `analysis.cores`, the centres of spiral waves."""

    arm: Positive | None = Field(
        None, description="How far from all cores and sides arms begin; by default pi/k."
    )
    wavenumber: Positive | None = Field(
        None, description="The k in each zone's lambda; by default the measured one."
    )


class PatternOptions(Section):
    """`analysis.pattern` has no options."""


class SynchronyOptions(Section):
    """Options of `analysis.synchrony`."""

    transform: Annotated[Literal["none", "log", "log1p"], ANY_CASE] = Field(
        "none", description="Correlate n itself, ln n, or ln(1 + n)."
    )


class Period(Section):
    """A stretch of the run's time."""

    from_: NonNegative | None = Field(None, alias="from", description="The first time used.")
    to: Positive | None = Field(None, description="The last time used.")

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.from_ is not None and self.to is not None and self.from_ >= self.to:
            raise Mistake("to", "must be later than 'from'")
        return self


class RedistributionOptions(Section):
    """Options of `analysis.redistribution`."""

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
    """Options of `analysis.invasion`: a second run, in which later types stay rare."""

    length: Positive | None = Field(None, description="How long types grow; by default time.end.")


class Analysis(SweepAnalysis):
    """The measurements' options that every simulated kind has."""

    waves: WaveOptions = Field({})  # type: ignore[assignment]
    cores: CoreOptions | None = Field(None, description="Options for spiral cores.")
    uniformity: Period | None = Field(
        None, description="When to take the ratio R; by default while no type has over 99%."
    )
    redistribution: RedistributionOptions | None = Field(
        None, description="Options for the wave's profile before and after dispersal."
    )
    spread: SpreadOptions | None = Field(
        None, description="Measure each species' area, radial speed and times of arrival."
    )
    synchrony: SynchronyOptions | None = Field(
        None, description="Correlate each species' fluctuations between places, by distance."
    )
    clusters: ClusterOptions | None = Field(
        None, description="Count each species' clusters of cells in the last frame, by size."
    )


class DensityAnalysis(Analysis):
    """For the kinds whose densities are continuous, so that a type can be truly rare."""

    invasion: InvasionOptions | None = Field(
        None, description="Also grow each later type from rarity, for its invasion exponent."
    )
