"""Nested data in HDF5: arrays as datasets with named axes, and the rest as JSON beside them."""

import json
from collections.abc import Mapping, Sequence

import h5py
import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Array

_BLOCK_BYTES = 1 << 22


def write_text(group: h5py.Group, name: str, texts: ArrayLike) -> h5py.Dataset:
    """Names as strings of UTF-8, which netCDF readers take as such."""
    return group.create_dataset(name, data=np.asarray(texts, object), dtype=h5py.string_dtype())


def read_array(dataset: h5py.Dataset) -> Array:
    """All of a dataset, be it of numbers or of text."""
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[...].tolist(), str)
    return dataset[...]


def write_array(group: h5py.Group, name: str, values: ArrayLike, axes: Sequence[str] = ()) -> None:
    """`axes` are scales in the group, for the last dimensions.

    Large arrays go in blocks, so that a view is never copied.
    """
    values = np.asarray(values)
    dtype = np.uint8 if values.dtype == bool else values.dtype
    small = values.nbytes <= _BLOCK_BYTES
    dataset = group.create_dataset(name, values.shape, dtype, values if small else None)
    if not small:
        rows = max(_BLOCK_BYTES // values[0].nbytes, 1)
        for first in range(0, len(values), rows):
            dataset[first : first + rows] = values[first : first + rows]
    _attach(group, dataset, axes)


def _attach(group: h5py.Group, dataset: h5py.Dataset, axes: Sequence[str]) -> None:
    for axis, length in enumerate(dataset.shape):
        from_end = dataset.ndim - axis
        index = axes[-from_end] if from_end <= len(axes) else f"index-{length}"
        if index not in group:
            # netCDF's mark for a dimension that has a length but no values
            bare = f"This is a netCDF dimension but not a netCDF variable.{length:10d}"
            group.create_dataset(index, (length,), "f4").make_scale(bare)
        if length:
            dataset.dims[axis].attach_scale(group[index])


def write_arrays(group: h5py.Group, arrays: Mapping[str, ArrayLike]) -> None:
    """Each array as a dataset of its name."""
    for name, values in arrays.items():
        write_array(group, name, values)


def write_tree(group: h5py.Group, tree: object) -> None:
    """An array at the path a.b of the tree becomes the dataset 'a.b'."""

    def without_arrays(item: object, path: tuple[str, ...]) -> object:
        if isinstance(item, np.ndarray):
            name = ".".join(path).replace("/", "|") or "values"
            if item.dtype.kind == "U":
                _attach(group, write_text(group, name, item), ())
                return {"dataset": name, "dtype": "str"}
            parts = np.stack([item.real, item.imag], -1) if item.dtype.kind == "c" else item
            write_array(group, name, parts)
            return {"dataset": name, "dtype": item.dtype.name}
        if isinstance(item, Mapping):
            return {key: without_arrays(value, (*path, str(key))) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [without_arrays(value, (*path, str(n))) for n, value in enumerate(item)]
        return item.item() if isinstance(item, np.generic) else item

    group.attrs["json"] = json.dumps(without_arrays(tree, ()))


def read_tree(group: h5py.Group) -> object:
    """What `write_tree` stored, with lists in place of tuples."""

    def array(item: dict[str, str]) -> object:
        if item.keys() != {"dataset", "dtype"}:
            return item
        values = read_array(group[item["dataset"]])
        if item["dtype"].startswith("complex"):
            return values[..., 0] + 1j * values[..., 1]
        return values.astype(item["dtype"])

    return json.loads(group.attrs["json"], object_hook=array)
