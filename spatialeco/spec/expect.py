"""What a result should show."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WrapSerializer,
    field_serializer,
    field_validator,
    model_validator,
)

from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.section import Section
from spatialeco.spec.sweep import Where
from spatialeco.spec.values import ONE_OR_MORE, Number, as_written, read_number


class Expectation(Section):
    """A value with a tolerance, or a range, for one path of the summary."""

    where: Where | None = None
    value: Any = Field(None, description="A number, word, true or false, or a list of them.")
    within: Any = Field(None, description="The tolerance: absolute, or relative as in 1.5%.")
    min: Number | None = None
    max: Number | None = None
    published: Any = Field(None, description="The literature's value, shown but not checked.")

    @field_validator("within")
    @classmethod
    def _tolerance(cls, within: object, info: ValidationInfo) -> float | str | None:
        if within is None:
            return None
        relative = isinstance(within, str) and within.strip().endswith("%")
        amount = read_number(str(within).strip()[:-1] if relative else within, info)
        if amount < 0:
            raise ValueError("a tolerance cannot be negative")
        return f"{amount:.12g}%" if relative else amount

    @model_validator(mode="before")
    @classmethod
    def _formula_values(cls, data: object, info: ValidationInfo) -> object:
        """With a tolerance, text is a formula of parameters; without one it is a label."""
        if not isinstance(data, dict) or data.get("within") is None or data.get("value") is None:
            return data

        def numbers(value: object) -> object:
            if isinstance(value, list):
                return [numbers(item) for item in value]
            return read_number(value, info)

        with under("value"):
            return data | {"value": numbers(data["value"])}

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        ranged = self.min is not None or self.max is not None
        if ranged == (self.value is not None) or (ranged and self.within is not None):
            raise Mistake((), "give either 'value' with 'within', or 'min' and 'max'")
        if isinstance(self.value, float) and self.within is None:
            raise Mistake((), "give a tolerance, such as within: 1%")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Mistake("min", "is above 'max', so nothing could pass")
        return self

    @field_serializer("value", "within")
    def _as_written(self, value: object) -> object:
        return as_written(value)

    @property
    def has_formulas(self) -> bool:
        """Whether it depends on parameters, and so on the point of a sweep."""
        parts = [self.value, self.within, self.min, self.max]
        return bool(as_written(parts) != parts)

    def at(self, parameters: Mapping[str, float]) -> Self:
        """With its formulas worked out for other parameter values, those of a sweep's point."""
        return self.nested(self.model_dump(exclude_none=True), {"parameters": parameters})

    def tolerance(self, value: float) -> float:
        """The absolute tolerance about an expected value."""
        if isinstance(self.within, str):
            return abs(value) * float(self.within[:-1]) / 100
        return float(self.within or 0)


def _unlisted(expectations: object, serialise: SerializerFunctionWrapHandler) -> object:
    written = serialise(expectations)
    return written[0] if len(written) == 1 else written


Expectations = dict[
    str,
    Annotated[tuple[Expectation, ...], Field(min_length=1), ONE_OR_MORE, WrapSerializer(_unlisted)],
]
