"""An item of the `spreading` entry, while either route works it out."""

from dataclasses import dataclass, field
from typing import Any

from spatialeco.numerics import Undefined
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.pulled import Cohort, Edge

OF_EDGE = ("speed", "reverse_speed", "decay", "wavenumber", "frequency", "diffusivity", "grid")


@dataclass
class ListedFront:
    """One item of the list, while it is worked out."""

    ahead: Ahead
    cohorts: list[Cohort]  # those that grow
    leader: Cohort | None = None
    edge: Edge | None = None
    values: dict[str, Any] = field(default_factory=dict)
    undefined: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def of_edges(edge: Edge, reverse_speed: float) -> dict[str, Any]:
    """The values that a leading edge gives."""
    values = {key: getattr(edge, key) for key in OF_EDGE if hasattr(edge, key)}
    return values | {"reverse_speed": reverse_speed}


def nothing_grows(options: SpreadingOptions, states: str, doubts: list[str]) -> Undefined:
    """Why the list is empty. `states` is the word for those that were looked at."""
    what = "the state 'ahead' is not unstable" if options.ahead else f"no {states} is unstable"
    why = f"{what}, so no front is pulled into one"
    if doubts:
        return Undefined("; but ".join([why, *doubts]))
    return Undefined(f"{why}; theory.front_speed finds one that is pushed from behind")
