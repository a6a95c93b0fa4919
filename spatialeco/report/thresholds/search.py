"""The values tried in each search for a threshold."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import value_label
from spatialeco.report.style import PREDICTION, Plot, legend_outside, panel_list, text
from spatialeco.spec import Spec
from spatialeco.spec.theory.thresholds import Threshold, Thresholds
from spatialeco.theory.thresholds.search import ThresholdSearch


def _draw(spec: Spec, panel: Axes, label: str, search: ThresholdSearch, options: Threshold) -> None:
    values = np.where(np.isfinite(search.sampled), search.sampled, np.nan)
    stepped = search.jumps or search.labels
    panel.plot(search.sampled_at, values, marker=".", linestyle="none" if stepped else "-")
    if search.labels:
        panel.set_yticks(range(len(search.labels)), list(map(text, search.labels)))
    elif options.level != "undefined":
        panel.axhline(options.level, color="0.6", linewidth=0.6, label="level sought")
    for value in search.values:
        panel.axvline(value, label="threshold", **PREDICTION)
    low, high = search.searched
    if low > 0 and high > 20 * low and options.scale != "linear":
        panel.set_xscale("log")
    else:
        panel.locator_params(axis="x", nbins=5)
    values_found = ", ".join(f"{value:.7g}" for value in search.values[:3])
    result = f"{search.parameter} = {values_found}" if values_found else "none found"
    panel.set(
        xlabel=value_label(spec, search.parameter), title=text(f"{label}: " * bool(label) + result)
    )
    panel.set_ylabel(text(search.quantity), fontsize=8)


def threshold_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.threshold` and `theory.thresholds`."""
    asked, searches = study.spec.theory.asked(), []
    single = study.found("theory.threshold", ThresholdSearch)
    if single and isinstance(options := asked["threshold"], Threshold):
        searches.append(("", single, options))
    if isinstance(named := asked.get("thresholds"), Thresholds):
        several = study.each("theory.thresholds", ThresholdSearch)
        searches += [(label, search, named.root[label]) for label, search in several.items()]
    if searches:
        figure, axes = panel_list(min(len(searches), MOST_PANELS), width=4, height=2.8)
        for panel, search in zip(axes, searches, strict=False):
            _draw(study.spec, panel, *search)
        legend_outside(figure, place="outside lower center")
        caption = "The values tried in each search, and the thresholds found."
        yield Plot("thresholds", caption, figure)
