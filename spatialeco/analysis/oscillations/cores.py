"""Spiral cores, where the oscillation dies away, and the wave at each distance from them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from spatialeco.analysis.competition import movement
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.oscillations import estimators
from spatialeco.analysis.oscillations.waves import WindowRecord, fits_domain
from spatialeco.analysis.sources.savill_hogeweg.formulas import Cosine
from spatialeco.analysis.sources.savill_hogeweg.predictions import Contest, Kind
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.analysis import CoreOptions
from spatialeco.theory.findings import Array, Findings

_AROUND = 2  # cells: a core is the stillest cell this far round it
_STILL = 0.5  # of the median cell's variation
_RINGS = 10  # up to the arm, on a grid fine enough
_SHARE_FRAMES = 200


class Zone(Findings):
    """Averages over the cells at one distance from the nearest core; by species, or by type."""

    distance: float
    cells: int
    mean: dict[str, float]
    amplitude: dict[str, float | None]
    share: dict[str, float | None]
    predicted: dict[str, float | None] = Field(alias="lambda")


class Cores(Findings):
    count: int
    singularities: int | None  # in the window's last frame; these include cores that wander
    lambda_kind: Kind
    core: Zone | None = None
    arm: Zone | None = None
    by_distance: list[Zone] = Field([])
    x: Array
    y: Array
    variation: Array  # (y, x): the first species' standard deviation in time, on a log scale
    extent: tuple[float, float, float, float] = Field(exclude=True)  # that `variation` covers


@dataclass(frozen=True)
class _Sites:
    """One species in each cell of the window."""

    mean: Array
    deviation: Array
    variation: Array
    minima: Array  # the sum of the troughs' minima
    troughs: Array

    @classmethod
    def of(cls, record: WindowRecord, counted: bool, positive: bool) -> "_Sites":
        found = np.zeros((5, *record.living.shape))
        for part, block in record.blocks():
            minima, site = estimators.trough_minima(block.reshape(len(block), -1))
            sums = [np.bincount(site, w, block[0].size) for w in (minima, None)]
            scaled = np.log1p(block) if counted else block
            if positive:
                scaled = np.log(np.maximum(block, np.finfo(float).tiny))
            plain = [block.mean(axis=0), block.std(axis=0), scaled.std(axis=0)]
            found[:, *part] = [*plain, *(values.reshape(block[0].shape) for values in sums)]
        return cls(*found)

    def amplitude(self, zone: Array, counted: bool) -> float | None:
        """As in `waves`."""
        if counted:
            return float(self.deviation[zone].mean() / 2)
        if not (troughs := self.troughs[zone].sum()):
            return None
        return float(self.mean[zone].mean() - self.minima[zone].sum() / troughs)


class Plane:
    """Distances in part of a 2D grid, taken round the ring where that part spans a periodic axis.

    Points are rows of (y, x), in cells.
    """

    def __init__(self, spec: SimulationSpec, living: Array) -> None:
        assert spec.space
        self.living, self.spacing = living, np.array(spec.space.spacing[::-1])
        self.wraps = [
            spec.space.boundary.periodic(1 - axis) and living.shape[axis] == spec.shape[axis]
            for axis in (0, 1)
        ]
        self._counted = spec.counted

    @property
    def modes(self) -> list[str]:
        return ["wrap" if wraps else "nearest" for wraps in self.wraps]

    def smoothed(self, values: Array) -> Array:
        """Counts are averaged over 5 x 5 patches."""
        from scipy.ndimage import uniform_filter

        return uniform_filter(values, 5, mode=self.modes) if self._counted else values

    def distances(self, points: Array, limit: float) -> Array:
        """From each cell to the nearest point; infinite beyond `limit`."""
        from scipy.spatial import KDTree

        if not len(points):
            return np.full(self.living.shape, np.inf)
        box = self.spacing * self.living.shape * np.where(self.wraps, 1, 3)  # 3: never wraps
        cells = np.indices(self.living.shape).reshape(2, -1).T * self.spacing
        tree = KDTree(points * self.spacing, boxsize=box)
        return tree.query(cells, distance_upper_bound=limit)[0].reshape(self.living.shape)

    def depths(self, limit: float) -> Array:
        """From each cell to the nearest that lies along a side or at the habitat's edge."""
        from scipy.ndimage import minimum_filter

        modes = ["wrap" if wraps else "constant" for wraps in self.wraps]
        rim = self.living & ~minimum_filter(self.living, 3, mode=modes)
        return np.where(self.living, self.distances(np.argwhere(rim), limit), -1)

    def singularities(self, first: Array, second: Array) -> Array:
        """The points round which two species' densities circle their means."""
        sides = []
        for field in map(self.smoothed, (first, second)):
            centre = field[self.living].mean()
            if field[self.living].min() > 0 and not self._counted:
                field, centre = np.log(np.where(self.living, field, centre)), np.log(centre)
            sides.append((field - centre) / (field[self.living].std() or 1))
        widths = [(0, int(wraps)) for wraps in self.wraps]
        angles = np.pad(np.where(self.living, np.arctan2(*sides), np.nan), widths, "wrap")
        return np.argwhere(abs(estimators.winding_numbers(angles)) > 0.5) + 0.5


def still_points(variation: Array, plane: Plane) -> Array:
    """The cells that vary least of all around them, and under half as much as the median cell."""
    from scipy.ndimage import label, minimum_filter

    size = 2 * _AROUND + 1
    modes = ["wrap" if wraps else "constant" for wraps in plane.wraps]
    inner = minimum_filter(plane.living, size, mode=modes)
    least = variation == minimum_filter(variation, size, mode=plane.modes)
    still = inner & least & (variation < _STILL * np.median(variation[plane.living]))
    groups = label(still, np.ones((3, 3)))[0][still]  # equal neighbours are one core
    return np.argwhere(still)[np.unique(groups, return_index=True)[1]]


