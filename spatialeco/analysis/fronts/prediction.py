"""What theory says of the front that a run shows: the state that it enters, its type and speed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from spatialeco.analysis.fronts.tracking import Transect
from spatialeco.analysis.study import Study
from spatialeco.model import Model
from spatialeco.numerics import Flags, Floats, Undefined

if TYPE_CHECKING:
    from spatialeco.theory.fronts.pulled import Edge

FrontType = Literal["pulled", "pushed", "bistable", "accelerating"]

_BEYOND = 1e-6  # of its height: where a front has not yet come
_TRACE = 1e-3  # of its peak: a population below it is absent


@dataclass(frozen=True)
class Prediction:
    """The speed that theory selects, facing the way that the front does."""

    type: FrontType
    speed: float | None  # None if it accelerates
    state: Floats  # the mean densities ahead
    edge: Edge | None = None  # of a pulled front
    grid_error: float = 0.0  # how much faster it is on the run's grid, as a share
    warnings: tuple[str, ...] = ()
    path: str | None = None  # where the summary has it, if that is known


@dataclass(frozen=True)
class Sighting:
    """The densities just beyond a front late in a run, and at the same place at the start."""

    late: Floats
    early: Floats
    alive: Flags  # which species there are anywhere

    @classmethod
    def of(cls, transect: Transect, time: float) -> Sighting:
        """In the frame of a time, along the lane in which the front is foremost."""
        frame = int(np.searchsorted(transect.track.read("time"), time))
        labels = list(transect.study.simulation.model.species)
        early, late = np.stack(
            [list(replace(transect, label=label).read([0, frame])) for label in labels], axis=1
        )
        own = late[labels.index(transect.label)]
        beyond = 0 if abs(own[:, -1]).max() < _TRACE * abs(own).max() else own[:, -1:]
        reached = abs(own - beyond) > _BEYOND * abs(own - beyond).max()
        cell = int(np.flatnonzero(reached.any(axis=0)).max(initial=0))
        # A habitat may have gaps, so the residents are taken at their best a little further on.
        window = slice(min(cell + 1, own.shape[1] - 1), cell + 2 + own.shape[1] // 50)

        def seen(fields: Floats, where: slice) -> Floats:
            there = fields[:, :, where].reshape(len(fields), -1)
            there = there[np.arange(len(there)), abs(there).argmax(axis=1)]
            return np.where(abs(there) > _TRACE * abs(fields).max(axis=(1, 2)), there, 0.0)

        return cls(seen(late, window), seen(early, window), late.any(axis=(1, 2)))


def predicted(transect: Transect, time: float, measured: float) -> Prediction:
    """For the front of a transect's species, at a time and its speed then. Raises `Undefined`."""
    from spatialeco.theory.fronts.grid import distortion
    from spatialeco.theory.fronts.linear import habitat_of, speed_on_grid
    from spatialeco.theory.fronts.pulled import Accelerates, fastest

    study, direction = transect.study, transect.direction
    spec, species = study.simulation, list(study.simulation.model.species)
    if study.later_types or transect.label not in species:
        raise Undefined("the theory of fronts takes each species as its first type alone")
    if transect.axis and _differs_along_y(study):
        raise Undefined("the theory of fronts is for those that move along x")
    model, options = Model(spec), spec.theory.asked().get("spreading")
    period, season = (getattr(options, key, None) for key in ("period", "season"))
    habitat, sighting = habitat_of(model, period, season), Sighting.of(transect, time)
    as_it_was = np.array_equal(sighting.early != 0, sighting.late != 0) and (
        not habitat.constant or np.allclose(sighting.early, sighting.late, 0.02, 0)
    )
    guess = sighting.early if as_it_was else sighting.late
    state = habitat.near(guess)
    means = state.reshape(len(state), -1).mean(axis=1)
    if habitat.constant and not np.allclose(means[guess != 0], sighting.late[guess != 0], 0.1, 0):
        raise Undefined(
            f"the densities ahead of the front, ({habitat.reactions.in_words(sighting.late)}), "
            "are not at an equilibrium"
        )
    cohorts = [c for c in habitat.cohorts(state) if sighting.alive[c.among].any() and c.absent]
    growing = [cohort for cohort in cohorts if cohort.grows]
    own = [cohort for cohort in growing if species.index(transect.label) in cohort.among]
    try:
        if not growing:
            raise Undefined("nothing grows while it is rare in the state ahead")
        cohort, edge = fastest(own or growing, direction)
    except Accelerates:
        return Prediction("accelerating", None, means)
    except Undefined as why:
        return _nonlinear(study, direction, means, why)
    error = 0.0
    with suppress(Undefined):
        on_grid = speed_on_grid(model, period, season, means, cohort, direction)
        error = (on_grid - edge.speed) / (abs(edge.speed) or np.inf)
    warnings = distortion(edge.speed, error, f"spacing {study.grid.spacing[0]:.4g}")
    return selected(
        study, direction, Prediction("pulled", edge.speed, means, edge, error, warnings), measured
    )


def _differs_along_y(study: Study) -> bool:
    """Whether a front along y may differ from one along x."""
    tables = any(
        (dispersal := getattr(p.rules, "dispersal", None)) and dispersal.weights
        for p in study.simulation.model.residents
    )
    return tables or any(use.term.endswith("in space") for use in study.model.uses)


def selected(study: Study, direction: int, linear: Prediction, measured: float) -> Prediction:
    """The prediction of linear theory, unless the full equations push the front faster.

    They take seconds to solve, which is spared for a front that lags as a pulled one does.
    """
    from spatialeco.theory.fronts.selection import faster_front
    from spatialeco.theory.fronts.spreading import Spreading

    assert linear.speed is not None
    lags = measured < linear.speed + min(linear.grid_error, 0) * abs(linear.speed)
    pushed = any(each.pushed_speed for each in study.each("theory.spreading", Spreading).values())
    pushed |= getattr(study.theory.get("front_speed"), "type", None) == "pushed"
    if lags and not pushed:
        return linear
    speed = faster_front(Model(study.simulation), linear.state, direction)
    return linear if speed is None else Prediction("pushed", speed, linear.state)


def _nonlinear(study: Study, direction: int, state: Floats, why: Undefined) -> Prediction:
    from spatialeco.theory.fronts.selection import selected_front

    try:
        front = selected_front(Model(study.simulation), state, direction)
    except Undefined as also:
        raise Undefined(f"{why}; and for a front that is not pulled, {also}") from None
    return Prediction(front.type, front.speed, state)


def path_of(study: Study, prediction: Prediction, direction: int) -> str | None:
    """Where a theory entry that the spec asks for has this prediction, if any does."""
    if prediction.speed is None or prediction.path:
        return prediction.path
    candidates = [("theory.front_speed", "ahead", study.theory.get("front_speed"))]
    if prediction.type == "pulled":
        from spatialeco.theory.fronts.spreading import Spreading

        entries = study.each("theory.spreading", Spreading).items()
        candidates[:0] = [(f"theory.spreading.{k}", "state", each) for k, each in entries]
    for path, label, findings in candidates:
        if findings and np.allclose(
            [*getattr(findings, label).values()], prediction.state, 1e-3, 0
        ):
            for key in ("speed", "reverse_speed")[: 1 + (direction < 0)]:
                speed = getattr(findings, key)
                if speed is not None and abs(speed - prediction.speed) <= 5e-4 * abs(speed):
                    return f"{path}.{key}"
    return None
