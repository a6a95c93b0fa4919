"""Which frames to measure a population in, if it is empty for a while.

A stage of a life cycle is empty in some generations, and an invader before it arrives. Frames in
which it is so say nothing of it, and measurements leave them out.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.numerics import Flags


class Presence(NamedTuple):
    """How to read a series of frames of one population."""

    kept: Flags  # the frames that show it, and the last ones unless it is only dormant
    died_out: bool


def presence(study: Study, label: str, seen: Flags) -> Presence:
    """For frames up to the end of the run, of which `seen` marks those that show the population."""
    if seen[-1] or not seen.any():
        return Presence(seen, died_out=False)
    from spatialeco.analysis.persistence.recolonisation import survivors

    died_out = label not in survivors(study)
    dormant = not died_out and not study.total(study.means_of(label), label, -1)
    since_last_seen = ~np.logical_or.accumulate(seen[::-1])[::-1]
    return Presence(seen if dormant else seen | since_last_seen, died_out)
