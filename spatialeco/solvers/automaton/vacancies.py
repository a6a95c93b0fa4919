"""The ages of one state's vacancies, which `analysis.coexistence` asks a run to record.

The loops only note when a site was last given up by a chosen state. That this is the superior
species of a hierarchy is known here alone.
"""

import math

import numpy as np

from spatialeco.model.start import row_blocks
from spatialeco.numerics import Array, Floats
from spatialeco.spec.kinds.automaton import AutomatonSpec


def timed_state(spec: AutomatonSpec) -> int:
    """The state whose vacancies are timed, or -1."""
    timed = spec.analysis.coexistence and not spec.discrete
    return spec.hierarchy().superior.state if timed else -1


def vacancy_ages(spec: AutomatonSpec, state: Array, vacated: Floats, time: float) -> Floats:
    """By bin of age, the share of all sites that the timed state left that long ago."""
    edges, holder = spec.hierarchy().age_edges(), timed_state(spec)
    bins, shares = len(edges) - 1, np.zeros(len(edges) - 1)
    for rows in row_blocks(state.shape):
        ages = np.maximum(time - vacated[rows][state[rows] != holder], edges[0])
        index = np.log(ages / edges[0]) / math.log(edges[1] / edges[0])
        shares += np.bincount(np.minimum(index.astype(np.intp), bins - 1), minlength=bins)
    return shares / state.size
