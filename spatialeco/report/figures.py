"""The table of figures, and saving them.

A figure function takes a measured `Study`, and yields a `Plot` for each figure that applies.
"""

import json
import pkgutil
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

import matplotlib

from spatialeco.analysis.study import Study
from spatialeco.domain import NETWORK, NotAGrid
from spatialeco.report.abundance.individuals import state_figures
from spatialeco.report.abundance.series import series_figures
from spatialeco.report.fields import field_figures
from spatialeco.report.forks import side_by_side
from spatialeco.report.landscape import environment_figures, landscape_figures
from spatialeco.report.rendering import Files, rendered
from spatialeco.report.style import SETTINGS, Plot
from spatialeco.store.folders import new_file, read_file, write_text

_CAPTIONS = "figures.json"
_MOST_JOBS = 8  # one process makes the figures, and cannot keep more of them busy

Draw = Callable[[Study], Iterator[Plot]]


class Of:
    """A figure function that is imported only for a study with findings at one of some paths.

    To import them all, with the theory that they draw, takes longer than a small run's figures.
    """

    def __init__(self, function: str, *paths: str) -> None:
        self.function, self.paths = f"spatialeco.report.{function}", paths

    def applies(self, study: Study) -> bool:
        """Whether the function may have something to draw."""
        return any(study.found(path, object) is not None for path in self.paths)

    def load(self) -> Draw:
        """The function itself."""
        draw: Draw = pkgutil.resolve_name(self.function)
        return draw

    def __call__(self, study: Study) -> Iterator[Plot]:
        """Its figures."""
        return self.load()(study) if self.applies(study) else iter(())


def network_figures(study: Study) -> Iterator[Plot]:
    """Those that draw a network, which no other run need import."""
    if study.model.domain.kind == NETWORK:
        yield from Of("networks.fields:field_figures").load()(study)
        yield from Of("networks.fields:arrival_figures", "spread")(study)
        yield from Of("networks.theory:contribution_figures", "theory.persistence")(study)
        yield from Of("networks.theory:steady_figures", "theory.steady_state")(study)
        yield from Of("networks.theory:spectrum_figures", "theory.turing")(study)


# In the order of the report.
FIGURES: tuple[Draw, ...] = (
    field_figures,
    network_figures,
    Of("spread.ranges:spread_figures", "spread"),
    series_figures,
    Of("sources.savill_hogeweg.exclusion:share_figures", "exclusion"),
    Of("competition.exclusion:local_share_figures", "exclusion"),
    Of("sources.savill_hogeweg.exclusion:rare_type_figures", "exclusion"),
    Of("competition.redistribution:redistribution_figures", "redistribution"),
    Of("sources.savill_hogeweg.uniformity:uniformity_figures", "uniformity"),
    Of("competition.majority:majority_figures", "exclusion"),
    Of("sources.savill_hogeweg.cores:core_figures", "cores"),
    state_figures,
    Of("occupancy.sites:occupancy_figures", "lattice"),
    Of("occupancy.fits:fit_figures", "lattice"),
    Of("occupancy.diversity:diversity_figures", "lattice.diversity"),
    Of("fronts.patches:patch_front_figures", "front", "chain_front"),
    Of("sources.holmes_wilson.coexistence:vacancy_figures", "lattice.coexistence"),
    Of(
        "evolution.heritable_trait:heritable_trait_figures",
        "lattice.trait",
        "theory.pair_selection",
    ),
    Of("fronts.invasion:invasion_figures", "front"),
    Of("wave_trains.trains:train_figures", "theory.wave_train"),
    Of("patterns.turing:pattern_figures", "pattern", "theory.turing"),
    Of("patterns.migration:migration_figures", "pattern"),
    Of("oscillations.synchrony:synchrony_figures", "synchrony"),
    Of("patterns.clusters:cluster_figures", "clusters"),
    Of("equilibria.profiles:steady_state_figures", "theory.steady_state", "theory.steady_family"),
    Of("persistence.growth:persistence_figures", "theory.persistence"),
    Of("equilibria.branches:branch_figures", "theory.continuation", "theory.phase_plane"),
    Of("thresholds.search:threshold_figures", "theory.threshold", "theory.thresholds"),
    Of("fronts.profiles:front_profile_figures", "theory.front_profile"),
    Of("fronts.selected:selected_front_figures", "theory.front_speed"),
    Of("evolution.invasibility:invasibility_figures", "theory.invasibility"),
    Of("evolution.strategies:diagram_figures", "theory.singular_diagram"),
    Of("attractors.basins:attractor_figures", "theory.attractors"),
    Of(
        "attractors.bifurcations:bifurcation_figures",
        "theory.bifurcation_diagram",
        "theory.attractor_chart",
    ),
    landscape_figures,
    environment_figures,
    Of("evolution.trait_axis:trait_figures", "traits"),
    Of("oscillations.cycles:cycle_figures", "cycles"),
    Of("patterns.floquet:floquet_figures", "theory.floquet"),
)


def study_plots(study: Study) -> Iterator[Plot]:
    """Every figure that applies, each drawn only when it is reached."""
    for function in FIGURES:
        with suppress(NotAGrid):  # another kind of domain brings its own figures
            yield from function(study)


def _files(plot: Plot) -> Files:
    return rendered(plot.figure)


def save_plots(plots: Iterable[Plot], folder: Path, jobs: int = 1) -> dict[str, str]:
    """Write each as PNG and PDF, `jobs` at a time, and return the captions by name.

    Pass a generator: each figure is then made in the shared style, and only when its turn comes.
    """
    captions = {}

    def in_order() -> Iterator[Plot]:
        for plot in plots:
            captions[plot.name] = plot.caption
            yield plot

    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        with closing(side_by_side(_files, in_order(), min(jobs, _MOST_JOBS))) as finished:
            for plot, files in finished:
                for suffix, contents in files._asdict().items():
                    with new_file(folder / f"{plot.name}.{suffix}") as draft:
                        draft.write_bytes(contents)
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
