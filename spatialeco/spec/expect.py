"""What a result should show."""

from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import Number, read_number


class Expectation(Section):
    value: Any = Field(None, description="A number, word, true or false, or a list of them.")
    within: Any = Field(None, description="The tolerance: absolute, or relative as in 1.5%.")
    min: Number | None = None
    max: Number | None = None
    published: Any = Field(None, description="The literature's value, shown but not checked.")

    @field_validator("within")
    @classmethod
    def _tolerance(cls, within: Any, info: ValidationInfo) -> float | str | None:
        if within is None:
            return None
        relative = isinstance(within, str) and within.strip().endswith("%")
        amount = float(read_number(within.strip()[:-1] if relative else within, info))
        if amount < 0:
            raise ValueError("a tolerance cannot be negative")
        return f"{amount:.12g}%" if relative else amount

    @model_validator(mode="before")
    @classmethod
    def _formula_values(cls, data: Any, info: ValidationInfo) -> Any:
        """With a tolerance, text is a formula of parameters; without one it is a label."""
        if not isinstance(data, dict) or data.get("within") is None or data.get("value") is None:
            return data

        def numbers(value: Any) -> Any:
            if isinstance(value, list):
                return [numbers(item) for item in value]
            return float(read_number(value, info))

        try:
            return data | {"value": numbers(data["value"])}
        except ValueError as error:
            raise Mistake("value", str(error)) from None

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

    def tolerance(self, value: float) -> float:
        if isinstance(self.within, str):
            return abs(value) * float(self.within[:-1]) / 100
        return float(self.within or 0)


Expectations = dict[str, Expectation]
