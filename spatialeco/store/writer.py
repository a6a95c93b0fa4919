"""Writing a result so that a kill at any moment leaves it readable.

HDF5's own structure is written once, with every dataset contiguous and allocated in full. Frames
then go straight to their bytes in the file, and each group's `frames` is raised only afterwards.
HDF5 is not involved again until the run ends.
"""

import io
import threading
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from spatialeco.numerics import Array
from spatialeco.spec.landscape import Georeference
from spatialeco.spec.patches import NAMES, PATCH, SOURCE, TARGET, WEIGHT
from spatialeco.spec.space import AXES, Space
from spatialeco.store.background import Background
from spatialeco.store.conventions import describe_plane
from spatialeco.store.folders import sync, unfollowed
from spatialeco.store.guarded import changing, replacing
from spatialeco.store.layout import TrackLayout
from spatialeco.store.opening import open_hdf5
from spatialeco.store.trees import write_array, write_arrays, write_text, write_tree

_LINK = "link-index"  # the axis of a network's links
_BUFFER_BYTES = 1 << 19  # for each track
_BLOCK_BYTES = 1 << 22
_COPIED_BYTES = 1 << 25  # a frame up to this size is copied, so that the solver need not wait
_UNSYNCED_BYTES = 1 << 25  # more are sent on to the disk early, which shortens the wait at the end

Attributes = Mapping[str, str | int]
Trees = Mapping[str, Mapping[str, object]]  # by group, such as 'theory', and then by entry
Frame = Sequence[ArrayLike] | Array  # a value or an array for each channel, in the layout's order


class TrackPlace(NamedTuple):
    """Where a track's next frame goes."""

    frames: int  # that it holds
    offsets: dict[str, int]  # the byte at which each of its datasets starts


