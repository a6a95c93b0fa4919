"""What became of each population in each replicate: its mean over time, and when it was lost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.abundance.totals import total_factor
from spatialeco.analysis.persistence.extinction import empty_since, measure_extinction
from spatialeco.analysis.persistence.recolonisation import survivors
from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import Remarks, Summary
from spatialeco.numerics import Floats, Undefined
from spatialeco.store.layout import Schedule
from spatialeco.store.reader import Result

_UNDERFLOW = 1e-100  # of its peak: a density that falls to 0 from below this was rounded away
NEEDS_A_LEVEL = (
    "a density can dwindle without ever reaching 0; set analysis.risk.level to the total at "
    "which it counts as lost"
)


class Fate(NamedTuple):
    """One population in one run."""

    means: Floats  # at the frames that the bands use, as far as the run got
    lost: float | Undefined  # the time, or infinity if it lasted as long as the run
    known_until: float  # the run's last recorded time


def _stride(frames: int, most: int) -> int:
    """A prime if above 1, since a round one would catch a short cycle in one phase."""
    stride = max(math.ceil((frames - 1) / most), 1)
    if stride == 1:
        return 1
    stride = max(stride, 7)
    while any(stride % n == 0 for n in range(2, math.isqrt(stride) + 1)):
        stride += 1
    return stride


@dataclass
class FateReader:
    """Reads the replicates of one point, which share the spec of `study` but for its seed."""

    study: Study
    levels: Mapping[str, float]  # the threshold of each population, as a total
    most_frames: int

    def __post_init__(self) -> None:
        spec = self.study.simulation
        assert spec.time and spec.record and spec.record.means and spec.record.means.every
        self.schedule = Schedule(0.0, float(spec.time.end), float(spec.record.means.every))
        count = self.schedule.frames
        self._kept = np.union1d(np.arange(0, count, _stride(count, self.most_frames)), count - 1)
        self.times = np.concatenate([self.schedule.times(int(n), 1) for n in self._kept])
        self._factor = total_factor(self.study) if self.study.model.domain.shape else 1.0
        self._alive: dict[frozenset[str], set[str]] = {}  # by those that are present at the end

    def read(self, result: Result, run: Summary) -> dict[str, Fate]:
        """For each population. `run` is the result's own summary, if it has one."""
        study = Study(result, self.study.spec)
        study.model = self.study.model
        if study.track("means") is None:
            return self.unknown()
        times = study.means.read("time")
        series = {k: study.total(study.means_of(k), k, slice(len(times))) for k in self.levels}
        fates = {}
        for label, means in series.items():
            lost: float | Undefined
            try:
                if self.levels[label]:
                    lost = self._first_below(label, times, means)
                elif study.simulation.counted:
                    lost = self._last_individual(study, label, run)
                else:
                    lost = self._emptied(study, label, times, series)
            except Undefined as why:
                lost = why
            fates[label] = Fate(means[self._kept[self._kept < len(means)]], lost, float(times[-1]))
        return fates

    def unknown(self) -> dict[str, Fate]:
        """For a run that began, but left no record."""
        return dict.fromkeys(self.levels, Fate(np.zeros(0), math.inf, -math.inf))

    def _first_below(self, label: str, times: Floats, means: Floats) -> float:
        below = np.flatnonzero(self._factor * means <= self.levels[label] * (1 + 1e-12))
        return float(times[below[0]]) if len(below) else math.inf

    def _last_individual(self, study: Study, label: str, run: Summary) -> float:
        """The solver's own time of the loss, which need not be that of a frame."""
        if not run.get("extinction"):
            run = {"extinction": Remarks().json(measure_extinction(study), "extinction")}
        if not (fates := run["extinction"]):
            raise Undefined("the result does not record its times of extinction")
        parts = [label] if label in fates else study.simulation.model.species[label]
        if not all(fates[part]["extinct"] for part in parts):
            return math.inf
        return max(float(fates[part]["time"] or 0) for part in parts)

    def _emptied(
        self, study: Study, label: str, times: Floats, series: Mapping[str, Floats]
    ) -> float:
        """The first frame from which a density stays exactly 0, with no way back."""
        if series[label][-1]:
            return math.inf
        present = frozenset(key for key, means in series.items() if means[-1])
        if present not in self._alive:
            self._alive[present] = survivors(study)
        if label in self._alive[present]:
            return math.inf
        sizes = abs(series[label])
        if not len(seen := np.flatnonzero(sizes)):
            return 0.0
        if sizes[seen[-1]] < _UNDERFLOW * sizes.max():
            raise Undefined(NEEDS_A_LEVEL)
        return empty_since(times, sizes)
