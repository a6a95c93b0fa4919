"""The distribution of a heritable trait through time, and the selection on it."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from spatialeco.analysis.evolution.heritable_trait import TraitRecord
from spatialeco.analysis.occupancy.trends import automaton
from spatialeco.analysis.study import Study
from spatialeco.domain import PLANE
from spatialeco.report.colours import colour_range
from spatialeco.report.fields import PIXELS, thinning
from spatialeco.report.labels import moment, named, time_label, value_label
from spatialeco.report.maps import UNREACHED, draw_map
from spatialeco.report.style import (
    COLOURS,
    PREDICTION,
    Plot,
    legend_above,
    legend_outside,
    panels,
)
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.store.reader import Track
from spatialeco.theory.evolution.pair_selection import PairSelection

_MOST_SPECIES = 4


def _distribution(study: Study, records: dict[str, TraitRecord], stable: float | None) -> Figure:
    spec, track = automaton(study), study.track("observations")
    trait = spec.model.trait
    assert track and trait
    labels = list(records)[:_MOST_SPECIES]
    figure, axes = panels(len(labels), 2, height=3, sharey=True, width_ratios=(3, 1))
    time = track.thinned("time", PIXELS)
    times = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    edges = np.linspace(trait.range[0], trait.range[1], trait.bins + 1)
    for (course, late), label in zip(axes, labels, strict=True):
        shares = np.nan_to_num(track.thinned(f"{label}-trait-histogram", PIXELS).T)
        top = shares[:, len(time) // 10 :].max() or 1  # the start is often a single spike
        image = course.pcolorfast(times, edges, shares, cmap="Blues", vmin=0, vmax=top)
        means = track.thinned(f"{label}-trait-mean", PIXELS)
        course.plot(time, means, color=COLOURS[1], label=f"mean in {named(spec, label)}")
        late.stairs(np.nan_to_num(records[label].share), edges, orientation="horizontal", fill=True)
        for panel in (course, late) if stable is not None else ():
            panel.axhline(stable, label="stable in the pair approximation", **PREDICTION)
        course.set(xlabel=time_label(spec), ylabel=value_label(spec, trait.name), ylim=trait.range)
        legend_above(course, 2)
        late.set(xlabel="share, second half")
        figure.colorbar(image, ax=course, label="share of individuals", pad=0.02, extend="max")
    return figure


def _trait_map(study: Study, track: Track, name: str) -> Figure:
    figure, ((axes,),) = panels(width=4.4, height=3.6)
    axes.set_facecolor(UNREACHED)
    values = track.read(name, -1, *thinning(track, name))
    limits = colour_range(0 if np.isnan(values).all() else values)
    image = draw_map(axes, study.grid, values, interpolation="nearest", **limits)
    figure.colorbar(image, ax=axes, label=value_label(study.spec, name))
    axes.set_title(moment(study.spec, track.read("time", -1)))
    return figure


def _selection(selection: PairSelection, name: str) -> Figure:
    figure, ((gradient, density),) = panels(1, 2)
    gradient.axhline(0, color="0.7", linewidth=0.8)
    gradient.plot(selection.trait, selection.gradient)
    for attractor in selection.attractors:
        gradient.axvline(attractor.trait, label="where selection leads", **PREDICTION)
    gradient.set(xlabel=name, ylabel="selection gradient")
    density.plot(selection.trait, selection.density)
    density.axvline(selection.densest_trait, color="black", ls=":", label="where density peaks")
    density.set(xlabel=name, ylabel="share of sites held")
    legend_outside(figure)
    return figure


def heritable_trait_figures(study: Study) -> Iterator[Plot]:
    """Of `lattice.trait` and `theory.pair_selection`."""
    if not isinstance(study.spec, AutomatonSpec) or not (trait := study.spec.model.trait):
        return
    selection = study.found("theory.pair_selection", PairSelection)
    if records := study.each("lattice.trait", TraitRecord):
        figure = _distribution(study, records, selection.stable_trait if selection else None)
        yield Plot(
            "lattice_trait", "The trait's distribution through time, and on average.", figure
        )
        if study.model.domain.kind == PLANE and (track := study.track("fields")):
            caption = "Each individual's trait at the end. Grey sites hold no carrier."
            yield Plot("lattice_trait_map", caption, _trait_map(study, track, trait.name))
    if selection:
        caption = "The pair approximation: where selection leads, and where density peaks."
        yield Plot(
            "pair_selection", caption, _selection(selection, value_label(study.spec, trait.name))
        )
