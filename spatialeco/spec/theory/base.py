"""The base of a theory entry's options, and of a kind's `theory` section."""

from typing import TYPE_CHECKING, Any

from spatialeco.spec.section import Section

if TYPE_CHECKING:
    from spatialeco.spec.spec import Spec


class Options(Section):
    def check(self, spec: "Spec") -> None:
        """Raise a `Mistake`, with a path from this entry, if the options do not fit the spec."""


class Entries(Section):
    """One field for each entry: its `Options`, or None when it is not asked for."""

    @classmethod
    def long_form(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: {} if value in (None, True) else value for key, value in data.items()}

    def asked(self) -> dict[str, Options]:
        return {key: options for key, options in self if options is not None}
