"""The ages of vacancies, against the exponential that Holmes and Wilson's criterion assumes."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.occupancy.trends import automaton
from spatialeco.analysis.sources.holmes_wilson.coexistence import Coexistence
from spatialeco.analysis.study import Study
from spatialeco.report.labels import named
from spatialeco.report.style import PREDICTION, Plot, legend_above, panels


def vacancy_figures(study: Study) -> Iterator[Plot]:
    """Of `lattice.coexistence`, in continuous time."""
    measured = study.found("lattice.coexistence", Coexistence)
    if not (measured and measured.superior_density and measured.share.any()):
        return
    rivals = automaton(study).hierarchy()
    figure, ((axes,),) = panels(width=4.5, height=3)
    older = measured.share[::-1].cumsum()[::-1] / measured.share.sum()
    age = rivals.age_edges()[:-1][older > 1e-4]
    rate = rivals.superior.death * measured.superior_density / (1 - measured.superior_density)
    axes.plot(age, older[: len(age)], label="simulation")
    axes.plot(
        age, np.exp(-rate * age), label="exponential, as Holmes and Wilson assume", **PREDICTION
    )
    axes.set(
        xlabel=f"time since {named(study.spec, rivals.superior.name)} held the site", yscale="log"
    )
    axes.set(ylabel="share of vacancies that are older", ylim=(1e-4, 1.3))
    legend_above(axes)
    caption = "The ages of vacancies. Old ones are refuges for the inferior species."
    yield Plot("vacancy_ages", caption, figure)
