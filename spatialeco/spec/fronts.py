"""Starting and measuring an invasion front."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from spatialeco import formula
from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.section import Section
from spatialeco.spec.theory.base import Options, check_species
from spatialeco.spec.values import ANY_CASE, Expression, NonNegative, Number, Positive

if TYPE_CHECKING:
    from spatialeco.spec.kinds.pde import PdeSpec
    from spatialeco.spec.simulation import SimulationSpec
    from spatialeco.spec.spec import Spec


def _check_species(spec: "Spec", label: str, *path: str) -> None:
    with under(*path[:-1]):
        check_species(spec, [label], path[-1])


class InvasionStates(Options):
    """Who invades, and between which equilibria. Both states are found unless they are given."""

    invader: str | None = Field(None, description="The species that is absent ahead of the front.")
    ahead: dict[str, Number] | None = Field(
        None, description="Rough densities of the equilibrium that is invaded."
    )
    behind: dict[str, Number] | None = Field(
        None, description="Rough densities of the equilibrium that the front leaves."
    )

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species, and states that leave one out."""
        species = spec.model.species  # type: ignore[attr-defined]
        if self.invader is not None:
            _check_species(spec, self.invader, "invader")
        for key, state in (("ahead", self.ahead), ("behind", self.behind)):
            for label in state or ():
                _check_species(spec, label, key, label)
            if state is not None and len(state) < len(species):
                raise Mistake(key, f"give a density for each of {', '.join(species)}")


class InvasionStart(InvasionStates):
    """A front between two equilibria, facing towards +x."""

    at: Number | None = Field(
        None, description="Where the front starts; by default x = 0, if that is inside the domain."
    )
    noise: Positive = Field(
        1e-3, description="Without an invader, the relative size of the noise behind the front."
    )


class FrontOptions(Section):
    """Options of `analysis.front` for a `pde`."""

    species: str | None = Field(
        None, description="Whose front to follow; by default the invader's."
    )
    level: Number | None = Field(
        None, description="The density that marks it; by default half way to the state behind."
    )


class FrontAnalysis(Section):
    """Options for measuring fronts and the trains behind them."""

    front: FrontOptions | Literal[False] | None = Field(
        None, description="By default a front is measured if the run starts with one."
    )


class PatchFrontOptions(Section):
    """Options of `analysis.front` on a lattice."""

    along: Annotated[Literal["x", "y"], ANY_CASE] = Field("x", description="The front's axis.")
    species: str | None = Field(None, description="A species or type; by default the first.")
    direction: Literal[1, -1] | None = Field(
        None, description="Up or down the axis; by default away from the nearer side."
    )
    level: NonNegative | None = Field(
        None, description="Patches above it are held: 0, or in a cml a tenth of the final peak."
    )


class PatchFrontAnalysis(Section):
    """For the kinds whose space is a lattice of patches or sites."""

    front: PatchFrontOptions | Literal[False] | None = Field(
        None, description="Measure the speed of an invasion; a cml that starts with a front does."
    )

    def check_front(self, spec: "SimulationSpec") -> None:
        """Refuse an axis or a species that the spec lacks."""
        if not self.front:
            return
        along, label, known = self.front.along, self.front.species, spec.model.densities
        if along not in spec.axes:
            raise Mistake("analysis.front.along", f"the space has no {along} axis")
        if label is not None and label not in known:
            cause = f"'{label}' is not a species or type; {formula.suggestion(label, known)}"
            raise Mistake("analysis.front.species", cause)


def check_fronts(spec: "PdeSpec") -> None:
    """Raise a `Mistake` if an invasion start or `analysis.front` does not fit the rest."""
    if spec.analysis.front and spec.analysis.front.species is not None:
        _check_species(spec, spec.analysis.front.species, "analysis", "front", "species")
    start = spec.start.pattern.invasion if spec.start.pattern else None
    if start is None or spec.space is None:
        return
    path = ("start", "pattern", "invasion")
    with under(*path):
        start.check(spec)
    if spec.space.boundary.periodic(0):
        raise Mistake(path, "an invasion needs a left and a right side, but x is periodic")
    for key, density in spec.start.densities.items():
        if key not in spec.model.species or not isinstance(density, Expression):
            cause = "with an invasion start, give a number or formula for a whole species"
            raise Mistake(("start", "densities", key), cause)
