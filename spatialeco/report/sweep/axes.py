"""How a sweep's varied values are laid along the side of a figure."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from spatialeco.analysis.sweep.survey import Survey
from spatialeco.numerics import Floats
from spatialeco.report import style
from spatialeco.report.labels import value_label
from spatialeco.spec.points import Point, canonical, position, short_name, value_text
from spatialeco.spec.sweep import SweepAxis

_LONGEST_LABEL = 40


def clipped(words: str) -> str:
    """The user's words, cut to the length of a label."""
    return style.text(words if len(words) <= _LONGEST_LABEL else words[: _LONGEST_LABEL - 1] + "…")


@dataclass(frozen=True)
class Scale:
    """Numbers lie at their values, and anything else at 0, 1, 2 with a label."""

    axis: SweepAxis
    path: str
    numeric: bool
    places: dict[str, float]  # of each step of the axis
    label: str

    @classmethod
    def of(cls, survey: Survey, axis: SweepAxis, path: str | None = None) -> "Scale":
        """The scale of an axis of the sweep, laid out by `path` or by its leading one."""
        path = path or survey.sweep.leading_path(axis)
        numbers = [position(step[axis.paths.index(path)]) for step in axis.steps]
        numeric = None not in numbers and len(set(numbers)) == len(numbers)
        places = [float(x or 0) if numeric else float(n) for n, x in enumerate(numbers)]
        names = [path] if numeric else axis.paths
        label = ", ".join(value_label(survey.spec, short_name(name)) for name in names)
        steps = map(canonical, axis.steps)
        return cls(axis, path, numeric, dict(zip(steps, places, strict=True)), label)

    def place(self, point: Point) -> float:
        """Where a point lies along it."""
        return self.places[canonical([point[path] for path in self.axis.paths])]

    @property
    def centres(self) -> Floats:
        """The places of its steps, in ascending order."""
        return np.sort(list(self.places.values()))

    @property
    def log(self) -> bool:
        """Whether the values are spread more evenly on a log scale than on a linear one."""
        x = self.centres
        if not self.numeric or len(x) < 3 or x[0] <= 0 or x[-1] < 4 * x[0]:
            return False
        linear, logged = (np.diff(v).std() / np.diff(v).mean() for v in (x, np.log(x)))
        return bool(logged < linear / 2)

    @property
    def edges(self) -> Floats:
        """The borders between the steps, for the cells of a map."""
        x = np.log(self.centres) if self.log else self.centres
        middles = (x[1:] + x[:-1]) / 2
        edges = np.concatenate([[2 * x[0] - middles[0]], middles, [2 * x[-1] - middles[-1]]])
        return np.exp(edges) if self.log else edges

    def apply(self, axes: Axes, side: str) -> None:
        """Give a panel's x or y side its label, scale and ticks."""
        ruler = axes.xaxis if side == "x" else axes.yaxis
        ruler.set_label_text(self.label)
        if self.log:
            (axes.set_xscale if side == "x" else axes.set_yscale)("log")
            ruler.set_minor_formatter(NullFormatter())
            if len(self.centres) <= 7:
                ruler.set_ticks(self.centres, [f"{x:.3g}" for x in self.centres])
                ruler.set_ticks([], minor=True)
            elif self.centres[-1] < 100 * self.centres[0]:
                ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))
                ruler.set_major_formatter("{x:g}")
        elif self.numeric and len(self.centres) <= 3:
            ruler.set_ticks(self.centres)
        elif not self.numeric:
            (axes.set_xlim if side == "x" else axes.set_ylim)(-0.5, len(self.places) - 0.5)
            labels = [clipped(", ".join(map(value_text, step))) for step in self.axis.steps]
            if side == "x" and len(labels) * max(map(len, labels)) > 40:
                ruler.set_ticks(
                    self.centres, labels, rotation=30, ha="right", rotation_mode="anchor"
                )
            else:
                ruler.set_ticks(self.centres, labels)


def scales(survey: Survey) -> list[Scale]:
    """Those with several values. First is that of a crossing, or else the longest of numbers."""
    sweep = survey.sweep
    along = [crossing.path(sweep) for crossing in (survey.spec.analysis.crossings or {}).values()]
    varied = [
        Scale.of(survey, axis, next((path for path in along if path in axis.paths), None))
        for axis in sweep.axes
        if len(axis.steps) > 1
    ]
    return sorted(varied, key=lambda s: (s.path not in along[:1], not s.numeric, -len(s.places)))


def held_text(held: Point, others: list[Scale]) -> str:
    """What tells one line or panel from the others."""
    paths = [path for s in others for path in ([s.path] if s.numeric else s.axis.paths)]
    return ", ".join(clipped(f"{short_name(path)} = {value_text(held[path], 4)}") for path in paths)
