"""The table of figures, and saving them.

A figure function takes a measured `Study`, and yields a `Plot` for each figure that applies.
"""

import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import matplotlib

from spatialeco.analysis.study import Study
from spatialeco.domain import NotAGrid
from spatialeco.report.abundance.individuals import state_figures
from spatialeco.report.abundance.series import series_figures
from spatialeco.report.attractors.basins import attractor_figures
from spatialeco.report.attractors.bifurcations import bifurcation_figures
from spatialeco.report.competition.exclusion import local_share_figures
from spatialeco.report.competition.majority import majority_figures
from spatialeco.report.competition.redistribution import redistribution_figures
from spatialeco.report.equilibria.branches import branch_figures
from spatialeco.report.equilibria.profiles import steady_state_figures
from spatialeco.report.evolution.heritable_trait import heritable_trait_figures
from spatialeco.report.evolution.invasibility import invasibility_figures
from spatialeco.report.evolution.strategies import diagram_figures
from spatialeco.report.evolution.trait_axis import trait_figures
from spatialeco.report.fields import field_figures
from spatialeco.report.fronts.invasion import invasion_figures
from spatialeco.report.fronts.patches import patch_front_figures
from spatialeco.report.fronts.profiles import front_profile_figures
from spatialeco.report.fronts.selected import selected_front_figures
from spatialeco.report.landscape import environment_figures, landscape_figures
from spatialeco.report.occupancy.fits import fit_figures
from spatialeco.report.occupancy.sites import occupancy_figures
from spatialeco.report.oscillations.cycles import cycle_figures
from spatialeco.report.patterns.clusters import cluster_figures
from spatialeco.report.patterns.floquet import floquet_figures
from spatialeco.report.patterns.migration import migration_figures
from spatialeco.report.patterns.turing import pattern_figures
from spatialeco.report.persistence.growth import persistence_figures
from spatialeco.report.sources.holmes_wilson.coexistence import vacancy_figures
from spatialeco.report.sources.savill_hogeweg.cores import core_figures
from spatialeco.report.sources.savill_hogeweg.exclusion import rare_type_figures, share_figures
from spatialeco.report.sources.savill_hogeweg.uniformity import uniformity_figures
from spatialeco.report.spread.ranges import spread_figures
from spatialeco.report.style import SETTINGS, Plot
from spatialeco.report.thresholds.search import threshold_figures
from spatialeco.report.wave_trains.trains import train_figures
from spatialeco.store.folders import new_file, read_file, write_text

_CAPTIONS = "figures.json"

# In the order of the report.
FIGURES = (
    field_figures,
    spread_figures,
    series_figures,
    share_figures,
    local_share_figures,
    rare_type_figures,
    redistribution_figures,
    uniformity_figures,
    majority_figures,
    core_figures,
    state_figures,
    occupancy_figures,
    fit_figures,
    patch_front_figures,
    vacancy_figures,
    heritable_trait_figures,
    invasion_figures,
    train_figures,
    pattern_figures,
    migration_figures,
    cluster_figures,
    steady_state_figures,
    persistence_figures,
    branch_figures,
    threshold_figures,
    front_profile_figures,
    selected_front_figures,
    invasibility_figures,
    diagram_figures,
    attractor_figures,
    bifurcation_figures,
    landscape_figures,
    environment_figures,
    trait_figures,
    cycle_figures,
    floquet_figures,
)


def study_plots(study: Study) -> Iterator[Plot]:
    """Every figure that applies, each drawn only when it is reached."""
    for function in FIGURES:
        with suppress(NotAGrid):  # another kind of domain brings its own figures
            yield from function(study)


def save_plots(plots: Iterable[Plot], folder: Path) -> dict[str, str]:
    """Write each as PNG and PDF, and return the captions by name.

    Pass a generator: each figure is then drawn in the shared style, and one at a time.
    """
    captions = {}
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        for plot in plots:
            with new_file(folder / f"{plot.name}.png") as draft:
                plot.figure.savefig(draft)
            plot.figure.set_layout_engine("none")  # keep the layout just found
            with new_file(folder / f"{plot.name}.pdf") as draft:
                plot.figure.savefig(draft, metadata={"CreationDate": None})
            captions[plot.name] = plot.caption
    for name in saved_captions(folder).keys() - captions.keys():  # they show an earlier result
        for suffix in (".png", ".pdf"):
            (folder / Path(name + suffix).name).unlink(missing_ok=True)
    write_text(folder / _CAPTIONS, json.dumps(captions, indent=2))
    return captions


def saved_captions(folder: Path) -> dict[str, str]:
    """The figures that were last saved in a folder."""
    try:
        return dict(json.loads(read_file(folder / _CAPTIONS)))
    except (OSError, ValueError, TypeError):
        return {}
