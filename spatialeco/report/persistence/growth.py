"""The shape of a population while it is rare."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.equilibria.profiles import fields_figure
from spatialeco.report.style import Plot
from spatialeco.theory.persistence.growth import Persistence


def persistence_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.persistence`. If a population does not move, each cell is a mode of its own."""
    rare = study.each("theory.persistence", Persistence)
    if modes := {k: each.mode for k, each in rare.items() if np.count_nonzero(each.mode) > 1}:
        figure = fields_figure(study, modes, "density / its peak")
        yield Plot("persistence", "Where each population lives while it is rare.", figure)
