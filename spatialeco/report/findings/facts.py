"""What a sentence may draw on, and what a topic of the findings is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.phrases import number
from spatialeco.spec.paths import look_up


@dataclass
class Facts:
    """One run's summary, with the study that it was made from."""

    summary: Summary
    study: Study
    compared: set[str] = field(default_factory=set)  # quantities already set beside theory

    def at(self, path: str) -> Any:
        """The value at a dotted path of the summary, or None."""
        try:
            return look_up(self.summary, path)
        except LookupError:
            return None

    def why(self, path: str) -> str:
        """The reason for which a path has no value."""
        return str(self.summary["undefined"].get(path, "it has no value"))

    def predicted(self, path: str) -> Any:
        """Theory's value for a measured quantity, or None. The caller is to state it."""
        self.compared.add(path)
        pairs = self.summary["comparisons"]
        return next((pair["predicted"] for pair in pairs if pair["quantity"] == path), None)

    def beside(self, path: str, by: str = "theory") -> str:
        """As in ' (theory: 1.5)', to follow a measured number; empty without a prediction."""
        value = self.predicted(path)
        return "" if value is None else f" ({by}: {number(value, 4)})"


# Is given the part of the summary under the topic's key. The weightiest sentence comes first, and
# each may rely on those before it: where room is short, they are dropped from the end.
Wording = Callable[[Facts, Any], Iterable[str]]


@dataclass(frozen=True)
class Topic:
    """How one key of the summary is put into words."""

    title: str  # of up to 11 characters
    wording: Wording | None  # None if another topic says it all
    figures: tuple[str, ...] = ()  # those that show it, the best first
    essential: int = 1  # as in `Finding`; with 0 it is only named, unless the spec asks for it


@dataclass(frozen=True)
class Finding:
    """What is said under one title."""

    title: str
    sentences: tuple[str, ...]
    essential: int = 1  # how many of them are the last to be cut


@dataclass(frozen=True)
class Brief:
    """All that is said of a run or a sweep."""

    description: str
    scope: str  # what was run
    findings: tuple[Finding, ...]
    unworded: tuple[str, ...]  # keys of routine measurements, of which nothing is said
    warnings: tuple[str, ...]
    note: str  # on how to read the numbers
    figures: tuple[str, ...]  # names of figures, the most telling first
