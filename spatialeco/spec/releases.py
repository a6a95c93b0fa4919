"""Amounts that are put down at the start, at a point or over a disc."""

from typing import TYPE_CHECKING

from pydantic import Field

from spatialeco import formula
from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.section import Section
from spatialeco.spec.space import AXES, Point, Space
from spatialeco.spec.values import NonNegative

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec


class Release(Section):
    """An exact total, whatever the grid."""

    population: str = Field(description="A species or a type; in an ibm also a state.")
    at: Point | None = Field(None, description="[x], [x, y], {lon, lat} or a patch's name.")
    amount: NonNegative = Field(description="The total: an integral, a sum or a count.")
    radius: NonNegative = Field(0, description="Spread evenly over the habitat within this.")

    def position(self, space: Space | None) -> tuple[float, ...]:
        """The coordinates of `at`. Raises ValueError if they do not lie in the space."""
        if space is None:
            if self.at:
                raise ValueError("a model without 'space' has no positions")
            return ()
        position = space.position(self.at or ())
        if len(position) != len(space.counts):
            axes = AXES[: len(space.counts)]
            raise ValueError(f"in a {len(axes)}D space, write at: [{', '.join(axes)}]")
        for axis, value in enumerate(position):
            low, high = space.extent(axis)
            slack = 1e-9 * space.spacing[axis]
            if not low - slack <= value <= high + slack:
                place = f"{AXES[axis]} = {value:.10g}"
                raise ValueError(f"{place} is outside the domain, {low:.10g} to {high:.10g}")
        return position


def check_releases(spec: "SimulationSpec") -> None:
    """Raise a `Mistake` for a release that does not fit the model or the space."""
    known = spec.model.densities
    for index, release in enumerate(spec.start.releases or ()):
        with under("start", "releases", index):
            if release.population not in known:
                advice = formula.suggestion(release.population, known)
                cause = f"'{release.population}' is not a species or type; {advice}"
                raise Mistake("population", cause)
            with under("at"):
                if spec.space and spec.network:
                    spec.space.on_network(release.at or ())
                else:
                    release.position(spec.space)
            if release.radius and spec.network and not spec.axes:
                raise Mistake("radius", "this needs the columns x and y in space.patches")
            if spec.counted and abs(release.amount - round(release.amount)) > 1e-9 * release.amount:
                cause = f"must be a whole number of individuals, but is {release.amount:g}"
                raise Mistake("amount", cause)


def release_warnings(spec: "SimulationSpec") -> list[str]:
    """Of a later type that is released before it exists."""
    later = {p.name: p.species for p in spec.model.populations if not p.first}
    released = dict.fromkeys(release.population for release in spec.start.releases or ())
    return [
        f"start.releases come before the spin-up, in which '{label}' counts as the first type of "
        f"'{later[label]}'; at time 0 the species is split by share, wherever it then is"
        for label in released
        if spec.start.spin_up and label in later
    ]
