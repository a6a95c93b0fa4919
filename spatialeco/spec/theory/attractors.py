"""Attractors of maps: the theory entries of a lattice with a few patches, or with none."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from spatialeco import formula
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.theory.base import Entries, Options, check_part
from spatialeco.spec.theory.scan import Cases, Interval, Scan, check_cases
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, Number, Whole, bounded

if TYPE_CHECKING:
    from spatialeco.spec.kinds.cml import CmlSpec

MAX_VARIABLES = 32  # species times patches: a Lyapunov spectrum costs their cube
MAX_START_VALUES = 1_000_000
MAX_CHART_POINTS = 40_000

Synchrony = Literal["in_phase", "out_of_phase", "unequal"]
State = dict[str, Annotated[tuple[Number, ...], ONE_OR_MORE]]  # by species, then by patch
Grid = Annotated[Whole, bounded(1, 1000), Field(description="There are this many starts, squared.")]
Transient = Annotated[
    Whole, bounded(0, 1_000_000), Field(description="Generations to discard from each start.")
]
Steps = Annotated[
    Whole, bounded(1000, 1_000_000), Field(description="Generations to follow each attractor.")
]


def _check_species(spec: "CmlSpec", labels: Iterable[str], path: KeyPath) -> None:
    for label in labels:
        if label not in spec.model.species:
            advice = formula.suggestion(label, list(spec.model.species))
            raise Mistake((*path, label), f"'{label}' is not a species; {advice}")


def _check_state(spec: "CmlSpec", state: State, path: KeyPath, patches: int) -> None:
    _check_species(spec, state, path)
    for label in spec.model.species:
        if len(state.get(label, ())) not in (1, patches):
            each = f", or one for each of the {patches} patches" * (patches > 1)
            raise Mistake((*path, label), f"give one density for '{label}'{each}")


class MapOptions(Options):
    """What every entry for a map takes."""

    start_range: dict[str, Interval] = Field(
        {}, description="Where each species starts; by default from 0 to the most that it reaches."
    )
    negative: Annotated[Literal["stop", "allow"], ANY_CASE] = Field(
        "stop", description="Whether a negative value ends an orbit, as it must for a density."
    )

    @property
    def signed(self) -> bool:
        """Whether values may be negative."""
        return self.negative == "allow"

    def _check_map(self, spec: "CmlSpec", grid: int = 1) -> None:
        model, patches = spec.model, math.prod(spec.shape)
        if (variables := patches * len(model.species)) > MAX_VARIABLES:
            raise Mistake(
                (),
                f"this is for a few patches: species times patches is {variables:,}, over the "
                f"limit of {MAX_VARIABLES}; shrink 'space', or drop it for the local map",
            )
        if "t" in formula.names(*(model.expand(p.rules.terms().reaction) for p in model.residents)):
            raise Mistake((), "the map changes with t, so it has no fixed attractors")
        if grid**2 * variables > MAX_START_VALUES:
            most = math.isqrt(MAX_START_VALUES // variables)
            raise Mistake("grid", f"must be at most {most} for {variables} variables")
        _check_species(spec, self.start_range, ("start_range",))
        for label, (low, _) in self.start_range.items():
            if low < 0 and not self.signed:
                raise Mistake(("start_range", label), "starts below 0 need negative: allow")


class CensusOptions(MapOptions):
    """For sorting a grid of starts by the attractor that each reaches."""

    grid: Grid = 100
    transient: Transient = 5000
    steps: Steps = 100_000


class AttractorOptions(CensusOptions):
    """The options of `attractors`."""

    starts: Annotated[tuple[State, ...], ONE_OR_MORE] = Field(
        (), max_length=1000, description="Starts to use in place of the grid."
    )
    compare: Cases = ()

    def check(self, spec: "CmlSpec") -> None:
        """The map is small, and the cases and starts fit it."""
        self._check_map(spec, self.grid)
        check_cases(spec, self.compare)
        for index, state in enumerate(self.starts):
            _check_state(spec, state, ("starts", index), math.prod(spec.shape))
            if not self.signed and min(map(min, state.values())) < 0:
                raise Mistake(("starts", index), "starts below 0 need negative: allow")


class BifurcationOptions(Scan, CensusOptions):
    """The options of `bifurcation_diagram`."""

    points: Annotated[Whole, bounded(2, 5000)] = Field(201, description="How many values it takes.")
    grid: Grid = 5
    steps: Steps = 10_000

    def check(self, spec: "CmlSpec") -> None:
        """The map is small, and has the parameter."""
        self._check_map(spec, self.grid)
        Scan.check(self, spec)


class ChartOptions(CensusOptions):
    """The options of `attractor_chart`."""

    x: Scan = Field(description="The parameter along the horizontal axis.")
    y: Scan = Field(description="The parameter along the vertical axis.")
    grid: Grid = 4
    steps: Steps = 5000

    def check(self, spec: "CmlSpec") -> None:
        """The map is small, and has both parameters."""
        self._check_map(spec, self.grid)
        check_part(spec, "x", self.x)
        check_part(spec, "y", self.y)
        if self.x.parameter == self.y.parameter:
            raise Mistake("y.parameter", "choose two different parameters")
        if self.x.points * self.y.points > MAX_CHART_POINTS:
            raise Mistake((), f"over the limit of {MAX_CHART_POINTS:,} pairs of values")


class OrbitOptions(MapOptions):
    """The options of `periodic_orbits`."""

    period: Annotated[Whole, bounded(1, 32)] = Field(1, description="1 for fixed points.")
    synchrony: Annotated[Synchrony, ANY_CASE] | None = Field(
        None, description="Keep only the cycles of this sort."
    )
    grid: Grid = 20

    def check(self, spec: "CmlSpec") -> None:
        """The map is small, and has several patches if a synchrony is asked for."""
        self._check_map(spec, self.grid)
        if self.synchrony and math.prod(spec.shape) < 2:
            raise Mistake("synchrony", "needs a 'space' of two patches or more")


class SynchronyOptions(MapOptions):
    """The options of `synchronous_orbit`."""

    start: State = Field({}, description="One density for each species; or one is chosen.")
    transient: Transient = 5000
    steps: Steps = 200_000

    def check(self, spec: "CmlSpec") -> None:
        """The map is small but has several patches, and the start fits it."""
        self._check_map(spec)
        if math.prod(spec.shape) < 2:
            raise Mistake((), "needs a 'space' of two patches or more")
        if self.start:
            _check_state(spec, self.start, ("start",), 1)


class MapTheory(Entries):
    """Attractors of maps."""

    attractors: AttractorOptions | None = Field(
        None, description="The attractors reached from a grid of starts, and their basins."
    )
    bifurcation_diagram: BifurcationOptions | None = Field(
        None, description="The attractors and their exponents against a parameter."
    )
    attractor_chart: ChartOptions | None = Field(
        None, description="The commonest kind of attractor over two parameters."
    )
    periodic_orbits: OrbitOptions | None = Field(
        None, description="Cycles of one period, stable or not, with their multipliers."
    )
    synchronous_orbit: SynchronyOptions | None = Field(
        None, description="Whether patches that move in step stay so."
    )
