"""The table of measurements.

A measurement is a function of a `Study` with frames. It returns `Findings`, or a list or dict of
them; or None where it does not apply. It raises `Undefined` if it applies but has no value. Each
can read those before it in `study.measured`.
"""

from pkgutil import resolve_name

from spatialeco.analysis import dispersal, fronts, individuals, lattice, patterns, traits
from spatialeco.analysis.study import Study
from spatialeco.theory.findings import Undefined

_GENERAL = {
    "means": "spatialeco.analysis.means:measure_means",
    "extinction": "spatialeco.analysis.extinction:measure_extinction",
}
_AREAS = (dispersal, individuals, lattice, fronts, patterns, traits)
# Two kinds may measure the same key, each in its own way.
MEASUREMENTS = [*_GENERAL.items(), *(item for area in _AREAS for item in area.MEASUREMENTS.items())]


def measure(study: Study) -> dict[str, str]:
    """Fill in `study.theory` and `study.measured`. Returns why other entries are undefined."""
    undefined = {}
    if stored := study.result.theory():
        from spatialeco.theory.entries import restored

        for entry, found in restored(stored).items():
            if isinstance(found, Undefined):
                undefined[f"theory.{entry}"] = str(found)
            else:
                study.theory[entry] = found
    if study.spec.simulates:
        for key, function in MEASUREMENTS:
            try:
                if study.track("means") is None:
                    raise Undefined("the run has not reached time 0")
                if (found := resolve_name(function)(study)) is not None:
                    study.measured[key] = found
            except Undefined as why:
                if study.track("means") or key == "means":
                    undefined[key] = str(why)
    return undefined
