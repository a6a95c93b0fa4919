"""The measured exclusion of each later type, beside what the paper's formulas predict."""

import numpy as np
from pydantic import Field

from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.exclusion import (
    Exclusion,
    exclusion_of,
    half_time,
    invasion_exponent,
)
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.sources.savill_hogeweg.formulas import share_after
from spatialeco.analysis.sources.savill_hogeweg.predictions import Kind, Prediction, TypePair
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.spec.model import Population, Rules
from spatialeco.theory.findings import Array, reasons_for


class PredictedExclusion(Exclusion):
    """With the paper's lambda, and the invasion exponent that it estimates."""

    predicted: float | None = Field(None, alias="lambda")
    lambda_kind: Kind = "rate"
    lambda_formula: str | None = None  # its key in `formulas`
    predicted_half_time: float | None = None
    invasion_exponent: float | None = None
    formulas: dict[str, Prediction] = Field({})
    predicted_share: Array = Field(np.empty(0))  # by eq. 31 or eq. 58


def _predicted_share(study: Study, pair: TypePair, time: Array) -> Array:
    labels = (pair.later.name, pair.first.name, pair.later.species)
    own, resident, total = (float(study.total(study.means, label, 0)) for label in labels)
    if not 0 < own < own + resident:
        raise Undefined("it or the first type is absent at the start")
    log_gain = pair.log_gain(time)
    if own + resident < total * (1 - 1e-9):
        raise Undefined("the formula is for two types")
    return share_after(own / (own + resident), log_gain)


def _with_formulas(study: Study, later: Population[Rules]) -> PredictedExclusion:
    measured = exclusion_of(study, later)
    fields, undefined, path = dict(measured), dict(measured.undefined), f"exclusion.{later.name}"
    with reasons_for(undefined, "invasion_exponent"):
        fields["invasion_exponent"] = invasion_exponent(study, later)
    with reasons_for(undefined, "lambda", "predicted_half_time"):
        if not movement.disperses(study):
            raise Undefined("there is no formula for this kind of model")
        pair = TypePair(study, later)
        formulas = pair.predictions()
        if (paper := formulas[pair.equation]).value is None:
            undefined["lambda"] = paper.undefined["value"]
        average = "formulas.cycle_average.value" if pair.discrete else "lambda"
        predicted_by = {"rate": f"{path}.{average}"}  # a multiplier at the trough is no rate
        if study.track("invasion"):
            predicted_by["invasion_exponent"] = f"{path}.formulas.gradient.value"
        fields |= {
            "predicted": paper.value,
            "lambda_kind": pair.kind,
            "lambda_formula": pair.equation,
            "formulas": formulas,
            "predicted_by": predicted_by,
            "warnings": (*measured.warnings, *pair.warnings(paper)),
        }
        with reasons_for(undefined, "predicted_half_time"):
            fields["predicted_share"] = _predicted_share(study, pair, measured.time)
            fields["predicted_half_time"] = half_time(measured.time, fields["predicted_share"])
    return PredictedExclusion(**fields | {"undefined": undefined})


# Shares are read off the frames. `TypePair` requires a coverage of its own for the formulas.
@measurement("exclusion", FRAMES_ALONE, lambda study: bool(study.later_types))
def measure_exclusion(study: Study) -> dict[str, PredictedExclusion]:
    """For each type after its species' first."""
    return {later.name: _with_formulas(study, later) for later in study.later_types}
