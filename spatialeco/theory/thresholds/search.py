"""The values of a parameter at which a theory result crosses a level, or changes its label."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake, Spec
from spatialeco.spec.errors import SpecError
from spatialeco.spec.paths import NoValue, look_up
from spatialeco.spec.theory.thresholds import Threshold, Thresholds, current_value, path_of
from spatialeco.theory.entries import compute
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings, plain

_EDGE_HALVINGS = 12  # towards where the result stops having a value, as a crossing may lie near it
_JUMP = 1e-3  # a gap at a crossing, as a share of the change between samples, that is a jump


class ThresholdSearch(Findings):
    value: float | None  # the lowest of `values`
    values: list[float]
    parameter: str
    quantity: str
    searched: tuple[float, float]
    jumps: bool | None = None  # whether the result jumps at `value`, rather than passing through
    sampled_at: Array
    sampled: Array  # NaN where the result has no value; the position in `labels` for a label
    labels: list[str]


class _Result:
    """The quantity as a function of the parameter: a number, a label, or None."""

    def __init__(self, spec: Spec, options: Threshold) -> None:
        self._spec, self._options = spec, options
        self.seen: dict[float, Any] = {}
        self.reasons: dict[float, str] = {}
        self.wrong_path: str | None = None

    def __call__(self, value: float) -> Any:
        if value not in self.seen:
            try:
                self.seen[value] = self._compute(float(value))
            except (Undefined, SpecError, LookupError) as why:
                self.seen[value], self.reasons[value] = None, getattr(why, "cause", str(why))
        return self.seen[value]

    def _compute(self, value: float) -> Any:
        path = self._options.path
        entry = path.partition(".")[0]
        spec = self._spec.with_values({path_of(self._options.parameter): value})
        findings = {entry: plain(compute(spec, entry))}
        try:
            found = look_up(findings, path)
            if isinstance(found, dict | list | tuple | np.ndarray):
                keys = list(found) if isinstance(found, dict) else ["0", "length"]
                keys = [key for key in keys if key not in Findings.model_fields]
                raise LookupError(f"{path} is not a single value; add one of {', '.join(keys)}")
        except NoValue:
            raise
        except LookupError as error:
            self.wrong_path = str(error)
            raise
        if isinstance(found, str | bool | np.bool_):
            return found if isinstance(found, str) else str(found).lower()
        if math.isnan(found):
            raise Undefined(f"{path} has no value")
        return float(found)


def _samples(spec: Spec, options: Threshold) -> list[float]:
    value = current_value(spec, options.parameter)
    low, high = options.range or (sorted((value / 100, value * 100)) if value else (-10, 10))
    wide = low * high > 0 and max(high / low, low / high) > 20
    logarithmic = low * high > 0 and (options.scale == "log" or (options.scale == "auto" and wide))
    return (np.geomspace if logarithmic else np.linspace)(low, high, options.points).tolist()


def _bisected(
    side: Callable[[float], Any], low: float, high: float, precision: Callable[[float], float]
) -> float:
    first = side(low)
    while high - low > precision(low):
        middle = (low + high) / 2
        low, high = (middle, high) if side(middle) == first else (low, middle)
    return (low + high) / 2


def _approach_edges(result: _Result, samples: list[float]) -> None:
    for low, high in pairwise(samples):
        if (result(low) is None) != (result(high) is None):
            width = (high - low) / 2**_EDGE_HALVINGS
            _bisected(lambda value: result(value) is None, low, high, lambda _: width)  # noqa: B023


def _refined(result: _Result, options: Threshold, low: float, high: float) -> tuple[float, bool]:
    """Where a number passes the level between two samples, and whether it jumps there."""
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        if result(value) is None:
            raise Undefined(
                f"{options.path} crosses {options.level:g} between {low:g} and {high:g}, but has "
                f"no value at {value:g}: {result.reasons[value]}"
            )
        return float(np.clip(result(value) - options.level, -1e100, 1e100))

    precision = _precision(options, low, high)
    ends = excess(low), excess(high)
    if 0 not in ends:
        rtol = max(options.tolerance, 1e-15)
        root = brentq(excess, low, high, xtol=precision(0), rtol=rtol, maxiter=300, disp=False)
    else:  # it may rest at the level over a stretch, as an extinct population's total does at 0
        root, inwards = (low, 1) if ends[0] == 0 else (high, -1)
        if excess(root + inwards * (high - low) * 1e-7) == 0:
            root = _bisected(lambda value: excess(value) == 0, low, high, precision)
    reach = max(2 * precision(root), 1e-12 * (high - low))
    gap = abs(excess(min(root + reach, high)) - excess(max(root - reach, low)))
    change = min(abs(ends[1] - ends[0]), 1e90)
    return root, gap > change * max(_JUMP, min(100 * reach / (high - low), 0.5))


def _precision(options: Threshold, low: float, high: float) -> Callable[[float], float]:
    floor = options.tolerance * 1e-3 * (high - low)  # for a crossing at 0
    return lambda value: max(options.tolerance * abs(value), floor)


def _crossings(result: _Result, options: Threshold, samples: list[float]) -> dict[float, bool]:
    """Each crossing, and whether it is a jump."""
    if options.level == "undefined":
        sides = {value: result(value) is None for value in samples}
        side: Callable[[float], Any] = lambda value: result(value) is None  # noqa: E731
    else:
        _approach_edges(result, samples)
        sides, side = dict(sorted(result.seen.items())), result
    numeric = any(isinstance(found, float) for found in sides.values())
    if numeric:
        sides = {k: v if v is None else np.sign(v - options.level) for k, v in sides.items()}
    found: dict[float, bool] = {}
    for (low, before), (high, after) in pairwise(sides.items()):
        if before is None or after is None or before == after:
            continue
        if numeric:
            root, jumps = _refined(result, options, low, high)
            found[root] = jumps
        else:
            found[_bisected(side, low, high, _precision(options, low, high))] = True
    return found


def _why_none(result: _Result, options: Threshold, samples: list[float]) -> str:
    span = f"for {options.parameter} from {samples[0]:g} to {samples[-1]:g}"
    values = [found for found in result.seen.values() if found is not None]
    if not values:
        return f"{options.path} has no value {span}: {result.reasons[samples[len(samples) // 2]]}"
    if options.level == "undefined":
        what = "always has a value"
    elif isinstance(values[0], str):
        what = f"stays {' or '.join(sorted(set(values)))}"
    else:
        what = f"runs from {min(values):g} to {max(values):g} and does not cross {options.level:g}"
    return f"{options.path} {what} {span}; widen 'range', or raise 'points'"


def _search(spec: Spec, options: Threshold, place: tuple[str, ...]) -> ThresholdSearch:
    result, samples = _Result(spec, options), _samples(spec, options)
    values = [result(value) for value in samples]
    if result.wrong_path and all(value is None for value in values):
        raise Mistake(("theory", *place, "quantity"), result.wrong_path)
    warnings, undefined = [], {}
    try:
        found = _crossings(result, options, samples)
        if not found:
            raise Undefined(_why_none(result, options, samples))
    except Undefined as why:
        found, undefined = {}, dict.fromkeys(("value", "jumps"), str(why))
        warnings.append(f"none was found: {why}")
    labels = sorted({value for value in result.seen.values() if isinstance(value, str)})
    missing = [value for value in samples if result(value) is None]
    if found and missing and options.level != "undefined":
        warnings.append(
            f"{options.path} has no value at {len(missing)} of {len(samples)} samples, such as "
            f"{options.parameter} = {missing[0]:g}: {result.reasons[missing[0]]}"
        )
    if not labels and options.level != "undefined" and not options.path.endswith(".length"):
        warnings += [
            f"{options.path} jumps at {options.parameter} = {value:.8g}, rather than passing "
            f"smoothly through {options.level:g}"
            for value, jumps in found.items()
            if jumps
        ]
    tried = sorted(result.seen.items())
    return ThresholdSearch(
        value=min(found, default=None),
        values=sorted(found),
        parameter=options.parameter,
        quantity=options.path,
        searched=(samples[0], samples[-1]),
        jumps=bool(found[min(found)]) if found else None,
        sampled_at=np.array([value for value, _ in tried]),
        sampled=np.array([labels.index(v) if v in labels else v for _, v in tried], np.float64),
        labels=labels,
        undefined=undefined,
        warnings=tuple(warnings),
    )


@entry(ThresholdSearch, Coverage(None, None))
def threshold(model: Model[Spec], options: Threshold) -> ThresholdSearch:
    spec = model.spec
    return _search(spec, options, ("threshold",))


@entry(dict[str, ThresholdSearch], Coverage(None, None))
def thresholds(model: Model[Spec], options: Thresholds) -> dict[str, ThresholdSearch]:
    spec = model.spec
    return {key: _search(spec, item, ("thresholds", key)) for key, item in options.root.items()}
