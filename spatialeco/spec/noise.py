"""Environmental noise: normal fields of mean 0 and variance 1, which formulas use as maps.

Like a map's file, the seed settles every field, so that solvers, theory and figures see the same.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.numerics import Floats
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.times import BandTimes
from spatialeco.spec.values import Formula, Number, Positive, bounded

if TYPE_CHECKING:
    from spatialeco.numerics.random_fields import Lattice, Root, Series
    from spatialeco.spec.simulation import SimulationSpec

_STREAM = 1000  # apart from those of the start and the solvers
_NOTICEABLE = 1e-3  # an error of a correlation that a million draws would show


class Noise(Section):
    """One entry of `model.noise`."""

    every: Positive | None = Field(None, description="How often it is redrawn; by default never.")
    correlation: Formula = Field(  # type: ignore[assignment]
        0, description="Between two different places: a number, or a formula of distance."
    )
    autocorrelation: Annotated[Number, bounded(-1, 1)] = Field(
        0, description="Between one draw and the next."
    )

    @classmethod
    def long_form(cls, data: object) -> object:
        """A bare name has the defaults."""
        return {} if data is None else data

    @model_validator(mode="after")
    def _redrawn_if_correlated(self) -> Self:
        if self.autocorrelation and self.every is None:
            cause = "it is drawn only once; say how often it is redrawn, as in every: 1"
            raise Mistake("autocorrelation", cause)
        return self

    @cached_property
    def times(self) -> BandTimes | None:
        """When it is drawn, if more than once. Draw 0 is at time 0; a spin-up has those before."""
        return BandTimes(every=float(self.every), repeat=True) if self.every else None  # type: ignore[call-arg]

    def draw_at(self, time: float) -> int:
        """The number of the draw that holds at a time."""
        return self.times.latest(time, 1) if self.times else 0


def check_noise(spec: SimulationSpec, most_draws: int) -> None:
    """Raise a `Mistake` for what is wrong whatever the places are."""
    model, span = spec.model, spec.time.end + spec.start.spin_up if spec.time else 0
    for label, noise in (model.noise or {}).items():
        path: KeyPath = ("model", "noise", label)
        if (every := noise.every) and spec.discrete and every != round(every):
            raise Mistake((*path, "every"), "must be a whole number of generations")
        if every and span > most_draws * every:
            raise Mistake((*path, "every"), f"it would be drawn over {most_draws:,} times")
        path += ("correlation",)
        others = [*model.densities, *spec.places, "t"]
        model.check_formula(noise.correlation, path, ["distance", *others])
        tree = _correlation(spec, label)
        if unknown := set(formula.names(tree)) - {"distance"}:
            raise Mistake(path, f"it may use only distance and parameters, not '{min(unknown)}'")
        if not formula.names(tree):
            if not abs(value := formula.evaluate(tree, {})) <= 1:
                raise Mistake(path, f"a correlation lies from -1 to 1, but this is {value:.6g}")
        elif spec.network and not spec.axes:
            cause = "the patches have no distances; give them columns x and y, or write a number"
            raise Mistake(path, cause)


def _correlation(spec: SimulationSpec, label: str) -> Node:
    """In `distance` and numbers."""
    assert spec.model.noise
    numbers = {key: formula.number(value) for key, value in spec.model.constants().items()}
    return formula.substitute(spec.model.expand(spec.model.noise[label].correlation), numbers)


def reshaped_noise(
    spec: SimulationSpec, trees: Sequence[Node], constants: Mapping[str, float]
) -> list[str]:
    """The noises of some formulas or of the habitat whose correlation other `constants` change."""
    model, own = spec.model, spec.model.constants()
    habitat = [model.expand(spec.space.habitat.where)] if spec.space and spec.space.habitat else []
    moved, used = (
        {key for key in own if constants[key] != own[key]},
        formula.names(*trees, *habitat),
    )
    return [
        label
        for label, noise in (model.noise or {}).items()
        if label in used and moved.intersection(formula.names(model.expand(noise.correlation)))
    ]


@lru_cache(maxsize=4)  # the runs of a sweep mostly share theirs
def _root(tree: Node, places: int | Lattice | bytes) -> Root:
    """places: their number if distance plays no part; or a grid; or each patch's x and y."""
    from spatialeco.numerics.random_fields import Shared, at_points, on_lattice

    evaluate = formula.evaluator([tree])

    def correlation(distance: Floats) -> Floats:
        return np.asarray(evaluate({"distance": distance})[0])

    if isinstance(places, int):
        return Shared(float(evaluate({})[0]) if places > 1 else 0.0, places)
    if isinstance(places, bytes):
        return at_points(correlation, np.frombuffer(places).reshape(2, -1).T)
    return on_lattice(correlation, places)


def root_of(spec: SimulationSpec, label: str) -> Root:
    """What correlates a noise's places. Raises a `Mistake` if no field has that correlation."""
    from spatialeco.numerics.random_fields import Impossible, Lattice

    tree, count, space = _correlation(spec, label), int(np.prod(spec.shape)), spec.space
    places: int | Lattice | bytes = count
    if space and count > 1 and formula.names(tree):
        if spec.network:
            x, y = spec.grids["x"], spec.grids.get("y", np.zeros(count))
            places = np.array([x, y], dtype=float).tobytes()
        else:
            rings = tuple(map(space.boundary.periodic, range(len(spec.shape))))
            places = Lattice(spec.shape, space.spacing[::-1], rings[::-1])
    try:
        return _root(tree, places)
    except Impossible as why:
        raise Mistake(("model", "noise", label, "correlation"), str(why)) from None


def series_of(spec: SimulationSpec, label: str) -> Series:
    """A noise's fields, flattened, by the number of the draw. Its name picks its stream."""
    from spatialeco.numerics.random_fields import Series

    assert spec.model.noise
    seed = np.random.SeedSequence(spec.seed, spawn_key=(_STREAM, zlib.crc32(label.encode())))
    return Series(root_of(spec, label), float(spec.model.noise[label].autocorrelation), seed)


def noise_warnings(spec: SimulationSpec) -> list[str]:
    """Of correlations that are only nearly met."""
    warnings = []
    for label in spec.model.noise or ():
        if spec.network and not spec.grids:  # the tables have not been read
            break
        if (error := root_of(spec, label).error) > _NOTICEABLE:
            space, why = spec.space, "there are too many places to draw it exactly"
            if (
                space
                and not spec.network
                and any(map(space.boundary.periodic, range(len(spec.shape))))
            ):
                why = "it has not faded halfway round the periodic space; shorten its range"
            warnings.append(
                f"the correlation of the noise '{label}' is off by up to {error:.2g}: {why}"
            )
    return warnings
