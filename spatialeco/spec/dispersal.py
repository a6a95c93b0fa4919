"""Dispersal kernels, and the lattice of patches that they act on."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spatialeco.numerics import Floats
from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.space import Space
from spatialeco.spec.values import ANY_CASE, Flag, NonNegative, Probability, bounded

MAX_REACH = 2_000  # patches
# Where the smooth kernels are cut off, in ranges. Less than 1e-6 of the weight lies beyond.
_CUT_OFF = {"gaussian": 5.5, "exponential": 17.0}

Kernel = Literal["square", "disc", "ring", "gaussian", "exponential", "global", "weights"]


class PatchSpace(Space):
    """A space across which individuals disperse by a kernel."""

    mixed: Flag = Field(
        False, description="The well-mixed control: everyone is spread over the whole habitat."
    )


class Dispersal(Section):
    """How many of a population leave their patch, and where they land."""

    fraction: Probability = Field(1.0, description="The share that disperses.")
    kernel: Annotated[Kernel, ANY_CASE] = "square"
    range: Annotated[NonNegative, bounded(0, MAX_REACH)] = Field(
        1.0, description="The reach of a flat kernel; the length scale of a smooth one."
    )
    weights: tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...] | None = Field(
        None, description="For kernel 'weights': where movers land, as on a map (top row first)."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kernel == "weights") != (self.weights is not None):
            raise Mistake("weights", "'weights' and 'kernel: weights' go together")
        if self.kernel in ("square", "ring") and self.range != round(self.range):
            raise Mistake("range", f"a {self.kernel} kernel needs a whole number of patches")
        if self.kernel in ("ring", *_CUT_OFF) and self.range == 0:
            raise Mistake("range", f"must be above 0 for a {self.kernel} kernel")
        if self.range * _CUT_OFF.get(self.kernel, 1) > MAX_REACH:
            raise Mistake("range", f"the kernel reaches past the limit of {MAX_REACH} patches")
        if self.weights is not None:
            if len({np.size(row) for row in self.weights}) > 1:
                raise Mistake("weights", "the rows differ in length")
            if not all(n % 2 for n in np.shape(self.weights)) or not np.sum(self.weights) > 0:
                raise Mistake("weights", "give an odd number along each axis, not all of them 0")
        return self

    def check_fits(self, dimensions: int) -> None:
        """Raise a `Mistake` if the kernel was written for another number of dimensions."""
        if self.weights is not None and np.ndim(self.weights) != dimensions:
            form = "a list of numbers" if dimensions == 1 else "a list of rows"
            raise Mistake("weights", f"in a {dimensions}D space, give {form}")

    def chances(self, dimensions: int) -> Floats:
        """The chance of each offset for one who disperses, indexed ([y,] x) about the centre.

        Kernel `global` has no offsets: each patch is equally likely.
        """
        if self.kernel == "global":
            raise ValueError("a global kernel has no offsets")
        if self.weights is not None:
            weights = np.array(self.weights, dtype=np.float64)
            if weights.ndim != dimensions:
                raise ValueError(f"the weights are {weights.ndim}D but the space is {dimensions}D")
            weights = weights[::-1] if dimensions == 2 else weights
            return weights / weights.sum()
        reach = math.floor(self.range * _CUT_OFF.get(self.kernel, 1))
        squared = ((np.indices((2 * reach + 1,) * dimensions) - reach) ** 2).sum(axis=0)
        if self.kernel == "gaussian":
            weights = np.exp(-squared / (2 * self.range**2))
        elif self.kernel == "exponential":
            weights = np.exp(-np.sqrt(squared) / self.range)
        else:
            inside = {"square": squared >= 0, "ring": squared > 0, "disc": squared <= self.range**2}
            weights = inside[self.kernel].astype(np.float64)
        return weights / weights.sum()
