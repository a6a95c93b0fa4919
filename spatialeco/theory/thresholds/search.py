"""The values of a parameter at which a theory result crosses a level, or changes its label."""

import math
from itertools import pairwise

import numpy as np

from spatialeco.model import Model
from spatialeco.model.numerical_diffusion import is_about_currents
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.numerics.bracketing import bisect, root
from spatialeco.numerics.progress import part
from spatialeco.spec import Mistake, Spec
from spatialeco.spec.errors import SpecError
from spatialeco.spec.paths import REMARKS, NoValue, look_up
from spatialeco.spec.theory.base import Options
from spatialeco.spec.theory.thresholds import Threshold, Thresholds, path_of
from spatialeco.theory.entries import compute
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings, findings_in, plain

_EDGE = 2.5e-4  # of a spacing: how near the search goes to where the result stops having a value
_JUMP = 1e-3  # a gap at a crossing, as a share of the change between samples, that is a jump
_ANY_MODEL = Coverage(None, None)  # the entry that is searched says what it covers

Value = float | str | None  # a number, a label, or nothing


class ThresholdSearch(Findings):
    """The crossings that were found, and every value that was tried."""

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
    """The quantity as a function of the parameter. It keeps every value that it has seen."""

    def __init__(self, spec: Spec, options: Threshold) -> None:
        self._spec, self._options = spec, options
        self.seen: dict[float, Value] = {}
        self.reasons: dict[float, str] = {}
        self.wrong_path: str | None = None
        self.coarse: dict[float, list[str]] = {}  # the entry's warnings of currents on its grid

    def __call__(self, value: float) -> Value:
        if value not in self.seen:
            try:
                tried = len(self.seen)  # refining a crossing takes about ten more
                with part(tried, max(self._options.points + 10, tried + 3)):
                    self.seen[value] = self._compute(float(value))
            except (Undefined, SpecError, LookupError) as why:
                self.seen[value] = None
                self.reasons[value] = why.cause if isinstance(why, SpecError) else str(why)
        return self.seen[value]

    def _compute(self, value: float) -> Value:
        path = self._options.path
        entry = path.partition(".")[0]
        savings = self._spec.theory.asked().get(entry, Options()).savings(path)
        values = {f"theory.{entry}.{key}": option for key, option in savings.items()}
        spec = self._spec.with_values(values | {path_of(self._options.parameter): value})
        found = compute(spec, entry)
        findings = {entry: plain(found)}
        remarks = (text for _, each in findings_in(found, entry) for text in each.warnings)
        self.coarse[value] = list(filter(is_about_currents, remarks))
        try:
            quantity = look_up(findings, path)
            if isinstance(quantity, dict | list | tuple | np.ndarray):
                keys = list(quantity) if isinstance(quantity, dict) else ["0", "length"]
                keys = [key for key in keys if key not in REMARKS]
                raise LookupError(f"{path} is not a single value; add one of {', '.join(keys)}")
        except NoValue:
            raise
        except LookupError as error:
            self.wrong_path = str(error)
            raise
        if isinstance(quantity, str | bool | np.bool_):
            return quantity if isinstance(quantity, str) else str(quantity).lower()
        if math.isnan(quantity):
            raise Undefined(f"{path} has no value")
        return float(quantity)


def _precision(options: Threshold, low: float, high: float) -> float:
    """The relative tolerance as a distance, which has a floor for a crossing at 0."""
    nearest_to_zero = max(low, -high, 0)
    return options.tolerance * max(nearest_to_zero, 1e-3 * (high - low))


def _refined(result: _Result, options: Threshold, low: float, high: float) -> tuple[float, bool]:
    """Where a number passes the level between two samples, and whether it jumps there."""

    def excess(value: float) -> float:
        if (number := result(value)) is None:
            raise Undefined(
                f"{options.path} crosses {options.level:g} between {low:g} and {high:g}, but has "
                f"no value at {value:g}: {result.reasons[value]}"
            )
        return min(max(float(number) - float(options.level), -1e100), 1e100)

    precision, ends = _precision(options, low, high), (excess(low), excess(high))
    if 0 not in ends:
        place = root(excess, low, high, precision / max(abs(low), abs(high)))
    else:  # it may rest at the level over a stretch, as an extinct population's total does at 0
        place, inwards = (low, 1) if ends[0] == 0 else (high, -1)
        if excess(place + inwards * (high - low) * 1e-7) == 0:
            place = sum(bisect(lambda value: excess(value) == 0, low, high, precision)) / 2
    reach = max(2 * precision, 2 * options.tolerance * abs(place), 1e-12 * (high - low))
    gap = abs(excess(min(place + reach, high)) - excess(max(place - reach, low)))
    change = min(abs(ends[1] - ends[0]), 1e90)
    return place, gap > change * max(_JUMP, min(100 * reach / (high - low), 0.5))


