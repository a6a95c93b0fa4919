"""Where a theory result crosses a level. It applies to every kind."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, RootModel, ValidationInfo, model_validator

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
from spatialeco.spec.paths import look_up
from spatialeco.spec.theory.base import Entries, Options, check_part
from spatialeco.spec.theory.scan import Interval, spaced
from spatialeco.spec.values import ANY_CASE, AS_WRITTEN, Name, Number, Whole, bounded, read_number

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


def path_of(parameter: str) -> str:
    """The dotted path of a value to vary, which may be given as a parameter's bare name."""
    return parameter if "." in parameter else f"model.parameters.{parameter}"


def current_value(spec: "Spec", parameter: str) -> float:
    """The number that a parameter's name or a dotted path has in the spec."""
    try:
        value = look_up(spec.data(), path_of(parameter), "the spec")
    except LookupError as missing:
        cause, semicolon, advice = str(missing).partition(";")
        raise Mistake("parameter", f"{cause} to vary{semicolon}{advice}") from None
    if isinstance(value, int):
        raise Mistake("parameter", "this is a whole number or a flag; vary it with a sweep")
    if isinstance(value, float):
        return value
    if path_of(parameter).startswith("model.parameters."):
        return spec.model.constants()[parameter.rpartition(".")[2]]
    raise Mistake("parameter", f"{parameter} is not a plain number; name a parameter instead")


def _level(value: object, info: ValidationInfo) -> float | str:
    return "undefined" if str(value).lower() == "undefined" else read_number(value, info)


Level = Annotated[
    float | Literal["undefined"],
    PlainValidator(_level, json_schema_input_type=float | str),
    AS_WRITTEN,
]


class Threshold(Options):
    """A parameter to vary, and the theory result whose crossing of a level is sought."""

    parameter: str = Field(description="A parameter's name, or a path such as space.size.0.")
    quantity: str = Field(description="A theory result, such as persistence.n.eigenvalue.")
    level: Level = Field(
        0, description="A number, or 'undefined' for where the result stops having a value."
    )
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

    def samples(self, spec: "Spec") -> list[float]:
        """The values to try first, with the range and the scale that are left to the spec."""
        value = current_value(spec, self.parameter)
        low, high = self.range or (sorted((value / 100, value * 100)) if value else (-10, 10))
        scale = self.scale if low * high > 0 else "linear"
        if scale == "auto" and max(high / low, low / high) > 20:
            scale = "log"
        return spaced(low, high, self.points, scale).tolist()

    def check(self, spec: "Spec") -> None:
        """The parameter is a number in the spec, and the quantity's entry is asked for."""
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
        """There is at least one, and each fits the spec."""
        if not self.root:
            raise Mistake((), "give each threshold a name, with its options below")
        for label, threshold in self.root.items():
            check_part(spec, label, threshold)


class Theory(Entries):
    """The entries that every kind has."""

    threshold: Threshold | None = Field(None, description="Where a theory result crosses a level.")
    thresholds: Thresholds | None = Field(None, description="Several thresholds, by name.")
