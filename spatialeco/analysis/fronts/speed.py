"""A front's measured speed with its uncertainty, beside the prediction; for a pde and a cml alike.

A pulled front nears its speed c slowly, whatever the model (Ebert and van Saarloos 2000):

    position = c t - 3 ln(t) / (2 decay) - 3 sqrt(pi / (diffusivity t)) / decay^2 + ...

`limit_speed` is fitted without the logarithm, and the next term counts as an error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.analysis.fronts.prediction import FrontType, Prediction, path_of
from spatialeco.analysis.study import Study
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.fits import slope
from spatialeco.theory.findings import Array, Findings, reasons_for

if TYPE_CHECKING:
    from spatialeco.theory.fronts.pulled import Edge

_FASTER = 0.02  # a front that outruns linear theory by this share is not pulled
_OF_THEORY = ("limit_speed", "limit_speed_error", "predicted_speed", "type")


class ComparedSpeed(Findings):
    """What is said of the speed of a front of densities."""

    speed: float | None  # in the lab frame; positive if it advances
    speed_error: float | None
    limit_speed: float | None  # without the lag of a pulled front, which fades as 1/t
    limit_speed_error: float | None
    predicted_speed: float | None  # the one that the equations select
    type: FrontType | None  # by theory
    expected_speed: Array  # at each time: the prediction, less any lag

    @classmethod
    def unknown(cls, why: str, frames: int) -> ComparedSpeed:
        """For a front whose speed cannot be measured."""
        keys = ("speed", "speed_error", *_OF_THEORY)
        values = dict.fromkeys(keys) | {"expected_speed": np.full(frames, np.nan)}
        return cls.model_validate(values | {"undefined": dict.fromkeys(keys, why)})


def _error(time: Floats, position: Floats) -> float:
    """Of a slope: from the scatter about its line, and from how far it drifts between halves."""
    centred, half = time - time.mean(), (len(time) + 1) // 2
    scatter = position - position.mean() - slope(time, position) * centred
    standard = math.sqrt(scatter @ scatter / max(len(time) - 2, 1) / (centred @ centred))
    if half < 2:
        return standard
    drift = slope(time[-half:], position[-half:]) - slope(time[:half], position[:half])
    return math.hypot(standard, drift)


def _lags(edge: Edge, age: Floats, curved: bool) -> tuple[Floats, Floats]:
    """The first and the second term of the lag. A circle's curvature adds a third to the first."""
    if not (edge.stationary and edge.diffusivity > 0):
        return 0 * age, 0 * age
    second = 3 * np.sqrt(np.pi / (edge.diffusivity * age)) / edge.decay**2
    return (2.0 if curved else 1.5) * np.log(age) / edge.decay, second


def compared(
    study: Study,
    age: Floats,
    position: Floats,
    late: Flags,
    predict: Callable[[float], Prediction],
    *,
    direction: int,
    curved: bool = False,
) -> ComparedSpeed:
    """The speed over the `late` frames, from the position at each time since the front arose.

    predict: is given the measured speed.
    curved: whether it spreads from a point on a plane.
    """
    time, place = age[late], position[late]
    speed, undefined, warnings = slope(time, place), dict[str, str](), list[str]()
    prediction, limit, limit_error, expected = None, None, None, np.full(len(age), np.nan)
    with reasons_for(undefined, *_OF_THEORY):
        try:
            prediction = predict(speed)
        except Undefined as why:
            raise Undefined(f"theory gives this front no speed: {why}") from None
    if prediction and prediction.speed is None:
        cause = "the front accelerates, as a kernel has a fat tail"
        undefined |= dict.fromkeys(_OF_THEORY[:3], cause)
        warnings.append(f"{cause}; its 'speed' is only the mean over the times that were fitted")
    elif prediction and prediction.speed is not None:
        expected[:] = prediction.speed
        if not study.theory.keys() & {"wave_train", "spreading"}:  # which warn of the grid too
            warnings += prediction.warnings
        with reasons_for(undefined, *_OF_THEORY[:2]):
            if (edge := prediction.edge) is None:
                raise Undefined(f"the front is {prediction.type}, so it has no lag to take out")
            allowed = (_FASTER + max(prediction.grid_error, 0)) * abs(edge.speed)
            if speed - edge.speed > max(allowed, _error(time, place)):
                warnings.append(
                    f"it moves at {speed:.4g}, faster than the linear spreading speed of "
                    f"{edge.speed:.4g}: it is pushed from behind, or follows a shallow start or "
                    "noise"
                )
                raise Undefined("the front is not pulled by its leading edge")
            first, second = _lags(edge, time, curved)
            limit = slope(time, place + first)
            limit_error = math.hypot(_error(time, place + first), slope(time, second))
            per_log = (first[-1] - first[0]) / math.log(time[-1] / time[0])
            expected -= per_log / np.where(age > 0, age, np.nan)
    by = prediction and (path_of(study, prediction, direction) or "front.predicted_speed")
    return ComparedSpeed(
        speed=speed,
        speed_error=_error(time, place),
        limit_speed=limit,
        limit_speed_error=limit_error,
        predicted_speed=prediction.speed if prediction else None,
        type=prediction.type if prediction else None,
        expected_speed=expected,
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by=dict.fromkeys(("speed", "limit_speed")[: 1 + (limit is not None)], by)
        if by
        else {},
    )
