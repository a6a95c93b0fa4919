"""Grids in NumPy's format and in PNG images."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.spec.files import GridFile
from spatialeco.store.grids.sizes import MAX_CELLS, GridError, Shape, check_size, chosen_bands, fits

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_DEPTH_BYTE = 24  # of a PNG, which holds the bits of one sample


def read_npy(path: Path, entry: GridFile, shape: Shape) -> Floats:
    """The entry's bands, along a first axis. The file has that axis too if it is a stack.

    The header is read first, so that nothing is unpickled and nothing large is allocated.
    """
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            old = np.lib.format.read_magic(stream) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            found, by_column, dtype = read(stream)
        except Exception:  # the header is Python text, and its parser fails in many ways
            raise GridError("this is not an array written by numpy.save, or is damaged") from None
        if dtype.kind not in "biuf":
            held = "pickled objects" if dtype.hasobject else f"values of type {dtype}"
            raise GridError(f"it holds {held}, where real numbers are needed")
        stacked = len(found) > len(shape) and not fits(found, shape)
        stacked &= fits(found[1:], shape) or bool(entry.band or entry.times)
        check_size(found[stacked:], shape)
        bands = chosen_bands(entry, found[0] if stacked else 1)
        size = math.prod(found) * dtype.itemsize
        if path.stat().st_size - stream.tell() < size:
            raise GridError("the file is cut short")
        values = np.frombuffer(stream.read(size), dtype)
        values = values.reshape(found, order="F" if by_column else "C")
        return (values if stacked else values[None])[bands[0] - 1 : bands[-1]].astype(np.float64)


def read_png(path: Path, shape: Shape) -> Floats:
    """The grey levels, as the file stores them. Transparent pixels are missing."""
    from PIL import Image, UnidentifiedImageError

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            bits = stream.read(_DEPTH_BYTE + 1)[-1]
            with Image.open(stream, formats=("PNG",)) as image:
                check_size(image.size[::-1], shape)
                return _levels(image, bits)
        except GridError:
            raise
        except Image.DecompressionBombError:
            raise GridError(f"it is over the limit of {MAX_CELLS:,} cells for a map") from None
        except UnidentifiedImageError:
            raise GridError("this is not a PNG image that can be read") from None
        except Exception as error:  # Pillow's decoders raise errors of every class
            raise GridError(f"the image is damaged or cut short ({error})") from None


def _levels(image: "ImageFile", bits: int) -> Floats:
    if image.mode in ("1", "L", "I", "F") or image.mode.startswith("I;16"):
        values = np.asarray(image).astype(np.float64)
        if image.mode == "L":  # Pillow stretches 2 and 4 bits to 8, for display
            values //= 255 // (2**bits - 1)
        if (clear := image.info.get("transparency")) is not None:
            values[values == (bool(clear) if image.mode == "1" else clear)] = np.nan
        return values
    if ";16" in str(image.tile):  # Pillow would keep only the high byte
        raise GridError("it has several bands of 16 bits; save one band alone")
    red, green, blue, opacity = np.moveaxis(np.asarray(image.convert("RGBA")), -1, 0)
    coloured = ((red != green) | (red != blue)) & (opacity > 0)
    if coloured.any():
        row, column = np.unravel_index(np.argmax(coloured), coloured.shape)
        raise GridError(
            f"the pixel in row {row + 1}, column {column + 1} is coloured, so it has no single "
            "value; save the image in greyscale"
        )
    return np.where(opacity > 0, red, np.nan)
