"""Telling a population that is empty for a while from one that has died out.

A stage of a life cycle is empty in some generations, and an invader before it arrives. Frames in
which it is so say nothing of it, and measurements leave them out.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.numerics import Flags


class Presence(NamedTuple):
    """How to read a series of frames of one population."""

    kept: Flags  # the frames that show it, and those after it has died out
    died_out: bool


def presence(study: Study, label: str, seen: Flags) -> Presence:
    """For frames up to the end of the run, of which `seen` marks those that show the population."""
    died_out = bool(seen.any() and not seen[-1]) and not _comes_back(study, label)
    since_last_seen = ~np.logical_or.accumulate(seen[::-1])[::-1]
    return Presence(seen | (since_last_seen & died_out), died_out)


def _comes_back(study: Study, label: str) -> bool:
    """Whether something still lives, and it has returned from an absence as long as its last."""
    means, species = study.track("means"), study.simulation.model.species
    assert means
    record = means if label in means or label in species else study.track("observations")
    if record is None or not any(study.total(means, other, -1) for other in species):
        return False
    seen = study.total(record.last(SERIES_POINTS), label, slice(None)) != 0
    absences = np.diff(np.flatnonzero(seen), append=len(seen)) - 1
    return len(absences) > 1 and bool(absences[:-1].max() >= max(absences[-1], 1))
