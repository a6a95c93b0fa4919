"""What a run stores, and the bounded defaults for whatever the spec leaves out."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.landscape import LonLat
from spatialeco.spec.section import Section
from spatialeco.spec.space import Place, Point, Space
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, Count, Positive

FIELD_FRAMES = 200
FIELD_BYTES = 2e9
SERIES_FRAMES = 2_000
WINDOW_BYTES = 200e6
WINDOW_FRAMES = (500, 2_000)  # below the first, crop the grid rather than drop more frames
SYNCHRONY_FRAMES, SYNCHRONY_BYTES = 50_000, 200e6  # of fields, if that is more than usual
MAX_FRAMES = 10**9
_GOLDEN = 0.6183  # of an interval; the golden ratio avoids simple fractions
_SUMMED_CELLS = 5e7  # for the default means of a short run


class Sampling(Section):
    """How often something is recorded."""

    every: Positive | None = Field(None, description="The time between frames.")


class Probes(Sampling):
    """Series in time at single places."""

    at: Annotated[tuple[Point, ...], ONE_OR_MORE] | None = Field(
        None,
        max_length=1000,
        description="Each [x], [x, y], {lon, lat} or a patch's name; by default the middle.",
    )

    @property
    def positions(self) -> list[Place]:
        """Where each probe is, in a resolved spec. On a network, none means the first patch."""
        return [point for point in self.at or () if not isinstance(point, LonLat)]


class Window(Sampling):
    """A short, dense record of the middle of the grid."""

    at: Annotated[Literal["start", "end"], ANY_CASE] | None = Field(
        None, description="Whether it ends at time 0 (the default after a spin-up) or with the run."
    )
    length: Positive | None = Field(None, description="How long the dense record lasts.")
    cells: Annotated[tuple[Count, ...], ONE_OR_MORE] | None = Field(
        None, description="How many cells it covers along x and y, in the middle of the grid."
    )


class Record(Section):
    """What a run stores."""

    fields: Sampling | Literal[False] | None = Field(
        None, description="Whole grids. With false, only the first and the last."
    )
    means: Sampling | Literal[False] | None = Field(None, description="Spatial means.")
    probes: Probes | Literal[False] | None = Field(None, description="Series at single places.")
    window: Window | Literal[False] | None = Field(
        None, description="The dense record from which waves are measured."
    )


@dataclass(frozen=True)
class RunSize:
    """What the defaults depend on."""

    end: float
    spin_up: float
    step: float | None  # intervals are whole multiples of it, where there is one
    discrete: bool  # the state exists only at whole steps
    space: Space | None
    populations: int
    species: int
    cell_bytes: int
    waves: bool  # whether a window is recorded without being asked for
    forced: bool  # whether the model depends on t
    correlated: bool  # whether fields will be correlated over time, which takes many frames

    def interval(self, span: float, frames: float) -> float:
        """A round interval that divides `span` into about this many frames, and no more."""
        wanted = span / max(frames, 1)
        if self.step:
            steps = _round_up(max(wanted / self.step, 1))
            wanted = float(f"{math.ceil(steps) * self.step:.15g}")
        else:
            wanted = _round_up(wanted)
        return min(wanted, span)

    def sampling_interval(self, frames: float) -> float:
        """As `series_interval`, for frames that are too large to take more of."""
        interval = self.interval(self.end, frames)
        if self.discrete and 1 < interval <= 10:
            return float(min(next(n for n in (3, 5, 7, 11) if n >= interval), self.end))
        return self.series_interval(frames * (_GOLDEN if self.forced and not self.step else 1))

    def series_interval(self, frames: float) -> float:
        """As `interval`, but out of step with short cycles of generations, and with seasons.

        A round interval would catch these in one phase, and so bias every average.
        """
        interval = self.interval(self.end, frames)
        if not (self.discrete or self.forced):
            return interval
        if not self.step:
            return float(f"{interval * _GOLDEN:.15g}")
        steps = round(interval / self.step)
        if steps <= 10:  # a season spans many steps, but a cycle may span two generations
            return self.step if self.discrete else interval
        while any(steps % n == 0 for n in range(2, min(steps, 100))):
            steps += 1
        return min(float(f"{steps * self.step:.15g}"), self.end)


def _round_up(value: float) -> float:
    power = math.floor(math.log10(value))
    rounded = (float(f"{digits}e{power}") for digits in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    return next(candidate for candidate in rounded if candidate >= value * (1 - 1e-12))


def resolve_record(record: Record, size: RunSize) -> Record:
    """The record with every default filled in."""
    cells = math.prod(size.space.counts) if size.space else 1
    frame_bytes = cells * size.populations * size.cell_bytes
    frames = min(FIELD_FRAMES, FIELD_BYTES / frame_bytes)
    between_fields = size.interval(size.end, frames)
    if size.correlated:
        most = SYNCHRONY_FRAMES if size.discrete else SYNCHRONY_FRAMES / 10
        between_fields = size.sampling_interval(
            max(min(most, SYNCHRONY_BYTES / frame_bytes), frames)
        )

    series: float = SERIES_FRAMES
    if size.cell_bytes == 8 and not size.discrete:  # each mean interrupts the steps, and sums all
        steps = size.end / size.step if size.step else 0
        series = min(max(_SUMMED_CELLS / cells, steps / 100, FIELD_FRAMES), SERIES_FRAMES)

    def every(key: str, default: float) -> float:
        given = getattr(record, key)
        if given is False:
            return size.end
        if given is None or given.every is None:
            return default
        return _checked(given.every, size.end, size, key)

    probes: Probes | Literal[False] = False
    if record.probes is not False and (size.space or record.probes):
        probes = Probes(
            every=every("probes", size.series_interval(series)), at=_positions(record, size.space)
        )
    return Record(
        fields=Sampling(every=every("fields", between_fields)),
        means=Sampling(every=every("means", size.series_interval(series))),
        probes=probes,
        window=_window(record, size),
    )


def _checked(every: float, span: float, size: RunSize, key: str) -> float:
    if size.discrete and every != round(every):
        raise Mistake(f"record.{key}.every", "must be a whole number of generations")
    if span / every > MAX_FRAMES:
        raise Mistake(f"record.{key}.every", f"gives more than the limit of {MAX_FRAMES:,} frames")
    return every


def _positions(record: Record, space: Space | None) -> tuple[Place, ...] | None:
    given = record.probes.at if record.probes else None
    if space is None:
        if given and given != ((),):
            raise Mistake("record.probes.at", "a model without 'space' has no positions")
        return ((),)
    if space.network:
        places = []
        for index, point in enumerate(given or ()):
            with under("record", "probes", "at", index):
                places.append(space.on_network(point))
        return tuple(places) or None
    if not given:
        return (tuple(float(space.centres(a)[n // 2]) for a, n in enumerate(space.counts)),)
    positions = []
    for index, point in enumerate(given):
        path = ("record", "probes", "at", index)
        with under(*path):
            positions.append(position := space.position(point))
        if len(position) != len(space.counts):
            form = "[[x], ...]" if len(space.counts) == 1 else "[[x, y], ...]"
            raise Mistake(path, f"in a {len(space.counts)}D space, positions are written {form}")
        for axis, value in enumerate(position):
            low, high = space.extent(axis)
            if not low <= value <= high:
                raise Mistake(path, f"{value:g} is outside the domain, {low:g} to {high:g}")
    return tuple(positions)


def _window(record: Record, size: RunSize) -> Window | Literal[False]:
    unasked = not size.waves or (record.fields is not None and not size.spin_up)
    if record.window is False or (record.window is None and unasked):
        return False
    given = record.window or Window()
    at = given.at or ("start" if size.spin_up else "end")
    if at == "start" and not size.spin_up:
        raise Mistake("record.window.at", "a window before the start needs a start.spin_up")
    span = size.spin_up if at == "start" else size.end
    counts = size.space.counts if size.space else ()
    if given.cells is not None and len(given.cells) != len(counts):
        raise Mistake("record.window.cells", f"give {len(counts)} numbers, one for each axis")
    cells = tuple(map(min, given.cells or counts, counts))
    site_bytes = size.species * size.cell_bytes
    affordable = WINDOW_BYTES / (site_bytes * math.prod(cells)) - 2
    frames = min(max(affordable, WINDOW_FRAMES[0]), WINDOW_FRAMES[1])
    length = min(given.length or span / 2, span)
    if size.discrete:
        length = math.ceil(length)
    every = _checked(given.every, length, size, "window") if given.every else None
    every = every or size.interval(length, frames)
    if given.length is None and size.step:  # a sparser record would miss fast waves
        every = given.every or min(every, size.step * (1 if size.discrete else 50))
        length = min(length, every * int(frames))
    if given.cells is None:
        cells = _cropped(counts, WINDOW_BYTES / (site_bytes * (length / every + 2)))
    return Window(at=at, length=length, every=min(every, length), cells=cells)


def _cropped(counts: tuple[int, ...], sites: float) -> tuple[int, ...]:
    """The squarest part of the grid that has no more than this many sites."""
    if math.prod(counts) <= max(sites, 1):
        return counts
    narrow = max(min(*counts, int(math.sqrt(sites))), 1) if len(counts) == 2 else 1
    wide = max(int(sites / narrow), 1)
    longest = counts.index(max(counts))
    return tuple(min(n, wide if axis == longest else narrow) for axis, n in enumerate(counts))
