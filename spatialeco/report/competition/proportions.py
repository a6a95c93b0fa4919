"""The share of each later type: over time beside theory, at fixed places, and while it is rare."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.competition.exclusion import Exclusion
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.report.fields import MOST_PANELS, time_label
from spatialeco.report.style import COLOURS, PREDICTION, Plot, legend_above, panel_list, text
from spatialeco.spec.model import Population
from spatialeco.store.reader import Track

_MOST_PROBES = 3
_DETAIL_PERIODS = 6


def _while_changing(found: Exclusion) -> slice:
    unsettled = np.flatnonzero(found.share * (1 - found.share) > 1e-3)
    return slice(max(int(1.3 * unsettled[-1]), 10) if unsettled.size else None)


def _finish(panel: Any, study: Study, population: Population[Any]) -> None:
    panel.set_xlabel(time_label(study.simulation))
    panel.set_ylabel(f"share of {text(population.name)} in {text(population.species)}")
    legend_above(panel)


def _panels(count: int) -> tuple[Any, list[Any]]:
    return panel_list(count, height=3.1, width=3.5 if count > 1 else 4.5)


def _overall(study: Study, later: list[Population[Any]]) -> Any:
    figure, axes = _panels(len(later))
    for panel, population in zip(axes, later, strict=True):
        found: Exclusion = study.measured["exclusion"][population.name]
        shown = _while_changing(found)
        rate = "" if found.rate is None else f": rate {found.rate:.3g}"
        panel.plot(found.time[shown], found.share[shown], label=f"measured{rate}", zorder=3)
        if found.predicted_share.size:
            label = f"eq. 58; λ = {found.predicted:.3g}, a multiplier at the trough"
            if found.lambda_kind == "rate":
                label = f"eq. 31; λ = {found.predicted:.3g}, a rate"
            panel.plot(found.time[shown], found.predicted_share[shown], label=label, **PREDICTION)
        panel.set_ylim(-0.02, 1.02)
        _finish(panel, study, population)
    return figure


def _local(study: Study, later: list[Population[Any]], probes: Track) -> Any:
    """Beside the whole contest, a few periods from its middle."""
    spec, waves = study.simulation, study.measured.get("waves", {})
    figure, axes = panel_list(2 * len(later), height=2.7)
    every = probes.read("time", 1) - probes.read("time", 0)
    for whole, detail, population in zip(axes[::2], axes[1::2], later, strict=True):
        found: Exclusion = study.measured["exclusion"][population.name]
        period = getattr(waves.get(population.species), "period", None) or 10 * every
        end = min(round(found.time[_while_changing(found)][-1] / every) + 1, probes.frames)
        middle = found.time[np.nan_to_num(abs(found.share - 0.5), nan=1).argmin()] / every
        length = min(max(round(_DETAIL_PERIODS * period / every), 20), SERIES_POINTS)
        first = max(min(round(middle - length / 2), probes.frames - length), 0)
        spans = (slice(0, end, end // SERIES_POINTS + 1), slice(first, first + length))
        for panel, frames in zip((whole, detail), spans, strict=True):
            time = probes.read("time", frames)
            for probe in range(min(probes.shape(population.name)[0], _MOST_PROBES)):
                own, total = (
                    study.total(probes, key, frames, probe)
                    for key in (population.name, population.species)
                )
                share = np.divide(own, total, out=np.full(len(time), np.nan), where=total > 0)
                place = ", ".join(f"{axis} = {probes.axis(axis)[probe]:g}" for axis in spec.axes)
                panel.plot(time, share, linewidth=0.8, label=f"at {place}")
            overall = np.interp(time, found.time, found.share)
            panel.plot(time, overall, color="0.3", linestyle=":", label="over all space")
            _finish(panel, study, population)
    return figure


def _rare(study: Study, later: list[Population[Any]], track: Track) -> Any:
    figure, axes = _panels(len(later))
    time = track.thinned("time", SERIES_POINTS)
    for panel, population in zip(axes, later, strict=True):
        found: Exclusion = study.measured["exclusion"][population.name]
        exponent = "" if found.invasion_exponent is None else f": {found.invasion_exponent:.3g}"
        growth = track.thinned(population.name, SERIES_POINTS)
        panel.plot(time, growth, linewidth=2.2, label=f"exact{exponent}")
        paper = "cycle_average" if found.lambda_kind == "multiplier" else found.lambda_formula
        lines = (("gradient", PREDICTION), (paper, {"color": COLOURS[1], "linestyle": ":"}))
        for key, style in lines:
            if key and (rate := found.formulas[key].value) is not None:
                name = key.replace("_", " ").replace("eq", "eq. ")
                panel.plot(time, rate * time, label=f"{name}: {rate:.3g}", **style)
        _finish(panel, study, population)
        panel.set_ylabel(f"gain in ln(share of {text(population.name)})")
    return figure


def proportion_figures(study: Study) -> Iterator[Plot]:
    if not study.measured.get("exclusion"):
        return
    spec = study.simulation
    later = [p for p in spec.model.populations if not p.first][:MOST_PANELS]
    caption = "Each later type's share of its species, while it changes."
    yield Plot("proportions", caption, _overall(study, later))
    probes = study.track("probes")
    if probes and probes.frames > 2 and spec.space and not spec.counted:
        caption = "Each later type's share at fixed places, where a passing wave makes it swing."
        yield Plot("local_proportions", caption, _local(study, later[:4], probes))
    if track := study.track("invasion"):
        caption = "Each later type while it is kept rare. The slope is its invasion exponent."
        yield Plot("invasion", caption, _rare(study, later, track))
