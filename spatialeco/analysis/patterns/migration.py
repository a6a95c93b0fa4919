"""The velocity of a pattern that migrates, from the phases of its strongest Fourier modes.

If u(x, t) = U(x - c t), a mode with the wavevector k has the amplitude A exp(-i k.c t). Frames give
its phase only up to whole turns, so sparse frames would alias it. The turns are therefore counted
from the model's own du/dt in the last frame, which no sampling affects. Where that does not hold
for good, as with seasons, they are taken to be the fewest, and checked against a probe's record.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.patterns.amplitudes import StrongestModes
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid
from spatialeco.model import Model
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.store.reader import Track

_MOST_FRAMES = 41
_MOST_VALUES = 2e7  # read from the frames
_COHERENT = 0.3  # the part of the modes' change that a translation may leave unexplained
_STEADY = 0.01  # the change that is left after a shift, as a share of the range
_STEADY_MODES = 0.03  # the part unexplained in a steady migration, where frames cannot be shifted
_STRAIGHT = 0.02  # the spread of the wavevectors across their mean direction, for straight bands
_DENSER = "set a smaller record.fields.every"


class Motion(NamedTuple):
    """How one population's pattern moves at the end of a run."""

    velocity: Floats  # along x[, y]. Of straight bands it is their crests', and NaN along them.
    steady: bool  # whether it keeps its shape
    turned: float  # the angle by which the strongest mode's phase moves in the time measured
    times: Floats  # of the frames used
    distances: Floats  # how far the strongest mode's crests have moved, in the way they face
    crest_speed: float  # the slope of those distances that `velocity` stands for


class _Fit(NamedTuple):
    velocity: Floats
    across: Floats | None  # the normal of straight bands, whose motion along themselves is unseen
    unexplained: float  # the part of the modes' change that is not this translation


def _translation(gradients: Complexes, rates: Complexes, weights: Floats) -> _Fit:
    """Least squares for d(log A)/dt = -gradient.c, with `rates` by (time, mode)."""
    vectors = gradients.imag * weights[:, None]
    velocity = np.linalg.lstsq(vectors, -rates.imag.mean(axis=0) * weights, rcond=_STRAIGHT)[0]
    _, sizes, directions = np.linalg.svd(vectors)
    straight = len(sizes) == 1 or sizes[1] < _STRAIGHT * sizes[0]
    whole = np.linalg.norm(rates * weights)
    left = np.linalg.norm((rates + gradients @ velocity) * weights)
    return _Fit(velocity, directions[0] if straight else None, float(left / whole) if whole else 0)


def last_rates(study: Study, track: Track) -> dict[str, Floats]:
    """Each species' du/dt in the last frame; none unless the state alone decides it."""
    from spatialeco.model.grid_equations import GridEquations

    with suppress(Undefined):
        STEADY_ON_GRID.require(study.model)
        equations, species = GridEquations(Model(study.simulation)), study.simulation.model.species
        state = np.array([track.read(label, -1).ravel() for label in equations.labels])
        rates = equations.rates(state).reshape(-1, *study.grid.shape)
        if np.isfinite(rates).all():
            return {k: rates[np.isin(equations.labels, [*species[k]])].sum(axis=0) for k in species}
    return {}


