"""`analysis.clusters`: the connected sets of occupied cells in the last frame, and their sizes."""

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.spread.history import occupied
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, NETWORK, PLANE, Domain, Grid, Network
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Flags, Floats, Indices, Undefined
from spatialeco.theory.findings import Array, Findings

_EVEN = 1e-3  # of the highest density: a smaller range may be only the solver's error


class Clusters(Findings):
    """Of one population. A size is a number of cells, or of patches."""

    level: float
    count: int
    largest: int
    mean_size: float | None
    cover: float  # the share of the habitat that is occupied
    size: Array  # each size that occurs, from the smallest
    number: Array  # of clusters of that size
    share_at_least: Array  # of the clusters, those of that size or more


def _joined(count: int, one: Indices, other: Indices) -> Indices:
    """A number for each of `count` things, which is the same for all that pairs connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return np.asarray(connected_components(pairs, directed=False)[1])


def _on_grid(grid: Grid, held: Flags) -> Indices:
    from scipy import ndimage

    labels, count = ndimage.label(held)
    seams = [np.zeros((2, 0), labels.dtype)]
    for along, axis in enumerate(grid.axes):
        if axis.periodic:
            ends = np.moveaxis(labels, -1 - along, 0)[[0, -1]].reshape(2, -1)
            seams.append(ends[:, ends.all(axis=0)])
    return _joined(count + 1, *np.hstack(seams))[labels]


def cluster_labels(domain: Domain, held: Flags) -> Indices:
    """A field that numbers the clusters from 1, the largest first, with 0 for other cells.

    Cells are joined by their sides, also across a periodic side; patches by a link either way.
    """
    if isinstance(domain, Network):
        ends = np.array([domain.links.source, domain.links.target])
        found = _joined(domain.cells, *ends[:, held[ends].all(axis=0)])
    else:
        assert isinstance(domain, Grid)
        found = _on_grid(domain, held)
    sizes = np.bincount(found[held], minlength=found.max() + 1)
    rank = np.empty(len(sizes), np.int32)
    rank[np.argsort(-sizes, kind="stable")] = np.arange(1, len(sizes) + 1)
    return np.where(held, rank[found], 0)


def occupied_cells(study: Study, values: Floats, level: float) -> Flags:
    """The cells of the habitat that hold someone, and at least `level`."""
    held, habitat = occupied(values, level), study.model.domain.habitat
    return held if habitat is None else held & habitat


def _default_level(study: Study, values: Floats) -> float:
    """One individual; or halfway up the pattern, or up an even cover."""
    if study.simulation.counted:
        return 1.0
    inside = study.model.domain.on_sites(values)
    low, high = max(float(inside.min()), 0), max(float(inside.max()), 0)
    return (low + high) / 2 if high - low > _EVEN * high else high / 2


def _clusters(study: Study, values: Floats, level: float | None) -> Clusters:
    domain = study.model.domain
    level = _default_level(study, values) if level is None else level
    sizes = np.bincount(cluster_labels(domain, occupied_cells(study, values, level)).ravel())[1:]
    size, number = np.unique(sizes, return_counts=True)
    return Clusters(
        level=level,
        count=len(sizes),
        largest=sizes.max(initial=0),
        mean_size=sizes.mean() if len(sizes) else None,
        cover=sizes.sum() / len(domain.sites),
        size=size,
        number=number,
        share_at_least=number[::-1].cumsum()[::-1] / max(len(sizes), 1),
        undefined={} if len(sizes) else {"mean_size": "no cell is occupied at this level"},
    )


@measurement(
    "clusters",
    Coverage(None, frozenset({LINE, PLANE, NETWORK})),
    lambda study: study.simulation.analysis.clusters is not None,
)
def measure_clusters(study: Study) -> dict[str, Clusters]:
    """For each species, or for those that the options name."""
    options, track = study.simulation.analysis.clusters, study.track("fields")
    assert options
    if track is None:
        raise Undefined("no field was recorded")
    if isinstance(domain := study.model.domain, Network) and not len(domain.links.source):
        raise Undefined("patches are joined by space.links, and there are none")
    return {
        label: _clusters(study, study.total(track, label, -1), options.level_of(label))
        for label in options.labels(study.simulation)
    }
