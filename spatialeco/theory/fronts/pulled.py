"""The speed of a pulled front, from the growth rate s of a leading edge exp(-decay x):

    speed = the least value of s(decay) / decay.

That holds in continuous time and in generations, and with s as a Floquet exponent for seasons and
for periodic habitats (Weinberger 1982, 2002). s is convex, so there is one minimum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from spatialeco.domain.moments import Moves
from spatialeco.numerics import Indices, Undefined

STILL = "the species that grow from that state cannot travel while they are rare"


class Accelerates(Undefined):
    """The front has no speed, as a kernel has a fat tail."""

    def __init__(self) -> None:
        super().__init__(
            "the front accelerates without limit, so it has no speed: a kernel's tail is fatter "
            "than any exponential, and has no moment generating function. Cut the kernel off at "
            "the longest possible move to get a speed"
        )


@dataclass(frozen=True)
class Edge:
    """The leading edge of a pulled front, seen facing the way that it is asked for."""

    speed: float
    decay: float  # infinite if the front advances by the longest move that there is
    diffusivity: float = 0.0  # s''/2
    wavenumber: float = 0.0
    frequency: float = 0.0
    stationary: bool = True  # whether s/decay is flat there, and not at the end of its range


class Cohort(Protocol):
    """Populations that affect one another both ways, as they enter the state ahead of a front."""

    among: Indices
    absent: bool  # whether they are rare there

    @property
    def grows(self) -> bool:
        """Whether any small perturbation of them does."""

    def growth(self, nu: complex) -> float:
        """The growth rate of the mode exp(nu x)."""

    def edge(self, direction: int) -> Edge | None:
        """Towards +x (1) or -x (-1); None if they do not move. Raises `Undefined`."""


def fastest(cohorts: Sequence[Cohort], direction: int) -> tuple[Cohort, Edge]:
    """Of some that grow, the one that leads."""
    edges = [(cohort, edge) for cohort in cohorts if (edge := cohort.edge(direction))]
    if not edges:
        raise Undefined(STILL)
    return max(edges, key=lambda pair: pair[1].speed)


def steepest(kernels: Sequence[Moves]) -> float:
    """The largest decay at which every kernel has a moment generating function."""
    if any(not each.abscissa for each in kernels):
        raise Accelerates
    return min((each.steepest for each in kernels), default=math.inf)


def least_speed(
    growth: Callable[[float], float], guess: float, kernels: Sequence[Moves], noise: float = 1e-14
) -> Edge:
    """The edge for `growth`, a function of the decay that is positive at 0.

    guess: of the decay, within some decades.
    noise: the relative error of `growth`.
    """
    from scipy.optimize import minimize_scalar

    known: dict[float, float] = {}

    def speed(log: float) -> float:
        if log not in known:
            value = growth(math.exp(log)) / math.exp(log)
            known[log] = value if math.isfinite(value) else math.inf
        return known[log]

    top = math.log(min(steepest(kernels), 1e12 * guess))
    low = middle = high = min(math.log(guess), top - 1)
    for _ in range(100):
        if speed(low := middle - 1) >= speed(middle) < math.inf:
            break
        middle = low
    while speed(high := min(middle + 1, top)) < speed(middle):
        low, middle = middle, high
    for _ in range(40):  # it overflows, so the range ends sooner
        if math.isfinite(speed(high)) or high - middle < 0.01:
            break
        if speed(trial := (middle + high) / 2) < speed(middle):
            low, middle = middle, trial
        else:
            high = trial
    if not math.isfinite(speed(middle)):
        raise Undefined("the growth of a leading edge is undefined")
    high = high if math.isfinite(speed(high)) else middle
    least = minimize_scalar(
        lambda shift: speed(middle + shift),
        bounds=(low - middle, high - middle),
        options={"xatol": math.sqrt(noise)},
    )
    decay = math.exp(middle + least.x)
    if least.fun < speed(high) - 10 * noise * abs(speed(high)) or high not in (top, middle):
        step = min(noise**0.25, (top - math.log(decay)) / 2) * decay
        bend = growth(decay + step) + growth(decay - step) - 2 * least.fun * decay
        return Edge(float(least.fun), decay, max(bend / step**2 / 2, 0.0))
    decay = math.exp(high)
    if any(not each.bounded and each.abscissa < 1.01 * decay for each in kernels):
        return Edge(speed(high), decay, stationary=False)
    # The speed falls all the way to the slope that s has far out.
    slope = (growth(decay) - growth(decay / 2)) / (decay / 2)
    return Edge(slope if abs(slope) > 1e-9 * abs(speed(high)) else 0.0, math.inf, stationary=False)
