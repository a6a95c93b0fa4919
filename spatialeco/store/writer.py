"""Writing a result so that a kill at any moment leaves it readable.

HDF5's own structure is written once, with every dataset contiguous and allocated in full. Frames
then go straight to their bytes in the file, and each group's `frames` is raised only afterwards.
HDF5 is not involved again until the run ends.
"""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spatialeco.store.guarded import changing, replacing
from spatialeco.store.layout import FORMAT_VERSION, TrackLayout
from spatialeco.store.trees import write_arrays, write_tree

_BUFFER_BYTES = 1 << 19  # for each track
_BLOCK_BYTES = 1 << 22


def _allocate(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any) -> h5py.Dataset:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return group.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")


def _create_track(group: h5py.Group, layout: TrackLayout) -> None:
    frames = layout.schedule.frames
    group["frames"] = np.int64(0)
    _allocate(group, "time", (frames,), np.float64).make_scale("time")
    for axis, values in layout.scales.items():
        group[axis] = values
        group[axis].make_scale(axis)
    for name, (axis, values) in layout.labels.items():
        group[name] = values
        group[name].dims[0].attach_scale(group[axis])
    for name, channel in layout.channels.items():
        dataset = _allocate(group, name, (frames, *layout.shape(name)), channel.dtype)
        for dimension, axis in zip(dataset.dims, ("time", *channel.axes), strict=True):
            dimension.attach_scale(group[axis])
    for first in range(0, frames, _BUFFER_BYTES // 8):
        group["time"][first : first + _BUFFER_BYTES // 8] = np.nan


def create_result(
    path: Path,
    attributes: Mapping[str, Any],
    tracks: Mapping[str, TrackLayout],
    theory: Mapping[str, Any],
    grids: Mapping[str, NDArray[Any]],
) -> None:
    """A result with no frames yet. It appears at `path` whole, or not at all."""
    with replacing(path) as file:
        file.attrs.update({"format_version": FORMAT_VERSION, **attributes})
        for name, tree in theory.items():
            write_tree(file.require_group(f"theory/{name}"), tree)
        if grids:
            write_arrays(file.create_group("maps"), grids)
        for name, layout in tracks.items():
            _create_track(file.create_group(name), layout)


def update_result(
    path: Path, attributes: Mapping[str, Any], state: Mapping[str, Any] | None = None
) -> None:
    """Change attributes, and add the final state, from which the run can be extended."""
    with changing(path) as file:
        if state is not None and "state" not in file:
            write_arrays(file.create_group("state"), state)
        file.attrs.update(attributes)


class TrackWriter:
    """Appends frames to one group. Small frames are gathered first, large ones are not copied."""

    def __init__(self, file: io.FileIO, group: h5py.Group, layout: TrackLayout) -> None:
        self._file, self._layout = file, layout
        self._offsets = {key: group[key].id.get_offset() for key in ("frames", "time")}
        self._offsets |= {key: group[key].id.get_offset() for key in layout.channels}
        self._written, self._waiting = int(group["frames"][()]), 0
        self._room = _BUFFER_BYTES // (layout.bytes // layout.schedule.frames)
        self._buffers = [
            np.empty((self._room, *layout.shape(key)), channel.dtype)
            for key, channel in layout.channels.items()
        ]

    @property
    def frames(self) -> int:
        return self._written + self._waiting

    def append(self, values: Sequence[Any] | NDArray[Any]) -> None:
        """The next frame: one value or array for each channel, in the layout's order."""
        if self._room:
            for buffer, value in zip(self._buffers, values, strict=True):
                buffer[self._waiting] = value
            self._waiting += 1
            if self._waiting == self._room:
                self.flush()
        else:
            self._write_frames(values, 1)

    def flush(self) -> None:
        if count := self._waiting:
            self._waiting = 0
            self._write_frames([buffer[:count] for buffer in self._buffers], count)

    def rewind(self, frames: int) -> None:
        """Forget the frames after the first `frames`."""
        self._write("frames", 0, np.int64(frames), np.int64)
        self._write("time", 8 * frames, np.broadcast_to(np.nan, self._written - frames), np.float64)
        self._written = frames

    def _write_frames(self, values: Sequence[Any] | NDArray[Any], count: int) -> None:
        layout = self._layout
        for (key, channel), value in zip(layout.channels.items(), values, strict=True):
            self._write(key, self._written * layout.frame_bytes(key), value, channel.dtype)
        self._write(
            "time", 8 * self._written, layout.schedule.times(self._written, count), np.float64
        )
        self._write("frames", 0, self._written + count, np.int64)
        self._written += count

    def _write(self, dataset: str, position: int, values: Any, dtype: Any) -> None:
        values = np.atleast_1d(values)
        if values.size:
            self._file.seek(self._offsets[dataset] + position)
            rows = max(_BLOCK_BYTES // values[0].nbytes, 1)
            for first in range(0, len(values), rows):
                block = np.ascontiguousarray(values[first : first + rows], dtype).data.cast("B")
                while block:
                    block = block[self._file.write(block) :]


class FrameWriter:
    """The tracks of a live result."""

    def __init__(self, path: Path, layouts: Mapping[str, TrackLayout]) -> None:
        self._file = io.FileIO(path, "r+")
        with h5py.File(path, "r", locking=False) as file:
            self.tracks = {k: TrackWriter(self._file, file[k], v) for k, v in layouts.items()}

    def flush(self, durable: bool = False) -> None:
        """Make every frame visible to readers; if `durable`, also safe from a power cut."""
        for track in self.tracks.values():
            track.flush()
        if durable:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
