"""`analysis.synchrony`: how alike the fluctuations of two places are, against their distance.

It is Pearson's correlation over time, averaged over the pairs of places in each class of distance
(Bjørnstad, Ims and Lambin 1999). Places that do not vary have no correlation, and are left out.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, NETWORK, PLANE, Network
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.correlogram import LatticePairs, Pairs, ScatteredPairs
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings

_FEWEST_FRAMES, _ENOUGH_FRAMES = 3, 20
_BATCHES = 10  # of frames, whose scatter gives the standard errors
_ROUND_OFF = 1e-11  # a range in time, as a share of a place's value, that is no variation
_SOLVERS_ERROR = 1e-5  # one that the steps of a pde may cause at a steady state
_BLOCK_VALUES = 2**20
_MOST_PAIRS = 4_000_000  # of patches; beyond that, the pairs of an even sample with all others
_LISTS = ("distance", "correlation", "standard_error", "pairs")
_COLUMNS = [f"class_{key}" for key in _LISTS]
_NONE = np.zeros(0)


class Synchrony(Findings):
    """Of one species. Each list has an entry for each class of distance."""

    mean: float | None = None  # over all pairs, whatever their distance
    nearest: float | None = None  # in the first class
    distance: list[float] | None = None  # the mean of the class; without positions, in links
    correlation: list[float] | None = None
    standard_error: list[float] | None = None
    pairs: list[int] | None = None
    frames: int
    # The lists again, which as arrays become a table.
    class_distance: Array = _NONE
    class_correlation: Array = _NONE
    class_standard_error: Array = _NONE
    class_pairs: Array = _NONE


class _Scores:
    """A species' fields from frame `first` on, less each place's mean, over its deviation."""

    def __init__(self, study: Study, track: Track, label: str, first: int) -> None:
        self._study, self._track, self._label = study, track, label
        self._counted = study.model.domain.habitat
        options = study.simulation.analysis.synchrony
        assert options
        self._transform = options.transform
        if self._transform == "log":  # places that stay empty do not vary, and need no log
            held = (block.any(axis=0) for block in self._totals(first, track.frames))
            self._counted = np.asarray(reduce(np.logical_or, held))
        low, high = np.array(np.inf), np.array(-np.inf)
        for block in self._values(first, track.frames):
            low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
        size = np.maximum(abs(low), abs(high))
        self.varies: Flags = high - low > np.maximum(_ROUND_OFF * size, 1e-300)
        self.steady = bool((high - low <= _SOLVERS_ERROR * size).all())
        self._centre = (low + high) / 2
        self._scale = np.divide(1, high - low, where=self.varies, out=np.zeros(size.shape))
        sums = sum(np.array([z.sum(0), (z * z).sum(0)]) for z in self.of(first, track.frames))
        mean, square = np.divide(sums, track.frames - first)
        self._centre = self._centre + mean * (high - low)
        self._scale /= np.sqrt(np.where(self.varies, square - mean**2, 1))

    def _totals(self, first: int, last: int) -> Iterator[Floats]:
        count = max(_BLOCK_VALUES // self._study.model.domain.cells, 1)
        for start in range(first, last, count):
            yield self._study.total(
                self._track, self._label, slice(start, min(start + count, last))
            )

    def _values(self, first: int, last: int) -> Iterator[Floats]:
        for block in self._totals(first, last):
            values = block if self._counted is None else np.where(self._counted, block, 1.0)
            if self._transform != "none":
                if values.min() <= (-1 if self._transform == "log1p" else 0):
                    advice = "; for counts, use transform: log1p" * (self._transform == "log")
                    raise Undefined(f"it is {values.min():g} somewhere, which has no log{advice}")
                values = np.log(values) if self._transform == "log" else np.log1p(values)
            yield values

    def of(self, first: int, last: int) -> Iterator[Floats]:
        """In blocks of frames, with 0 where nothing varies."""
        return ((block - self._centre) * self._scale for block in self._values(first, last))


def _patch_pairs(network: Network, varies: Flags) -> Pairs:
    from scipy import sparse, spatial

    focal = np.flatnonzero(varies)
    focal = focal[:: -(-len(focal) * network.cells // _MOST_PAIRS)]
    if (positions := network.positions) is not None:
        return ScatteredPairs(varies, focal, spatial.distance.cdist(positions[focal], positions))
    source, target, weight = network.links
    links = sparse.csr_array(
        (weight, (source.astype("i4"), target.astype("i4"))), network.shape * 2
    )
    steps = sparse.csgraph.shortest_path(links, "D", directed=False, unweighted=True, indices=focal)
    return ScatteredPairs(varies, focal, steps)


def _pairs(study: Study, varies: Flags) -> Pairs:
    if isinstance(network := study.model.domain, Network):
        return _patch_pairs(network, varies)
    axes = study.grid.axes[::-1]
    return LatticePairs(varies, [a.spacing for a in axes], [a.periodic for a in axes])


def _synchrony(study: Study, track: Track, label: str, first: int) -> Synchrony:
    scores, frames = _Scores(study, track, label, first), track.frames - first
    if (places := int(scores.varies.sum())) < 2:
        raise Undefined("it does not vary at two places in the second half of the run")
    pairs, products, variances, overall = _pairs(study, scores.varies), [], [], 0.0
    edges = np.linspace(first, track.frames, min(_BATCHES, frames) + 1).astype(int).tolist()
    for batch in pairwise(edges):
        products.append(pairs.products(scores.of(*batch)))
        flat = (block.reshape(len(block), -1) for block in scores.of(*batch))
        own, joint = np.sum([((z * z).sum(), (z.sum(axis=1) ** 2).sum()) for z in flat], axis=0)
        variances.append(own / places)
        overall += (joint - own) / (places * (places - 1) * frames)
    warnings = []
    if frames < _ENOUGH_FRAMES:
        warnings.append(
            f"it rests on only {frames} frames; run longer, or lower record.fields.every"
        )
    if scores.steady and study.spec.model.kind == "pde":
        warnings.append("the densities hardly change, so this may be only the solver's error")
    found = Synchrony(mean=np.clip(overall, -1, 1), frames=frames, warnings=tuple(warnings))
    if not len(pairs.distance):
        why = "the patches have no distances; give them columns x and y, or links"
        return found.model_copy(update={"undefined": dict.fromkeys(("nearest", *_LISTS), why)})
    correlation = np.clip(np.sum(products, axis=0) / frames, -1, 1)
    residuals = products - np.outer(variances, correlation)  # of a ratio, by batch means
    errors = residuals.std(axis=0, ddof=1) * len(products) ** 0.5 / frames
    lists = (pairs.distance, correlation, errors, np.ceil(pairs.number / 2).astype(int))
    update = {key: values.tolist() for key, values in zip(_LISTS, lists, strict=True)}
    update |= dict(zip(_COLUMNS, lists, strict=True))
    return found.model_copy(update=update | {"nearest": float(correlation[0])})


@measurement(
    "synchrony",
    Coverage(None, frozenset({LINE, PLANE, NETWORK})),
    lambda study: study.simulation.analysis.synchrony is not None,
)
def measure_synchrony(study: Study) -> dict[str, Synchrony]:
    """For each species, over the second half of the run."""
    if (track := study.track("fields")) is None:
        raise Undefined("no field was recorded")
    times = track.read("time")
    first = int(np.searchsorted(times, times[-1] / 2))
    if track.frames - first < _FEWEST_FRAMES:
        raise Undefined("too few fields were recorded; run longer, or lower record.fields.every")
    found = {}
    for label in study.simulation.model.species:
        try:
            found[label] = _synchrony(study, track, label, first)
        except Undefined as why:
            undefined = dict.fromkeys(("mean", "nearest", *_LISTS), str(why))
            found[label] = Synchrony(frames=track.frames - first, undefined=undefined)
    return found
