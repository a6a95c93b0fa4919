"""A Jacobian whose kernels are applied, and not written out, so that the grid may be of any size.

The fields are the populations and then the auxiliary ones. By the chain rule each auxiliary field
responds to those before it, and the rates respond to all.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spatialeco.numerics import Flags, Floats
from spatialeco.numerics.sparse import Sparse


class Link(NamedTuple):
    """How one auxiliary field responds to the fields before it."""

    partials: Sparse  # (site, earlier field and site)
    spread: Callable[[Floats], Floats] | None  # its mean, kernel or integral
    symmetric: bool = True  # whether `spread` is its own transpose


@dataclass(frozen=True)
class Chain:
    """It acts on flattened (population, site)."""

    partials: Sparse  # of the rates by every field
    links: tuple[Link, ...] = ()

    def among(self, populations: Flags, sizes: Floats) -> Chain:
        """The part for some populations, each counted in its size, with the links they feel."""
        sites = self.partials.shape[0] // len(populations)
        fields = np.append(populations, np.zeros(len(self.links), bool))
        rows = self.partials if populations.all() else self.partials[populations.repeat(sites)]
        felt = np.bincount(rows.indices // sites, minlength=len(fields)) > 0
        for field, link in reversed(list(enumerate(self.links, len(populations)))):
            fields[field] = felt[field]
            felt[np.unique(link.partials.indices // sites)] |= felt[field]
        units = np.append(sizes, np.ones(len(self.links)))

        def columns(matrix: Sparse) -> Sparse:
            count = matrix.shape[1] // sites
            kept = matrix if fields[:count].all() else matrix[:, fields[:count].repeat(sites)]
            return kept @ sparse.diags_array(units[:count][fields[:count]].repeat(sites))

        links = [
            link._replace(partials=columns(link.partials).tocsr())
            for link, needed in zip(self.links, fields[len(populations) :], strict=True)
            if needed
        ]
        scaled = sparse.diags_array(1 / sizes[populations].repeat(sites)) @ columns(rows)
        return Chain(scaled.tocsr(), tuple(links))

    @property
    def entries(self) -> Floats:
        """The values of all the partial derivatives."""
        return np.concatenate([self.partials.data, *(link.partials.data for link in self.links)])

    @property
    def local(self) -> bool:
        """Whether it has no mean and no kernel, so that `matrix` can be had."""
        return not any(link.spread for link in self.links)

    def matrix(self) -> Sparse:
        """The whole Jacobian, if it is `local`."""
        if not self.links:
            return self.partials
        fields = sparse.eye_array(self.partials.shape[0], format="csr")
        for link in self.links:
            fields = sparse.vstack([fields, link.partials @ fields], format="csr")
        return self.partials @ fields

    def positive(self, shift: float = 0.0) -> bool:
        """Whether no derivative is negative, once `shift` is added to the diagonal."""
        shifted = self.partials + shift * sparse.eye_array(*self.partials.shape)
        parts = (shifted, *(link.partials for link in self.links))
        return all(each.data.min(initial=0) >= -1e-12 * shift for each in parts)

    def apply(self, vector: Floats) -> Floats:
        """Jacobian @ vector."""
        for partials, spread, _ in self.links:
            inner = partials @ vector
            vector = np.append(vector, spread(inner) if spread else inner)
        return self.partials @ vector

    def transposed(self, vector: Floats) -> Floats:
        """vector @ Jacobian."""
        vector = self.partials.T @ vector
        for partials, spread, _ in reversed(self.links):
            vector, own = np.split(vector, [partials.shape[1]])
            vector = vector + partials.T @ (spread(own) if spread else own)
        return vector
