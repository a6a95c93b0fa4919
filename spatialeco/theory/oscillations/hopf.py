"""The `hopf` entry: where an equilibrium starts to oscillate as one parameter changes.

Equilibria are found afresh at values spread over the range, and each is followed to the
neighbouring values. The product of the sums of pairs of eigenvalues changes sign at a Hopf point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import refine
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import Need, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.oscillations import HopfOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings
from spatialeco.theory.oscillations.normal_form import eigenvectors, normal_form

_STEPS = 8  # at least, between neighbouring values


class HopfPoint(Findings):
    value: float
    state: dict[str, float]
    frequency: float
    growth_slope: float  # d Re(eigenvalue) / d parameter
    l1: float | None = None  # -Re G
    w1: float | None = None  # Im G
    c3: float | None = None  # w1/l1
    supercritical: bool | None = None
    searched: tuple[float, float]


@dataclass(frozen=True)
class _Point:
    value: float
    state: Floats
    sign: float  # of the test function


@entry(list[HopfPoint], UNIFORM_REACTIONS)
def hopf(model: Model[PdeSpec], options: HopfOptions) -> list[HopfPoint]:
    spec = model.spec
    reactions = Reactions(Model(spec))
    if len(reactions) < 2:
        raise Undefined("no oscillation: one species alone cannot oscillate")
    values = _spread(reactions.constants[options.parameter], options.range)
    search = HopfSearch(reactions, options.parameter, (values[0], values[-1]))
    found: list[HopfPoint] = []
    for index, value in enumerate(values):
        for state in search.equilibria(value):
            for end in (*values[max(index - 1, 0) : index], *values[index + 1 : index + 2]):
                for point in search.along(state, (value, end)):
                    if not any(_same(point, other, abs(end - value)) for other in found):
                        found.append(point)
    if not found:
        raise Undefined(
            f"no non-negative equilibrium has a Hopf point with {options.parameter} from "
            f"{values[0]:g} to {values[-1]:g}"
        )
    return sorted(found, key=lambda point: point.value)


def _spread(value: float, limits: tuple[float, float] | None) -> list[float]:
    """By default from 0 to 100 times the spec's value, and closest together near it."""
    if limits is None and value:
        factors = [0, 0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.5, 5, 10, 30, 100]
        return sorted(value * factor + 0.0 for factor in factors)
    if limits is None:
        return [-10, -1, -0.1, -0.01, 0, 0.01, 0.1, 1, 10]
    low, high = limits
    spaced = np.geomspace if low > 0 and high > 20 * low else np.linspace
    return [float(value) for value in spaced(low, high, 15)]


def _same(one: HopfPoint, other: HopfPoint, scale: float) -> bool:
    here, there = (list(point.state.values()) for point in (one, other))
    return abs(one.value - other.value) < 1e-6 * scale and np.allclose(here, there, 1e-5, 0)


