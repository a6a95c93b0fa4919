"""Options for the measurements that every simulated kind shares."""

from pydantic import Field

from spatialeco.spec.section import Section
from spatialeco.spec.sweep import SweepAnalysis
from spatialeco.spec.values import NonNegative, Positive


class WaveOptions(Section):
    margin: NonNegative = Field(0, description="The width left out along each side.")


class InvasionOptions(Section):
    length: Positive | None = Field(None, description="How long types grow; by default time.end.")


class Analysis(SweepAnalysis):
    waves: WaveOptions = Field({})  # type: ignore[assignment]


class DensityAnalysis(Analysis):
    """For the kinds whose densities are continuous, so that a type can be truly rare."""

    invasion: InvasionOptions | None = Field(
        None, description="Also grow each later type from rarity, for its invasion exponent."
    )
