"""Front profiles at given speeds."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.report.cases import ordered_colours
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import length_label, quantity_of, speed_label
from spatialeco.report.style import Plot, panel_list
from spatialeco.spec import SimulationSpec
from spatialeco.theory.fronts.profile import FrontProfiles, TravellingFront


def _profiles(
    spec: SimulationSpec, profiles: FrontProfiles, fronts: list[TravellingFront]
) -> Figure:
    lead = profiles.species
    others = [label for label in profiles.behind if label != lead][: MOST_PANELS - 3]
    figure, axes = panel_list(2 + len(others) + (len(fronts) > 1), columns=3, width=3.2, height=2.8)
    for front, colour in zip(fronts, ordered_colours(len(fronts)), strict=True):
        curve = front.curve
        for panel, label in zip(axes, [lead, *others], strict=False):
            name = f"{front.speed:.4g}" if label == lead else None
            panel.plot(curve["distance"], curve[label], color=colour, label=name)
            panel.set(
                xlabel=length_label(spec, "distance z = x - ct"), ylabel=quantity_of(spec, label)
            )
        axes[1 + len(others)].plot(curve[lead], -curve[f"slope of {lead}"], color=colour)
    if not others:  # a single species has nothing to show in the tails
        reach = 1.1 * max(front.width or 0 for front in fronts)
        axes[0].set_xlim(-reach, reach)
    axes[1 + len(others)].set(xlabel=quantity_of(spec, lead), ylabel="its fall per unit of z")
    if len(fronts) > 1:
        widths = np.array([f.width for f in fronts], dtype=float)
        axes[-1].plot([f.speed for f in fronts], widths, marker="o", ms=4)
        axes[-1].set(
            xlabel=speed_label(spec, "speed c"), ylabel=length_label(spec, "width, from 90% to 10%")
        )
        axes[-1].update_datalim([(0, 0)])
    figure.legend(loc="outside right upper", title="speed c")
    return figure


def front_profile_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.front_profile`."""
    profiles = study.found("theory.front_profile", FrontProfiles)
    if profiles and (fronts := [front for front in profiles.fronts if front.curve]):
        figure = _profiles(
            study.simulation, profiles, sorted(fronts, key=lambda front: front.speed)
        )
        caption = "Fronts at the given speeds: their shapes, their orbits and their widths."
        yield Plot("front_profiles", caption, figure)
