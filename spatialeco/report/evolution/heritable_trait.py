"""The distribution of a heritable trait through time, and the selection on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.fields import PIXELS, colour_range, draw_map, thinning, time_label
from spatialeco.report.style import COLOURS, PREDICTION, Plot, panels, text

_MOST_SPECIES = 4


def _distribution(study: Study, records: dict[str, Any]) -> Any:
    spec: Any = study.spec
    trait, track = spec.model.trait, study.track("observations")
    assert track
    labels = list(records)[:_MOST_SPECIES]
    figure, axes = panels(len(labels), 2, height=3, sharey=True, width_ratios=(3, 1))
    time = track.thinned("time", PIXELS)
    times = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    edges = np.linspace(trait.range[0], trait.range[1], trait.bins + 1)
    stable = getattr(study.theory.get("pair_selection"), "stable_trait", None)
    for (course, late), label in zip(axes, labels, strict=True):
        shares = np.nan_to_num(track.thinned(f"{label}-trait-histogram", PIXELS).T)
        top = shares[:, len(time) // 10 :].max() or 1  # the start is often a single spike
        image = course.pcolorfast(times, edges, shares, cmap="Blues", vmin=0, vmax=top)
        means = track.thinned(f"{label}-trait-mean", PIXELS)
        course.plot(time, means, color=COLOURS[1], label=f"mean in {text(label)}")
        late.stairs(np.nan_to_num(records[label].share), edges, orientation="horizontal", fill=True)
        for panel in (course, late) if stable is not None else ():
            panel.axhline(stable, label="stable in the pair approximation", **PREDICTION)
        course.set(xlabel=time_label(spec), ylabel=text(trait.name), ylim=trait.range)
        course.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        late.set(xlabel="share, second half")
        figure.colorbar(image, ax=course, label="share of individuals", pad=0.02, extend="max")
    return figure


def _trait_map(study: Study) -> Any:
    spec: Any = study.spec
    track, trait = study.track("fields"), spec.model.trait
    assert track
    figure, ((axes,),) = panels(width=4.4, height=3.6)
    values = track.read(trait.name, -1, *thinning(track, trait.name))
    limits = colour_range(0 if np.isnan(values).all() else values)
    image = draw_map(axes, spec, values, interpolation="nearest", **limits)
    figure.colorbar(image, ax=axes, label=text(trait.name))
    axes.set_title(f"t = {track.read('time', -1):g}")
    return figure


def _selection(study: Study, found: Any) -> Any:
    name = text(study.spec.model.trait.name)  # type: ignore[attr-defined]
    figure, ((gradient, density),) = panels(1, 2)
    gradient.axhline(0, color="0.7", linewidth=0.8)
    gradient.plot(found.trait, found.gradient)
    for attractor in found.attractors:
        gradient.axvline(attractor.trait, **PREDICTION)
    gradient.set(xlabel=name, ylabel="selection gradient")
    density.plot(found.trait, found.density)
    density.axvline(found.densest_trait, **PREDICTION)
    density.set(xlabel=name, ylabel="share of sites held")
    return figure


def heritable_trait_figures(study: Study) -> Iterator[Plot]:
    if records := getattr(study.measured.get("lattice"), "trait", None):
        caption = "The trait's distribution through time, and on average."
        yield Plot("lattice_trait", caption, _distribution(study, records))
        if len(study.simulation.shape) == 2 and study.track("fields"):
            caption = "Each individual's trait at the end. Grey sites hold no carrier."
            yield Plot("lattice_trait_map", caption, _trait_map(study))
    if found := study.theory.get("pair_selection"):
        caption = "The pair approximation: where selection leads, and where density peaks (dashed)."
        yield Plot("pair_selection", caption, _selection(study, found))
