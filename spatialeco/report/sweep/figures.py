"""Which figures a sweep gets: curves along one varied value, and maps over two."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.risk import Outlook
from spatialeco.analysis.sweep.survey import Survey, is_complete
from spatialeco.report.competition.sweep_shares import share_plots
from spatialeco.report.figures import save_plots
from spatialeco.report.pages.report import provenance, write_report
from spatialeco.report.spread.occupancy import occupancy_plots
from spatialeco.report.style import Plot
from spatialeco.report.sweep.axes import scales
from spatialeco.report.sweep.curves import MOST_LINES, curve_plot, replicate_plot
from spatialeco.report.sweep.maps import map_plot, words_of
from spatialeco.report.sweep.risk import risk_plots
from spatialeco.spec import SimulationSpec
from spatialeco.store.reader import Result

_FILES = re.compile(r"(curves|replicates|proportions|map_\d+)\.(png|pdf)")


def sweep_plots(survey: Survey, summary: Summary) -> Iterator[Plot]:
    """The figures of the quantities under the summary's `sweep.curves`."""
    asked, varied = summary["sweep"]["curves"], scales(survey)
    paths = list(dict.fromkeys(path for panel in asked for path in panel))
    numbers = {p for p in paths if any(each.estimate(p).count for each in survey.points)}
    panels = [kept for panel in asked if (kept := [path for path in panel if path in numbers])]
    if panels and not varied:
        yield replicate_plot(survey, panels)
    elif panels and math.prod(len(scale.places) for scale in varied[1:]) <= MOST_LINES:
        yield curve_plot(survey, summary, panels, varied)
    mapped = [p for p in paths if (len(varied) > 1 if p in numbers else words_of(survey, p))]
    for number, path in enumerate(mapped if varied else (), 1):
        yield map_plot(survey, summary, path, varied, f"map_{number}")


def report_sweep(
    survey: Survey,
    summary: Summary,
    risks: Sequence[Outlook],
    folder: Path,
    output: Path,
    jobs: int = 1,
) -> None:
    """The figures and report.html of the sweep in `folder`."""
    for path in output.iterdir():
        if _FILES.fullmatch(path.name):  # an earlier sweep's would pass for this one's
            path.unlink()
    from_runs = chain(
        risk_plots(survey.spec, risks), share_plots(survey, folder), occupancy_plots(survey, folder)
    )
    if isinstance(survey.spec, SimulationSpec) and survey.spec.network:
        from spatialeco.report.networks.incidence import incidence_plots

        from_runs = chain(from_runs, incidence_plots(survey, folder))
    captions = save_plots(chain(sweep_plots(survey, summary), from_runs), output, jobs)
    origin = {"folder": folder.name, "runs": str(len(survey.runs)), "seed": str(survey.spec.seed)}
    if first := next(filter(is_complete, survey.runs), None):
        with Result(folder / first["file"]) as result:
            first_run = provenance(result)
        origin |= {"first run started": first_run["started"], "run with": first_run["run with"]}
    write_report(output, survey.spec, summary, captions, origin)
