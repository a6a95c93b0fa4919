"""The rank-abundance curve of `analysis.diversity`."""

from collections.abc import Iterator

from spatialeco.analysis.occupancy.diversity import Diversity
from spatialeco.analysis.study import Study
from spatialeco.report.style import Plot, panel_list


def diversity_figures(study: Study) -> Iterator[Plot]:
    """If anyone is left in the last frame."""
    if (found := study.found("lattice.diversity", Diversity)) and len(found.rank):
        figure, (panel,) = panel_list(1, width=4.2, height=3)
        panel.semilogy(found.rank, found.abundance, ".-", markersize=3)
        panel.set(xlabel="rank, from the commonest", ylabel="individuals")
        caption = "How many individuals have each value of the trait, in the last frame."
        yield Plot("rank_abundance", caption, figure)
