"""The summary: everything found about one result, as strict JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from spatialeco.analysis.checks import check_all
from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.spec.paths import look_up
from spatialeco.theory.findings import plain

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

    def json(self, item: Any, path: str) -> Any:
        """Plain findings without their arrays and remarks, and with null for NaN or infinity."""
        if isinstance(item, dict):
            if isinstance(item.get("warnings"), tuple):  # a population may be named `warnings`
                item = dict(item)
                self.undefined |= {f"{path}.{k}": why for k, why in item.pop("undefined").items()}
                self.predicted_by |= {f"{path}.{k}": v for k, v in item.pop("predicted_by").items()}
                self.warnings += [f"{path}: {text}" for text in item.pop("warnings")]
            kept = {key: value for key, value in item.items() if not isinstance(value, np.ndarray)}
            return {key: self.json(value, f"{path}.{key}") for key, value in kept.items()}
        if isinstance(item, list | tuple):
            kept_items = [value for value in item if not isinstance(value, np.ndarray)]
            return [self.json(value, f"{path}.{index}") for index, value in enumerate(kept_items)]
        item = item.item() if isinstance(item, np.generic) else item
        if isinstance(item, float) and not math.isfinite(item):
            self.undefined.setdefault(
                path, "it is infinite" if math.isinf(item) else "it has no value"
            )
            return None
        return item


def _standing(study: Study) -> tuple[dict[str, Any], list[str]]:
    result = study.result
    run = {"kind": study.spec.model.kind, "status": result.status, "seed": study.spec.seed}
    run |= result.json("details") or {}
    warnings = list(result.json("warnings") or [])
    if means := study.track("means"):
        run["time_reached"] = float(means.read("time", -1))
    if result.status != "complete":
        reached = f"up to t = {run['time_reached']:g}" if means else "before time 0"
        cause = f" ({result.attributes['failure']})" if "failure" in result.attributes else ""
        state = _UNFINISHED.get(result.status, result.status)
        warnings.insert(0, f"the run {state}{cause}; this analysis covers its frames {reached}")
    return run, warnings


def summarise(study: Study) -> dict[str, Any]:
    """Make every measurement that applies, and check the result against `expect`."""
    remarks = Remarks()
    remarks.undefined = measure(study)
    run, remarks.warnings = _standing(study)
    missing = list(remarks.undefined)
    summary = {"description": study.spec.description, "run": remarks.json(run, "run")}
    summary |= {key: remarks.json(plain(found), key) for key, found in study.measured.items()}
    summary |= {key: None for key in missing if "." not in key}
    if asked := study.spec.theory.asked():
        summary["theory"] = {
            k: remarks.json(plain(study.theory.get(k)), f"theory.{k}") for k in asked
        }
    summary["undefined"], summary["warnings"] = remarks.undefined, remarks.warnings
    summary["comparisons"] = []
    for quantity, prediction in remarks.predicted_by.items():
        pair = {"measured": _or_none(summary, quantity), "predicted": _or_none(summary, prediction)}
        if pair["predicted"] is not None:
            summary["comparisons"].append({"quantity": quantity, "prediction": prediction, **pair})
    checks = [asdict(check) for check in check_all(summary, study.spec.expect)]
    summary["checks"] = remarks.json(checks, "checks")
    return summary


def _or_none(summary: dict[str, Any], path: str) -> Any:
    try:
        return look_up(summary, path)
    except LookupError:
        return None


BOOKKEEPING = ("description", "undefined", "warnings", "comparisons", "checks")


def flattened(item: Any, path: str = "") -> dict[str, Any]:
    """The quantities of a summary by dotted path. Lists of plain values stay whole."""
    if isinstance(item, dict):
        parts = [(key, value) for key, value in item.items() if path or key not in BOOKKEEPING]
    elif isinstance(item, list) and any(isinstance(value, dict) for value in item):
        parts = list(enumerate(item))
    else:
        return {path: item}
    inner = (flattened(value, f"{path}.{key}" if path else str(key)) for key, value in parts)
    return {key: value for part in inner for key, value in part.items()}
