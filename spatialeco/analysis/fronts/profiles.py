"""A run of a pde with a front, read as profiles along x that face the front."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np

from spatialeco.analysis.fronts.tracking import (
    EMPTY_PART,
    Transect,
    has_front_theory,
    recorded_fields,
)
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.model import Model
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.fronts import FrontOptions
from spatialeco.spec.kinds.pde import PdeSpec

if TYPE_CHECKING:
    from spatialeco.theory.fronts.invasion import InvasionFront

T = TypeVar("T")

FEWEST_CELLS = 10  # along x


class InvasionRun:
    """A front that faces -x is mirrored, so that `x` always rises towards it.

    Of a 2D run, one row is read: see `Transect`.
    """

    def __init__(self, study: Study, species: str | None, direction: int) -> None:
        assert isinstance(study.spec, PdeSpec)
        self.study, self.spec, self.direction = study, study.spec, direction
        self.options = self.spec.analysis.front or FrontOptions()
        self._species = species
        self.track = recorded_fields(study)
        axis = study.grid.axes[0]
        self.x: Floats = direction * axis.centres[::direction]
        self.spacing = axis.spacing
        self.details = study.result.json("details") or {}  # of the solver
        self.frame_speed = direction * float(self.details.get("frame_speed", 0))

    @classmethod
    def of(cls, study: Study) -> Self | None:
        """None unless the run starts with a front, or its spec asks for one to be measured."""
        spec, domain = study.spec, study.model.domain
        if not isinstance(spec, PdeSpec) or (options := spec.analysis.front) is False:
            return None
        recorded = domain.kind in (LINE, PLANE) and study.track("fields")
        if not (recorded and spec.space and domain.shape[-1] >= FEWEST_CELLS):
            return None
        named = options.species if options else None
        run = cls(study, named, +1)
        if spec.start.pattern and spec.start.pattern.invasion:
            return run
        if (
            options
            or has_front_theory(study)
            or (domain.kind == LINE and not study.grid.periodic(0))
        ):
            for late in (False, True) if options else (False,):
                fronts = [
                    (round(part, 1), direction, label)
                    for label in ([named] if named else spec.model.species)
                    for direction in (+1, -1)
                    if (part := run._empty_part(label, direction, late)) >= EMPTY_PART
                ]
                if fronts:
                    _, direction, label = max(fronts, key=lambda front: front[:2])
                    return cls(study, label, direction)
        return run if options or spec.space.frame_speed == "predicted" else None

    def _empty_part(self, species: str, direction: int, late: bool) -> float:
        """The part of the domain, at one end, that lacks a species at the start.

        With `late`, one that arrives later is judged in its first frame, when it has a tail.
        """
        size, trace = abs(self.read(species, 0)), 1e-9
        if late and not size.any():
            with suppress(Undefined):
                size, trace = abs(self.transect(species).first_seen()[0]), 1e-2
        occupied = np.flatnonzero(size[::direction] > trace * size.max())
        return 1 - (occupied[-1] + 1) / len(size) if occupied.size else 0.0

    def transect(self, species: str) -> Transect:
        """The frames of one species."""
        return Transect(self.study, species, direction=self.direction, middle=True)

    def read(self, species: str, frame: int) -> Floats:
        """One species' profile in one frame."""
        (lanes,) = self.transect(species).read([frame])
        return lanes[0]

    @cached_property
    def invasion(self) -> InvasionFront:
        """Raises `Undefined` for a model that the theory of fronts does not cover."""
        from spatialeco.theory.fronts.invasion import InvasionFront

        return InvasionFront.of(Model(self.spec), self._species, self.direction)

    def known(self, value: Callable[[InvasionFront], T]) -> T | None:
        """Something that theory says of the invasion, or None."""
        try:
            return value(self.invasion)
        except Undefined:
            return None

    @cached_property
    def species(self) -> str:
        """The one whose front and peaks are followed."""
        invader = self._species or self.known(lambda invasion: invasion.invader)
        return invader or list(self.spec.model.species)[-1]
