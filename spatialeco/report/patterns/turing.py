"""The dispersion relation, and the pattern that a run ends in."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from spatialeco.analysis.fronts.tracking import recorded_fields
from spatialeco.analysis.patterns.modes import Pattern, PlanarPattern
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE
from spatialeco.report.colours import colour_range
from spatialeco.report.fields import MOST_PANELS, PIXELS
from spatialeco.report.labels import named, quantity_of, rate_label
from spatialeco.report.maps import draw_map
from spatialeco.report.patterns.direction import in_line, wavenumber_label
from spatialeco.report.pixels import frame_means, outline
from spatialeco.report.style import COLOURS, PREDICTION, Plot, legend_outside, panels, text
from spatialeco.theory.patterns.turing import Turing

_MOST_MODES = 150  # that get a dot


def _dispersion(study: Study, turing: Turing, pattern: Pattern | None) -> Figure:
    figure, ((panel,),) = panels(width=4.6, height=3)
    panel.axhline(0, color="0.6", linewidth=0.6)
    panel.plot(turing.wavenumbers, turing.growth_rates, label="any wavenumber")
    reach = turing.wavenumbers[-1]
    for index, (low, high) in enumerate(turing.bands):
        panel.axvspan(low, min(high, reach), color="0.93", label=None if index else "unstable band")
    if modes := turing.modes:
        shown = in_line(modes.wavevectors, turing.direction, len(modes.wavenumbers))
        if 0 < shown.sum() <= _MOST_MODES:
            label = "modes of the domain" if shown.all() else "modes in this direction"
            within = shown & (modes.wavenumbers <= reach)  # the others would stretch the scale
            places = modes.wavenumbers[within], modes.growth_rates[within]
            panel.plot(*places, "o", markersize=3, color=COLOURS[1], label=label)
        name, place = f"mode {modes.fastest}", (modes.wavenumber, modes.growth_rate)
        if not shown[(modes.wavenumbers == place[0]) & (modes.growth_rates == place[1])].any():
            label = f"fastest {name}, in another direction"
            panel.plot(*place, "D", markersize=4, fillstyle="none", color=COLOURS[1], label=label)
        elif shown.sum() <= _MOST_MODES:
            panel.annotate(name, place, (5, 5), textcoords="offset points")
    if pattern:
        label = "simulated"
        if isinstance(pattern, PlanarPattern) and turing.direction is not None:
            label += f", at {pattern.direction:.3g}°"
        panel.axvline(pattern.wavenumber, color=COLOURS[2], linestyle=":", label=label)
    panel.set(
        xlabel=wavenumber_label(study, turing.direction),
        ylabel=rate_label(study.simulation, "growth rate"),
    )
    panel.set_xlim(0, reach)
    panel.margins(y=0.12)
    legend_outside(figure, columns=2)
    return figure


def _pattern(study: Study, patterns: dict[str, Pattern], turing: Turing | None) -> Figure:
    axis, line = study.grid.axes[0], study.model.domain.kind == LINE
    figure, axes = panels(1, 2, width=3.8, height=2.6 if line else 3.1)
    profile, spectrum = axes[0, 0], axes[0, -1]
    if not line:
        first, track = next(iter(patterns)), recorded_fields(study)
        names = [first] if first in track else study.simulation.model.species[first]
        field = np.sum([frame_means(track, k, -1, PIXELS, study.grid.habitat) for k in names], 0)
        image = draw_map(profile, study.grid, field, **colour_range(field))
        figure.colorbar(image, ax=profile, label=quantity_of(study.simulation, first))
    for label, pattern in patterns.items():
        if line:
            field = study.total(recorded_fields(study), label, -1)
            profile.plot(
                *outline(axis.centres, field / pattern.mean), label=named(study.spec, label)
            )
            profile.set(xlabel=text(axis.label), ylabel="value / its mean")
        shares, name = np.maximum(pattern.power, 1e-8), None if line else named(study.spec, label)
        spectrum.semilogy(pattern.wavenumbers, shares, marker=".", label=name)
    if turing and turing.fastest_wavenumber:
        spectrum.axvline(turing.fastest_wavenumber, **PREDICTION, label="fastest growing")
    spectrum.set(xlabel=wavenumber_label(study, None), ylabel="share of the variance")
    legend_outside(figure)
    return figure


def pattern_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.turing`, and of `pattern`."""
    measured = list(study.each("pattern", Pattern).items())[:MOST_PANELS]
    patterns = {label: each for label, each in measured if each.wavenumber and each.mean}
    if (turing := study.found("theory.turing", Turing)) and not study.simulation.network:
        figure = _dispersion(study, turing, next(iter(patterns.values()), None))
        caption = "How fast a small Fourier mode on the uniform state grows."
        yield Plot("dispersion", caption, figure)
    if patterns:
        caption = "The pattern in the last frame; shares below 1e-8 are drawn at 1e-8."
        yield Plot("pattern", caption, _pattern(study, patterns, turing))
