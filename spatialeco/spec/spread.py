"""Measuring the range of a population that spreads over a landscape."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from spatialeco import formula
from spatialeco.spec.errors import Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, NonNegative, Positive

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec


Levels = NonNegative | dict[str, NonNegative]


class LevelOptions(Section):
    """Of a measurement of the cells in which populations are at or above a level."""

    level: Levels | None = None
    species: Annotated[tuple[str, ...], ONE_OR_MORE] | None = Field(
        None, min_length=1, description="Species, types or states; by default every species."
    )

    def labels(self, spec: "SimulationSpec") -> list[str]:
        """Who is measured."""
        named = self.level if isinstance(self.level, dict) else ()
        return list(dict.fromkeys([*(self.species or spec.model.species), *named]))

    def level_of(self, label: str) -> float | None:
        """The level that was given for one of `labels`, if any."""
        return self.level.get(label) if isinstance(self.level, dict) else self.level

    def check_labels(self, spec: "SimulationSpec", measurement: str, needs: str) -> None:
        """Refuse unknown names, and a model without space. `needs` begins that message."""
        path, known = ("analysis", measurement), spec.model.densities
        if spec.space is None:
            raise Mistake(path, f"{needs} a 'space'")
        for label in self.labels(spec):
            if label not in known:
                key = ("species",) if label in (self.species or ()) else ("level", label)
                cause = f"'{label}' is not a species or type; {formula.suggestion(label, known)}"
                raise Mistake((*path, *key), cause)


class SpreadOptions(LevelOptions):
    """Options of `analysis.spread`."""

    level: Levels | None = Field(
        None,
        description="The density at which a cell is occupied, for all or by species; "
        "by default one individual, or a tenth of the final peak.",
    )
    from_: NonNegative | None = Field(
        None, alias="from", description="The first time used for the radial speed."
    )
    to: Positive | None = Field(None, description="The last time used for the radial speed.")

    def check(self, spec: "SimulationSpec") -> None:
        """Refuse unknown names, a model without space, and times in the wrong order."""
        self.check_labels(spec, "spread", "a range needs")
        if self.from_ is not None and self.to is not None and self.from_ >= self.to:
            raise Mistake(("analysis", "spread", "to"), "must be later than 'from'")
