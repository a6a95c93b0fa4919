"""What the entries of this package find."""

from typing import Literal

from spatialeco.spec.theory.attractors import Synchrony
from spatialeco.theory.findings import Array, Findings

AttractorType = Literal["fixed_point", "cycle", "quasi_periodic", "chaos"]
# By species; then by the point of a cycle, if it is one; then by patch, if there are several.
Densities = dict[str, float | list[float] | list[list[float]]]
Ranges = dict[str, list[float]]  # the lowest and the highest start of each species

# The classes of a diagram. With one patch, every attractor counts as in phase.
CLASSES = (
    *("fixed_point", "cycle_in_phase", "cycle_not_in_phase", "quasi_periodic"),
    *("chaos_in_phase", "chaos_not_in_phase", "no_attractor", "unsettled"),
)


class Attractor(Findings):
    """Where some of the starts end up."""

    type: AttractorType
    period: int | None
    synchrony: Synchrony | None
    share: float  # of the starts
    stable: bool
    lyapunov: list[float]  # per generation, the largest first
    standard_error: float  # of the largest
    transverse_exponent: float | None
    correlation: float | None  # between patches, over time
    points: Densities | None
    mean: Densities
    min: Densities
    max: Densities
    states: Array  # indexed (generation, variable)


class Ending(Findings):
    """The earliest orbit to turn negative, infinite or undefined."""

    cause: Literal["negative", "diverged"]
    generation: int  # in whose growth it happened
    negative_census: int | None
    species: str
    patch: int
    start: Densities


class AttractorCase(Findings):
    """The attractors and their basins at one set of parameter values."""

    changes: dict[str, float]
    count: int  # of stable attractors
    found: list[Attractor]
    negative: float  # shares of the starts
    diverged: float
    unsettled: float
    first_ending: Ending | None
    start_range: Ranges
    starts: Array  # indexed (start, variable)
    basin: Array  # an index into `found`; -1 negative, -2 diverged, -3 unsettled
    cells: Array  # the patches that are habitat


class Attractors(AttractorCase):
    """The spec's own case, and those that it is compared with."""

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
    """The stable attractors against one parameter."""

    parameter: str
    stretches: list[Stretch]
    branches: Branches
    row: Array  # of `branches`, for each of `states`
    states: Array
    cells: Array


class AttractorChart(Findings):
    """The commonest class of attractor over two parameters."""

    shares: dict[str, float]  # of the chart, by the class that most starts reach
    coexistence: float  # the share of the chart with several attractors
    x: Array
    y: Array
    kind: Array  # an index into CLASSES, by (y, x)
    count: Array


class PeriodicOrbit(Findings):
    """One cycle, with the eigenvalues of the Jacobian of a whole period."""

    points: Densities
    synchrony: Synchrony | None
    multiplier: float  # the largest modulus
    stable: bool
    multipliers: list[list[float]]  # pairs of real and imaginary part


class PeriodicOrbits(Findings):
    """The cycles of one period, the most stable first."""

    found: list[PeriodicOrbit]
    start_range: Ranges


class SynchronousOrbit(Findings):
    """The orbit of patches that are in step, and whether differences between them fade."""

    period: int | None
    lyapunov: list[float]  # of changes that are the same in all patches
    standard_error: float
    transverse_exponent: float
    stable: bool
    start: Densities
