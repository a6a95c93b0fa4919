"""The chance of occupancy: the share of a sweep's replicates that end with a cell occupied."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spatialeco.analysis.spread.history import occupied
from spatialeco.analysis.sweep.survey import Run, Survey, is_complete
from spatialeco.domain import PLANE, Grid, domain_of
from spatialeco.numerics import Floats
from spatialeco.spec import SimulationSpec
from spatialeco.spec.points import Point
from spatialeco.store.reader import Result


@dataclass(frozen=True)
class Ensemble:
    """The complete replicates at one point of a sweep, for one species."""

    label: str
    point: Point
    levels: dict[Path, float]  # of each result

    def grid(self) -> Grid:
        """With the habitat that the replicates share."""
        with Result(next(iter(self.levels))) as result:
            domain = domain_of(result.spec)
        assert isinstance(domain, Grid) and domain.kind == PLANE
        return domain

    def chance(self) -> Floats:
        """For each cell, with NaN outside the habitat."""
        grid = self.grid()
        counts = np.zeros(grid.shape)
        for path, level in self.levels.items():
            with Result(path) as result:
                track = result.track("fields")
                assert track
                types = [self.label]
                if self.label not in track:
                    assert isinstance(result.spec, SimulationSpec)
                    types = list(result.spec.model.species[self.label])
                counts += occupied(np.sum([track.read(key, -1) for key in types], axis=0), level)
        shares = counts / len(self.levels)
        return shares if grid.habitat is None else np.where(grid.habitat, shares, np.nan)


def _levels(spec: SimulationSpec, run: Run) -> dict[str, float]:
    """Those of `analysis.spread`; or without it, one individual on a landscape."""
    if spec.analysis.spread is None:
        return dict.fromkeys(spec.model.species, 1.0)
    return {label: found["level"] for label, found in (run.get("spread") or {}).items()}


def ensembles(survey: Survey, folder: Path) -> Iterator[Ensemble]:
    """For a sweep with replicates in a plane, if a level says what counts as occupied."""
    spec = survey.spec
    if not isinstance(spec, SimulationSpec) or not spec.simulates or survey.sweep.replicates < 2:
        return
    on_a_map = spec.space is not None and spec.space.like is not None
    if len(spec.shape) != 2 or not (spec.analysis.spread or (on_a_map and spec.counted)):
        return
    for replicates in survey.points:
        by_label: dict[str, dict[Path, float]] = {}
        for run in filter(is_complete, replicates.runs):
            for label, level in _levels(spec, run).items():
                by_label.setdefault(label, {})[folder / run["file"]] = level
        yield from (Ensemble(label, replicates.point, found) for label, found in by_label.items())
