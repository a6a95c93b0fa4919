"""Whether frames are too far apart for an oscillation, and so show a false, slower one."""

import numpy as np

from spatialeco.analysis.oscillations.waves import Wave
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.store.reader import Track

_LEAST_CYCLES = 8  # at a probe, to count as an oscillation
_LEAST_SWING = 0.05  # of the probe's whole range
_LONGEST_MEAN = 1 / 10  # of the run; a longer one would blur its course


def _period_at_probe(study: Study) -> float:
    """The median time between a species' rises through its mean, late in the run; or 0."""
    probes, spec = study.track("probes"), study.simulation
    if probes is None or spec.counted or spec.model.kind == "automaton":  # noise is no oscillation
        return 0.0
    probes = probes.last(SERIES_POINTS)
    for label in spec.model.species:
        values = study.total(probes, label, slice(None), 0)
        time, late = probes.read("time")[len(values) // 2 :], values[len(values) // 2 :]
        rises = time[1:][np.diff(1 * (late > late.mean())) > 0]
        if len(rises) >= _LEAST_CYCLES and np.ptp(late) > _LEAST_SWING * abs(values).max():
            gaps = np.diff(rises)  # in whole frames, so the mean of the usual ones is finer
            return float(gaps[gaps < 1.5 * np.median(gaps)].mean())
    return 0.0


def _period_of_train(study: Study) -> list[float]:
    """At a cell of the grid, which may move with the front."""
    from spatialeco.analysis.fronts.profiles import InvasionRun
    from spatialeco.analysis.wave_trains.train import MeasuredTrain

    train, run = study.found("train", MeasuredTrain), InvasionRun.of(study)
    if train and run and train.wavelength and train.speed not in (None, run.frame_speed):
        return [train.wavelength / abs(float(train.speed or 0) - run.frame_speed)]
    return []


def missed_period(study: Study, track: Track) -> float:
    """The period of an oscillation that has under two of these frames to a cycle; or 0."""
    if track.frames < 2:
        return 0.0
    periods = [wave.period for wave in study.each("waves", Wave).values() if wave.period]
    if study.found("train", object):
        periods += _period_of_train(study)
    period = min(periods) if periods else _period_at_probe(study)
    return period if period < 1.99 * (track.read("time", 1) - track.read("time", 0)) else 0.0


def averaging_time(track: Track, period: float) -> float:
    """The width of a Hann window that takes the oscillation out of the frames; 0 if none will do.

    Harmonic m appears with |m·every/period − the nearest whole number| cycles to a frame, and a
    window removes whatever has two cycles or more within it.
    """
    every = float(track.read("time", 1) - track.read("time", 0))
    cycles = np.arange(1, 4) * every / period
    needed = 2.5 / np.maximum(abs(cycles - cycles.round()), 1e-9)  # frames
    if needed[0] > (most := _LONGEST_MEAN * track.frames):
        return 0.0
    return every * float(needed[needed <= most].max())
