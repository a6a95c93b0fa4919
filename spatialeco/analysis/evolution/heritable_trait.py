"""The trait of each species that has it: where it has got to, and the selection on it."""

import math

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.occupancy.trends import Estimate, automaton, recorded, within
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.theory.findings import Array, Findings

_MOST_HISTOGRAMS = 500


class TraitRecord(Findings):
    """Averages are over the second half of the run, or for `gradient` over analysis.selection."""

    final: float | None
    mean: Estimate | None
    spread: Estimate | None  # the standard deviation among individuals
    gradient: Estimate | None
    value: Array  # the middles of the bins
    share: Array


def _estimate(series: Array) -> Estimate | None:
    return Estimate.of(series) if series.size and np.isfinite(series).all() else None


def measure_trait(study: Study) -> dict[str, TraitRecord] | None:
    spec, found = automaton(study), {}
    if (trait := spec.model.trait) is None or study.track("observations") is None:
        return None
    track, time = recorded(study, "observations")
    late, first = within(time, None), second_half(track)
    frames = slice(first, None, math.ceil((track.frames - first) / _MOST_HISTOGRAMS))
    edges = np.linspace(*trait.range, trait.bins + 1)
    for label in spec.model.carriers:
        means, spreads = (
            track.thinned(f"{label}-trait-{k}", SERIES_POINTS) for k in ("mean", "sd")
        )
        mean, final = _estimate(means[late]), None if math.isnan(means[-1]) else means[-1]
        undefined = {} if mean else dict.fromkeys(("mean", "spread"), "it was absent for a time")
        undefined |= {"final": "it has died out"} if final is None else {}
        gradient, why = None, "it is measured in continuous time without delays only"
        if f"{label}-trait-gradient" in track:
            period = within(time, spec.analysis.selection)
            gradient = _estimate(track.thinned(f"{label}-trait-gradient", SERIES_POINTS)[period])
            why = "it needs frames in the period, and individuals that differ in each"
        evolves = trait.mutation and trait.mutation.chance and trait.mutation.step
        found[label] = TraitRecord(
            final=final,
            mean=mean,
            spread=_estimate(spreads[late]),
            gradient=gradient,
            value=(edges[1:] + edges[:-1]) / 2,
            share=track.read(f"{label}-trait-histogram", frames).mean(axis=0),
            undefined=undefined | ({} if gradient else {"gradient": why}),
            predicted_by={"mean.average": "theory.pair_selection.stable_trait"} if evolves else {},
        )
    return found
