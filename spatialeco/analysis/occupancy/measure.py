"""The summary's `lattice`: everything measured on an automaton that the other kinds lack."""

from pkgutil import resolve_name
from typing import Any

from pydantic import ConfigDict

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import Findings

# As for any measurement, None means that it does not apply.
_PARTS = {
    "approximations": "series:measure_approximations",
    "decline": "series:measure_decline",
    "decay": "series:measure_decay",
    "coexistence": "coexistence:measure_coexistence",
    "trait": "trait:measure_trait",
    "neighbourhoods": "neighbourhoods:measure_neighbourhoods",
}


class LatticeFindings(Findings):
    """It has a field for each of the parts that apply."""

    model_config = ConfigDict(extra="allow")


@measurement("lattice", Coverage(None))
def measure_lattice(study: Study) -> LatticeFindings | None:
    if study.spec.model.kind != "automaton":
        return None
    found: dict[str, Any] = {}
    undefined = {}
    for key, function in _PARTS.items():
        try:
            if part := resolve_name(f"{__package__}.{function}")(study):
                found[key] = part
        except Undefined as why:
            found[key], undefined[key] = None, str(why)
    return LatticeFindings(**found, undefined=undefined)
