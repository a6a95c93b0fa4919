"""What the entries of this package find. A state is by species, and then a list by patch."""

from typing import Any, Literal

from spatialeco.spec.theory.attractors import Synchrony
from spatialeco.theory.findings import Array, Findings

# The classes of a diagram. With one patch, every attractor counts as in phase.
CLASSES = (
    *("fixed_point", "cycle_in_phase", "cycle_not_in_phase", "quasi_periodic"),
    *("chaos_in_phase", "chaos_not_in_phase", "no_attractor", "unsettled"),
)


class Attractor(Findings):
    type: Literal["fixed_point", "cycle", "quasi_periodic", "chaos"]
    period: int | None
    synchrony: Synchrony | None
    share: float  # of the starts
    stable: bool
    lyapunov: list[float]  # per generation, the largest first
    standard_error: float  # of the largest
    transverse_exponent: float | None
    correlation: float | None  # between patches, over time
    points: dict[str, Any] | None
    mean: dict[str, Any]
    min: dict[str, Any]
    max: dict[str, Any]
    states: Array  # indexed (generation, variable)


class Ending(Findings):
    cause: Literal["negative", "diverged"]
    generation: int  # in whose growth it happened
    negative_census: int | None
    species: str
    patch: int
    start: dict[str, Any]


class AttractorCase(Findings):
    changes: dict[str, float]
    count: int  # of stable attractors
    found: list[Attractor]
    negative: float  # shares of the starts
    diverged: float
    unsettled: float
    first_ending: Ending | None
    start_range: dict[str, list[float]]
    starts: Array  # indexed (start, variable)
    basin: Array  # an index into `found`; -1 negative, -2 diverged, -3 unsettled
    cells: Array  # the patches that are habitat


class Attractors(AttractorCase):
    compare: list[AttractorCase]


class Branches(Findings):
    """One row for each stable attractor at each value."""

    value: Array
    kind: Array  # an index into CLASSES
    period: Array  # 0 for none
    share: Array
    largest_exponent: Array
    lyapunov: Array


class Stretch(Findings):
    """Neighbouring values at which the same sorts of attractor were found."""

    range: list[float]
    attractors: list[str]


class BifurcationDiagram(Findings):
    parameter: str
    stretches: list[Stretch]
    branches: Branches
    row: Array  # of `branches`, for each of `states`
    states: Array
    cells: Array


class AttractorChart(Findings):
    shares: dict[str, float]  # of the chart, by the class that most starts reach
    coexistence: float  # the share of the chart with several attractors
    x: Array
    y: Array
    kind: Array  # an index into CLASSES, by (y, x)
    count: Array


class Cycle(Findings):
    points: dict[str, Any]
    synchrony: Synchrony | None
    multiplier: float  # the largest modulus
    stable: bool
    multipliers: list[list[float]]  # pairs of real and imaginary part


class PeriodicOrbits(Findings):
    found: list[Cycle]
    start_range: dict[str, list[float]]


class SynchronousOrbit(Findings):
    period: int | None
    lyapunov: list[float]  # of changes that are the same in all patches
    standard_error: float
    transverse_exponent: float
    stable: bool
    start: dict[str, Any]