def _frames(study: Study, track: Track, spaced: bool) -> range:
    """From the last tenth of the run, or the last three; never the start."""
    most = int(np.clip(_MOST_VALUES / study.grid.cells, 3, _MOST_FRAMES))
    count, last = max(math.ceil(track.frames / 10) + 1, 3), track.frames - 1
    stride = max(count // most, 1) if spaced else 1
    return range(last, max(last - min(count, most * stride), 0), -stride)[::-1]


def _require_unaliased(study: Study, label: str, times: Floats, turns: Floats) -> None:
    """`turns` are the strongest mode's, from frame to frame. A probe must see no more cycles."""
    if abs(turns).max() > math.pi / 2:
        raise Undefined(f"the pattern changes too much between frames to be followed; {_DENSER}")
    probes = study.track("probes")
    first = int(np.searchsorted(probes.read("time"), times[0])) if probes else 0
    if probes is None or probes.frames - first < len(times):
        raise Undefined(
            "the frames may alias the motion; to rule that out, record.probes must be as frequent"
        )
    series = study.total(probes, label, slice(first, None), 0)
    cycles = np.count_nonzero(np.diff(series > (series.max() + series.min()) / 2)) / 2
    if cycles > abs(turns.sum()) / math.pi + 1:
        raise Undefined(f"a probe shows cycles that the frames miss; {_DENSER}")


def _shifted(grid: Grid, field: Floats, distance: Floats) -> Floats:
    """A periodic field moved on by a distance, which need not be a whole number of cells."""
    spectrum = np.fft.fftn(field)
    for index, axis in enumerate(grid.axes):
        turns = np.fft.fftfreq(axis.count, axis.spacing) * distance[index] * axis.periodic
        spectrum *= np.exp(-2j * np.pi * turns).reshape(-1, *[1] * index)
    return np.fft.ifftn(spectrum).real


def _keeps_shape(study: Study, track: Track, label: str, frames: range, fit: _Fit) -> bool:
    """Whether earlier frames, moved on, are the last one."""
    grid, times, last = study.grid, track.read("time"), study.total(track, label, -1)
    moving = abs(fit.velocity) > _STRAIGHT * abs(fit.velocity).max()
    if len(frames) < 2 or any(moving[n] and not axis.periodic for n, axis in enumerate(grid.axes)):
        return fit.unexplained <= _STEADY_MODES
    for frame in {frames[0], frames[len(frames) // 2], frames[-2]}:
        distance = fit.velocity * (times[-1] - times[frame])
        moved = _shifted(grid, study.total(track, label, frame), distance)
        if abs(moved - last).max() > _STEADY * np.ptp(last):
            return False
    return True


def _followed(
    study: Study, track: Track, label: str, frames: range, modes: StrongestModes, spin: Floats
) -> tuple[Complexes, Complexes]:
    """The modes' mean gradients, and the change in each one's log from frame to frame.

    Whole turns are added to bring that nearest to the angular velocities in `spin`.
    """
    amplitudes, gradients = [], []
    for frame in frames:
        field = study.total(track, label, frame)
        amplitudes.append(modes.amplitudes(field))
        gradients.append(modes.gradients(field, amplitudes[-1]))
    expected = 1j * np.outer(np.diff(track.read("time")[frames]), spin)
    ratios = np.array(amplitudes)[1:] / np.array(amplitudes)[:-1]
    return np.mean(gradients, axis=0), np.log(ratios / np.exp(expected)) + expected


def motion(study: Study, track: Track, label: str, rate: Floats | None, still: bool) -> Motion:
    """Raises `Undefined` if the pattern changes, but not by moving as a whole.

    rate: the population's du/dt in the last frame, if it is known.
    still: whether the last frames are all much the same.
    """
    last = study.total(track, label, -1)
    modes, frames = StrongestModes(study.grid, last), _frames(study, track, rate is not None)
    final, times = modes.amplitudes(last), track.read("time")[frames]
    if not final.all():
        raise Undefined("the pattern lies only at the sides")
    weights, gradients = np.abs(final) / np.abs(final).max(), modes.gradients(last, final)
    fit, spin, turns = None, np.zeros(len(final)), None
    if rate is not None:
        present = modes.amplitudes(rate) / final
        fit = _translation(gradients, present[None], weights)
        spin = spin if still and fit.unexplained > _COHERENT else present.imag
    if len(frames) > 2:
        with np.errstate(all="ignore"):
            averaged, steps = _followed(study, track, label, frames, modes, spin)
        if np.isfinite(steps).all() and np.isfinite(averaged).all():
            if rate is None and not still:
                _require_unaliased(study, label, times, steps[:, 0].imag)
            rates = steps / np.diff(times)[:, None]
            if not averaged.real.any():  # on a ring, bands may grow or fade as they move
                rates -= rates.real.mean(axis=0)
            followed = _translation(averaged, rates, weights)
            # A standing wave's phase jumps by half turns, for which its du/dt gives no ground.
            agrees = rate is None or abs(steps[:, 0].imag - spin[0] * np.diff(times)).max() < 2
            if still or (agrees and followed.unexplained <= _COHERENT):
                fit, gradients, turns = followed, averaged, steps[:, 0].imag
    elif rate is None and still:
        fit = _translation(gradients, np.zeros((1, len(final)), complex), weights)
    elif rate is None:
        raise Undefined(f"it needs three frames after the start; {_DENSER}")
    if fit is None or (fit.unexplained > _COHERENT and not still):
        raise Undefined("the pattern changes in another way than by moving as a whole")
    frame = np.zeros(last.ndim)  # the grid's own velocity over the ground
    frame[0] = (study.result.json("details") or {}).get("frame_speed", 0)
    wavevector, velocity = gradients[0].imag, fit.velocity + frame
    wavenumber, turning = float(np.linalg.norm(wavevector)), float(wavevector @ fit.velocity)
    carried = float(wavevector @ frame)
    if fit.across is not None:
        crossed = abs(fit.across) > _STRAIGHT / 10
        velocity = velocity @ fit.across / np.where(crossed, fit.across, np.nan)
    shown = (
        np.zeros(0)
        if turns is None
        else np.concatenate([[0], (carried * np.diff(times) - turns).cumsum()])
    )
    return Motion(
        velocity=velocity,
        steady=_keeps_shape(study, track, label, frames, fit),
        turned=abs(turning)
        * float(np.ptp(track.read("time", slice(min(frames.start, track.frames - 2), None)))),
        times=times[: len(shown)],
        distances=shown / (wavenumber or math.nan),
        crest_speed=(turning + carried) / (wavenumber or math.nan),
    )
