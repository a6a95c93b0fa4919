"""Whether a type's share rho is as even in space as the formulas assume.

    R = sum |rho lap(total)| / sum |lap(own) - rho lap(total)|

is eq. 65 of Savill and Hogeweg (1999): what the formulas keep of lap(own), over what they drop.
"""

import math
from collections import defaultdict

import numpy as np

from spatialeco.analysis.competition import movement
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.oscillations.cores import Plane, arm_distance
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec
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


def laplacian(field: Array, spec: SimulationSpec, living: Array) -> Array:
    """By nearest neighbours, with no flux through a side or out of the habitat."""
    assert spec.space
    total = np.zeros(field.shape)
    for axis, spacing in enumerate(spec.space.spacing):
        along = -1 - axis
        flux = (np.roll(field, -1, along) - field) * (living & np.roll(living, -1, along))
        if not spec.space.boundary.periodic(axis):
            np.moveaxis(flux, along, 0)[-1] = 0
        total += (flux - np.roll(flux, 1, along)) / spacing**2
    return total


def _ratio(kept: Array, dropped: Array, zone: Array) -> float:
    top, bottom = kept[zone].sum(), dropped[zone].sum()
    return float(top / bottom) if bottom > _ROUND_OFF * top else math.nan


def _chosen_frames(study: Study, species: str, time: Array) -> Array:
    """Whether each frame counts. The first is left out, as it usually has just been split."""
    options, means = study.simulation.analysis.uniformity, study.track("means")
    if options and (options.from_ is not None or options.to is not None):
        return (time > 0) & (time >= (options.from_ or 0)) & (time <= (options.to or math.inf))
    assert means
    types = [
        study.thinned(means, k, SERIES_POINTS) for k in study.simulation.model.species[species]
    ]
    contested = np.max(types, axis=0) < (1 - _CONTESTED) * np.sum(types, axis=0)
    return (time > 0) & (np.interp(time, means.thinned("time", SERIES_POINTS), contested) > 0.5)


def _described(time: Array, ratios: dict[str, list[float]]) -> Uniformity:
    series = {key: np.array(values) for key, values in ratios.items()}
    known = {key: values[np.isfinite(values)] for key, values in series.items()}
    found, undefined = {}, {}
    if len(whole := known.get("ratio", ())):
        found = {"median": np.median(whole), "minimum": min(whole), "maximum": max(whole)}
    else:
        why = "the share is exactly even, or the field is flat"
        if not len(time):
            why = "no frame is in the span; see record.fields.every and analysis.uniformity"
        undefined = dict.fromkeys(("median", "minimum", "maximum"), why)
    zones = ("core", "arm") if "core_ratio" in series else ()
    for zone in zones:
        if len(values := known[f"{zone}_ratio"]):
            found[zone] = np.median(values)
        else:
            undefined[zone] = f"no frame has a spiral {zone} in which the share varies"
    fields = {"time": time, "ratio": np.empty(0), "undefined": undefined} | series | found
    return (SpiralUniformity if zones else Uniformity).model_validate(fields)


def _species_uniformity(study: Study, species: str) -> dict[str, Uniformity]:
    spec, track = study.simulation, study.track("fields")
    assert track
    track_time = track.read("time")
    frames = np.flatnonzero(_chosen_frames(study, species, track_time))
    most = max(min(_FRAMES, _VALUES // math.prod(spec.shape)), 5)
    frames = frames[:: math.ceil(len(frames) / most) or 1]
    habitat, pair = spec.habitat(), list(spec.model.species)[:2]
    living = np.ones(spec.shape, bool) if habitat is None else habitat
    reach = arm_distance(study) if len(pair) == 2 else None
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for frame in frames.tolist():
        zones = {"ratio": living}
        if reach:
            plane = Plane(spec, living)
            points = plane.singularities(*(study.total(track, label, frame) for label in pair))
            distances = plane.distances(points, reach)
            zones["core_ratio"] = living & (distances <= max(reach / 4, plane.spacing.max()))
            zones["arm_ratio"] = living & (distances >= reach) & (len(points) > 0)
        fields = {label: track.read(label, frame) for label in spec.model.species[species]}
        total = np.sum(list(fields.values()), axis=0)
        curvature, present = laplacian(total, spec, living), total > 0
        for label, own in fields.items():
            kept = np.divide(own, total, out=np.zeros(spec.shape), where=present) * curvature
            sizes = abs(kept), abs(laplacian(own, spec, living) - kept)
            for key, zone in zones.items():
                ratios[label][key].append(_ratio(*sizes, zone & present))
    return {k: _described(track_time[frames], ratios[k]) for k in spec.model.species[species]}


@measurement("uniformity", Coverage(None))
def measure_uniformity(study: Study) -> dict[str, Uniformity] | None:
    """For each type of the species that have several and a wave; or all, if options are given."""
    spec, waves = study.simulation, study.measured.get("waves", {})
    typed = [label for label, types in spec.model.species.items() if len(types) > 1]
    applies = typed and spec.model.kind in movement.KINDS and not movement.is_mixed(spec)
    if not spec.analysis.uniformity:
        typed = [label for label in typed if label in waves and waves[label].wavenumber]
    elif not applies:
        raise Undefined("this needs a species with types, in a pde, cml or ibm that is not mixed")
    if not applies or not typed or study.track("fields") is None:
        return None
    return {k: item for label in typed for k, item in _species_uniformity(study, label).items()}
