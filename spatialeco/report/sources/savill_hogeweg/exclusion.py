"""Each later type's share beside the paper's curve, and its growth while it is kept rare."""

from collections.abc import Iterator

from spatialeco.analysis.sources.savill_hogeweg.exclusion import PredictedExclusion
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.report.competition.exclusion import label_shares, while_changing, without_gaps
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, time_label
from spatialeco.report.style import (
    COLOURS,
    PREDICTION,
    LineStyle,
    Plot,
    legend_above,
    panel_list,
)

_DOTTED: LineStyle = {"color": COLOURS[1], "linestyle": ":"}
_AUTHORS = "Savill and Hogeweg's"
_CITATION = (
    " The formulas of Savill and Hogeweg (1999) assume that the wave is a cosine, and that the "
    "types' shares are even in space."
)


def share_figures(study: Study) -> Iterator[Plot]:
    """The measured share, with eq. 31 or eq. 58."""
    if not (exclusions := study.each("exclusion", PredictedExclusion)):
        return
    types = study.later_types[:MOST_PANELS]
    figure, axes = panel_list(len(types), height=3.1, width=3.5 if len(types) > 1 else 4.5)
    for panel, later in zip(axes, types, strict=True):
        exclusion = exclusions[later.name]
        time = exclusion.time[shown := while_changing(exclusion)]
        rate = "" if exclusion.rate is None else f": rate {exclusion.rate:.3g}"
        panel.plot(*without_gaps(time, exclusion.share[shown]), label=f"measured{rate}", zorder=3)
        if exclusion.predicted_share.size:
            label = f"{_AUTHORS} eq. 58:\nλ = {exclusion.predicted:.3g}, a multiplier at the trough"
            if exclusion.lambda_kind == "rate":
                label = f"{_AUTHORS} eq. 31:\nλ = {exclusion.predicted:.3g}, a rate"
            panel.plot(time, exclusion.predicted_share[shown], label=label, **PREDICTION)
        panel.set_ylim(-0.02, 1.02)
        label_shares(panel, study, later)
        legend_above(panel)
    caption = "Each later type's share of its species, while it changes."
    cited = any(exclusions[later.name].predicted_share.size for later in types)
    yield Plot("proportions", caption + _CITATION * cited, figure)


def rare_type_figures(study: Study) -> Iterator[Plot]:
    """The run that keeps later types rare, with the slopes that the formulas predict."""
    exclusions = list(study.each("exclusion", PredictedExclusion).items())[:MOST_PANELS]
    if not exclusions or not (track := study.track("invasion")):
        return
    figure, axes = panel_list(len(exclusions), height=3.1, width=3.5 if exclusions[1:] else 4.5)
    time, cited = track.thinned("time", SERIES_POINTS), False
    for panel, (label, exclusion) in zip(axes, exclusions, strict=True):
        exponent = exclusion.invasion_exponent
        exact = "exact" if exponent is None else f"exact: {exponent:.3g}"
        panel.plot(time, track.thinned(label, SERIES_POINTS), linewidth=2.2, label=exact)
        paper = exclusion.lambda_formula if exclusion.lambda_kind == "rate" else "cycle_average"
        for key, style in (("gradient", PREDICTION), (paper, _DOTTED)):
            if key and (rate := exclusion.formulas[key].value) is not None:
                name, cited = (
                    key.replace("_", " ").replace("eq", f"{_AUTHORS} eq. "),
                    cited or "eq" in key,
                )
                panel.plot(time, rate * time, label=f"{name}: {rate:.3g}", **style)
        panel.set(
            xlabel=time_label(study.simulation),
            ylabel=f"gain in ln(share of {named(study.spec, label)})",
        )
        legend_above(panel)
    caption = "Each later type while it is kept rare. The slope is its invasion exponent."
    yield Plot("invasion", caption + _CITATION * cited, figure)