def _crossings(result: _Result, options: Threshold, samples: list[float]) -> dict[float, bool]:
    """Each crossing, and whether it is a jump."""

    def side(value: float) -> Value:
        quantity = result(value)
        if options.level == "undefined":
            return "undefined" if quantity is None else "defined"
        return np.sign(quantity - options.level) if isinstance(quantity, float) else quantity

    for low, high in pairwise(samples):
        if (side(low) is None) != (side(high) is None):
            bisect(lambda value: side(value) is None, low, high, _EDGE * (high - low))
    crossings: dict[float, bool] = {}
    for low, high in pairwise(sorted(result.seen)):
        if side(low) is None or side(high) in (None, side(low)):
            continue
        if isinstance(side(low), float):
            place, jumps = _refined(result, options, low, high)
        else:
            place, jumps = sum(bisect(side, low, high, _precision(options, low, high))) / 2, True
        crossings[place] = jumps
    return crossings


def _why_none(result: _Result, options: Threshold, samples: list[float]) -> str:
    span = f"for {options.parameter} from {samples[0]:g} to {samples[-1]:g}"
    values = [value for value in result.seen.values() if value is not None]
    if not values:
        return f"{options.path} has no value {span}: {result.reasons[samples[len(samples) // 2]]}"
    if options.level == "undefined":
        what = "always has a value"
    elif isinstance(values[0], str):
        what = f"stays {' or '.join(sorted(set(map(str, values))))}"
    else:
        what = f"runs from {min(values):g} to {max(values):g} and does not cross {options.level:g}"
    return f"{options.path} {what} {span}; widen 'range', or raise 'points'"


def _search(spec: Spec, options: Threshold, place: tuple[str, ...]) -> ThresholdSearch:
    result, samples = _Result(spec, options), options.samples(spec)
    values = [result(value) for value in samples]
    if result.wrong_path and all(value is None for value in values):
        raise Mistake(("theory", *place, "quantity"), result.wrong_path)
    warnings, undefined = [], {}
    try:
        crossings = _crossings(result, options, samples)
        if not crossings:
            raise Undefined(_why_none(result, options, samples))
    except Undefined as why:
        crossings, undefined = {}, dict.fromkeys(("value", "jumps"), str(why))
        warnings.append(f"none was found: {why}")
    labels = sorted({value for value in result.seen.values() if isinstance(value, str)})
    missing = [value for value in samples if result(value) is None]
    if crossings and missing and options.level != "undefined":
        warnings.append(
            f"{options.path} has no value at {len(missing)} of {len(samples)} samples, such as "
            f"{options.parameter} = {missing[0]:g}: {result.reasons[missing[0]]}"
        )
    if not labels and options.level != "undefined" and not options.path.endswith(".length"):
        warnings += [
            f"{options.path} jumps at {options.parameter} = {value:.8g}, rather than passing "
            f"smoothly through {options.level:g}"
            for value, jumps in crossings.items()
            if jumps
        ]
    for value in sorted(crossings):
        nearest = min(result.coarse, key=lambda tried: abs(tried - value))
        warnings += [f"at {options.parameter} = {value:.6g}, {t}" for t in result.coarse[nearest]]
    tried = sorted(result.seen.items())
    return ThresholdSearch(
        value=min(crossings, default=None),
        values=sorted(crossings),
        parameter=options.parameter,
        quantity=options.path,
        searched=(samples[0], samples[-1]),
        jumps=bool(crossings[min(crossings)]) if crossings else None,
        sampled_at=np.array([value for value, _ in tried]),
        sampled=np.array([labels.index(v) if v in labels else v for _, v in tried], np.float64),
        labels=labels,
        undefined=undefined,
        warnings=tuple(warnings),
    )


@entry(ThresholdSearch, _ANY_MODEL)
def threshold(model: Model[Spec], options: Threshold) -> ThresholdSearch:
    """Every crossing within the range, refined by Brent's method or by bisection."""
    return _search(model.spec, options, ("threshold",))


@entry(dict[str, ThresholdSearch], _ANY_MODEL)
def thresholds(model: Model[Spec], options: Thresholds) -> dict[str, ThresholdSearch]:
    """Several thresholds, by name."""
    searches = {}
    for index, (key, item) in enumerate(options.root.items()):
        with part(index, len(options.root)):
            searches[key] = _search(model.spec, item, ("thresholds", key))
    return searches
