"""The risk of extinction over a sweep's replicates."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, NonNegative


class RiskOptions(Section):
    """Options of `analysis.risk`."""

    level: NonNegative | dict[str, NonNegative] = Field(
        0,
        description="The quasi-extinction threshold, for all or by population: "
        "a total at or below it counts as lost.",
    )
    times: Annotated[tuple[NonNegative, ...], ONE_OR_MORE] | None = Field(
        None,
        min_length=1,
        max_length=1000,
        description="The times that the summary lists; by default each tenth of the run.",
    )
    confidence: NonNegative = Field(0.95, description="Of the intervals, between 0 and 1.")
    quantiles: Annotated[tuple[NonNegative, ...], ONE_OR_MORE] = Field(
        (0.05, 0.25, 0.5, 0.75, 0.95),
        min_length=1,
        max_length=99,
        description="Of each mean over the replicates, in ascending order from 0 to 1.",
    )

    @model_validator(mode="after")
    def _fractions(self) -> Self:
        if not 0 < self.confidence < 1:
            raise Mistake("confidence", "must lie between 0 and 1; write 95% as 0.95")
        if max(self.quantiles) > 1:
            raise Mistake("quantiles", "must lie from 0 to 1; write 5% as 0.05")
        if list(self.quantiles) != sorted(set(self.quantiles)):
            raise Mistake("quantiles", "must be in ascending order, each once")
        return self

    def level_of(self, label: str) -> float:
        """The threshold of one population; 0 stands for extinction itself."""
        return self.level.get(label, 0.0) if isinstance(self.level, dict) else self.level

    def check(self, known: Collection[str]) -> None:
        """Refuse a level for a name that is none of the `known` populations."""
        for label in self.level if isinstance(self.level, dict) else ():
            if label not in known:
                cause = f"'{label}' is not a species or type; {formula.suggestion(label, known)}"
                raise Mistake(("analysis", "risk", "level", label), cause)
