"""Whether a type's share rho is as even in space as the formulas assume.

    R = sum |rho lap(total)| / sum |lap(own) - rho lap(total)|

is eq. 65 of Savill and Hogeweg (1999): what the formulas keep of lap(own), over what they drop.
"""

import math
from collections import defaultdict

import numpy as np

from spatialeco.analysis.competition import movement
from spatialeco.analysis.measurement import FRAMES_ON_A_GRID, measurement
from spatialeco.analysis.oscillations.plane import Plane, arm_distance
from spatialeco.analysis.oscillations.waves import Wave
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.domain import Grid
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import Array, Findings

_FRAMES = 400
_VALUES = 1_500_000  # of each population, over the frames that are read
_CONTESTED = 0.01  # by default, frames count while every share is at least this far from 0 and 1
_ROUND_OFF = 1e-9  # of what is kept: if less is dropped, the share is exactly even


class Uniformity(Findings):
    """R over the frames."""

    median: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    time: Array
    ratio: Array


class SpiralUniformity(Uniformity):
    """With the median R in zones around each frame's phase singularities."""

    core: float | None = None  # within a quarter of the distance to the arm
    arm: float | None = None
    core_ratio: Array
    arm_ratio: Array


def _laplacian(grid: Grid, field: Array) -> Array:
    """By nearest neighbours, with no flux through a side or out of the habitat."""
    total = np.zeros(field.shape)
    for axis, spacing in enumerate(grid.spacing):
        flux = movement.rises(grid, field, axis)
        total += (flux - np.roll(flux, 1, -1 - axis)) / spacing**2
    return total


def _ratio(kept: Array, dropped: Array, zone: Array) -> float:
    top, bottom = kept[zone].sum(), dropped[zone].sum()
    return float(top / bottom) if bottom > _ROUND_OFF * top else math.nan


def _chosen_frames(study: Study, species: str, time: Array) -> Array:
    """Whether each frame counts. The first is left out, as it usually has just been split."""
    options, means = study.simulation.analysis.uniformity, study.means
    if options and (options.from_ is not None or options.to is not None):
        return (time > 0) & (time >= (options.from_ or 0)) & (time <= (options.to or math.inf))
    types = [
        study.thinned(means, k, SERIES_POINTS) for k in study.simulation.model.species[species]
    ]
    contested = np.max(types, axis=0) < (1 - _CONTESTED) * np.sum(types, axis=0)
    return (time > 0) & (np.interp(time, means.thinned("time", SERIES_POINTS), contested) > 0.5)


def _described(time: Array, ratios: dict[str, list[float]]) -> Uniformity:
    series = {key: np.array(ratio) for key, ratio in ratios.items()}
    known = {key: ratio[np.isfinite(ratio)] for key, ratio in series.items()}
    values, undefined = {}, {}
    if len(whole := known.get("ratio", ())):
        values = {"median": np.median(whole), "minimum": min(whole), "maximum": max(whole)}
    else:
        why = "the share is exactly even, or the field is flat"
        if not len(time):
            why = "no frame is in the span; see record.fields.every and analysis.uniformity"
        undefined = dict.fromkeys(("median", "minimum", "maximum"), why)
    zones = ("core", "arm") if "core_ratio" in series else ()
    for zone in zones:
        if len(in_zone := known[f"{zone}_ratio"]):
            values[zone] = np.median(in_zone)
        else:
            undefined[zone] = f"no frame has a spiral {zone} in which the share varies"
    fields = {"time": time, "ratio": np.empty(0), "undefined": undefined} | series | values
    return (SpiralUniformity if zones else Uniformity).model_validate(fields)


def _species_uniformity(study: Study, species: str) -> dict[str, Uniformity]:
    spec, grid, track = study.simulation, study.grid, study.track("fields")
    assert track
    track_time = track.read("time")
    frames = np.flatnonzero(_chosen_frames(study, species, track_time))
    most = max(min(_FRAMES, _VALUES // grid.cells), 5)
    frames = frames[:: math.ceil(len(frames) / most) or 1]
    pair = list(spec.model.species)[:2]
    living = np.ones(grid.shape, bool) if grid.habitat is None else grid.habitat
    reach = arm_distance(study) if len(pair) == 2 else None
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for frame in frames.tolist():
        zones = {"ratio": living}
        if reach:
            plane = Plane(grid, living, spec.counted)
            points = plane.singularities(*(study.total(track, label, frame) for label in pair))
            distances = plane.distances(points, reach)
            zones["core_ratio"] = living & (distances <= max(reach / 4, plane.spacing.max()))
            zones["arm_ratio"] = living & (distances >= reach) & (len(points) > 0)
        fields = {label: track.read(label, frame) for label in spec.model.species[species]}
        total = np.sum(list(fields.values()), axis=0)
        curvature, present = _laplacian(grid, total), total > 0
        for label, own in fields.items():
            kept = np.divide(own, total, out=np.zeros(grid.shape), where=present) * curvature
            sizes = abs(kept), abs(_laplacian(grid, own) - kept)
            for key, zone in zones.items():
                ratios[label][key].append(_ratio(*sizes, zone & present))
    return {k: _described(track_time[frames], ratios[k]) for k in spec.model.species[species]}


def _chosen_species(study: Study) -> list[str]:
    """Those that have several types and a wave; or even without one, if options are given."""
    spec = study.simulation
    if not movement.disperses(study) or study.mixed:
        return []
    waving = [label for label, wave in study.each("waves", Wave).items() if wave.wavenumber]
    typed = [label for label, types in spec.model.species.items() if len(types) > 1]
    return [label for label in typed if spec.analysis.uniformity or label in waving]


def _applies(study: Study) -> bool:
    return bool(study.simulation.analysis.uniformity or _chosen_species(study))


@measurement("uniformity", FRAMES_ON_A_GRID, _applies)
def measure_uniformity(study: Study) -> dict[str, Uniformity] | None:
    """For each type of the chosen species."""
    if not (chosen := _chosen_species(study)):
        raise Undefined("this needs a species with types, in a pde, cml or ibm that is not mixed")
    if study.track("fields") is None:
        return None
    return {k: item for label in chosen for k, item in _species_uniformity(study, label).items()}
