"""Varying the parameters within one theory entry: along a range, or case by case."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from spatialeco.formula import suggestion
from spatialeco.numerics import Floats
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.theory.base import Options
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, Number, Whole, bounded

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec

S = TypeVar("S", bound="Spec")
Changes = Mapping[str, float]  # other values for some parameters


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[1] - ends[0] < math.inf:
        raise ValueError("give two numbers, the lower first, as in [0, 1]")
    return ends


Interval = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Scale = Annotated[Literal["linear", "log"], ANY_CASE]
Cases = Annotated[
    tuple[dict[str, Number], ...],
    ONE_OR_MORE,
    Field(max_length=30, description="Further cases, each a mapping of changed parameters."),
]


def spaced(low: float, high: float, count: int, scale: str) -> Floats:
    """`count` values from `low` to `high`, on a linear or a log scale."""
    return (np.geomspace if scale == "log" else np.linspace)(low, high, count)


def check_scale(ends: tuple[float, ...], scale: str, path: KeyPath) -> None:
    """Refuse a log scale that reaches 0."""
    if scale == "log" and ends[0] <= 0:
        raise Mistake(path, "a log scale needs a range above 0")


def check_parameter(spec: "Spec", label: str, path: KeyPath) -> None:
    """Refuse a name that is not one of the model's parameters."""
    if label not in spec.model.parameters:
        advice = suggestion(label, list(spec.model.parameters))
        raise Mistake(path, f"'{label}' is not under model.parameters; {advice}")


def check_cases(spec: "Spec", cases: tuple[dict[str, float], ...]) -> None:
    """Refuse cases under `compare` that change anything but parameters."""
    for index, changes in enumerate(cases):
        for label in changes:
            check_parameter(spec, label, ("compare", index, label))


def changed(spec: S, changes: Changes) -> S:
    """The spec with other values for some parameters."""
    values = {f"model.parameters.{key}": float(value) for key, value in changes.items()}
    return spec.with_values(values) if values else spec


class Scan(Options):
    """One parameter, and the values that it takes."""

    parameter: str = Field(description="The name, under model.parameters, of what varies.")
    range: Interval = Field(description="Its lowest and its highest value.")
    points: Annotated[Whole, bounded(2, 5000)] = Field(41, description="How many values it takes.")
    scale: Scale = Field("linear", description="How the values are spaced.")

    def check(self, spec: Any) -> None:
        """The parameter exists, and the range suits the scale."""
        check_parameter(spec, self.parameter, ("parameter",))
        check_scale(self.range, self.scale, ("range",))

    def values(self) -> Floats:
        """The values, in ascending order."""
        return spaced(self.range[0], self.range[1], self.points, self.scale)
