"""A result's recorded arrays, read whole."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spatialeco.formula import suggestion
from spatialeco.spec import InputError
from spatialeco.store.conventions import GRID_MAPPING
from spatialeco.store.opening import open_hdf5
from spatialeco.store.reader import Result

Recorded = dict[str, dict[str, NDArray[Any]]]  # by group, and then by name


def _in_time(data: h5py.Dataset) -> bool:
    """Whether the first axis is that of the frames. A population may be named like an axis."""
    scales = data.dims[0].values() if data.ndim and not data.is_scale else [data]
    return any(scale.name.endswith("/time") for scale in scales)


def _arrays(group: h5py.Group) -> dict[str, NDArray[Any]]:
    recorded = "frames" in group and not group["frames"].ndim
    written = slice(int(group["frames"][()]) if recorded else None)
    arrays = {}
    for name, data in group.items():
        if isinstance(data, h5py.Dataset) and data.ndim and name != GRID_MAPPING:
            text = h5py.check_string_dtype(data.dtype) is not None
            values = (data.asstr() if text else data)[written if _in_time(data) else ...]
            arrays[name] = np.asarray(values, str if text else None)
    return arrays


def read_recorded(path: str | os.PathLike[str], groups: Collection[str] = ()) -> Recorded:
    """The named groups, or all, up to the last whole frame. Raises `InputError`."""
    if Path(path).is_dir():
        raise InputError(
            f"{path} is a folder; give a result file. A sweep has one for each run, under runs/, "
            "which its summary lists"
        )
    with Result(path) as result, open_hdf5(result.path) as file:
        held = [name for name, group in file.items() if name == "maps" or "frames" in group]
        for name in groups:
            if name not in held:
                raise InputError(f"{path} has no record '{name}'; {suggestion(name, held)}")
        try:
            return {name: _arrays(file[name]) for name in groups or held}
        except OSError as error:
            raise InputError(f"{result.path}: the file is damaged ({error})") from None
