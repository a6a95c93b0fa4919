"""Theory on a network: where growth comes from, and how each of its modes grows."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.report.labels import named, quantity
from spatialeco.report.networks.drawing import Sketch, patch_label
from spatialeco.report.networks.fields import values_figure
from spatialeco.report.style import COLOURS, Plot, legend_outside, panel_list, panels
from spatialeco.theory.equilibria.steady_state import SteadyState
from spatialeco.theory.patterns.turing import NetworkTuring
from spatialeco.theory.persistence.growth import PatchPersistence

_MOST_ROWS, _MOST_BARS = 4, 20
_DECADES = 6  # of a logarithmic scale
_CROWDED = 0.02  # with a mean below this share of the peak, a linear scale would show only a dot
_QUANTITIES = (
    ("where it lives", "density / its peak"),
    ("what an individual is worth", "reproductive value / its peak"),
    ("where growth comes from", "share of growth"),
)


def _sources(study: Study, rare: Mapping[str, PatchPersistence]) -> Figure:
    sketch, inches = Sketch.of(study), 2.6
    figure, axes = panels(len(rare), 3, **sketch.panel_size(inches))
    for row, (label, each) in zip(axes, rare.items(), strict=True):
        fields = (each.mode, each.reproductive_value, each.contribution)
        for panel, values, (title, what) in zip(row, fields, _QUANTITIES, strict=True):
            top = float(values.max()) or 1.0
            if crowded := bool(values.mean() < _CROWDED * top):
                values = np.maximum(values, top / 10**_DECADES)
            norm = LogNorm(top / 10**_DECADES, top) if crowded else Normalize(0, top)
            shown, _ = sketch.draw(panel, values, inches, norm, peaks=True)
            extend = "min" if crowded else "neither"
            figure.colorbar(shown, ax=panel, label=what, extend=extend, shrink=0.85)
            panel.set_title(f"{named(study.spec, label)}: {title}")
    return figure


def _ranking(study: Study, rare: Mapping[str, PatchPersistence]) -> Figure:
    bars = min(study.model.domain.cells, _MOST_BARS)
    figure, axes = panel_list(len(rare), width=4, height=1 + 0.16 * max(bars, 5))
    for panel, (label, each) in zip(axes, rare.items(), strict=True):
        names, shares = zip(*list((each.contributions or {}).items())[:bars], strict=True)
        panel.barh(range(bars), shares, color=COLOURS[0])
        panel.set_yticks(range(bars), map(patch_label, names), size=8)
        panel.set(title=named(study.spec, label), xlabel="share of growth", ylim=(bars - 0.4, -0.6))
    return figure


def contribution_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.persistence`."""
    found = study.each("theory.persistence", PatchPersistence).items()
    if not (rare := dict([pair for pair in found if pair[1].contributions][:_MOST_ROWS])):
        return
    caption = (
        "Where growth comes from while a population is rare: the right and the left leading "
        "eigenvector, and their product."
    )
    yield Plot("growth_sources", caption + Sketch.of(study).remarks, _sources(study, rare))
    caption = "The patches that contribute most to the growth of a rare population."
    yield Plot("contributions", caption, _ranking(study, rare))


def steady_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.steady_state`."""
    spec, states = study.simulation, study.each("theory.steady_state", SteadyState)
    labels = [each.population.name for each in study.model.residents]
    titles = {named(spec, label): label for label in labels}
    fields = {title: states[label].density for title, label in titles.items()}
    figure = values_figure(study, fields, {title: quantity(spec, k) for title, k in titles.items()})
    yield Plot("steady_state", "The steady state." + Sketch.of(study).remarks, figure)


def spectrum_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.turing`."""
    if not (turing := study.found("theory.turing", NetworkTuring)):
        return
    figure, ((panel,),) = panels(width=4.8, height=3.1)
    panel.axhline(0, color="0.6", linewidth=0.6)
    panel.plot(turing.wavenumbers[1:] ** 2, turing.growth_rates[1:], label="any real eigenvalue")
    if turing.spectrum:
        places = -turing.spectrum["eigenvalue"].real, turing.spectrum["growth_rate"]
        size = 3.5 if len(places[0]) < 100 else 1.5
        panel.plot(*places, "o", markersize=size, color=COLOURS[1], label="modes of the network")
    fastest = -turing.eigenvalue[0], turing.growth_rate
    panel.plot(*fastest, "o", markersize=8, fillstyle="none", color="black", label="fastest")
    panel.set(xlabel="minus the real part of the Laplacian's eigenvalue", ylabel="growth rate")
    reach = max(turing.wavenumbers[-1] ** 2, 1.1 * fastest[0])
    panel.set_xlim(-0.03 * reach, reach)
    shown = [line.get_ydata()[line.get_xdata() <= reach] for line in panel.lines[1:]]  # type: ignore[index, operator]
    low, high = min(np.concatenate(shown).min(), 0), max(np.concatenate(shown).max(), 0)
    panel.set_ylim(low - 0.08 * (high - low), high + 0.12 * (high - low))
    legend_outside(figure)
    caption = "How fast each mode of the network grows on the uniform state."
    yield Plot("dispersion", caption, figure)
