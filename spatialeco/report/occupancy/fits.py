"""The densities behind a fitted decline or decay."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from spatialeco.analysis.occupancy.series import Decay, Decline
from spatialeco.analysis.occupancy.trends import recorded
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, time_label
from spatialeco.report.style import PREDICTION, Plot, legend_above, panels


def _log_densities(study: Study, fits: dict[str, Decline | Decay], power: bool) -> Figure:
    figure, ((axes,),) = panels(width=4.5, height=3)
    track, time = recorded(study, "means")
    for index, (label, fit) in enumerate(list(fits.items())[:MOST_PANELS]):
        density = track.thinned(label, SERIES_POINTS)
        shown = (density > 0) & ((time > 0) | (not power))
        t, density, ends = time[shown], density[shown], np.array(fit.fitted)
        slope = -(fit.exponent or 0) if isinstance(fit, Decay) else fit.growth_rate or 0
        axes.plot(t, density, label=f"{named(study.spec, label)}, slope {slope:.3g}")
        used = (t >= ends[0]) & (t <= ends[1])
        along, span = (np.log(t), np.log(ends)) if power else (t, ends)
        level = np.mean(np.log(density[used]) - slope * along[used])
        axes.plot(ends, np.exp(level + slope * span), label=None if index else "fit", **PREDICTION)
    axes.set(xlabel=time_label(study.simulation), ylabel="share of sites", yscale="log")
    axes.set_xscale("log" if power else "linear")
    legend_above(axes, 3)
    return figure


def fit_figures(study: Study) -> Iterator[Plot]:
    """Of `lattice.decline` and `lattice.decay`."""
    for key, words in (("decline", "an exponential"), ("decay", "a power of time")):
        each = study.each(f"lattice.{key}", Decline) | study.each(f"lattice.{key}", Decay)
        if fits := {label: fit for label, fit in each.items() if fit.fitted}:
            caption = f"Densities, with {words} (dashed) fitted to each."
            yield Plot(f"lattice_{key}", caption, _log_densities(study, fits, key == "decay"))
