"""The summary: everything found about one result, as strict JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from spatialeco.analysis.checks import check_all
from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.spec.paths import REMARKS, look_up
from spatialeco.theory import THEORY_VERSION
from spatialeco.theory.findings import NOT_STORED, Findings, findings_in, plain

Summary = dict[str, Any]  # summary.json or a part of it, whose keys the user's spec decides

_UNFINISHED = {
    "running": "is still going, or was killed",
    "interrupted": "was interrupted",
    "failed": "failed",
}


class Remarks:
    """Gathers the reasons, warnings and pairings of findings under their full paths."""

    def __init__(self) -> None:
        self.undefined: dict[str, str] = {}
        self.warnings: list[str] = []
        self.predicted_by: dict[str, str] = {}

    def json(self, item: object, path: str) -> object:
        """Findings without their arrays and remarks, and with null for NaN or infinity."""
        findings = dict(findings_in(item, path))
        for at, each in findings.items():
            self.undefined |= {f"{at}.{key}": why for key, why in each.undefined.items()}
            self.predicted_by |= {f"{at}.{key}": by for key, by in each.predicted_by.items()}
            self.warnings += [f"{at}: {text}" for text in each.warnings]
        return self._strict(plain(item), path, findings)

    def _strict(self, item: object, path: str, findings: dict[str, Findings]) -> object:
        if self.undefined.get(path) == NOT_STORED:
            return None
        if isinstance(item, dict):
            remarks = REMARKS if path in findings else ()  # a population may be named `warnings`
            return {
                key: self._strict(value, f"{path}.{key}", findings)
                for key, value in item.items()
                if key not in remarks and not isinstance(value, np.ndarray)
            }
        if isinstance(item, list | tuple):
            kept = ((n, value) for n, value in enumerate(item) if not isinstance(value, np.ndarray))
            return [self._strict(value, f"{path}.{n}", findings) for n, value in kept]
        item = item.item() if isinstance(item, np.generic) else item
        if isinstance(item, float) and not math.isfinite(item):
            why = "it is infinite" if math.isinf(item) else "it has no value"
            self.undefined.setdefault(path, why)
            return None
        return item


def _about_run(study: Study) -> tuple[Summary, list[str]]:
    """The summary's `run`, and the warnings that concern the result as a whole."""
    result = study.result
    run: Summary = {"kind": study.spec.model.kind, "status": result.status, "seed": study.spec.seed}
    run |= result.json("details") or {}
    warnings = list(result.json("warnings") or [])
    if means := study.track("means"):
        run["time_reached"] = float(means.read("time", -1))
    if result.status != "complete":
        reached = f"up to t = {run['time_reached']:g}" if means else "before time 0"
        cause = f" ({result.attributes['failure']})" if "failure" in result.attributes else ""
        state = _UNFINISHED.get(result.status, result.status)
        warnings.insert(0, f"the run {state}{cause}; this analysis covers its frames {reached}")
    if study.spec.theory.asked() and result.theory_version < THEORY_VERSION:
        warnings.append(
            "an earlier spatialeco worked out this theory, and some predictions have been "
            "corrected since; `spatialeco run` with the same spec and output renews them"
        )
    return run, warnings


def summarise(study: Study) -> Summary:
    """Make every measurement that applies, and check the result against `expect`."""
    remarks = Remarks()
    remarks.undefined = measure(study)
    run, remarks.warnings = _about_run(study)
    missing = list(remarks.undefined)
    summary: Summary = {"description": study.spec.description, "run": remarks.json(run, "run")}
    summary |= {key: remarks.json(found, key) for key, found in study.measured.items()}
    summary |= {key: None for key in missing if "." not in key}
    if asked := study.spec.theory.asked():
        summary["theory"] = {k: remarks.json(study.theory.get(k), f"theory.{k}") for k in asked}
    summary["undefined"], summary["warnings"] = remarks.undefined, remarks.warnings
    summary["comparisons"] = []
    for quantity, prediction in remarks.predicted_by.items():
        pair = {"measured": _or_none(summary, quantity), "predicted": _or_none(summary, prediction)}
        if (error := _or_none(summary, f"{quantity}_error")) is not None:
            pair["error"] = error
        if pair["predicted"] is not None:
            summary["comparisons"].append({"quantity": quantity, "prediction": prediction, **pair})
    checks = [asdict(check) for check in check_all(summary, study.spec.expect)]
    summary["checks"] = remarks.json(checks, "checks")
    return summary


def _or_none(summary: Summary, path: str) -> object:
    try:
        return look_up(summary, path)
    except LookupError:
        return None


BOOKKEEPING = ("description", "undefined", "warnings", "comparisons", "checks")


def flattened(item: object, path: str = "") -> Summary:
    """The quantities of a summary by dotted path. Lists of plain values stay whole."""
    if isinstance(item, dict):
        parts = [(key, value) for key, value in item.items() if path or key not in BOOKKEEPING]
    elif isinstance(item, list) and any(isinstance(value, dict) for value in item):
        parts = list(enumerate(item))
    else:
        return {path: item}
    inner = (flattened(value, f"{path}.{key}" if path else str(key)) for key, value in parts)
    return {key: value for part in inner for key, value in part.items()}
