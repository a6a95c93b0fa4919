"""How the members of each species are divided among its states, in time and in space."""

from collections.abc import Iterator
from typing import Any

from spatialeco.analysis.study import Study
from spatialeco.report.abundance.series import draw_series
from spatialeco.report.fields import MOST_PANELS, time_label
from spatialeco.report.style import Plot, legend_above, panel_list, text
from spatialeco.store.reader import Track


def _series(study: Study, track: Track, states: dict[str, tuple[str, ...]]) -> Any:
    spec = study.simulation
    figure, axes = panel_list(len(states), width=3.5 if len(states) > 1 else 4.5)
    for panel, (species, own) in zip(axes, states.items(), strict=False):
        for state in own:
            draw_series(panel, track, state, label=text(state))
        unit = "individuals per patch" if spec.space else "individuals"
        panel.set(xlabel=time_label(spec), ylabel=f"{text(species)}: {unit}")
        legend_above(panel, 4)
    return figure


def state_figures(study: Study) -> Iterator[Plot]:
    if study.spec.model.kind != "ibm" or not (track := study.track("observations")):
        return
    residents = [p for p in study.simulation.model.residents if p.rules.states][:MOST_PANELS]
    if states := {p.species: p.rules.states for p in residents}:
        yield Plot("states", "Each state's average over space.", _series(study, track, states))
