"""Equilibria and steady states, alone and along a parameter."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.model import Community
from spatialeco.spec.theory.base import Names, Near, Numbers, Options, check_species
from spatialeco.spec.theory.scan import Interval, Scale, check_parameter, check_scale
from spatialeco.spec.theory.thresholds import current_value
from spatialeco.spec.values import (
    ONE_OR_MORE,
    Count,
    Expression,
    Flag,
    Formula,
    Number,
    Positive,
    Whole,
    bounded,
)

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


def _check_formula(spec: "Spec", written: Expression, path: KeyPath, variables: list[str]) -> None:
    try:
        spec.model.check_formula(written, path, variables)
    except Mistake as mistake:
        raise Mistake(path, mistake.cause) from None


def _check_guess(spec: "Spec", guess: Mapping[str, Expression], path: KeyPath) -> None:
    from spatialeco.spec.simulation import SimulationSpec

    assert isinstance(spec, SimulationSpec)
    check_species(spec, guess, "guess")
    for label in spec.model.species:
        if label not in guess:
            raise Mistake(path, f"'{label}' has no guess; write {label}: 0 for none")
        _check_formula(spec, guess[label], (*path, label), spec.places)


class EquilibriaOptions(Options):
    """The uniform equilibria of the reactions."""

    range: tuple[Positive, Positive] | None = Field(
        None, description="The lowest and highest positive density to search; by default wide."
    )
    near: Near = None

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.near or (), "near")

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range and not 1e-100 <= self.range[0] < self.range[1] <= 1e100:
            raise Mistake("range", "give a lower and then a higher density, from 1e-100 to 1e100")
        return self


class SteadyStateOptions(Options):
    """The steady state on the grid."""

    guess: dict[str, Formula] | None = Field(
        None, description="A formula for each species, to reach one particular steady state."
    )
    without: Names = Field((), description="Species to leave out.")
    stability: Flag = Field(True, description="Whether to find the leading eigenvalue too.")

    def check(self, spec: "Spec") -> None:
        """Refuse unknown species, leaving all out, and a guess that lacks one."""
        check_species(spec, self.without, "without")
        assert isinstance(spec.model, Community)
        if set(self.without) == set(spec.model.species):
            raise Mistake("without", "this leaves no species")
        if self.guess is not None:
            _check_guess(spec, self.guess, ("guess",))


class SteadyFamilyOptions(Options):
    """The steady state at several values of a parameter."""

    parameter: str = Field(description="A parameter's name, or a path such as space.size.0.")
    values: Numbers = Field(min_length=1, max_length=16, description="One profile for each.")
    range: Interval | None = Field(None, description="A range over which to draw the totals.")
    points: Annotated[Whole, bounded(2, 1000)] = Field(25, description="Values in that range.")
    reference: dict[str, Formula] = Field(
        {}, description="Labelled formulas of parameters to draw beside the first species' total."
    )

    def check(self, spec: "Spec") -> None:
        """Refuse a parameter that cannot vary, and unknown names in a reference."""
        current_value(spec, self.parameter)
        for label, written in self.reference.items():
            _check_formula(spec, written, ("reference", label), [])


class ContinuationOptions(Options):
    """Branches of equilibria along a parameter."""

    parameter: str = Field(description="The name of the parameter to vary.")
    range: Interval = Field(description="Its lowest and its highest value.")
    scale: Scale = Field("linear", description="How steps along it are measured.")
    guess: Annotated[tuple[dict[str, Formula], ...], ONE_OR_MORE] = Field(
        (), description="Follow only the branches through these states, at the spec's value."
    )
    folds: Count | None = Field(None, description="Stop a branch past this many folds each way.")

    def check(self, spec: "Spec") -> None:
        """Refuse an unknown parameter, and a range that misses the guess."""
        check_parameter(spec, self.parameter, ("parameter",))
        check_scale(self.range, self.scale, ("range",))
        for index, guess in enumerate(self.guess):
            _check_guess(spec, guess, ("guess", index))
        value = spec.model.constants()[self.parameter]
        if self.guess and not self.range[0] <= value <= self.range[1]:
            cause = f"must include {self.parameter} = {value:g}, where the guess applies"
            raise Mistake("range", cause)


class PhasePlaneOptions(Options):
    """The nullclines and flow of two species."""

    ranges: dict[str, Interval] = Field(
        {}, description="The densities to show, by species; by default around the equilibria."
    )
    fixed: dict[str, Number] = Field({}, description="Densities of all but two of the species.")

    def check(self, spec: "Spec") -> None:
        """Refuse unknown species, and any number but two that vary."""
        check_species(spec, self.ranges, "ranges")
        check_species(spec, self.fixed, "fixed")
        assert isinstance(spec.model, Community)
        free = len(spec.model.species) - len(self.fixed)
        if free != 2:
            advice = "; hold the others at a density, under 'fixed'" * (free > 2)
            raise Mistake((), f"a phase plane needs two species that vary, not {free}{advice}")
