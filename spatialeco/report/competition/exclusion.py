"""The share of each later type over time: in all space, and at fixed places."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.competition.exclusion import Exclusion, share_of
from spatialeco.analysis.oscillations.waves import Wave
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.numerics import Array
from spatialeco.report.abundance.series import probe_places
from spatialeco.report.labels import named, time_label
from spatialeco.report.pixels import outline
from spatialeco.report.style import Plot, legend_above, panel_list
from spatialeco.spec.model import Population, Rules

_MOST_TYPES, _MOST_PROBES = 4, 3
_DETAIL_PERIODS = 6
_MOST_SAMPLES = 500_000  # that are read of a probe


def while_changing(exclusion: Exclusion) -> slice:
    """The samples up to a little after the share has settled at 0 or 1."""
    unsettled = np.flatnonzero(exclusion.share * (1 - exclusion.share) > 1e-3)
    return slice(max(int(1.3 * unsettled[-1]), 10) if unsettled.size else None)


def without_gaps(time: Array, share: Array) -> tuple[Array, Array]:
    """The samples that have a share. A line through every other generation would be invisible."""
    return time[np.isfinite(share)], share[np.isfinite(share)]


def label_shares(panel: Axes, study: Study, later: Population[Rules]) -> None:
    """Name the axes of a share against time."""
    spec = study.simulation
    panel.set_xlabel(time_label(spec))
    panel.set_ylabel(f"share of {named(spec, later.name)} in {named(spec, later.species)}")


def local_share_figures(study: Study) -> Iterator[Plot]:
    """Shares at the probes: the whole contest, and beside it a few periods from its middle."""
    probes, types = study.track("probes"), study.later_types[:_MOST_TYPES]
    exclusions, waves = study.each("exclusion", Exclusion), study.each("waves", Wave)
    if not (exclusions and probes and probes.frames > 2 and study.model.domain.shape):
        return
    if study.simulation.counted:
        return
    figure, axes = panel_list(2 * len(types), height=2.7)
    every = probes.read("time", 1) - probes.read("time", 0)
    for whole, detail, later in zip(axes[::2], axes[1::2], types, strict=True):
        overall, wave = exclusions[later.name], waves.get(later.species)
        period = wave.period if wave and wave.period else 10 * every
        end = min(round(overall.time[while_changing(overall)][-1] / every) + 1, probes.frames)
        middle = overall.time[np.nan_to_num(abs(overall.share - 0.5), nan=1).argmin()] / every
        length = min(max(round(_DETAIL_PERIODS * period / every), 20), SERIES_POINTS)
        first = max(min(round(middle - length / 2), probes.frames - length), 0)
        spans = (slice(0, end, end // _MOST_SAMPLES + 1), slice(first, first + length))
        for panel, frames in zip((whole, detail), spans, strict=True):
            time = probes.read("time", frames)
            for probe, place in enumerate(probe_places(study, probes)[:_MOST_PROBES]):
                parts = (study.total(probes, k, frames, probe) for k in (later.name, later.species))
                line = outline(*without_gaps(time, share_of(*parts)))
                panel.plot(*line, linewidth=0.8, label=place)
            line = outline(*without_gaps(time, np.interp(time, overall.time, overall.share)))
            panel.plot(*line, color="0.3", linestyle=":", label="over all space")
            label_shares(panel, study, later)
            legend_above(panel)
    caption = "Each later type's share at fixed places, where a passing wave makes it swing."
    yield Plot("local_proportions", caption, figure)
