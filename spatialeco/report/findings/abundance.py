"""Who persists: the fate of each population, from the course of its mean."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.abundance.totals import habitat_factor, has_mask, total_factor
from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import estimate, listed, number, span
from spatialeco.store.reader import Track

_LEVEL = 1e-3  # a mean that varies by less than this part of itself has levelled off
_VANISHED = 1e-6  # of its peak
_PARTS = 4  # of the second half, from which a trend is told
MOST_SINGLY = 4  # more populations are first grouped by their fate


class _Stretch(NamedTuple):
    """A series over some of its frames."""

    low: float
    high: float
    mean: float
    peak: int  # the frame of `high`


def _stretch(track: Track, label: str, first: int, stop: int) -> _Stretch:
    low, high, total, peak = math.inf, -math.inf, 0.0, first
    for block in track.blocks(label, first):
        if block.start < stop:
            values = track.read(label, slice(block.start, min(block.stop, stop)))
            if values.max() > high:
                high, peak = float(values.max()), block.start + int(values.argmax())
            low, total = min(low, float(values.min())), total + float(values.sum())
    return _Stretch(low, high, total / (stop - first), peak)


class _Course:
    """One population's mean through the run, in the terms that suit its kind of model."""

    def __init__(self, facts: Facts, label: str) -> None:
        study, kind = facts.study, facts.study.spec.model.kind
        self.facts, self.label = facts, label
        self.factor, self._form = habitat_factor(study), "a mean density of {}"
        if kind == "ibm":
            self.factor, self._form = total_factor(study), "{} individuals"
        elif kind == "automaton":
            self._form = "a cover of {}" + " in the habitat" * has_mask(study)
        elif has_mask(study):
            self._form += " in the habitat"
        elif not study.model.domain.shape:
            self._form = "a density of {}"
        species = next(
            (p.species for p in study.simulation.model.populations if p.name == label), ""
        )
        self._unit = study.spec.units.get(label) or study.spec.units.get(species)
        if species in study.spec.labels and not study.simulation.counted:  # such as water
            self._form = self._form.replace("density", "value")
        mean: Summary = facts.summary["means"][label]
        self.mean = {key: (value or 0.0) * self.factor for key, value in mean.items()}
        self.track = track = study.means_of(label)
        self.whole = _stretch(track, label, 0, track.frames)

    def _amount(self, text: str) -> str:
        named = self._unit and not self.facts.study.simulation.counted
        return self._form.format(f"{text} {self._unit}" if named else text)

    @property
    def _final(self) -> str:
        return self._amount(number(self.mean["final"]))

    @property
    def _peak(self) -> str:
        if self.whole.high <= 2 * self.track.read(self.label, 0):
            return ""
        time = number(float(self.track.read("time", self.whole.peak)))
        return f", after a peak of {number(self.factor * self.whole.high)} at t = {time}"

    def fate(self) -> tuple[str, str]:
        """A word or two by which to group it, and the rest of a sentence that begins with it."""
        extinction = (self.facts.at("extinction") or {}).get(self.label)
        if extinction and extinction["extinct"] and extinction["time"]:
            return "died out", f"died out at t = {number(extinction['time'])}{self._peak}"
        if self.whole.low == self.whole.high == 0:
            return "absent", "is absent throughout"
        if extinction and self.mean["final"] == 0:
            again = "" if extinction["extinct"] else ", but can arise again"
            return "absent at the end", f"is absent at the end{again}{self._peak}"
        if self.whole.low < -_VANISHED * abs(self.whole.high):  # it is no density, or is wrong
            low = number(self.factor * self.whole.low)
            return "below 0", f"goes below 0, to {low}, and ends at {number(self.mean['final'])}"
        return self._trend()

    def _trend(self) -> tuple[str, str]:
        """From the quarters of the second half of the run."""
        track, half = self.track, second_half(self.track)
        if track.frames - half < _PARTS:
            return "too few frames to tell", f"ends at {self._final}; too few frames show a trend"
        edges = [half + (track.frames - half) * part // _PARTS for part in range(_PARTS + 1)]
        parts = [_stretch(track, self.label, *frames) for frames in itertools.pairwise(edges)]
        first, last = parts[0], parts[-1]
        low, high = min(part.low for part in parts), max(part.high for part in parts)
        late_low, late_high = min(parts[-2].low, last.low), max(parts[-2].high, last.high)
        if late_high == 0:
            return "died out", f"has died out{self._peak}"
        steady = late_high - late_low <= _LEVEL * late_high
        if late_high < _VANISHED * self.whole.high:
            if last.mean < first.mean / 2:
                return "all but gone", f"has all but died out, at {self._final}{self._peak}"
            return "all but gone", f"ends at {self._final}, under a millionth of its peak"
        if steady:
            return "persisting", f"persists, steady at {self._final}"
        steps = [b.mean - a.mean for a, b in itertools.pairwise(parts)]
        change = abs(last.mean - first.mean)
        clear = change > (high - low) / 3 or change > min(first.mean, last.mean)
        if clear and (max(steps) <= 0 or min(steps) >= 0):
            trend = "declining" if last.mean < first.mean else "increasing"
            start = self.factor * float(track.read(self.label, half))
            end, rough = self.mean["final"], ""
            if (end < start) != (trend == "declining"):  # a cycle hides it at those two times
                start, end, rough = self.factor * first.mean, self.factor * last.mean, "about "
            digits = 3 if number(start) != number(end) else 5
            amount = self._amount(rough + number(end, digits))
            return trend, f"is still {trend}, to {amount} (from {number(start, digits)})"
        average = self._amount(estimate(self.mean["average"], self.mean["standard_error"]))
        swing = span((self.factor * low, self.factor * high))
        return "persisting", f"persists, at {average} ({swing})"


def fates(facts: Facts, means: Summary) -> Iterator[str]:
    """For each population, and each state of individuals."""
    found = {label: _Course(facts, label).fate() for label in means}
    if len(found) > MOST_SINGLY:
        groups: dict[str, list[str]] = {}
        for label, (group, _) in found.items():
            groups.setdefault(group, []).append(label)
        text = "; ".join(f"{group}: {listed(labels, 8)}" for group, labels in groups.items())
        yield f"{text[0].upper()}{text[1:]}."
    for label, (_, text) in found.items():
        yield f"{label} {text}."
