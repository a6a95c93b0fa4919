"""Where a theory result crosses a level. It applies to every kind."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    RootModel,
    ValidationInfo,
    model_validator,
)

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
from spatialeco.spec.theory.base import Entries, Options
from spatialeco.spec.theory.scan import Interval
from spatialeco.spec.values import ANY_CASE, Name, Number, Whole, bounded, read_number

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


def path_of(parameter: str) -> str:
    """The dotted path of a value to vary, which may be given as a parameter's bare name."""
    return parameter if "." in parameter else f"model.parameters.{parameter}"


def current_value(spec: "Spec", parameter: str) -> float:
    """The number that a parameter's name or a dotted path has in the spec."""
    found: Any = spec.data()
    for part in path_of(parameter).split("."):
        if isinstance(found, list):
            found = {str(index): item for index, item in enumerate(found)}
        if not isinstance(found, dict) or part not in found:
            advice = f"; {suggestion(part, found)}" if isinstance(found, dict) and found else ""
            raise Mistake("parameter", f"the spec has no '{part}' to vary{advice}")
        found = found[part]
    if isinstance(found, int):
        raise Mistake("parameter", "this is a whole number or a flag; vary it with a sweep")
    if isinstance(found, float):
        return found
    if path_of(parameter).startswith("model.parameters."):
        return spec.model.constants()[parameter.rpartition(".")[2]]
    raise Mistake("parameter", f"{parameter} is not a plain number; name a parameter instead")


def _level(value: Any, info: ValidationInfo) -> Any:
    return "undefined" if str(value).lower() == "undefined" else read_number(value, info)


class Threshold(Options):
    parameter: str = Field(description="A parameter's name, or a path such as space.size.0.")
    quantity: str = Field(description="A theory result, such as persistence.n.eigenvalue.")
    level: Annotated[
        Any,
        PlainValidator(_level, json_schema_input_type=float | str),
        PlainSerializer(lambda value: getattr(value, "source", value)),
    ] = Field(0, description="A number, or 'undefined' for where the result stops having a value.")
    range: Interval | None = Field(
        None, description="The range to search; by default 1/100 to 100 times the spec's value."
    )
    scale: Annotated[Literal["auto", "linear", "log"], ANY_CASE] = Field(
        "auto", description="How points are spaced; auto is log over a factor above 20."
    )
    points: Annotated[Whole, bounded(2, 10_000)] = Field(
        13, description="Values tried before each crossing between two of them is refined."
    )
    tolerance: Annotated[Number, bounded(1e-15, 0.1)] = Field(
        1e-11, description="The relative precision of the value."
    )

    @model_validator(mode="after")
    def _one_sign_if_log(self) -> Self:
        if self.range and self.scale == "log" and self.range[0] * self.range[1] <= 0:
            raise Mistake("range", "a log scale cannot reach or cross 0")
        return self

    @property
    def path(self) -> str:
        """The quantity's path below `theory`."""
        return self.quantity.removeprefix("theory.")

    def check(self, spec: "Spec") -> None:
        current_value(spec, self.parameter)
        entry = self.path.partition(".")[0]
        if entry in Theory.model_fields:
            raise Mistake("quantity", "a threshold cannot search another; sweep one of the two")
        if entry not in type(spec.theory).model_fields:
            advice = suggestion(entry, type(spec.theory).model_fields)
            cause = f"'{entry}' is not a theory entry (for a measurement, use a sweep); {advice}"
            raise Mistake("quantity", cause)
        if entry not in spec.theory.asked():
            raise Mistake("quantity", f"ask for '{entry}' under theory too, as in {entry}: {{}}")


class Thresholds(RootModel[dict[Name, Threshold]]):
    """Several thresholds, each under a name of the user's."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def check(self, spec: "Spec") -> None:
        if not self.root:
            raise Mistake((), "give each threshold a name, with its options below")
        for label, threshold in self.root.items():
            try:
                threshold.check(spec)
            except Mistake as mistake:
                raise Mistake((label, *mistake.path), mistake.cause) from None


class Theory(Entries):
    """The entries that every kind has."""

    threshold: Threshold | None = Field(None, description="Where a theory result crosses a level.")
    thresholds: Thresholds | None = Field(None, description="Several thresholds, by name.")
