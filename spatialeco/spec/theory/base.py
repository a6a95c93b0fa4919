"""The base of a theory entry's options, and of a kind's `theory` section."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
from spatialeco.spec.model import Community
from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, Number, Positive

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


Numbers = Annotated[tuple[Number, ...], ONE_OR_MORE]
Near = Annotated[
    dict[str, Number] | None,
    Field(description="Densities that choose among a continuum of states; by default the start."),
]
SeasonLength = Annotated[
    Positive | None,
    Field(description="The period after which the equations repeat; by default the pulses'."),
]
Names = Annotated[tuple[str, ...], ONE_OR_MORE]


def check_species(spec: "Spec", labels: Iterable[str], key: str) -> None:
    """Refuse a name under an entry's `key` that is not a species."""
    assert isinstance(spec.model, Community)
    for label in labels:
        if label not in spec.model.species:
            advice = suggestion(label, spec.model.species)
            raise Mistake((key,), f"'{label}' is not a species; {advice}")


class Options(Section):
    """The options of one theory entry."""

    def check(self, spec: Any) -> None:  # so that an override can name its own kind of spec
        """Raise a `Mistake`, with a path from this entry, if the options do not fit the spec."""

    def savings(self, quantity: str) -> dict[str, object]:
        """Other values of options that spare work, if only one result of the entry is wanted."""
        return {}


def check_part(spec: "Spec", key: str, part: Options) -> None:
    """Check options that lie under a key of an entry."""
    try:
        part.check(spec)
    except Mistake as mistake:
        raise Mistake((key, *mistake.path), mistake.cause) from None


class Entries(Section):
    """One field for each entry: its `Options`, or None when it is not asked for."""

    @classmethod
    def long_form(cls, data: object) -> object:
        """An entry's name alone takes its defaults."""
        if not isinstance(data, dict):
            return data
        return {key: {} if value in (None, True) else value for key, value in data.items()}

    def asked(self) -> dict[str, Options]:
        """The options of each entry that is asked for."""
        return {key: options for key, options in self if options is not None}
