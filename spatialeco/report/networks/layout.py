"""Where to draw patches that have no positions. The same network always gives the same picture.

Each connected part is laid out so that distances follow the numbers of links between patches: by
pivot MDS (Brandes and Pich 2007), which for a small part stress majorisation then refines.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spatialeco.domain import Network
from spatialeco.numerics import Floats
from spatialeco.numerics.sparse import Sparse

_PIVOTS = 12
_REFINED = 400  # patches of a part
_MOST_PARTS = 60  # that are laid out by their links; smaller ones are drawn as discs
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _disc(ranks: Floats) -> Floats:
    """A sunflower's spiral, with neighbours about 1 apart."""
    turns = _GOLDEN_ANGLE * ranks
    return 0.6 * np.sqrt(ranks)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])


def _by_pivots(links: Sparse) -> Floats:
    steps, farthest = [], np.full(links.shape[0], np.inf)
    for _ in range(min(_PIVOTS, links.shape[0])):
        steps.append(csgraph.dijkstra(links, indices=int(farthest.argmax()), unweighted=True))
        farthest = np.minimum(farthest, steps[-1])
    squares = np.square(steps).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    left, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    places = left[:, :2] * np.sqrt(sizes[:2]) * np.where(left[0, :2] > 0, -1, 1)
    places *= np.max(steps) / np.ptp(places, axis=0).max()
    return places + np.random.default_rng(0).normal(0, 0.2, places.shape)  # twins would coincide


def _refined(links: Sparse, places: Floats) -> Floats:
    """By Gansner, Koren and North (2004), with weights of one over the squared distance."""
    steps = csgraph.dijkstra(links, unweighted=True)
    weights = np.divide(1, steps**2, out=np.zeros_like(steps), where=steps > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(steps))
    for _ in range(100):
        points = places @ [1, 1j]
        pulls = weights * steps / np.maximum(abs(points[:, None] - points), 1e-9)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long way across


def _shelved(boxes: Floats) -> Floats:
    """The corners of boxes (box, 2) that stand in rows from the top left, in their order."""
    room = max(boxes[:, 0].max(), 1.15 * np.sqrt(boxes.prod(axis=1).sum()))
    corners, x, top, tallest = [], 0.0, 0.0, 0.0
    for width, height in boxes.tolist():
        if x + width > room * (1 + 1e-9):
            x, top, tallest = 0.0, top - tallest, 0.0
        corners.append((x, top - height))
        x, tallest = x + width, max(tallest, height)
    return np.array(corners)


def places_of(network: Network) -> Floats:
    """(patch, 2): the patches' own positions, if they have any that differ."""
    if network.positions is not None and np.ptp(network.positions, axis=0).any():
        return network.positions
    (source, target, weight), size = network.links, network.cells
    links = sparse.csr_array((np.ones(len(weight)), (source, target)), (size, size))
    links = links + links.T
    count, part = csgraph.connected_components(links, directed=False)
    order, sizes = np.argsort(part, kind="stable"), np.bincount(part)
    starts, by_size = np.cumsum(sizes) - sizes, np.argsort(-sizes, kind="stable")
    places = _disc((np.argsort(order) - starts[part]).astype(float))
    for index in by_size[:_MOST_PARTS][sizes[by_size[:_MOST_PARTS]] > 2].tolist():
        members = order[starts[index] : starts[index] + sizes[index]]
        own = links[members][:, members]
        found = _by_pivots(own)
        found = _refined(own, found) if len(members) <= _REFINED else found
        places[members] = found * max(0.7 * np.sqrt(len(members)) / np.ptp(found, axis=0).max(), 1)
    low, high = (ends.reduceat(places[order], starts) for ends in (np.minimum, np.maximum))
    corners = np.empty((count, 2))
    corners[by_size] = _shelved((high - low + 1)[by_size])
    return np.asarray(places + (corners - low)[part])
