"""When each band of a changing map holds."""

import bisect
import math
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, Flag, Number, Positive


class BandTimes(Section):
    """A start time for each band, or an interval. A band holds until the next one starts.

    The starts are numbered from the first band's, which is 0. In a cycle the numbers run on in
    both directions, so that a spin-up has its seasons too.
    """

    bare = "at"
    at: Annotated[tuple[Number, ...], ONE_OR_MORE] | None = Field(
        None, description="The time at which each band starts."
    )
    period: Positive | None = Field(None, description="With 'at': the bands repeat after this.")
    every: Positive | None = Field(None, description="How long each band holds.")
    first: Number | None = Field(None, description="With 'every': the first band's start; else 0.")
    repeat: Flag | None = Field(None, description="With 'every': after the last comes the first.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.at is None) == (self.every is None):
            raise Mistake((), "give a start time for each band, or {every: 1, repeat: true}")
        if self.at is None:
            if self.period is not None:
                raise Mistake("period", "with 'every', write repeat: true to repeat the bands")
        else:
            if self.repeat is not None:
                raise Mistake("repeat", "with 'at', give the 'period' after which the bands repeat")
            if self.first is not None:
                raise Mistake("first", "with 'at', the first time listed is the first band's start")
            if not self.at or any(later <= earlier for earlier, later in pairwise(self.at)):
                raise Mistake("at", "give one time for each band, each later than the one before")
            if self.period is not None and self.period <= self.at[-1] - self.at[0]:
                span = f"{self.at[-1] - self.at[0]:g}"
                raise Mistake("period", f"must be above {span}, or the last band would never hold")
        if not self.repeats and self.start(0, 1) > 0:
            raise Mistake(
                "at" if self.at else "first",
                f"the first band starts at {self.start(0, 1):g}, but a run starts at t = 0; "
                "count the times from the start of the run",
            )
        return self

    @property
    def repeats(self) -> bool:
        """Whether the bands form a cycle."""
        return bool(self.repeat or self.period)

    @property
    def numbers(self) -> list[float]:
        """Every time and length of time that is given."""
        lengths = (self.period, self.every, self.first)
        return [*(self.at or ()), *(value for value in lengths if value is not None)]

    def start(self, number: int, bands: int) -> float:
        """The time of one start. It has 15 digits, so that three times 0.1 is the frame at 0.3."""
        if self.at is None:
            first, elapsed = self.first or 0.0, number * (self.every or 0.0)
        else:
            cycle, band = divmod(number, bands)
            first, elapsed = self.at[band], cycle * (self.period or 0.0)
        return float(f"{first + elapsed:.15g}") if elapsed else float(first)

    def latest(self, time: float, bands: int) -> int:
        """The number of the last start at or before a time."""
        if self.at is None:
            number = math.floor((time - (self.first or 0.0)) / (self.every or 1.0))
        else:
            cycle = math.floor((time - self.at[0]) / self.period) if self.period else 0
            within = time - cycle * (self.period or 0.0)
            number = cycle * bands + bisect.bisect_right(self.at, within) - 1
        if self.at is None or self.period:  # the estimate may be one off, by rounding
            number += self.start(number + 1, bands) <= time
            number -= self.start(number, bands) > time
        return number if self.repeats else min(max(number, 0), bands - 1)

    def band_at(self, time: float, bands: int) -> int:
        """The band, counted from 0, that holds at a time. The first also holds before its start."""
        return self.latest(time, bands) % bands

    def next_after(self, time: float, bands: int) -> float:
        """When the band that holds at a time gives way to another; infinite if it never does."""
        number = self.latest(time, bands) + 1
        ended = bands == 1 or (number == bands and not self.repeats)
        return math.inf if ended else self.start(number, bands)
