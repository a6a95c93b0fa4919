"""Options for measuring profiles along a trait axis, and cycles at single places."""

from typing import Annotated

from pydantic import Field

from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, NonNegative, Number, Positive


class TraitOptions(Section):
    """Options of `analysis.traits`."""

    wiggle: Positive | None = Field(
        None, description="Smaller rises and falls make no type; by default 0.1% of the highest."
    )
    sections: Annotated[tuple[NonNegative, ...], ONE_OR_MORE] = Field(
        (), max_length=24, description="The times of cross-sections; by default the end."
    )
    at: Annotated[tuple[Number, ...], ONE_OR_MORE] = Field(
        (), max_length=100, description="Trait values at which each cross-section is read."
    )
    after: NonNegative | None = Field(
        None, description="When transients are over; by default half way through the run."
    )
    onset: Positive | None = Field(
        None, description="The standard deviation over x that marks a pattern's onset."
    )


class CycleOptions(Section):
    """Options of `analysis.cycles`."""

    after: NonNegative | None = Field(
        None, description="When transients are over; by default half way through the run."
    )


class TraitAnalysis(Section):
    """The measurements that a `pde` makes only when they are asked for."""

    traits: TraitOptions | None = Field(
        None, description="Take x as a trait: count types, and draw cross-sections."
    )
    cycles: CycleOptions | None = Field(
        None, description="Measure each species' period and lag at the probes."
    )

    @classmethod
    def long_form(cls, data: object) -> object:
        """A measurement's name alone takes its defaults."""
        data = super().long_form(data)
        if not isinstance(data, dict):
            return data
        asked = [key for key in ("traits", "cycles") if data.get(key, {}) in (None, True)]
        return data | {key: {} for key in asked}
