"""Approximations and criteria for stochastic lattices."""

from typing import TYPE_CHECKING

from pydantic import Field

from spatialeco.spec.errors import Mistake
from spatialeco.spec.theory.base import Entries, Options
from spatialeco.spec.values import Number

if TYPE_CHECKING:
    from spatialeco.spec.kinds.automaton import AutomatonSpec


class ApproximationOptions(Options):
    """The options of `mean_field` and `pair`."""

    trait: Number | None = Field(
        None, description="The value at which a trait is held; by default its mean at the start."
    )

    def check(self, spec: "AutomatonSpec") -> None:
        """A trait has a value to be held at, within its range."""
        trait = spec.model.trait
        if self.trait is None:
            if trait and not spec.start.trait:
                raise Mistake("trait", f"give the value at which to hold '{trait.name}'")
        elif not trait:
            raise Mistake("trait", "the model has no 'trait'")
        elif not trait.range[0] <= self.trait <= trait.range[1]:
            raise Mistake("trait", "is outside model.trait.range")


class PatchModelOptions(Options):
    """`patch_model` has no options."""

    def check(self, spec: "AutomatonSpec") -> None:
        """One species displaces the other, and is not affected by it."""
        spec.hierarchy()


class PairSelectionOptions(Options):
    """`pair_selection` has no options."""

    def check(self, spec: "AutomatonSpec") -> None:
        """The model has a trait."""
        if not spec.model.trait:
            raise Mistake((), "the model has no 'trait'")


class LatticeTheory(Entries):
    """The theory entries of an automaton."""

    mean_field: ApproximationOptions | None = Field(
        None, description="Densities if the states of sites were independent."
    )
    pair: ApproximationOptions | None = Field(
        None, description="Densities if only the states of neighbours were correlated."
    )
    patch_model: PatchModelOptions | None = Field(
        None, description="Whether a displaced species persists if all offspring are global."
    )
    pair_selection: PairSelectionOptions | None = Field(
        None, description="Where selection takes the trait, in the pair approximation."
    )
