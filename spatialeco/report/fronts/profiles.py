"""Front profiles at given speeds, and a front's path along a chain of patches."""

from collections.abc import Iterator
from typing import Any

from spatialeco.analysis.study import Study
from spatialeco.report.equilibria.profiles import ordered_colours
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.style import Plot, panel_list, panels, text


def _profiles(found: Any, fronts: list[Any]) -> Any:
    lead = found.species
    others = [label for label in found.behind if label != lead][: MOST_PANELS - 3]
    figure, axes = panel_list(2 + len(others) + (len(fronts) > 1), columns=3, width=3.2, height=2.8)
    for front, colour in zip(fronts, ordered_colours(len(fronts)), strict=True):
        curve = front.curve
        for panel, label in zip(axes, [lead, *others], strict=False):
            name = f"{front.speed:.4g}" if label == lead else None
            panel.plot(curve["distance"], curve[label], color=colour, label=name)
            panel.set(xlabel="distance z = x - ct", ylabel=f"density of {text(label)}")
        axes[1 + len(others)].plot(curve[lead], -curve[f"slope of {lead}"], color=colour)
    if not others:  # a single species has nothing to show in the tails
        reach = 1.1 * max(front.width for front in fronts)
        axes[0].set_xlim(-reach, reach)
    axes[1 + len(others)].set(xlabel=f"density of {text(lead)}", ylabel="its fall per unit of z")
    if len(fronts) > 1:
        axes[-1].plot([f.speed for f in fronts], [f.width for f in fronts], marker="o", ms=4)
        axes[-1].set(xlabel="speed c", ylabel="width, from 90% to 10%")
        axes[-1].update_datalim([(0, 0)])
    figure.legend(loc="outside right upper", title="speed c")
    return figure


def _path(fronts: dict[str, Any]) -> Any:
    figure, axes = panels(width=4.6, height=2.9)
    panel = axes[0, 0]
    for label, front in list(fronts.items())[:MOST_PANELS]:
        panel.plot(front.time, front.positions, label=text(label) + ", pinned" * bool(front.pinned))
        panel.update_datalim([(0, front.positions[0] - 1), (0, front.positions[0] + 1)])
    panel.set(xlabel="time", ylabel="position of the front (patches)")
    panel.legend()
    return figure


def front_figures(study: Study) -> Iterator[Plot]:
    if found := study.theory.get("front_profile"):  # noqa: SIM102
        if fronts := sorted((f for f in found.fronts if f.curve), key=lambda front: front.speed):
            caption = "Fronts at the given speeds: their shapes, their orbits and their widths."
            yield Plot("front_profiles", caption, _profiles(found, fronts))
    if chain := study.measured.get("chain_front"):
        yield Plot("chain_front", "Where the front lies in the chain.", _path(chain))
