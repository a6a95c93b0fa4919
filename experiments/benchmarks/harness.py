"""Timing contenders side by side. The machine is noisy, so only ratios from one run count."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """Seconds for one unit of work."""

    samples: tuple[float, ...]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    def __truediv__(self, other: "Timing") -> float:
        """The median of the ratios within a round, which a slow spell of the machine spares."""
        return statistics.median(a / b for a, b in zip(self.samples, other.samples, strict=True))

    def __str__(self) -> str:
        scales = ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
        scale, unit = next((pair for pair in scales if self.median >= pair[0]), scales[-1])
        if len(self.samples) < 2:
            return f"{self.median / scale:.3g} {unit}"
        low, _, high = statistics.quantiles(self.samples, method="inclusive")
        spread = (high - low) / 2 / self.median
        return f"{self.median / scale:.3g} {unit} ±{spread:.0%}"


@dataclass(frozen=True)
class Row:
    """One line of the table: a figure, and the bound that it should keep."""

    work: str
    figure: float
    unit: str  # such as "times as fast as C"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # the timings behind the figure; compile time

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.figure >= self.at_least) and (
            self.at_most is None or self.figure <= self.at_most
        )


def race(contenders: Mapping[str, Callable[[], float]], rounds: int = 21) -> dict[str, Timing]:
    """Run each contender in turn, round after round. Each returns the units of work that it did.

    Warm them up first, and check there that their answers agree.
    """
    samples: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            began = time.perf_counter()
            work = contender()
            samples[name].append((time.perf_counter() - began) / work)
    return {name: Timing(tuple(values)) for name, values in samples.items()}


def listed(timings: Mapping[str, Timing]) -> str:
    return ", ".join(f"{name} {timing}" for name, timing in timings.items())
