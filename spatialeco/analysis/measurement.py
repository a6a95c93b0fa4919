"""What a measurement is: a function of a `Study`, when it applies, and what it covers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.theory.findings import Found

# For what is read off recorded frames, whatever equations made them.
FRAMES_ALONE = Coverage(None, domains=None)
FRAMES_ON_A_GRID = Coverage(None)


@dataclass(frozen=True)
class Measurement:
    """Calling one gives None where it is not wanted, and raises `Undefined` if it has no value."""

    key: str  # in the summary
    function: Callable[[Study], Found | None]
    covers: Coverage
    applies: Callable[[Study], bool]  # whether the spec asks for it, outright or by default

    def __call__(self, study: Study) -> Found | None:
        """The findings for a study that has frames."""
        if not self.applies(study):
            return None
        self.covers.require(study.model, "this measurement")
        return self.function(study)


def measurement(
    key: str, covers: Coverage, applies: Callable[[Study], bool] = lambda _: True
) -> Callable[[Callable[[Study], Found | None]], Measurement]:
    """Make a function of a `Study` a measurement. List it in `analysis.measurements` too."""
    return lambda function: Measurement(key, function, covers, applies)
