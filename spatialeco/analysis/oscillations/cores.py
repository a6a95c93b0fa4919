"""Spiral cores, where the oscillation dies away, and the wave at each distance from them."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from spatialeco.analysis.oscillations import estimators
from spatialeco.analysis.oscillations.plane import Plane, arm_distance
from spatialeco.analysis.oscillations.waves import Wave, WindowRecord
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import Array, Findings, reasons_for

_RINGS = 10  # up to the arm, on a grid fine enough
_SHARE_FRAMES = 200


class Zone(Findings):
    """Averages over the cells at one distance from the nearest core; by species, or by type."""

    distance: float
    cells: int
    mean: dict[str, float]
    amplitude: dict[str, float | None]
    share: dict[str, float | None]


class Cores(Findings):
    """The cores that stay in one cell for the length of the window."""

    count: int
    singularities: int | None  # in the window's last frame; these include cores that wander
    x: Array
    y: Array
    variation: Array  # (y, x): the first species' standard deviation in time, on a log scale
    extent: tuple[float, float, float, float] = Field(exclude=True)  # that `variation` covers


class _Sites(NamedTuple):
    """One species in each cell of the window."""

    mean: Array
    deviation: Array
    variation: Array
    minima: Array  # the sum of the troughs' minima
    troughs: Array

    @classmethod
    def of(cls, record: WindowRecord, counted: bool, positive: bool) -> "_Sites":
        columns = np.zeros((5, *record.living.shape))
        for part, block in record.blocks():
            minima, site = estimators.trough_minima(block.reshape(len(block), -1))
            sums = [np.bincount(site, w, block[0].size) for w in (minima, None)]
            scaled = np.log1p(block) if counted else block
            if positive:
                scaled = np.log(np.maximum(block, np.finfo(float).tiny))
            plain = [block.mean(axis=0), block.std(axis=0), scaled.std(axis=0)]
            columns[:, *part] = [*plain, *(values.reshape(block[0].shape) for values in sums)]
        return cls(*columns)

    def amplitude(self, zone: Array, counted: bool) -> float | None:
        """As in `waves`."""
        if counted:
            return float(self.deviation[zone].mean() / 2)
        if not (troughs := self.troughs[zone].sum()):
            return None
        return float(self.mean[zone].mean() - self.minima[zone].sum() / troughs)


class Spirals:
    """The window of a run for which there is an `arm_distance`."""

    def __init__(self, study: Study) -> None:
        track, reach, counted = study.track("window"), arm_distance(study), study.simulation.counted
        assert track and reach
        self._study, self._reach, self._sites = study, reach, {}
        for label, wave in study.each("waves", Wave).items():
            self._record = WindowRecord(study, track, label)  # all cover the same cells
            self._sites[label] = _Sites.of(self._record, counted, not counted and wave.minimum >= 0)
        self._plane = Plane(study.grid, self._record.living, counted)
        self._variation = next(iter(self._sites.values())).variation
        self._points = self._plane.still_points(self._variation)
        self._width = max(*study.grid.spacing, reach / _RINGS)  # of a ring
        distances = self._plane.distances(self._points, reach + self._width)
        self._distances = np.where(self._record.living, distances, np.nan)
        self._totals = self._type_totals()

    def _type_totals(self) -> dict[str, Array]:
        """Each later type and its species, summed over the whole frames that fall in the window."""
        study, record, track = self._study, self._record, self._study.track("fields")
        if track is None or record.time[-1] <= 0:
            return {}
        track = track.last(_SHARE_FRAMES)
        frames = np.flatnonzero(track.read("time") >= record.time[0]).tolist()
        labels = {key for p in study.later_types for key in (p.name, p.species) if frames}
        zero = np.zeros(record.living.shape)
        return {
            key: sum((study.total(track, key, frame, *record.in_grid) for frame in frames), zero)
            for key in labels
        }

    def _zone(self, cells: Array, distance: float) -> Zone:
        counted = self._study.simulation.counted
        amplitude = {key: sites.amplitude(cells, counted) for key, sites in self._sites.items()}
        still = [key for key, value in amplitude.items() if value is None]
        undefined = {f"amplitude.{key}": "nothing oscillates there" for key in still}
        share: dict[str, float | None] = {}
        for later in self._study.later_types:
            share[later.name] = None
            with reasons_for(undefined, f"share.{later.name}"):
                if not self._totals:
                    raise Undefined("the types compete after the window; set record.window.at: end")
                if not (total := self._totals[later.species][cells].sum()) > 0:
                    raise Undefined("the species is absent there")
                share[later.name] = self._totals[later.name][cells].sum() / total
        return Zone(
            distance=distance,
            cells=cells.sum(),
            mean={key: sites.mean[cells].mean() for key, sites in self._sites.items()},
            amplitude=amplitude,
            share=share,
            undefined=undefined,
        )

    def rings(self) -> list[Zone]:
        """The cores themselves, and then rings around them out to the arm; or no zone at all."""
        distances, width = self._distances, self._width
        rings = np.where(distances == 0, 0, np.maximum(np.rint(distances / width), 1))
        numbers = [n for n in range(round(self._reach / width) + 1) if (rings == n).any()]
        return [self._zone(rings == n, n * width) for n in numbers]

    def arm(self) -> Zone:
        """The cells that are far from every core and side."""
        reach = self._reach
        if not (cells := (self._distances >= reach) & (self._plane.depths(reach) >= reach)).any():
            cause = f"no cell is {reach:.3g} from every core and side"
            raise Undefined(f"{cause}; set a smaller analysis.cores.arm")
        return self._zone(cells, reach)

    def cores(self) -> Cores:
        """Where the cores are, and how many phase singularities the last frame has."""
        record, grid = self._record, self._study.grid
        last = [record.track.read(label, -1, *record.part) for label in list(self._sites)[:2]]
        y, x = (a.centres[part] for a, part in zip(grid.axes[::-1], record.in_grid, strict=True))
        half_x, half_y = (spacing / 2 for spacing in grid.spacing)
        return Cores(
            count=len(self._points),
            singularities=len(self._plane.singularities(*last)) if len(last) == 2 else None,
            undefined={} if len(last) == 2 else {"singularities": "these need two species"},
            x=x[self._points[:, 1]],
            y=y[self._points[:, 0]],
            variation=np.where(record.living, self._variation, np.nan),
            extent=(x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y),
        )
