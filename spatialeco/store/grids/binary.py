"""Grids in NumPy's format and in images."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.store.grids.sizes import MAX_CELLS, GridError, Shape, check_size

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile
    from PIL.TiffImagePlugin import TiffImageFile

# TIFF tags
_SUBFILE_TYPE, _BITS, _PHOTOMETRIC, _SAMPLE_FORMAT, _GDAL_NO_DATA = 254, 258, 262, 339, 42113
_MOST_PAGES = 64


def read_npy(path: Path, shape: Shape) -> Floats:
    """The header is read first, so that nothing is unpickled and nothing large is allocated."""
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
        check_size(found, shape)
        size = int(np.prod(found)) * dtype.itemsize
        content = stream.read(size)
        if len(content) < size:
            raise GridError("the file is cut short")
        values = np.frombuffer(content, dtype).reshape(found, order="F" if by_column else "C")
        return values.astype(np.float64)


def read_image(path: Path, shape: Shape) -> Floats:
    """The pixel values of a single-band or grey image, unscaled. Transparent pixels are missing."""
    from PIL import Image, UnidentifiedImageError
    from PIL.TiffImagePlugin import TiffImageFile

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            with Image.open(stream, formats=("PNG", "TIFF")) as image:
                check_size(image.size[::-1], shape)
                values = _tiff_values(image) if isinstance(image, TiffImageFile) else _levels(image)
                check_size(values.shape, shape)  # an orientation tag may have turned it
                return values
        except GridError:
            raise
        except Image.DecompressionBombError:
            raise GridError(f"it is over the limit of {MAX_CELLS:,} cells for a map") from None
        except UnidentifiedImageError:
            raise GridError(
                "this is not a PNG or TIFF image that can be read; "
                "it should have one band, of integers or 32-bit floats"
            ) from None
        except Exception as error:  # Pillow's decoders raise errors of every class
            raise GridError(f"the image is damaged or cut short ({error})") from None


def _levels(image: "ImageFile") -> Floats:
    if image.mode in ("1", "L", "I", "F") or image.mode.startswith("I;16"):
        values = np.asarray(image).astype(np.float64)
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


def _tiff_values(image: "TiffImageFile") -> Floats:
    for page in range(1, _MOST_PAGES):
        try:
            image.seek(page)
        except EOFError:
            break
        if not image.tag_v2.get(_SUBFILE_TYPE, 0) & 1:  # reduced copies do no harm
            raise GridError("it holds several images; save the one that is wanted alone")
    image.seek(0)
    tags = image.tag_v2
    bits, signed = tags.get(_BITS, (1,))[0], tags.get(_SAMPLE_FORMAT, (1,))[0] == 2
    no_data = tags.get(_GDAL_NO_DATA)
    # A palette only colours the class codes of a GIS layer.
    values = np.asarray(image).astype(np.float64) if image.mode == "P" else _levels(image)
    # Undo what Pillow does for display, and to fit its own few pixel types.
    if image.mode == "L" and tags.get(_PHOTOMETRIC) == 0:
        values = 255 - values
    if image.mode == "L" and bits < 8:
        values = np.round(values * (2**bits - 1) / 255)
    if image.mode == "L" and signed:
        values[values > 127] -= 256
    if image.mode == "I" and not signed:
        values[values < 0] += 2**32
    if no_data is not None:
        marker = np.float32(no_data) if image.mode == "F" else float(no_data)
        values[values == marker] = np.nan
    return values
