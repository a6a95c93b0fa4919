"""Opening an HDF5 file for reading: on any file system, and without reading any other file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import h5py

from spatialeco.spec import InputError


class NotSelfContained(InputError):
    """An HDF5 file takes data from other files, which could be any of the user's."""


@contextlib.contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """Raises `NotSelfContained`, or what h5py raises of a file that cannot be read.

    HDF5 shares one handle among all who open a file with one driver in a process. A notebook's
    handle would then refuse our options, or serve us what it cached before the file changed. So
    this uses a driver that h5py and xarray do not, and that is as fast.
    """
    with contextlib.ExitStack() as stack:
        try:
            file = h5py.File(path, "r", driver="stdio", locking=False)
        except OSError:
            # Slower, but not locked even if HDF5_USE_FILE_LOCKING says so, and its errors are true.
            file = h5py.File(stack.enter_context(open(path, "rb", buffering=0)), "r")
        stack.enter_context(file)
        if found := _first_reference_outside(file.id):
            raise NotSelfContained(
                f"{path}: {found}, which would read another file on this machine; spatialeco "
                "writes no such thing, so ask for the original, or run its spec again"
            )
        yield file


def _first_reference_outside(file: h5py.h5f.FileID) -> str | None:
    """Looks at every link and dataset, and follows none that leads out of the file."""
    links: list[tuple[bytes, int]] = []
    file.links.visit(lambda name, info: links.append((name, info.type)), info=True)
    for name, kind in links:
        if what := _reference_outside(file, name, kind):
            return f"/{name.decode(errors='replace')} {what}"
    return None


def _reference_outside(file: h5py.h5f.FileID, name: bytes, kind: int) -> str | None:
    if kind == h5py.h5l.TYPE_SOFT:  # it leads to another link of this file, which is looked at too
        return None
    if kind != h5py.h5l.TYPE_HARD:
        return "is an external link"
    if isinstance(item := h5py.h5o.open(file, name), h5py.h5d.DatasetID):
        properties = item.get_create_plist()
        if properties.get_layout() == h5py.h5d.VIRTUAL:
            return "is a virtual dataset"
        if properties.get_external_count():
            return "has external storage"
    return None