def _allocate(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: DTypeLike
) -> h5py.h5d.DatasetID:
    """Through h5py's low-level calls, which matters to a sweep of thousands of tiny runs."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    kind, space = h5py.h5t.py_create(np.dtype(dtype)), h5py.h5s.create_simple(shape)
    return h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=properties)


def _create_track(group: h5py.Group, layout: TrackLayout) -> dict[str, int]:
    frames = layout.schedule.frames
    fixed = {"frames": np.zeros((), np.int64), **layout.scales}
    fixed |= {name: values for name, (_, values) in layout.labels.items()}
    datasets = {"time": _allocate(group, "time", (frames,), np.float64)}
    for name, values in fixed.items():
        if values.dtype.kind == "U":
            datasets[name] = write_text(group, name, values).id
            continue
        datasets[name] = _allocate(group, name, values.shape, values.dtype)
        datasets[name].write(h5py.h5s.ALL, h5py.h5s.ALL, values.copy())
    for axis in ("time", *layout.scales):
        h5py.h5ds.set_scale(datasets[axis], axis.encode())
    axes: dict[str, tuple[str, ...]] = {name: (axis,) for name, (axis, _) in layout.labels.items()}
    for name, channel in layout.channels.items():
        datasets[name] = _allocate(group, name, (frames, *layout.shape(name)), channel.dtype)
        axes[name] = ("time", *channel.axes)
    for name, labels in axes.items():
        for dimension, axis in enumerate(labels):
            h5py.h5ds.attach_scale(datasets[name], datasets[axis], dimension)
    times = h5py.Dataset(datasets["time"])
    for first in range(0, frames, _BUFFER_BYTES // 8):
        times[first : first + _BUFFER_BYTES // 8] = np.full(
            min(frames - first, _BUFFER_BYTES // 8), np.nan
        )
    return {name: dataset.get_offset() for name, dataset in datasets.items()}


def _write_trees(file: h5py.File, trees: Trees) -> None:
    for group, entries in trees.items():
        if group in file:
            del file[group]
        for name, tree in entries.items():
            write_tree(file.require_group(f"{group}/{name}"), tree)


def _axes(space: Space | None) -> dict[str, Array]:
    return {AXES[k]: space.centres(k) for k in reversed(range(len(space.counts)))} if space else {}


def _write_maps(
    group: h5py.Group,
    grids: Mapping[str, Array],
    axes: Mapping[str, Array],
    place: Georeference | None,
) -> None:
    """A stack has its bands before the axes. What is not a field, such as a list, has no axes."""
    shape = tuple(map(len, axes.values()))
    fields = [name for name, grid in grids.items() if grid.shape[-len(shape) :] == shape]
    for axis, values in axes.items():
        group.create_dataset(axis, data=values).make_scale(axis)
    for name, grid in grids.items():
        write_array(group, name, grid, list(axes) if name in fields else ())
    if "y" in axes:
        describe_plane(group, fields, place)


def _write_network(group: h5py.Group, grids: Mapping[str, Array]) -> None:
    """The names are the axis of the maps. A link gives its patches by their places along it."""
    write_text(group, PATCH, grids[NAMES]).make_scale(PATCH)
    group.create_dataset(_LINK, data=np.arange(len(grids[SOURCE]))).make_scale(_LINK)
    for name, grid in grids.items():
        if name != NAMES:
            write_array(group, name, grid, [_LINK if name in (SOURCE, TARGET, WEIGHT) else PATCH])


def places_in(path: Path, layouts: Mapping[str, TrackLayout]) -> dict[str, TrackPlace]:
    """Where each track of an existing result goes on."""
    with open_hdf5(path) as file:
        return {
            name: TrackPlace(
                int(file[name]["frames"][()]), {k: v.id.get_offset() for k, v in file[name].items()}
            )
            for name in layouts
        }


def create_result(
    path: Path,
    attributes: Attributes,
    tracks: Mapping[str, TrackLayout],
    trees: Trees,
    grids: Mapping[str, Array],
    space: Space | None = None,
) -> dict[str, TrackPlace]:
    """A result with no frames yet. It appears at `path` whole, or not at all."""
    place = space.georeference if space else None
    with replacing(path) as file:
        file.attrs.update(attributes)
        _write_trees(file, trees)
        if space and space.network:
            _write_network(file.create_group("maps"), grids)
        elif grids:
            axes = tracks["fields"].scales if tracks else _axes(space)
            _write_maps(file.create_group("maps"), grids, axes, place)
        ends = {k: TrackPlace(0, _create_track(file.create_group(k), v)) for k, v in tracks.items()}
        for name, layout in tracks.items():
            if "y" in layout.scales:
                describe_plane(file[name], layout.channels, place)
        return ends


def update_result(
    path: Path,
    attributes: Attributes,
    state: Mapping[str, ArrayLike] | None = None,
    trees: Trees | None = None,
) -> None:
    """Change attributes, replace groups of trees, or add the final state, for an extension."""
    with changing(path) as file:
        if state is not None and "state" not in file:
            write_arrays(file.create_group("state"), state)
        _write_trees(file, trees or {})
        file.attrs.update(attributes)


class TrackWriter:
    """Appends frames to one group.

    Small frames are gathered first. A large one is copied, and written while the solver goes on.
    The largest are written from where they lie. `turn` guards the position in the file.
    """

    def __init__(
        self, file: io.FileIO, turn: threading.Lock, layout: TrackLayout, place: TrackPlace
    ) -> None:
        self._file, self._turn, self._layout, self._offsets = file, turn, layout, place.offsets
        self._written, self._waiting = place.frames, 0
        self.frame_bytes = layout.bytes // layout.schedule.frames
        self._large = _BUFFER_BYTES < self.frame_bytes <= _COPIED_BYTES
        self._room = 1 if self._large else _BUFFER_BYTES // self.frame_bytes
        self._buffers = [
            np.empty((self._room, *layout.shape(key)), channel.dtype)
            for key, channel in layout.channels.items()
        ]
        self.background = Background()

    @property
    def frames(self) -> int:
        """How many have been appended, written or not."""
        return self._written + self._waiting

    def append(self, values: Frame) -> None:
        """Add the next frame."""
        if self._room:
            if self._large:
                self.background.wait()
            for buffer, value in zip(self._buffers, values, strict=True):
                buffer[self._waiting] = value
            self._waiting += 1
            if self._waiting == self._room:
                self.flush()
        else:
            self._write_frames(values, self._written, 1)
            self._written += 1

    def flush(self) -> None:
        """Write the frames that were gathered, or for a large one begin to."""
        if count := self._waiting:
            self._waiting, values = 0, [buffer[:count] for buffer in self._buffers]
            write = partial(self._write_frames, values, self._written, count)
            if self._large:
                self.background.start(write)
            else:
                write()
            self._written += count

    def rewind(self, frames: int) -> None:
        """Forget the frames after the first `frames`."""
        self.background.wait()
        self._write("frames", 0, np.int64(frames), np.int64)
        self._write("time", 8 * frames, np.broadcast_to(np.nan, self._written - frames), np.float64)
        self._written = frames

    def _write_frames(self, values: Frame, first: int, count: int) -> None:
        layout = self._layout
        for (key, channel), value in zip(layout.channels.items(), values, strict=True):
            self._write(key, first * layout.frame_bytes(key), value, channel.dtype)
        self._write("time", 8 * first, layout.schedule.times(first, count), np.float64)
        self._write("frames", 0, first + count, np.int64)

    def _write(self, dataset: str, position: int, values: ArrayLike, dtype: DTypeLike) -> None:
        values = np.atleast_1d(values)
        if values.size:
            rows = max(_BLOCK_BYTES // values[0].nbytes, 1)
            with self._turn:
                self._file.seek(self._offsets[dataset] + position)
                for first in range(0, len(values), rows):
                    block = np.ascontiguousarray(values[first : first + rows], dtype).data.cast("B")
                    while block:
                        block = block[self._file.write(block) :]


class FrameWriter:
    """The tracks of a live result."""

    def __init__(
        self, path: Path, layouts: Mapping[str, TrackLayout], places: Mapping[str, TrackPlace]
    ) -> None:
        self._file, turn = io.FileIO(path, "r+", opener=unfollowed), threading.Lock()
        self.tracks = {k: TrackWriter(self._file, turn, v, places[k]) for k, v in layouts.items()}
        self._syncing, self._synced = Background(), self._bytes()

    def _bytes(self) -> int:
        return sum(track.frames * track.frame_bytes for track in self.tracks.values())

    def flush(self, durable: bool = False) -> None:
        """Make every frame visible to readers; if `durable`, also safe from a power cut."""
        for track in self.tracks.values():
            track.flush()
            track.background.wait()
        if durable:
            self._syncing.wait()
            sync(self._file.fileno())
        elif self._bytes() > self._synced + _UNSYNCED_BYTES and not self._syncing.busy:
            self._synced = self._bytes()
            self._syncing.start(partial(sync, self._file.fileno()))

    def close(self) -> None:
        """Release the file, without flushing."""
        with self._file:
            for track in self.tracks.values():
                track.background.close()
            self._syncing.close()
            self._syncing.wait()  # the system reports a failure of the disk to one sync only
