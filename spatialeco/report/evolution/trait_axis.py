"""Figures of a trait axis: cross-sections, types over time, and trait against time."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialeco.analysis.evolution.trait_axis import Profile, TraitProfiles, Traits, trait_options
from spatialeco.analysis.oscillations.cycles import ProbeCycle
from spatialeco.analysis.study import Study
from spatialeco.report.colours import colour_range
from spatialeco.report.fields import MOST_PANELS, draw_space_time, line_in_time
from spatialeco.report.labels import moment, named, on_one_axis, quantity, time_label
from spatialeco.report.pixels import block_means
from spatialeco.report.style import DENSITY_MAP, Plot, legend_above, panel_list, panels, text
from spatialeco.store.reader import Track

_MOST_MARKS = 60  # extrema on one curve
_COMB_CELLS = 60
_SURFACE = 100  # facets along each side


def _draw_section(panel: Axes, profiles: TraitProfiles, species: dict[str, Profile]) -> None:
    """A comb is too fine to draw whole, so its middle is shown cell by cell."""
    comb = any(profile.regime == "grid_scale" for profile in species.values())
    spec = profiles.study.simulation
    what, names = on_one_axis(spec, species)
    for label, profile in species.items():
        x, density = profile.trait, profile.density
        if comb:
            shown = slice(max((len(x) - _COMB_CELLS) // 2, 0), (len(x) + _COMB_CELLS) // 2)
            marks: slice | list[int] = slice(None)
        else:
            shown = slice(None)
            marks = profiles.extrema(density).cells.tolist() if profile.types <= _MOST_MARKS else []
        name = f"{names[label]}: {profile.types} types"
        panel.plot(x[shown], density[shown], marker="o", ms=2.5, markevery=marks, label=name)
    middle = f", middle {_COMB_CELLS} cells" * (comb and len(x) > _COMB_CELLS)
    panel.set(xlabel=text(profiles.axis.label), ylabel=what)
    panel.set_ylim(bottom=min(0, *(profile.min for profile in species.values())))
    legend_above(panel, 2, moment(spec, profile.time) + middle)


def _sections(profiles: TraitProfiles, species: dict[str, Traits]) -> Figure:
    columns = {
        label: [*filter(None, traits.sections)] or [traits.final]
        for label, traits in species.items()
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    wide = len(rows) == 1 or max(p.types for row in rows for p in row.values()) > 30
    figure, axes = panel_list(len(rows), 1 if wide else 2, width=7 if wide else 3.5)
    for panel, row in zip(axes, rows, strict=True):
        _draw_section(panel, profiles, row)
    return figure


def _types(study: Study, species: dict[str, Traits]) -> Figure:
    figure, axes = panels(1, 2)
    counts, spreads = axes[0]
    for label, traits in species.items():
        history = traits.history
        counts.step(
            history.time, history.types, where="mid", lw=0.9, label=named(study.spec, label)
        )
        spreads.plot(history.time, history.spread, lw=0.9)
    counts.set(xlabel=time_label(study.simulation), ylabel="types (extrema of the profile)")
    spreads.set(xlabel=time_label(study.simulation), ylabel="highest minus lowest density")
    counts.yaxis.get_major_locator().set_params(integer=True)
    for panel in axes[0]:
        panel.set_ylim(bottom=0)
    counts.set_ylim(top=max(counts.get_ylim()[1], 1))
    legend_above(counts, 4)
    return figure


def _closing(profiles: TraitProfiles, after: float) -> tuple[Track, str]:
    """The last two periods where the frames can show them, or else all after the transient."""
    study = profiles.study
    cycles = (study.each(f"cycles.{label}", ProbeCycle) for label in study.simulation.model.species)
    period = max((cycle.period or 0 for probes in cycles for cycle in probes.values()), default=0)
    for track in filter(None, (profiles.window, profiles.track)):
        time = track.read("time")
        if (frames := int((time >= time[-1] - 2 * period).sum())) >= 16:
            return track.last(frames), "over the last two periods."
    aliased = " The frames are too far apart to follow the cycle; set a record.window."
    frames = max(int((time >= after).sum()), 2)
    return track.last(frames), f"from t = {after:g}." + aliased * (period > 0)


def _trait_time(study: Study, track: Track, labels: list[str]) -> Figure:
    spec = study.simulation
    figure, axes = panels(2, len(labels), height=2.9)
    for (flat, spare), label in zip(axes.T, labels, strict=True):
        values = line_in_time(study, track, label)
        colours = colour_range(values)
        image = draw_space_time(flat, study, track, values, **colours)
        figure.colorbar(image, ax=flat, label=quantity(spec, label))
        flat.set_title(named(spec, label))
        solid = figure.add_subplot(spare.get_subplotspec(), projection="3d")
        spare.remove()
        heights = block_means(values, tuple(math.ceil(n / _SURFACE) for n in values.shape))
        (left, right, first, last), (rows, columns) = image.get_extent(), heights.shape
        x, t = np.meshgrid(np.linspace(left, right, columns), np.linspace(first, last, rows))
        options = {"rstride": 1, "cstride": 1, "antialiased": False, "rasterized": True}
        solid.plot_surface(x, t, heights, cmap=DENSITY_MAP, **colours, **options)
        solid.set(xlabel=flat.get_xlabel(), ylabel=flat.get_ylabel(), zlabel=quantity(spec, label))
        solid.locator_params(nbins=3)
        solid.tick_params(labelsize=7, pad=0)
        solid.view_init(elev=40)
        solid.set_box_aspect((4, 4, 1.8), zoom=0.95)
    return figure


def trait_figures(study: Study) -> Iterator[Plot]:
    """Of `traits`."""
    species = dict(list(study.each("traits", Traits).items())[:MOST_PANELS])
    if not species or (options := trait_options(study)) is None:
        return
    profiles = TraitProfiles(study, options)
    caption = "Each species along the trait axis. Dots mark the extrema, which count as types."
    yield Plot("cross_sections", caption, _sections(profiles, species))
    if profiles.track.frames > 1:
        yield Plot(
            "types", "The number of types, and the pattern's strength.", _types(study, species)
        )
        track, span = _closing(profiles, next(iter(species.values())).after)
        figure = _trait_time(study, track, list(species)[:4])
        yield Plot("trait_time", f"Density against trait and time, {span}", figure)