class _Zones:
    def __init__(self, study: Study, records: dict[str, WindowRecord], options: CoreOptions):
        self._study, self._options, spec = study, options, study.simulation
        self.sites = {
            label: _Sites.of(record, spec.counted, not spec.counted and self._positive(label))
            for label, record in records.items()
        }
        self._contests = [Contest(study, p) for p in spec.model.populations if not p.first]
        self._fields = self._type_fields(next(iter(records.values())))

    def _positive(self, species: str) -> bool:
        return bool(self._study.measured["waves"][species].minimum >= 0)

    def _type_fields(self, record: WindowRecord) -> dict[str, Array] | None:
        """Each population, summed over the whole frames that fall in the window."""
        track = self._study.track("fields")
        if track is None or record.time[-1] <= 0:
            return None
        track = track.last(_SHARE_FRAMES)
        frames = np.flatnonzero(track.read("time") >= record.time[0]).tolist()
        labels = {key for c in self._contests for key in (c.later.name, c.later.species)}
        sums = {key: np.zeros(record.living.shape) for key in labels}
        for frame in frames:
            for key, total in sums.items():
                total += self._study.total(track, key, frame, *record.in_grid)
        return sums if frames else None

    def _lambda(self, contest: Contest, mean: float, amplitude: float | None) -> float:
        if amplitude is None:
            raise Undefined("nothing oscillates there")
        wavenumber = self._options.wavenumber or contest.wavenumber
        return contest.paper(Cosine(mean, amplitude, wavenumber))

    def _share(self, contest: Contest, zone: Array) -> float:
        if self._fields is None:
            raise Undefined("the types compete after the window; set record.window.at: end")
        if not (total := self._fields[contest.later.species][zone].sum()) > 0:
            raise Undefined("the species is absent there")
        return float(self._fields[contest.later.name][zone].sum() / total)

    def describe(self, zone: Array, distance: float) -> Zone:
        counted = self._study.simulation.counted
        mean = {key: float(sites.mean[zone].mean()) for key, sites in self.sites.items()}
        amplitude = {key: sites.amplitude(zone, counted) for key, sites in self.sites.items()}
        undefined = {
            f"amplitude.{key}": "nothing oscillates there"
            for key, value in amplitude.items()
            if value is None
        }
        by_type: dict[str, dict[str, float | None]] = {"share": {}, "lambda": {}}
        for contest in self._contests:
            label, species = contest.later.name, contest.later.species
            for key, values in by_type.items():
                try:
                    values[label] = (
                        self._share(contest, zone)
                        if key == "share"
                        else self._lambda(contest, mean[species], amplitude[species])
                    )
                except Undefined as why:
                    values[label], undefined[f"{key}.{label}"] = None, str(why)
        known = {"distance": distance, "cells": zone.sum(), "mean": mean, "amplitude": amplitude}
        return Zone.model_validate(known | by_type | {"undefined": undefined})


def arm_distance(study: Study) -> float | None:
    """How far from a core the arm begins; None unless the first species makes waves in 2D."""
    spec = study.simulation
    wave = study.measured.get("waves", {}).get(next(iter(spec.model.species)))
    if len(spec.shape) != 2 or wave is None or not fits_domain(spec, wave.wavenumber):
        return None
    return (spec.analysis.cores and spec.analysis.cores.arm) or math.pi / wave.wavenumber


@measurement("cores", Coverage(None))
def measure_cores(study: Study) -> Cores | None:
    spec, track = study.simulation, study.track("window")
    if spec.model.kind not in movement.KINDS or not (reach := arm_distance(study)):
        if spec.analysis.cores:
            raise Undefined("this needs a wave of the first species, in a 2D pde, cml or ibm")
        return None
    assert track and spec.space
    records = {label: WindowRecord(study, track, label) for label in spec.model.species}
    record, options = next(iter(records.values())), spec.analysis.cores or CoreOptions()
    plane, zones = Plane(spec, record.living), _Zones(study, records, options)
    variation = zones.sites[record.species].variation
    points = still_points(variation, plane)
    found: dict[str, Any] = {"count": len(points), "singularities": None, "undefined": {}}
    if len(records) > 1:
        last = [track.read(label, -1, *record.part) for label in list(records)[:2]]
        found["singularities"] = len(plane.singularities(*last))
    else:
        found["undefined"]["singularities"] = "these need two species"

    width = max(*spec.space.spacing, reach / _RINGS)
    distances = np.where(record.living, plane.distances(points, reach + width), np.nan)
    if len(points):
        rings = np.where(distances == 0, 0, np.maximum(np.rint(distances / width), 1))
        found["by_distance"] = [
            zones.describe(rings == ring, ring * width)
            for ring in range(round(reach / width) + 1)
            if (rings == ring).any()
        ]
        found["core"] = found["by_distance"][0]
    else:
        found["undefined"]["core"] = "no core stays in one cell for the length of the window"
    if (arm := (distances >= reach) & (plane.depths(reach) >= reach)).any():
        found["arm"] = zones.describe(arm, reach)
    else:
        why = f"no cell is {reach:.3g} from every core and side; set a smaller analysis.cores.arm"
        found["undefined"]["arm"] = why
    x, y = (spec.space.centres(axis)[record.in_grid[1 - axis]] for axis in (0, 1))
    half_x, half_y = (spacing / 2 for spacing in spec.space.spacing)
    return Cores(
        **found,
        lambda_kind="multiplier" if spec.discrete else "rate",
        x=x[points[:, 1]],
        y=y[points[:, 0]],
        variation=np.where(record.living, variation, np.nan),
        extent=(x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y),
    )
