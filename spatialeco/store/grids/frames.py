"""A frame of an earlier result."""

from pathlib import Path

import numpy as np

from spatialeco.formula import suggestion
from spatialeco.numerics import Array, Floats
from spatialeco.spec import SimulationSpec
from spatialeco.spec.maps import Reading
from spatialeco.spec.patches import PATCH
from spatialeco.store.grids.sizes import GridError, check_size
from spatialeco.store.reader import Result, Track


def read_frame(path: Path, reading: Reading) -> Floats:
    """A type's field, or a species' total. By default, the one with the entry's own name."""
    entry, shape, name = reading.entry, reading.shape, str(reading.path[-1])
    with Result(path) as result:
        track = result.track("fields")
        if track is None:
            raise GridError("this result holds no fields")
        if entry.time is None and result.status != "complete":
            last = track.read("time", -1)
            raise GridError(f"this run did not finish; to use its last frame, add time: {last}")
        parts = _populations(result, track, entry.population or name, entry.population is None)
        check_size(track.shape(parts[0]), shape)
        if reading.place and isinstance(spec := result.spec, SimulationSpec) and spec.space:
            place = spec.space.georeference
            if place and not place.same_cells(reading.place):
                raise GridError(
                    "its grid lies elsewhere than this one; to align a frame, use the GeoTIFF "
                    "that `spatialeco analyze` writes"
                )
        frame = _frame_at(track, entry.time)
        return sum((track.read(part, frame) for part in parts[1:]), track.read(parts[0], frame))


def check_patches(path: Path, names: Array) -> None:
    """Raise `GridError` unless a result's fields are of these patches, in this order."""
    with Result(path) as result:
        track = result.track("fields")
        if not (track and isinstance(spec := result.spec, SimulationSpec) and spec.network):
            raise GridError("this result is not of a network")
        for row, (old, new) in enumerate(zip(track.axis(PATCH), names, strict=True), 1):
            if old != new:
                raise GridError(
                    f"its patch number {row} is '{old}', but here it is '{new}'; "
                    "list the same patches in the same order"
                )


def _populations(result: Result, track: Track, name: str, by_default: bool) -> list[str]:
    if name in track.channels:
        return [name]
    spec = result.spec
    species = spec.model.species if isinstance(spec, SimulationSpec) else {}
    if name in species and all(key in track.channels for key in species[name]):
        return list(species[name])
    if by_default and len(track.channels) == 1:
        return track.channels
    advice = suggestion(name, list(dict.fromkeys([*track.channels, *species])))
    raise GridError(f"this result has no '{name}', so name one as 'population'; {advice}")


def _frame_at(track: Track, time: float | None) -> int:
    if time is None:
        return -1
    times = track.read("time")
    nearest = np.argsort(np.abs(times - time))[:2]
    if abs(times[nearest[0]] - time) > 1e-9 * abs(time):
        near = " and ".join(f"{value:.12g}" for value in sorted(times[nearest]))
        raise GridError(f"there is no frame at time {time:.12g}; the nearest are at {near}")
    return int(nearest[0])
