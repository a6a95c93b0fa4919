"""Timing contenders side by side. The machine is noisy, so only ratios from one run count."""

import os
import statistics
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).parents[2]
OUTPUTS = ROOT / "outputs" / "benchmarks"
SMOKE = bool(os.environ.get("SPATIALECO_BENCH_SMOKE"))

_SCALES = {
    "s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "B": ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "bytes")),
}
_RACE_SECONDS, _LONG_ROUND_SECONDS = 3.0, 8.0


class Skipped(Exception):
    """Something that a row needs is missing. It says what."""


def size(full: T, smoke: T) -> T:
    """A benchmark's size, or a tiny one if the run only shows that the benchmarks work."""
    return smoke if SMOKE else full


def digits(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:#.3g}"


def _spread(values: Sequence[float]) -> float:
    """Half the range, without the lowest and the highest quarter of the values."""
    kept = sorted(values)[len(values) // 4 : len(values) - len(values) // 4]
    return (kept[-1] - kept[0]) / 2


@dataclass(frozen=True)
class Figure:
    """What a row reports, with its spread in the same unit."""

    value: float
    spread: float
    rounds: int


@dataclass(frozen=True)
class Samples:
    """One quantity, once for each round: seconds ('s') for a unit of work, or bytes ('B')."""

    values: tuple[float, ...]
    unit: str = "s"

    @property
    def median(self) -> float:
        """As it is printed, so that every figure follows from the printed medians."""
        return float(f"{statistics.median(self.values):.3g}")

    def __truediv__(self, other: "Samples") -> Figure:
        return figure(lambda a, b: a / b, self, other)

    def __str__(self) -> str:
        scales = _SCALES[self.unit]
        scale, unit = next((pair for pair in scales if self.median >= pair[0]), scales[-1])
        return f"{digits(self.median / scale)} {unit} ±{_spread(self.values) / self.median:.0%}"


def figure(formula: Callable[..., float], *samples: Samples) -> Figure:
    """A formula of the medians. Its spread is that of the same formula, round by round."""
    rounds = [formula(*values) for values in zip(*(each.values for each in samples), strict=True)]
    return Figure(formula(*(each.median for each in samples)), _spread(rounds), len(rounds))


@dataclass(frozen=True)
class Row:
    """One line of the table: a figure, and the bound that it should keep."""

    work: str
    figure: Figure | None  # None if there is none, and `unit` says why
    unit: str  # such as "times as fast as C"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # the medians behind the figure

    def __str__(self) -> str:
        if self.figure is None:
            cells = [self.work, self.unit, "", "", self.detail]
        else:
            shown, target = float(f"{self.figure.value:.3g}"), ""
            if self.at_least is not None:
                target = f"≥ {self.at_least:g}: {'met' if shown >= self.at_least else '**missed**'}"
            if self.at_most is not None:
                target = f"≤ {self.at_most:g}: {'met' if shown <= self.at_most else '**missed**'}"
            decimals = len(digits(shown).partition(".")[2])
            measured = f"{digits(shown)} ± {self.figure.spread:.{decimals}f} {self.unit}"
            cells = [self.work, measured, target, str(self.figure.rounds), self.detail]
        return "| " + " | ".join(" ".join(c.replace("|", "/").split()) for c in cells) + " |"


def attempt(make: Callable[..., Row | Iterable[Row]], *arguments: Any) -> Iterator[Row]:
    """The rows that `make` gives. If it fails, one more row says so, and the others go on."""
    words = [str(each) for each in arguments if isinstance(each, str | list | int)]
    name = " ".join([make.__name__.strip("_").replace("_", " "), *words])
    try:
        made = make(*arguments)
        yield from [made] if isinstance(made, Row) else made
    except (Skipped, ModuleNotFoundError) as why:
        yield Row(name, None, f"not measured: {why}")
    except Exception as error:
        traceback.print_exc(file=sys.stderr)
        yield Row(name, None, "**failed**", detail=f"{type(error).__name__}: {error}"[:200])


def in_rounds(measures: Mapping[str, Callable[[], T]], most: int = 21) -> dict[str, list[T]]:
    """Take each measure in turn, round after round, for a few seconds.

    There are three rounds at least, or two if each is long.
    """
    found: dict[str, list[T]] = {name: [] for name in measures}
    began = time.perf_counter()
    for done in range(1, size(most, 2) + 1):
        for name, measure in measures.items():
            found[name].append(measure())
        spent = time.perf_counter() - began
        if spent > _RACE_SECONDS and done >= (2 if spent / done > _LONG_ROUND_SECONDS else 3):
            break
    return found


def race(contenders: Mapping[str, Callable[[], float]], most: int = 21) -> dict[str, Samples]:
    """Seconds for a unit of work. Each contender returns the units of work that it did.

    Warm them up first, and check there that their answers agree.
    """

    def timed(contender: Callable[[], float]) -> Callable[[], float]:
        def measure() -> float:
            began = time.perf_counter()
            work = contender()
            return (time.perf_counter() - began) / work

        return measure

    found = in_rounds({name: timed(contender) for name, contender in contenders.items()}, most)
    return {name: Samples(tuple(values)) for name, values in found.items()}


def listed(samples: Mapping[str, Samples]) -> str:
    """Each median by its name."""
    return ", ".join(f"{name} {each}" for name, each in samples.items())


def compared(work: str, pair: Mapping[str, Samples], unit: str, **bound: float | None) -> Row:
    """The first of two over the second."""
    first, second = pair.values()
    return Row(work, first / second, unit, **bound, detail=listed(pair))


def by(cells: Sequence[int]) -> str:
    """A grid's size in words."""
    return " × ".join(f"{count:,}" for count in cells) + " cells"
