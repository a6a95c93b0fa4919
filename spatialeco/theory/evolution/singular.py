"""Which residents are viable, and where selection among them vanishes."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar

from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import bisect, root
from spatialeco.spec import Mistake
from spatialeco.spec.theory.scan import spaced
from spatialeco.theory.evolution.differences import Derivative, derivative
from spatialeco.theory.evolution.fitness import InvasionFitness
from spatialeco.theory.findings import Findings

NEUTRALITY = 1e-6  # how far a resident's fitness against itself may be from neutral, in units
_NEAR_ENDS = 10.0 ** np.arange(-6, -1.9, 0.5)  # parts of a viable range, searched at both its ends
_MUTANTS = 400  # tried against a singular strategy

Type = Literal["ess", "branching", "repeller", "garden_of_eden"]
Outcome = Literal["singular", "directional", "neutral", "extinct"]


class Singular(Findings):
    """A strategy at which the selection gradient is 0."""

    strategy: float
    type: Type | None
    convergence_stable: bool
    slope: float | None  # of the selection gradient, along the residents
    curvature: float | None  # of the mutant's fitness
    uninvadable: bool  # by any mutant in the whole range
    mutually_invasible: bool | None  # whether strategies on either side of it can coexist
    resident: dict[str, float]


class End(Findings):
    """An end of a viable range towards which selection leads."""

    strategy: float
    type: Literal["limit", "extinction"]


class StrategySearch:
    """The search of a trait's range, from `count` evenly spaced residents.

    name: what messages call the resident's strategy.
    """

    def __init__(
        self, fitness: InvasionFitness, name: str, ends: tuple[float, float], count: int, scale: str
    ) -> None:
        self.fitness, self._name, self._count, self._scale = fitness, name, count, scale
        self.low, self.high = map(float, ends)
        self.resident = cache(self.fitness.resident)
        self.gradient = cache(self._gradient)
        self.viable, self.viability = self._viable_ranges()
        self.singular: list[Singular] = []
        self.ends: list[End] = []
        self.warnings: list[str] = []
        self.selected = False  # whether any resident is under selection
        self.strategies: list[float] = []  # the residents tried, in ascending order
        for low, high in self.viable:
            self._search(low, high)

    @property
    def outcome(self) -> Outcome:
        """What selection does, in a word."""
        if not self.viable:
            return "extinct"
        return "singular" if self.singular else "directional" if self.selected else "neutral"

    def spread(self, count: int) -> Floats:
        """Strategies from one end of the range to the other, on its scale."""
        return spaced(self.low, self.high, count, self._scale)

    def _viable_ranges(self) -> tuple[list[tuple[float, float]], float]:
        """The ranges, and the highest viability. A range between grid points shows as a peak."""
        if not self.fitness.can_die_out:
            return [(self.low, self.high)], math.nan
        viability = self.fitness.viability
        grid = self.spread(self._count).tolist()
        margins = {x: viability(x) for x in grid}
        for before, x, after in zip([grid[0], *grid], grid, [*grid[1:], grid[-1]], strict=False):
            lower, upper = sorted((margins[before], margins[after]))
            if math.isfinite(margins[x]) and lower < margins[x] >= upper:
                peak = lowest(lambda x: -min(viability(x), 1e100), before, after)
                margins[peak] = viability(peak)
        edges = [self.low] if margins[self.low] > 0 else []
        for left, right in pairwise(sorted(margins)):
            if (margins[left] > 0) != (margins[right] > 0):
                inside, outside = (left, right) if margins[left] > 0 else (right, left)
                precision = (right - left) * 2.0**-45
                inside, outside = bisect(lambda x: viability(x) > 0, inside, outside, precision)
                edges.append(outside if outside in (self.low, self.high) else inside)
        edges += [self.high] if margins[self.high] > 0 else []
        return list(zip(edges[::2], edges[1::2], strict=True)), max(margins.values())

    def against(self, strategy: float, mutants: Floats) -> Floats:
        """The fitness of mutants among one resident; NaN if that dies out."""
        resident = self.resident(strategy)
        return resident.fitness(mutants) if resident else np.full(mutants.shape, np.nan)

    def unit(self, strategy: float) -> float:
        """What tolerances on fitness are relative to, among this resident."""
        return resident.unit if (resident := self.resident(strategy)) else math.nan

    def _reach(self, strategy: float) -> float:
        return min(strategy - self.low, self.high - strategy)

    def _of_mutant(self, strategy: float, order: int) -> Derivative:
        reach, unit = self._reach(strategy), self.unit(strategy)
        return derivative(lambda y: self.against(strategy, y), strategy, reach, order, unit)

    def _gradient(self, strategy: float) -> Derivative:
        own = float(self.against(strategy, np.array([strategy]))[0])
        if abs(own - self.fitness.neutral) > NEUTRALITY * self.unit(strategy) > 0:
            cause = (
                f"a mutant like the resident must have fitness {self.fitness.neutral:g}, but at "
                f"{self._name} = {strategy:g} it has {own:.8g}"
            )
            if abs(own - (other := 1 - self.fitness.neutral)) < NEUTRALITY:
                cause += f"; if that is meant, write {{formula: ..., neutral: {other:g}}}"
            raise Mistake("model.fitness", cause)
        return self._of_mutant(strategy, 1)

    def _has_gradient(self, strategy: float) -> bool:
        """Whether it has a sign, or is plainly 0 rather than unknown."""
        gradient, limit = self.gradient(strategy), 1e-3 * self.unit(strategy)
        return bool(gradient.sign) or gradient.error * self._reach(strategy) <= limit

    def _search(self, low: float, high: float) -> None:
        inner = spaced(low, high, self._count, self._scale)[1:-1]
        bottom, top = low + (high - low) * _NEAR_ENDS, high - (high - low) * _NEAR_ENDS
        if self._scale == "log":
            bottom = np.append(bottom, low + low * _NEAR_ENDS)
        parts = [bottom[bottom < inner[0]], inner, top[top > inner[-1]]]
        grid = np.unique(np.concatenate(parts)).tolist()
        self.strategies += grid
        if lacking := [x for x in grid if not self._has_gradient(x)]:
            trouble = "fitness is undefined, infinite or not smooth near"
            where = f"between {self._name} = {lacking[0]:g} and {lacking[-1]:g}"
            if len(lacking) == len(grid):
                raise Undefined(f"{trouble} every resident {where}")
            self.warnings.append(
                f"{trouble} {len(lacking)} of the residents {where}; "
                "a singular strategy among those would be missed"
            )
        grid = sorted([*grid, *self._turning_points(grid)])
        signed = [x for x in grid if self.gradient(x).sign]
        self.selected |= bool(signed)
        for left, right in pairwise(signed):
            if self.gradient(left).sign != self.gradient(right).sign:
                self._locate(left, right, min(left - low, high - right))
        for end, nearest, outward in ((low, 0, -1), (high, -1, 1)):
            if signed and self.gradient(signed[nearest]).sign == outward:
                limit = end in (self.low, self.high) and self.fitness.viability(end) > 0
                self.ends.append(End(strategy=end, type="limit" if limit else "extinction"))

    def _turning_points(self, grid: list[float]) -> list[float]:
        """Where the gradient comes closest to 0: it may cross and return between grid points."""
        points = []
        for trio in zip(grid, grid[1:], grid[2:], strict=False):
            sign = self.gradient(trio[0]).sign
            before, here, after = (sign * self.gradient(x).value for x in trio)
            dips = -4 * self.gradient(trio[1]).error <= here < min(before, after)
            if sign and dips and here < 10 * (max(before, after) - here):
                points.append(lowest(lambda x, s=sign: s * self.gradient(x).value, *trio[::2]))
        return points

    def _locate(self, left: float, right: float, room: float) -> None:
        """Add the strategy between two of opposite gradient, `room` away from an end or more."""
        size = max(abs(self.gradient(left).value), abs(self.gradient(right).value))
        tolerance = 1e-11 * (right - left) / max(abs(left), abs(right))
        try:
            strategy = root(lambda x: self.gradient(x).value, left, right, tolerance)
        except ValueError:  # the gradient is NaN on the way
            strategy = None
        if strategy is None or abs((at := self.gradient(strategy)).value) > 2 * size + at.error:
            self.warnings.append(
                f"selection reverses between {self._name} = {left:g} and {right:g} "
                "without passing through 0: fitness is undefined or has a pole there"
            )
            return
        reach = room + min(strategy - left, right - strategy)
        self.singular.append(self._classified(strategy, reach, self.gradient(left).sign > 0))

    def _classified(self, strategy: float, reach: float, attracts: bool) -> Singular:
        """Since W(x, x) is constant, the gradient's slope is (W_yy - W_xx)/2."""
        own, unit = np.array([strategy]), self.unit(strategy)

        def among(residents: Floats) -> Floats:
            return np.array([self.against(x, own)[0] for x in residents])

        curvature = self._of_mutant(strategy, 2)
        across = derivative(among, strategy, reach / 2, 2, unit)
        error = curvature.error + across.error
        slope = Derivative((curvature.value - across.value) / 2, error / 2)
        mutual = Derivative(curvature.value + across.value, error)
        negligible = 1e-6 * unit / self._reach(strategy) ** 2  # a millionth over the range
        undefined = {
            key: "fitness is not smooth here"
            for key, estimate in {"curvature": curvature, "slope": slope}.items()
            if not (estimate.sign or estimate.error <= negligible)
        }
        resists = curvature.sign < 0 if curvature.sign else self._is_peak(strategy)
        kind: Type | None = "garden_of_eden" if resists else "repeller"
        if attracts:
            kind = "ess" if resists else "branching" if curvature.sign else None
        if kind is None:
            flat = "the curvature is 0, and nearby mutants are not all at a disadvantage"
            undefined["type"] = undefined.get("curvature", flat)
        if not mutual.sign:
            undefined["mutually_invasible"] = undefined.get("slope", "it is a borderline case")
        resident = self.resident(strategy)
        return Singular(
            strategy=strategy,
            type=kind,
            convergence_stable=attracts,
            slope=None if "slope" in undefined else slope.value,
            curvature=None if "curvature" in undefined else curvature.value,
            uninvadable=curvature.sign <= 0 and not self._invadable(strategy),
            mutually_invasible=mutual.sign > 0 if mutual.sign else None,
            resident=resident.state if resident else {},
            undefined=undefined,
        )

    def _is_peak(self, strategy: float) -> bool:
        """For a flat top or a corner, where the curvature does not tell."""
        steps = self._reach(strategy) * np.geomspace(0.003, 0.1, 4)
        own, *others = self.against(strategy, strategy + np.concatenate([[0], steps, -steps]))
        return bool(np.max(others) < own - 1e-13 * self.unit(strategy))

    def _invadable(self, strategy: float) -> bool:
        own, *others = self.against(strategy, np.append(strategy, self.spread(_MUTANTS)))
        return any(other > own + 1e-9 * self.unit(strategy) for other in others)


def lowest(function: Callable[..., float], left: float, right: float) -> float:
    """Where a function is lowest between two strategies."""
    width = right - left
    best = minimize_scalar(
        lambda part: function(left + part * width), bounds=(0, 1), options={"xatol": 1e-7}
    )
    return left + float(best.x) * width
