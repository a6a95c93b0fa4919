"""What a theory entry is: a function of a model, the type of its findings, and what it covers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import GenericAlias, UnionType
from typing import TypeVar

from spatialeco.domain import GRIDS, NETWORK
from spatialeco.model import Model
from spatialeco.model.terms import Coverage
from spatialeco.spec import Spec
from spatialeco.theory.findings import Found

S = TypeVar("S", bound=Spec)
OptionsT = TypeVar("OptionsT")


@dataclass(frozen=True)
class Entry:
    """Calling one raises `Undefined` for a model that it does not cover, or if it has no value."""

    function: Callable[..., Found]
    returns: type | GenericAlias | UnionType  # `Findings` classes, or a list or dict of them
    covers: Coverage

    def __call__(self, model: Model[Spec], options: object) -> Found:
        """The findings for a model, with the entry's options from its spec."""
        self.covers.require(model)
        return self.function(model, options)


def entry(
    returns: type | GenericAlias | UnionType, covers: Coverage
) -> Callable[[Callable[[Model[S], OptionsT], Found]], Entry]:
    """Make a function of (model, options) an entry. List it in `theory.entries` too."""
    return lambda function: Entry(function, returns, covers)


def with_networks(covers: Coverage) -> Coverage:
    """The same terms, on a network of patches as well as on grids."""
    return replace(covers, domains=GRIDS | {NETWORK})
