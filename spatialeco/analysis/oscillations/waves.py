"""Each species' wave, from the dense window: mean, amplitude, period and wavenumber."""

import math
from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.measurement import FRAMES_ON_A_GRID, measurement
from spatialeco.analysis.oscillations import estimators
from spatialeco.analysis.study import Study
from spatialeco.numerics import Array, Undefined
from spatialeco.spec.chance import has_chance
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

FEWEST_PERIODS = 5
SAMPLES_PER_PERIOD = 10
CELLS_PER_WAVE = 8
_MOST_FRAMES = 20_000  # of a longer window, the last ones are used
_BLOCK_VALUES = 500_000
_SPECTRUM_VALUES = 400_000
_STILL = 1e-7  # a swing this small, relative to the values, is no oscillation


class Wave(Findings):
    """One species' oscillation, over the cells and frames of the window."""

    mean: float
    amplitude: float | None = None
    period: float | None = None
    wavenumber: float | None = None
    minimum: float
    maximum: float


class WindowRecord:
    """One species in the window, within the margin, read in pieces of bounded size."""

    def __init__(self, study: Study, track: Track, species: str) -> None:
        self.track, self.species = track, species
        grid, margin = study.grid, study.simulation.analysis.waves.margin
        self.frames = range(track.frames)[-_MOST_FRAMES:]
        self.time = track.read("time", slice(self.frames.start, None))
        part, in_grid = [], []
        for axis in reversed(grid.axes):
            (low, high), centres = axis.extent, track.axis(axis.name)
            inside = np.flatnonzero((centres >= low + margin) & (centres <= high - margin))
            if not inside.size:
                raise Undefined("analysis.waves.margin leaves no cell to measure")
            part.append(slice(inside[0], inside[-1] + 1))
            first = int(np.searchsorted(axis.centres, centres[inside[0]]))
            in_grid.append(slice(first, first + len(inside)))
        self.part, self.in_grid = tuple(part), tuple(in_grid)  # in the window; in a field
        shape = tuple(s.stop - s.start for s in part)
        self.living = np.ones(shape, bool) if grid.habitat is None else grid.habitat[self.in_grid]
        if not self.living.any():
            raise Undefined("the window covers no habitat; set a larger record.window.cells")

    def blocks(self) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """Parts of `living` that hold some habitat, each with its record (time, ...)."""
        frames = slice(self.frames.start, None)
        sites = max(_BLOCK_VALUES // len(self.frames), 1)
        steps = [max(sites // self.living.shape[-1], 1), sites][-self.living.ndim :]
        counts = [math.ceil(n / step) for n, step in zip(self.living.shape, steps, strict=True)]
        for block in np.ndindex(*counts):
            local = [slice(i * step, (i + 1) * step) for i, step in zip(block, steps, strict=True)]
            stored = [
                slice(whole.start + s.start, min(whole.start + s.stop, whole.stop))
                for whole, s in zip(self.part, local, strict=True)
            ]
            if self.living[tuple(local)].any():
                yield tuple(local), self.track.read(self.species, frames, *stored)

    def series(self) -> Iterator[Array]:
        """Blocks (time, site) that cover the habitat."""
        if not self.part:
            yield self.track.read(self.species, slice(self.frames.start, None))[:, None]
            return
        for local, block in self.blocks():
            yield block[:, self.living[local]]

    def pieces(self, length: int, most: int) -> Iterator[Array]:
        """Up to `most` records (time, ...) of this many frames, spread over the window."""
        starts = self.frames[: len(self.frames) - length + 1 : length]
        for start in starts[:: math.ceil(len(starts) / most)]:
            yield self.track.read(self.species, slice(start, start + length), *self.part)


def _aliased(study: Study, record: WindowRecord) -> bool:
    """Whether samples taken between the window's frames disagree with those frames."""
    if (check := study.track("window_check")) is None:
        return False
    middle = [n // 2 for n in record.track.shape(record.species)]
    series = record.track.read(record.species, slice(record.frames.start, None), *middle)
    times, values = check.read("time"), check.read(record.species)
    covered = (times > record.time[0]) & (times < record.time[-1])
    if covered.sum() < 3 or np.ptp(values[covered]) <= _STILL * abs(values).max():
        return False
    misses = values[covered] - np.interp(times[covered], record.time, series)
    return bool(np.sqrt(np.mean(misses**2)) > 0.4 * values[covered].std())


def _wave(study: Study, record: WindowRecord) -> Wave:
    spec, frames = study.simulation, len(record.frames)
    sites = int(record.living.sum())
    stride = math.ceil(sites * frames / _SPECTRUM_VALUES)
    total = deviation = minima = levels = pieces = 0.0
    power, halves, present = np.zeros(1), np.zeros(2), np.zeros(frames, bool)
    lowest, highest, swing = math.inf, -math.inf, 0.0
    for block in record.series():
        total += block.mean(axis=0).sum()
        lowest, highest = min(lowest, block.min()), max(highest, block.max())
        present |= block.any(axis=1)
        swing = max(swing, np.ptp(block, axis=0).max())
        if frames > 3:
            with np.errstate(over="ignore", invalid="ignore"):
                deviation += block.std(axis=0).sum()
                halves += [half.std(axis=0).sum() for half in np.array_split(block, 2)]
                power = power + estimators.power_spectrum(block[:, ::stride])
            troughs, where = estimators.trough_minima(block)
            levels += block.mean(axis=0)[where].sum()
            minima, pieces = minima + troughs.sum(), pieces + len(troughs)
    known = Wave(mean=total / sites, minimum=lowest, maximum=highest)

    def without(why: str) -> Wave:
        undefined = dict.fromkeys(("amplitude", "period", "wavenumber"), why)
        return known.model_copy(update={"undefined": undefined})

    every = float(record.time[1] - record.time[0]) if frames > 1 else 0.0
    if _aliased(study, record):
        return without(
            f"frames {every:g} apart miss the changes between them; set a smaller "
            "record.window.every (and length)"
        )
    if frames < 4 * FEWEST_PERIODS:
        return without(f"the window has only {frames} frames; set a longer record.window.length")
    if swing <= _STILL * max(abs(lowest), abs(highest)) or pieces == 0:
        return without("nothing oscillates in the window, or record.window.length is too short")
    period = estimators.peak_period(power, frames)
    if frames / period < FEWEST_PERIODS or pieces < 0.02 * sites * frames / period:
        return without(
            f"the window of {every * (frames - 1):g} holds under {FEWEST_PERIODS} periods of any "
            "oscillation; if there is one, set a longer record.window.length"
        )
    if has_chance(spec) and not estimators.recurs(power, frames, period):
        return without("it fluctuates by chance, with no regular period")
    warnings = []
    if (present[1:] > present[:-1]).sum() >= FEWEST_PERIODS:
        warnings.append(
            "it is absent everywhere again and again; if it is a life stage, these values describe "
            "its life cycle, so set record.window.every to the length of that cycle"
        )
    if period < SAMPLES_PER_PERIOD and not (spec.discrete and every == 1):
        warnings.append(
            f"only {period:.1f} frames a period, so troughs are missed; set record.window.every "
            f"to {period * every / SAMPLES_PER_PERIOD / 2:.2g} or less"
        )
    if not 0.7 < halves[1] / (halves[0] or math.inf) < 1.4:
        trend = "growing" if halves[1] > halves[0] else "dying away"
        warnings.append(f"the oscillation is still {trend} in the window, so it has not settled")
    amplitude, local = known.mean - minima / pieces, (levels - minima) / pieces
    if spec.counted:
        amplitude = deviation / sites / 2
    elif abs(amplitude - local) > 0.2 * local:
        amplitude = local
        warnings.append("only some places oscillate, and the amplitude is about their own means")
    wavenumber = None if study.mixed else _wavenumber(study, record, period)
    cell = max(study.grid.spacing, default=0)
    if spec.model.kind == "pde" and (wavenumber or 0) * cell > 2 * np.pi / CELLS_PER_WAVE:
        warnings.append(f"a wavelength spans under {CELLS_PER_WAVE} cells; use more space.cells")
    return Wave(
        **known.model_dump(exclude_unset=True),
        amplitude=amplitude,
        period=period * every,
        wavenumber=wavenumber,
        undefined={"wavenumber": "the model is well mixed"} if wavenumber is None else {},
        warnings=tuple(warnings),
    )


def longest_period(study: Study) -> float:
    """Of the species' waves; 0 if none was measured."""
    return max((wave.period or 0 for wave in study.each("waves", Wave).values()), default=0)


def fits_domain(study: Study, wavenumber: float) -> bool:
    """Whether at least half a wavelength fits. If not, the domain oscillates almost as one."""
    return wavenumber * math.hypot(*(axis.length for axis in study.grid.axes)) >= math.pi


def _wavenumber(study: Study, record: WindowRecord, period: float) -> float | None:
    """The median over sites, and over pieces three periods long."""
    if record.living.size == 1:
        return None
    phases = (estimators.phase_field(part, period) for part in record.pieces(round(3 * period), 50))
    spacing, counted = study.grid.spacing, study.simulation.counted
    local = np.concatenate([estimators.local_wavenumbers(p, spacing, counted) for p in phases])
    return float(np.median(local)) if local.size else 0.0


def _has_window(study: Study) -> bool:
    return bool(study.simulation.record and study.simulation.record.window)


@measurement("waves", FRAMES_ON_A_GRID, lambda s: _has_window(s) or s.simulation.makes_waves)
def measure_waves(study: Study) -> dict[str, Wave]:
    """For each species."""
    if (track := study.track("window")) is None:
        if _has_window(study):
            raise Undefined("the run has not reached its window")
        raise Undefined("no window was recorded; to measure waves, set record.window: {}")
    species = study.simulation.model.species
    return {label: _wave(study, WindowRecord(study, track, label)) for label in species}
