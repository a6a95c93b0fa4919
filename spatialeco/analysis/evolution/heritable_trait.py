"""The trait of each species that has it: where it has got to, and the selection on it."""

import math

import numpy as np

from spatialeco.analysis.absences import presence
from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.occupancy.trends import TimeAverage, automaton, recorded, within
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.theory.findings import Array, Findings

_MOST_HISTOGRAMS = 500


class TraitRecord(Findings):
    """Averages are over the second half of the run, or for `gradient` over analysis.selection."""

    final: float | None
    mean: TimeAverage | None
    spread: TimeAverage | None  # the standard deviation among individuals
    gradient: TimeAverage | None
    value: Array  # the middles of the bins
    share: Array


def _estimate(series: Array) -> TimeAverage | None:
    return TimeAverage.of(series) if series.size and np.isfinite(series).all() else None


def _has_trait(study: Study) -> bool:
    return bool(automaton(study).model.trait and study.track("observations"))


@measurement("trait", FRAMES_ALONE, _has_trait)
def measure_trait(study: Study) -> dict[str, TraitRecord]:
    """For each species that carries it, over the frames in which that is present."""
    spec, records = automaton(study), {}
    trait = spec.model.trait
    assert trait
    track, time = recorded(study, "observations")
    late, first = within(time, None), second_half(track)
    frames = slice(first, None, math.ceil((track.frames - first) / _MOST_HISTOGRAMS))
    edges = np.linspace(*trait.range, trait.bins + 1)
    for label in spec.model.carriers:
        means, spreads = (
            track.thinned(f"{label}-trait-{k}", SERIES_POINTS) for k in ("mean", "sd")
        )
        kept, died_out = presence(study, label, ~np.isnan(means))
        mean, final = _estimate(means[late & kept]), None if math.isnan(means[-1]) else means[-1]
        undefined = {} if mean else dict.fromkeys(("mean", "spread"), "it was absent for a time")
        if final is None:
            undefined["final"] = "it has died out" if died_out else "it is absent at the end"
        gradient, why = None, "it is measured in continuous time without delays only"
        if f"{label}-trait-gradient" in track:
            period = within(time, spec.analysis.selection) & kept
            gradient = _estimate(track.thinned(f"{label}-trait-gradient", SERIES_POINTS)[period])
            why = "it needs frames in the period, and individuals that differ in each"
        evolves = trait.mutation and trait.mutation.chance and trait.mutation.step
        shares = track.read(f"{label}-trait-histogram", frames)
        shown = shares[np.nan_to_num(shares).any(axis=1)]
        records[label] = TraitRecord(
            final=final,
            mean=mean,
            spread=_estimate(spreads[late & kept]),
            gradient=gradient,
            value=(edges[1:] + edges[:-1]) / 2,
            share=(shown if mean and len(shown) else shares).mean(axis=0),
            undefined=undefined | ({} if gradient else {"gradient": why}),
            predicted_by={"mean.average": "theory.pair_selection.stable_trait"} if evolves else {},
        )
    return records
