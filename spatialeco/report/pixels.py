"""Bringing records down to the pixels that will show them.

To keep every nth cell or frame would alias: a pattern finer than the sample would come out as a
coarse one that is not there. So images get means, and series get their extremes.
"""

import math

import numpy as np

from spatialeco.numerics import Array, Flags, Floats
from spatialeco.store.reader import Track

_CHUNK = 1 << 20  # values that are read at a time
_OVERSAMPLING = 4  # blocks to a pixel, before the weighted mean


def block_means(values: Array, steps: tuple[int, ...]) -> Array:
    """The mean of the numbers in each block of `steps` cells; NaN where there is none."""
    if max(steps) == 1:
        return values
    known = ~np.isnan(values)
    sums, counts = np.where(known, values, 0.0), known.astype(float)
    for axis, step in enumerate(steps):
        if step > 1:
            starts = np.arange(0, values.shape[axis], step)
            sums, counts = (np.add.reduceat(each, starts, axis) for each in (sums, counts))
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def frame_means(track: Track, name: str, frame: int, most: int, habitat: Flags | None) -> Array:
    """A frame with at most `most` values along each side, and NaN outside the habitat."""
    shape = track.shape(name)
    steps = tuple(math.ceil(count / most) for count in shape)
    rows = steps[0] * max(_CHUNK // (steps[0] * math.prod(shape[1:])), 1)
    parts = []
    for first in range(0, shape[0], rows):
        part = track.read(name, frame, chosen := slice(first, first + rows))
        inside = part if habitat is None else np.where(habitat[chosen], part, np.nan)
        parts.append(block_means(inside, steps))
    return np.concatenate(parts)


def _weights(edges: Floats, pixels: int, window: float = 0.0) -> Floats:
    """(pixel, cell): the part of a Hann window around each pixel that lies between two edges.

    A window of four pixels removes all that is too fine for them. `window` sets a least width.
    """
    pixel = (edges[-1] - edges[0]) / pixels
    width = max(pixel * (4 if len(edges) - 1 > pixels else 1.5), window)
    centres = edges[0] + pixel * (np.arange(pixels) + 0.5)
    below = np.clip((edges - centres[:, None]) / width, -0.5, 0.5)
    near = abs(below) < 0.5
    below[near] += np.sin(2 * np.pi * below[near]) / (2 * np.pi)
    weights = np.diff(below)
    return weights / weights.sum(axis=1, keepdims=True)


def space_time_means(
    track: Track, names: list[str], pixels: int, habitat: Flags | None = None, window: float = 0.0
) -> Floats:
    """The sum of some channels of a line, as (time, x) on an even grid of `pixels` each way.

    It runs from the first time to the last, and from side to side. `window` is a length of time
    over which to average in any case.
    """
    (cells,), time = track.shape(names[0]), track.read("time")
    steps = [math.ceil(count / (_OVERSAMPLING * pixels)) for count in (track.frames, cells)]
    rows, parts = steps[0] * max(_CHUNK // (steps[0] * cells), 1), []
    for first in range(0, track.frames, rows):
        part = np.sum([track.read(name, slice(first, first + rows)) for name in names], axis=0)
        inside = part if habitat is None else np.where(habitat, part, np.nan)
        parts.append(block_means(inside, tuple(steps)))
    values = np.concatenate(parts)
    times = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2])[:: steps[0]]
    in_time = _weights(np.append(times, time[-1]), pixels, window)
    in_space = _weights(np.append(np.arange(0.0, cells, steps[1]), cells), pixels)
    known = in_space @ np.isfinite(values).any(axis=0)
    means = in_time @ np.nan_to_num(values, posinf=0, neginf=0) @ in_space.T
    return np.divide(means, known, out=np.full(means.shape, np.nan), where=known > 0.5)


def extremes(track: Track, name: str, site: tuple[int, ...], pixels: int) -> tuple[Floats, ...]:
    """The time at which each of about `pixels` runs of frames starts, its least and its most."""
    size = math.ceil(track.frames / pixels)
    rows, parts = size * max(_CHUNK // size, 1), []
    for first in range(0, track.frames, rows):
        values = track.read(name, frames := slice(first, first + rows), *site)
        starts = np.arange(0, len(values), size)
        low, high = (extreme.reduceat(values, starts) for extreme in (np.minimum, np.maximum))
        parts.append([track.read("time", frames)[starts], low, high])
    return tuple(np.concatenate(parts, axis=1))


def outline(x: Array, values: Array, pixels: int = 1500) -> tuple[Array, Array]:
    """The points of a long curve that decide how it looks: each pixel's lowest and highest."""
    size = math.ceil(len(x) / pixels)
    if size <= 2:
        return x, values
    blocks = np.pad(values, (0, -len(x) % size), "edge").reshape(-1, size)
    within = np.array([blocks.argmin(axis=1), blocks.argmax(axis=1)])
    kept = np.unique([0, *(within + size * np.arange(len(blocks))).flat, len(x) - 1])
    return x[kept], values[kept]
