"""Patches, which may have positions and be joined by links. Fields are indexed (patch)."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialeco.domain.base import Domain
from spatialeco.formula import suggestion
from spatialeco.numerics import Array, Floats, Indices
from spatialeco.spec import SimulationSpec
from spatialeco.spec.dispersal import PatchSpace
from spatialeco.spec.patches import NAMES, PATCH, SOURCE, TARGET, WEIGHT, PatchName
from spatialeco.spec.space import Place

NETWORK = "network"
_TIE = 1e-9  # distances that differ by this share are the same
_SUGGESTED_AMONG = 2_000  # names, at the most


class Links(NamedTuple):
    """Each way in which a link can be crossed, in the order of `source` and then of `target`.

    An undirected link is listed both ways. No pair is listed twice, and every weight is above 0.
    A link may lead from a patch to itself.
    """

    source: Indices
    target: Indices
    weight: Floats


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class Network(Domain):
    """A density is the amount in a patch, whatever its area. Every patch is habitat."""

    kind = NETWORK
    cell_size = 1.0

    def __init__(self, spec: SimulationSpec) -> None:
        assert spec.space and spec.space.network
        self._spec, self._outline = spec, spec.space.network
        self.shape = (self._outline.patches,)
        self.contents = self._outline.contents  # a hash of the tables
        self.directed = bool(spec.space.directed)
        self.mixed = isinstance(spec.space, PatchSpace) and spec.space.mixed  # moves end anywhere

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of each patch. Without any in the file, they are the numbers of its rows, from 1."""
        return tuple(self._spec.grids[NAMES].tolist())

    @cached_property
    def positions(self) -> Floats | None:
        """(patch, 2), or None. With x alone, y is 0."""
        if not self._outline.axes:
            return None
        grids = self._spec.grids
        return np.column_stack([grids["x"], grids.get("y", np.zeros(self.shape))])

    @cached_property
    def links(self) -> Links:
        """Empty without `space.links`."""
        return Links(*(self._spec.grids[key] for key in (SOURCE, TARGET, WEIGHT)))

    @property
    def habitat(self) -> None:
        """Every patch can hold life."""
        return None

    @property
    def features(self) -> dict[str, str]:
        """None: whatever covers networks covers their links, directed or not."""
        return {}

    def places(self) -> dict[str, Array]:
        """The values of x, y and each map."""
        return self._spec.place_values()

    def position(self, index: tuple[int, ...]) -> str:
        """A patch by its name."""
        return f"patch '{self.names[index[0]]}'"

    def dimensions(self) -> dict[str, Array]:
        """The names of the patches."""
        return {PATCH: self._spec.grids[NAMES]}

    def cell_at(self, position: Place) -> tuple[int, ...]:
        """The patch of a name, or the nearest to a position. Raises ValueError."""
        return (int(self.patches_at(position)[0]),)

    def patches_at(self, place: Place, radius: float = 0.0) -> Indices:
        """Those within a radius of a place, or else the nearest. Raises ValueError."""
        if isinstance(place, PatchName):
            patch = self._named(place.patch)
            if not radius or self.positions is None:
                return np.array([patch])
            place = tuple(self.positions[patch])
        assert self.positions is not None
        distance = np.hypot(*(self.positions - [*place, 0.0][:2]).T)
        nearest, span = distance.min(), np.hypot(*np.ptp(self.positions, axis=0))
        if nearest > max(span, radius) and span:
            ranges = zip(self._outline.axes, self.positions.T, strict=False)
            within = " and ".join(f"{k} = {v.min():.6g} to {v.max():.6g}" for k, v in ranges)
            raise ValueError(f"this is far from all patches, which lie at {within}")
        return np.flatnonzero(distance <= max(radius, nearest) * (1 + _TIE))

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def _by_value(self) -> dict[float | None, list[str]]:
        found = defaultdict(list)
        for name in self.names:
            found[_number(name)].append(name)
        return found

    def _named(self, name: str | float) -> int:
        """YAML reads 007 and 7 as one number, so a number stands for a name of its value."""
        if not isinstance(name, str):
            matches = self._by_value.get(name, [str(name)])
            if len(matches) > 1:
                cause = f"{name} could be the patch '{matches[0]}' or '{matches[1]}'"
                raise ValueError(f"{cause}; put the name in quotes")
            name = matches[0]
        if name not in self._indices:
            advice = suggestion(name, self.names[:_SUGGESTED_AMONG])
            if len(self.names) > 12 and not advice.startswith("did"):
                advice = f"names are such as '{self.names[0]}'"
            if self.positions is not None and _number(name) is not None:
                advice += ", or give a position in brackets of its own"
            raise ValueError(f"there is no patch '{name}'; {advice}")
        return self._indices[name]