@dataclass
class HopfSearch:
    reactions: Reactions
    parameter: str
    searched: tuple[float, float]

    def _at(self, value: float) -> Reactions:
        return self.reactions.with_parameters({self.parameter: value})

    def equilibria(self, value: float) -> list[Floats]:
        try:
            reactions = self._at(value)
        except Undefined:  # as for a parameter that is divided by this one, at 0
            return []
        return [
            e.densities
            for e in uniform_states(reactions, Need.FINAL)
            if e.isolated and e.eigenvalues
        ]

    def _point(self, value: float, guess: Floats) -> _Point | None:
        try:
            reactions = self._at(value)
        except Undefined:
            return None
        state = refine(reactions, guess)
        if state is None or not np.isfinite(jacobian := reactions.jacobian(state)).all():
            return None
        values = np.linalg.eigvals(jacobian)
        sums = (values[:, None] + values)[np.triu_indices(len(values), 1)]
        return _Point(value, state, float(np.sign(np.exp(1j * np.angle(sums).sum()).real)))

    def _branch(self, state: Floats, values: Sequence[float]) -> Iterator[_Point]:
        """An equilibrium followed through `values`, for as long as it exists."""
        here = self._point(values[0], state)
        if here is None:
            return
        yield here
        for start, end in pairwise(values):
            step = longest = (end - start) / _STEPS
            end += 1e-6 * longest  # so that a Hopf point exactly at the end is passed
            for _ in range(40 * _STEPS):
                value = end if abs(end - here.value) < 1.01 * abs(step) else here.value + step
                there = self._point(value, here.state)
                if there and (abs(there.state - here.state) <= 0.5 * abs(here.state)).all():
                    here, step = there, min(1.5 * step, longest, key=abs)
                    yield here
                else:
                    step /= 2
                if here.value == end or abs(step) < 1e-4 * abs(longest):
                    break
            if here.value != end:
                return

    def along(self, state: Floats, values: Sequence[float]) -> Iterator[HopfPoint]:
        """The Hopf points met on following an equilibrium from the first of `values`."""
        for here, there in pairwise(self._branch(state, values)):
            if here.sign != there.sign and (point := self._between(here, there)):
                yield point

    def _between(self, one: _Point, other: _Point) -> HopfPoint | None:
        """None if the sign changed for another reason, such as real eigenvalues of equal size."""
        width = abs(other.value - one.value)
        for _ in range(48):
            middle = self._point((one.value + other.value) / 2, one.state)
            if middle is None:
                return None
            one, other = (middle, other) if middle.sign == one.sign else (one, middle)
        reactions = self._at(one.value)
        values = np.linalg.eigvals(reactions.jacobian(one.state))
        neutral = [
            z for z in values if z.imag > 1e-6 * abs(values).max() and abs(z.real) < 1e-7 * z.imag
        ]
        if not neutral:
            return None
        growths = []
        for change in (-1e-5 * width, 1e-5 * width):
            if (near := self._point(one.value + change, one.state)) is None:
                return None
            jacobian = self._at(near.value).jacobian(near.state)
            growths.append(eigenvectors(jacobian, neutral[0])[0].real)
        if abs(growths[1] - growths[0]) < 1e-13 * abs(neutral[0]):  # a centre, all along the branch
            return None
        return HopfPoint(
            value=one.value if abs(one.value) > 1e-12 * width else 0.0,
            state=reactions.named(one.state),
            frequency=neutral[0].imag,
            growth_slope=(growths[1] - growths[0]) / (2e-5 * width),
            searched=self.searched,
            **_coefficients(reactions, one.state, neutral[0].imag),  # type: ignore[arg-type]
        )


def _coefficients(reactions: Reactions, state: Floats, frequency: float) -> dict[str, object]:
    try:
        form = normal_form(reactions, state, frequency)
    except Undefined as why:
        return {"undefined": dict.fromkeys(("l1", "w1", "c3", "supercritical"), str(why))}
    l1, w1 = -form.cubic.real, form.cubic.imag
    if abs(l1) <= form.uncertainty:
        why_not = "the Hopf point is degenerate: l1 is 0"
        return {"l1": 0.0, "w1": w1, "undefined": dict.fromkeys(("c3", "supercritical"), why_not)}
    return {"l1": l1, "w1": w1, "c3": w1 / l1, "supercritical": l1 > 0}


def nearest_hopf(reactions: Reactions, state: Floats, parameter: str) -> HopfPoint | None:
    """The Hopf point of this equilibrium that is nearest to the parameter's value."""
    value = reactions.constants[parameter]
    values = _spread(value, None)
    search = HopfSearch(reactions, parameter, (values[0], values[-1]))
    middle = values.index(value)
    paths = (values[middle::-1], values[middle:])
    found = [point for path in paths if (point := next(search.along(state, path), None))]
    return min(found, key=lambda point: abs(point.value - value), default=None)
