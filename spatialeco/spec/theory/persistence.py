"""Whether a population persists."""

from typing import TYPE_CHECKING

from pydantic import Field

from spatialeco.spec.theory.base import Names, Near, Options, SeasonLength, check_species

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class PersistenceOptions(Options):
    """Growth when rare, in empty space and among residents."""

    residents: Names = Field(
        (), description="Species at whose steady state the others' invasion_rate is found."
    )
    near: Near = None
    season: SeasonLength = None

    def check(self, spec: "Spec") -> None:
        """Refuse names that are not species."""
        check_species(spec, self.residents, "residents")
        check_species(spec, self.near or (), "near")
