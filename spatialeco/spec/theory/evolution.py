"""The theory entries of an invasion model."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.theory.base import Options
from spatialeco.spec.theory.scan import Cases, Scan, check_cases
from spatialeco.spec.theory.thresholds import Theory
from spatialeco.spec.values import ONE_OR_MORE, Flag, Formula, Number, Whole, bounded

if TYPE_CHECKING:
    from spatialeco.spec.kinds.invasion import InvasionSpec

Residents = Annotated[
    Whole, bounded(8, 5000), Field(description="How many residents the search begins with.")
]


class Pair(Section):
    """Two strategies to try against each other."""

    resident: Number
    mutant: Number


class InvasibilityOptions(Options):
    """The options of `invasibility`."""

    residents: Residents = 200
    plot: Flag = Field(True, description="Whether to work out the pairwise invasibility plot.")
    resolution: Annotated[Whole, bounded(10, 1000)] = Field(
        160, description="Strategies along each side of that plot."
    )
    at: Annotated[tuple[Pair, ...], ONE_OR_MORE] = Field(
        (), max_length=100, description="Pairs of strategies whose fitness is reported."
    )
    compare: Cases = ()

    def check(self, spec: "InvasionSpec") -> None:
        """The cases name parameters, and the pairs lie in the trait's range."""
        check_cases(spec, self.compare)
        low, high = spec.model.trait.range
        for index, pair in enumerate(self.at):
            for role, strategy in pair:
                if not low <= strategy <= high:
                    cause = f"{strategy:g} is outside the trait's range, {low:g} to {high:g}"
                    raise Mistake(("at", index, role), cause)


class DiagramOptions(Scan):
    """The options of `singular_diagram`."""

    residents: Residents = 60
    compare: Cases = ()
    reference: Formula | None = Field(None, description="A formula of parameters to draw as well.")

    def check(self, spec: "InvasionSpec") -> None:
        """The scan, the cases and the reference use the model's parameters."""
        super().check(spec)
        check_cases(spec, self.compare)
        for index, changes in enumerate(self.compare):
            if self.parameter in changes:
                raise Mistake(("compare", index, self.parameter), "the diagram varies this itself")
        if self.reference:
            try:
                spec.model.check_formula(self.reference, ())
            except Mistake as mistake:
                raise Mistake("reference", mistake.cause) from None


class InvasionTheory(Theory):
    """Where a trait evolves."""

    invasibility: InvasibilityOptions | None = Field(
        None, description="The pairwise invasibility plot, and every singular strategy."
    )
    singular_diagram: DiagramOptions | None = Field(
        None, description="The singular strategies and their types against a parameter."
    )
