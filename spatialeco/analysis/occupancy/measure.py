"""The summary's `lattice`: everything measured on an automaton that the other kinds lack."""

from collections.abc import Callable, Iterable

from pydantic import ConfigDict

from spatialeco.analysis.measurement import FRAMES_ALONE, Measurement
from spatialeco.analysis.study import Study
from spatialeco.spec.kinds import is_automaton
from spatialeco.theory.findings import Findings, Found, reasons_for


class LatticeFindings(Findings):
    """It has a field for each of the parts that apply."""

    model_config = ConfigDict(extra="allow")


def lattice_of(parts: Callable[[], Iterable[Measurement]]) -> Measurement:
    """Measurements of an automaton as one, with each under its own key."""

    def measure(study: Study) -> LatticeFindings:
        measured: dict[str, Found | None] = {}
        undefined: dict[str, str] = {}
        for part in parts():
            with reasons_for(undefined, part.key):
                if findings := part(study):
                    measured[part.key] = findings
            if part.key in undefined:
                measured[part.key] = None
        return LatticeFindings.model_validate(measured | {"undefined": undefined})

    return Measurement("lattice", measure, FRAMES_ALONE, lambda s: is_automaton(s.spec))
