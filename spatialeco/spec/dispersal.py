"""Dispersal kernels, and the lattice of patches that they act on."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.numerics import Floats
from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.kernels import check_kernel
from spatialeco.spec.patches import Outline
from spatialeco.spec.section import Section
from spatialeco.spec.space import Space
from spatialeco.spec.values import Expression, Flag, NonNegative, Probability, describe

if TYPE_CHECKING:
    from spatialeco.spec.model import Community, Population, Rules

MAX_REACH = 2_000  # cells, for a kernel that is listed as a table
NAMES = ("square", "disc", "ring", "gaussian", "exponential", "global", "weights", "links")
# Where the smooth kernels are cut off between patches, in ranges. Under 1e-6 of them lies beyond.
_CUT_OFF = {"gaussian": 5.5, "exponential": 17.0}
_SHAPES = {
    "gaussian": "exp(-(distance/range)^2/2)",
    "exponential": "exp(-distance/range)",
    "disc": "distance <= range",
}


def _kernel(value: object) -> str | Expression:
    if isinstance(value, str) and value.strip().lower() in NAMES:
        return value.strip().lower()
    if isinstance(value, str | Expression):
        return Expression.read(value)
    raise ValueError(f"expected a name or a formula of distance, but found {describe(value)}")


Kernel = Annotated[
    str | Expression,
    PlainValidator(_kernel, json_schema_input_type=str),
    PlainSerializer(lambda kernel: kernel if isinstance(kernel, str) else kernel.source),
]


class PatchSpace(Space):
    """A space across which individuals disperse by a kernel."""

    mixed: Flag = Field(
        False, description="The well-mixed control: everyone is spread over the whole habitat."
    )


class Dispersal(Section):
    """How many of a population leave their patch, and where they land."""

    fraction: Probability = Field(1.0, description="The share that disperses.")
    kernel: Kernel = Field("square", description=f"{', '.join(NAMES)}, or a formula of distance.")
    range: NonNegative = Field(
        1.0, description="The reach of a flat kernel; the length scale of a smooth one."
    )
    weights: tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...] | None = Field(
        None, description="For kernel 'weights': where movers land, as on a map (top row first)."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kernel == "weights") != (self.weights is not None):
            raise Mistake("weights", "'weights' and 'kernel: weights' go together")
        if self.kernel in ("ring", *_CUT_OFF) and self.range == 0:
            raise Mistake("range", f"must be above 0 for a {self.kernel} kernel")
        if self.weights is not None:
            if len({np.size(row) for row in self.weights}) > 1:
                raise Mistake("weights", "the rows differ in length")
            if not all(n % 2 for n in np.shape(self.weights)) or not np.sum(self.weights) > 0:
                raise Mistake("weights", "give an odd number along each axis, not all of them 0")
        return self

    @property
    def is_flat(self) -> bool:
        """Whether movers land evenly within `range`."""
        return self.kernel in ("square", "disc", "ring")

    @property
    def shape(self) -> Node | None:
        """The kernel as a formula of `distance`, not scaled; None if it is not round."""
        if isinstance(self.kernel, Expression):
            return self.kernel.tree
        if self.kernel not in _SHAPES:
            return None
        scale = {"range": formula.number(self.range)}
        return formula.substitute(formula.parse(_SHAPES[self.kernel]), scale)

    def is_table(self, has_lengths: bool) -> bool:
        """Whether `chances` lists it. A formula is never cut off, nor is a tail in a continuum."""
        return isinstance(self.kernel, str) and not (has_lengths and self.kernel in _CUT_OFF)

    def of(self, model: "Community[Rules]", population: "Population[Rules]") -> Self:
        """As a population has it: a formula then holds nothing but `distance` and numbers."""
        if isinstance(self.kernel, str):
            return self
        numbers = {key: formula.number(value) for key, value in model.constants().items()}
        tree = formula.substitute(model.expand(self.kernel, population), numbers)
        return self.model_copy(update={"kernel": Expression(self.kernel.source, tree)})

    def check(
        self, model: "Community[Rules]", population: "Population[Rules]", space: Space | None
    ) -> None:
        """Raise a `Mistake`, with its path from the top, if it does not fit the model or space."""
        path = (*population.path, "dispersal")
        if isinstance(kernel := self.kernel, Expression):
            tree, place = model.expand(kernel, population), (*path, "kernel")
            if "distance" not in formula.names(tree):
                advice = formula.suggestion(str(kernel.source), NAMES)
                cause = f"'{kernel.source}' is not a choice here, nor a formula of distance"
                raise Mistake(place, f"{cause}; {advice}")
            others = [*model.densities, *model.maps, *(model.noise or ()), "x", "y", "t"]
            others += space.network.maps if space and space.network else ()
            model.check_formula(kernel, place, ["distance", *population.rules.parameters, *others])
            check_kernel(tree, model.constants(), place, "dispersal")
        if self.kernel == "links" and not (space and space.links):
            cause = "this kernel needs space.links, a CSV file with the columns from and to"
            raise Mistake((*path, "kernel"), cause)
        if space:
            with under(*path):
                self.check_fits(space)

    def check_fits(self, space: Space) -> None:
        """Raise a `Mistake` if the kernel was written for another kind of space."""
        if space.network:
            return self._check_fits_network(space, space.network)
        dimensions = len(space.counts)
        if self.weights is not None and np.ndim(self.weights) != dimensions:
            form = "a list of numbers" if dimensions == 1 else "a list of rows"
            raise Mistake("weights", f"in a {dimensions}D space, give {form}")
        if self.kernel in ("global", "weights") or not self.is_table(space.has_lengths):
            return
        if self.kernel in ("square", "ring") and not space.has_lengths and self.range % 1:
            raise Mistake("range", f"a {self.kernel} kernel needs a whole number of patches")
        if self.range * _CUT_OFF.get(str(self.kernel), 1) > MAX_REACH * min(space.spacing):
            cause = f"a {self.kernel} kernel may reach at most {MAX_REACH:,} cells"
            raise Mistake("range", f"{cause}; a kernel that is a formula of distance has no limit")
        if self.kernel == "ring" and not any(self.reach(space.spacing)):
            raise Mistake("range", "no other cell lies within it; use more space.cells")

    def _check_fits_network(self, space: Space, network: Outline) -> None:
        if self.kernel in ("square", "ring", "weights"):
            choices = "links, global, disc, gaussian, exponential or a formula of distance"
            cause = f"'{self.kernel}' needs a grid" + " (and is the default)" * (
                "kernel" not in self.model_fields_set
            )
            raise Mistake("kernel", f"{cause}; on a network, choose {choices}")
        if self.shape is not None and not network.axes:
            other = "write kernel: links" if space.links else "write kernel: global"
            cause = "a kernel of distance needs the columns x and y in space.patches"
            raise Mistake("kernel", f"{cause}; or {other}")

    def reach(self, spacing: Sequence[float]) -> list[int]:
        """The longest move of a named kernel along x and y, in cells of these widths."""
        length = self.range * _CUT_OFF.get(str(self.kernel), 1)
        return [math.floor(length / width * (1 + 1e-14)) for width in spacing]

    def chances(self, spacing: Sequence[float]) -> Floats:
        """The chance of each offset for one who disperses, indexed ([y,] x) about the centre.

        Only for a kernel that `is_table`, and not `global`, for which each cell is equally likely.
        """
        if self.kernel == "global" or isinstance(self.kernel, Expression):
            raise ValueError("this kernel is not a table of offsets")
        if self.weights is not None:
            weights = np.array(self.weights, dtype=np.float64)
            if weights.ndim != len(spacing):
                raise ValueError(f"the weights are {weights.ndim}D, unlike the space")
            weights = weights[::-1] if weights.ndim == 2 else weights
            return weights / weights.sum()
        along = zip(self.reach(spacing), spacing, strict=True)
        offsets = [np.arange(-reach, reach + 1) * width for reach, width in along]
        squared = np.square(np.meshgrid(*offsets)).sum(axis=0)
        if self.kernel == "gaussian":
            weights = np.exp(-squared / (2 * self.range**2))
        elif self.kernel == "exponential":
            weights = np.exp(-np.sqrt(squared) / self.range)
        else:
            disc = squared <= self.range**2 * (1 + 1e-14)
            inside = {"square": squared >= 0, "ring": squared > 0, "disc": disc}
            weights = inside[self.kernel].astype(np.float64)
        return weights / weights.sum()
