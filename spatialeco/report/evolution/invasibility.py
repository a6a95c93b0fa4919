"""Pairwise invasibility plots, selection gradients and resident equilibria."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spatialeco.analysis.study import Study
from spatialeco.report.cases import case_names, shared_legend
from spatialeco.report.labels import value_label
from spatialeco.report.style import COLOURS, PREDICTION, LineStyle, Plot, panel_list, text
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.theory.evolution.invasibility import Invasibility, InvasibilityCase

EXTINCT = "#D4D4D4"
_REGIONS = {
    "mutant invades": "#9CCDEB",
    "infinite fitness": COLOURS[0],
    "resident extinct": EXTINCT,
    "fitness undefined": COLOURS[3],
}
_MARKS = {
    "ess": ("ESS", "o", "black"),
    "branching": ("branching point", "D", COLOURS[4]),
    "repeller": ("repeller", "o", "white"),
    "garden_of_eden": ("Garden of Eden", "s", COLOURS[2]),
    None: ("degenerate", "X", COLOURS[7]),
}


def _strategy_label(spec: InvasionSpec, role: str) -> str:
    """A label of the resident's trait serves the mutant's too."""
    name, resident = getattr(spec.model.trait, role), spec.model.trait.resident
    if resident in spec.labels and name not in spec.labels:
        name = resident
    if name in spec.labels:
        return f"{role}'s {value_label(spec, name)}"
    return f"{role} strategy" + ("" if name == role else f", {value_label(spec, name)}")


def _mark(panel: Axes, x: float, y: float, kind: str | None) -> None:
    label, marker, colour = _MARKS[kind]
    panel.plot(x, y, marker, color=colour, markeredgecolor="black", label=label, zorder=5)


def _draw_plot(panel: Axes, case: InvasibilityCase, neutral: float) -> list[str]:
    """Returns the regions that it has."""
    assert case.plot
    x, fitness = case.plot.strategy, case.plot.fitness
    excess = np.clip(fitness - neutral, -1e6, 1e6)
    extinct = np.broadcast_to(~case.plot.viable, fitness.shape)
    masks = [excess > 1e-12, fitness == np.inf, extinct, np.isnan(fitness) & ~extinct]
    if masks[0].any():
        # Dividing by y - x takes out the diagonal, so the two contours cross cleanly.
        with np.errstate(all="ignore"):
            ratio = excess / (x[:, None] - x)
        beside = np.pad(ratio, ((1, 1), (0, 0)), mode="reflect")
        np.fill_diagonal(ratio, (np.diagonal(beside) + np.diagonal(beside, -2)) / 2)
        living = np.flatnonzero(case.plot.viable)  # reach under the grey, so that no gap shows
        ratio = ratio[:, living[abs(living - np.arange(len(x))[:, None]).argmin(axis=1)]]
        low, high = x[0], x[-1]
        for sign, corner in ((1, (low, high)), (-1, (high, low))):
            field = np.ma.masked_invalid(sign * ratio)
            region = panel.contourf(x, x, field, [1e-10, np.inf], colors=_REGIONS["mutant invades"])
            (half,) = panel.fill(*zip((low, low), corner, (high, high), strict=True), visible=False)
            region.set_clip_path(half)
    edges = [case.range[0], *(end for ends in case.viable for end in ends), case.range[1]]
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        panel.axvspan(left, right, color=EXTINCT, linewidth=0, zorder=2)
    for mask, colour in list(zip(masks, _REGIONS.values(), strict=True))[1::2]:
        if mask.any():
            shown = np.ma.masked_where(~mask, mask)
            panel.pcolormesh(x, x, shown, cmap=ListedColormap([colour]), rasterized=True, zorder=2)
    panel.plot(case.range, case.range, color="black", linewidth=0.6)
    for singular in case.singular:
        _mark(panel, singular.strategy, singular.strategy, singular.type)
    return [name for name, mask in zip(_REGIONS, masks, strict=True) if mask.any()]


def _plots(spec: InvasionSpec, cases: list[InvasibilityCase], names: list[str]) -> Figure:
    model, trait = spec.model, spec.model.trait
    size = 4.0 if len(cases) == 1 else 3.0
    figure, axes = panel_list(
        len(cases), 2 if len(cases) == 4 else 3, width=size, height=size + 0.3
    )
    regions = set()
    for panel, case, name in zip(axes, cases, names, strict=True):
        panel.set(xscale=trait.scale, yscale=trait.scale, box_aspect=1)
        regions |= set(_draw_plot(panel, case, model.fitness.neutral))
        panel.set(xlim=case.range, ylim=case.range)
        panel.set_xlabel(_strategy_label(spec, "resident"))
        panel.set_ylabel(_strategy_label(spec, "mutant"))
        panel.set_title(name.replace(", ", ",\n", 2).replace(",\n", ", ", 1))
        panel.spines[:].set_visible(True)
    shared_legend(figure, [Patch(color=c, label=k) for k, c in _REGIONS.items() if k in regions])
    return figure


def _selection(spec: InvasionSpec, cases: list[InvasibilityCase], names: list[str]) -> Figure:
    state = next((c.selection.state_name for c in cases if c.selection.state_name), None)
    figure, axes = panel_list(2 if state else 1, width=4, height=3.2)
    for index, (case, name) in enumerate(zip(cases, names, strict=True)):
        curve, colour = case.selection, COLOURS[index % len(COLOURS)]
        style: LineStyle = {"color": colour, "linestyle": "-" if index < len(COLOURS) else "--"}
        for low, high in case.viable:
            inside = (curve.strategy >= low) & (curve.strategy <= high)
            axes[0].plot(curve.strategy[inside], curve.gradient[inside], label=name, **style)
            if curve.state_name:
                axes[1].plot(curve.strategy[inside], curve.state[inside], **style)
        for singular in case.singular:
            _mark(axes[0], singular.strategy, 0, singular.type)
    # The gradient is often unbounded at an end of the range.
    sizes = np.abs(np.concatenate([case.selection.gradient for case in cases]))
    if (typical := 3 * np.nanmedian(sizes)) > 0 and np.nanmax(sizes) > 10 * typical:
        axes[0].set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)))
    axes[0].axhline(0, color="black", linewidth=0.6)
    for panel, label in zip(axes, ("selection gradient", f"equilibrium {state}"), strict=False):
        panel.set(xscale=spec.model.trait.scale, xlim=cases[0].range, ylabel=text(label))
        panel.set_xlabel(_strategy_label(spec, "resident"))
    shared_legend(figure)
    return figure


def _balances(spec: InvasionSpec, cases: list[InvasibilityCase], names: list[str]) -> Figure:
    figure, (panel,) = panel_list(1, width=5, height=4)
    for case, name in zip(cases, names, strict=True):
        for contest in {c.resident: c for c in case.at}.values():
            if balance := contest.balance:
                label = (
                    f"{text(spec.model.trait.resident)} = {contest.resident:g}"
                    + f", {name}" * bool(name)
                )
                (line,) = panel.plot(balance.assumed, balance.produced, label=label)
                level = contest.state[balance.name]
                panel.plot(level, level, "o", color=line.get_color())
                what = text(balance.name)
                panel.set(xlabel=f"{what} assumed", ylabel=f"{what} that results")
    panel.axline((0, 0), slope=1, label="in balance", **PREDICTION)
    panel.legend()
    return figure


def invasibility_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.invasibility`."""
    spec, baseline = study.spec, study.found("theory.invasibility", Invasibility)
    if baseline is None or not isinstance(spec, InvasionSpec):
        return
    cases = [baseline, *baseline.compare]
    names = case_names(study, [case.changes for case in cases])
    if baseline.plot:
        caption = "Which rare mutants can invade which residents. In white regions they fail."
        yield Plot("invasibility", caption, _plots(spec, cases, names))
    if any(case.viable for case in cases):
        caption = "Selection on viable residents: the trait rises where the gradient is positive."
        yield Plot("selection", caption, _selection(spec, cases, names))
    if any(contest.balance for case in cases for contest in case.at):
        caption = "The resident's equilibrium lies where its curve meets the diagonal."
        yield Plot("resident_balance", caption, _balances(spec, cases, names))
