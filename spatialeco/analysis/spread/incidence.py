"""Incidence: the share of a sweep's replicates that end with each patch of a network occupied."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.persistence.extinction import has_individuals
from spatialeco.analysis.spread.history import occupied
from spatialeco.analysis.study import Study
from spatialeco.analysis.sweep.survey import Survey, grouped, is_complete
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec
from spatialeco.spec.points import Point
from spatialeco.store.reader import Result


class Incidence(NamedTuple):
    """One species over the complete replicates of one point."""

    point: Point
    label: str
    study: Study  # of the first replicate, for its spec and its network
    counts: Array  # of the runs that end with each patch occupied
    runs: int


def incidences(survey: Survey, folder: Path) -> Iterator[Incidence]:
    """Occupied means at the level of `analysis.spread`, or else with any individual."""
    spec = survey.spec
    if not isinstance(spec, SimulationSpec) or not spec.simulates or not spec.network:
        return
    for point, group in grouped(survey.points, ["seed"]):
        runs = [run for each in group for run in each.runs if is_complete(run)]
        if len(runs) < 2:
            continue
        with Result(folder / runs[0]["file"]) as result:
            study = Study(result, result.spec)
        anyone = dict.fromkeys(
            study.simulation.model.species if has_individuals(study) else (), 0.0
        )
        counts: dict[str, Array] = {}
        for run in runs:
            levels = {label: found["level"] for label, found in (run.get("spread") or {}).items()}
            with Result(folder / run["file"]) as result:
                track = result.track("fields")
                assert track
                for label, level in (levels or anyone).items():
                    held = occupied(study.total(track, label, -1), level)
                    counts[label] = counts.get(label, np.zeros((), int)) + held
        yield from (Incidence(point, label, study, n, len(runs)) for label, n in counts.items())
