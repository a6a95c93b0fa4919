"""Measuring the clusters of occupied cells."""

from typing import TYPE_CHECKING

from pydantic import Field

from spatialeco.spec.spread import LevelOptions, Levels

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec


class ClusterOptions(LevelOptions):
    """Options of `analysis.clusters`."""

    level: Levels | None = Field(
        None,
        description="The density at which a cell is occupied, for all or by species; "
        "by default one individual, or halfway between the lowest and the highest.",
    )

    def check(self, spec: "SimulationSpec") -> None:
        """Refuse unknown names, and a model without space."""
        self.check_labels(spec, "clusters", "clusters need")
