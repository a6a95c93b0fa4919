"""The share of each later type over time, for every run of a small sweep."""

from collections.abc import Iterator
from pathlib import Path

from spatialeco.analysis.competition.exclusion import share_of
from spatialeco.analysis.study import Study
from spatialeco.analysis.sweep.survey import Survey, is_complete
from spatialeco.report.competition.exclusion import label_shares, without_gaps
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.style import COLOURS, Plot, panel_list, text
from spatialeco.spec.points import point_text
from spatialeco.store.reader import Result

_MOST_REPLICATES = 20
_POINTS = 1000


def share_plots(survey: Survey, folder: Path) -> Iterator[Plot]:
    """One colour for each point of the sweep in `folder`, and one line for each replicate."""
    later = list(dict.fromkeys(key for run in survey.runs for key in run.get("exclusion") or ()))
    runs = [[run for run in point.runs if is_complete(run)] for point in survey.points]
    if not later or len(runs) > len(COLOURS) or not any(runs):
        return
    later = later[:MOST_PANELS]
    figure, axes = panel_list(len(later), height=3, width=4 if len(later) > 1 else 5.5)
    wording = {"labels": survey.spec.labels, "units": survey.spec.units}
    panels, lines = dict(zip(later, axes, strict=True)), {}
    for point, replicates, colour in zip(survey.points, runs, COLOURS, strict=False):
        label, width = text(point_text(point.point)), 0.6 if replicates[1:] else 1.3
        for run in replicates[:_MOST_REPLICATES]:
            with Result(folder / run["file"]) as result:
                study = Study(result, result.spec.model_copy(update=wording))
                for p in (p for p in study.simulation.model.populations if p.name in panels):
                    keys, panel = ("time", p.name, p.species), panels[p.name]
                    time, own, total = (study.thinned(study.means, key, _POINTS) for key in keys)
                    line = without_gaps(time, share_of(own, total))
                    (lines[label],) = panel.plot(*line, "-", color=colour, linewidth=width)
                    panel.set_ylim(-0.02, 1.02)
                    label_shares(panel, study, p)
    if len(lines) > 1:
        figure.legend(lines.values(), lines, loc="outside right upper")
    yield Plot("proportions", "Each later type's share of its species, in each run.", figure)
