"""Whether a population persists."""

from typing import TYPE_CHECKING

from pydantic import Field

from spatialeco.spec.theory.base import Names, Options, check_species

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class PersistenceOptions(Options):
    residents: Names = Field(
        (), description="Species at whose steady state the others' invasion_rate is found."
    )

    def check(self, spec: "Spec") -> None:
        check_species(spec, self.residents, "residents")
