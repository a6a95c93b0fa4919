"""How the members of each species are divided among its states, in time."""

from collections.abc import Iterator

from spatialeco.analysis.abundance.totals import habitat_factor, has_mask
from spatialeco.analysis.study import Study
from spatialeco.report.abundance.series import draw_series
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, quantity_of, time_label
from spatialeco.report.style import Plot, legend_above, panel_list
from spatialeco.spec.kinds import is_ibm


def state_figures(study: Study) -> Iterator[Plot]:
    """A panel for each species that has states."""
    if not is_ibm(spec := study.spec) or not (track := study.track("observations")):
        return
    staged = [(p.species, p.rules.states) for p in spec.model.residents if p.rules.states]
    if not (states := staged[:MOST_PANELS]):
        return
    figure, axes = panel_list(len(states), width=3.5 if len(states) > 1 else 4.5)
    for panel, (species, own) in zip(axes, states, strict=True):
        for state in own:
            draw_series(panel, track, state, label=named(spec, state), factor=habitat_factor(study))
        panel.set(xlabel=time_label(spec), ylabel=quantity_of(spec, species))
        legend_above(panel, 4)
    over = "the habitat" if has_mask(study) else "space"
    yield Plot("states", f"Each state's average over {over}.", figure)
