"""The tracks of a run: when each is recorded, and how a frame is taken from the solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.base import Solver
from spatialeco.spec import SimulationSpec
from spatialeco.spec.record import Probes, Sampling, Window
from spatialeco.store.layout import Channel, Schedule, TrackLayout

_FLOAT = np.dtype(np.float64)
_WINDOW_CHECKS = 40


@dataclass(frozen=True)
class Recorder:
    layout: TrackLayout
    take: Callable[[], Any]  # the values of a frame, in the order of the layout's channels


def recorders(solver: Solver, dtypes: Mapping[str, np.dtype[Any]]) -> dict[str, Recorder]:
    """`dtypes` has the type of each of the solver's fields."""
    spec = solver.spec
    assert spec.record and spec.record.fields and spec.record.means
    populations = [population.name for population in spec.model.populations]
    fields = {key: Channel(spec.axes[::-1], dtype) for key, dtype in dtypes.items()}
    means = dict.fromkeys(populations, Channel((), _FLOAT))
    whole = (slice(None),) * len(spec.shape)
    found = {
        "fields": Recorder(
            TrackLayout(_from_zero(spec, spec.record.fields), fields, _scales(spec, whole)),
            lambda: list(solver.fields().values()),
        ),
        "means": Recorder(TrackLayout(_from_zero(spec, spec.record.means), means), solver.means),
    }
    if spec.record.probes:
        found["probes"] = _probes(solver, spec.record.probes, dtypes)
    if spec.record.window:
        found |= _window(solver, spec.record.window, dtypes)
    return found


def observations(solver: Solver) -> dict[str, Recorder]:
    """The track of a started solver's own measurements, if it makes any."""
    assert solver.spec.record and solver.spec.record.means
    if not (first := solver.observations()):
        return {}
    axes = {key: (f"{key}-index",) if np.ndim(value) else () for key, value in first.items()}
    layout = TrackLayout(
        _from_zero(solver.spec, solver.spec.record.means),
        {key: Channel(axis, _FLOAT) for key, axis in axes.items()},
        {axis[0]: np.arange(len(first[key])) for key, axis in axes.items() if axis},
    )
    return {"observations": Recorder(layout, lambda: list(solver.observations().values()))}


def _from_zero(spec: SimulationSpec, sampling: Sampling) -> Schedule:
    assert spec.time and sampling.every
    return Schedule(0.0, float(spec.time.end), float(sampling.every))


def _scales(spec: SimulationSpec, part: tuple[slice, ...]) -> dict[str, Array]:
    space = spec.space
    return {k: space.centres(a)[part[::-1][a]] for a, k in enumerate(spec.axes)} if space else {}


def _probes(solver: Solver, probes: Probes, dtypes: Mapping[str, np.dtype[Any]]) -> Recorder:
    """A probe is the cell that holds its position; x and y give that cell's centre."""
    spec, axis = solver.spec, "probe-index"
    assert probes.at
    populations = [population.name for population in spec.model.populations]
    cells = [spec.space.cell_at(position) if spec.space else () for position in probes.at]
    index = tuple(np.array(cells, dtype=np.intp).T)
    layout = TrackLayout(
        _from_zero(spec, probes),
        {key: Channel((axis,), dtypes[key]) for key in populations},
        {axis: np.arange(len(cells))},
        {key: (axis, values) for key, values in _scales(spec, index).items()},
    )
    chosen = cells[0] if len(cells) == 1 else index  # plain indices are far quicker

    def take() -> list[Any]:
        fields = solver.fields()
        return [fields[key][chosen] for key in populations]

    return Recorder(layout, take)


def _window(
    solver: Solver, window: Window, dtypes: Mapping[str, np.dtype[Any]]
) -> dict[str, Recorder]:
    """Species totals, evenly spaced, up to the end of the spin-up or of the run."""
    spec = solver.spec
    assert spec.time and window.length and window.every and window.cells is not None
    end, every = 0.0 if window.at == "start" else float(spec.time.end), float(window.every)
    intervals = math.floor(window.length / every + 1e-9)
    start = max(
        end - intervals * every, -float(spec.start.spin_up) if window.at == "start" else 0.0
    )
    part = tuple(
        slice((n - kept) // 2, (n - kept) // 2 + kept)
        for n, kept in zip(spec.shape, window.cells[::-1], strict=True)
    )
    totals = {label: dtypes[next(iter(types))] for label, types in spec.model.species.items()}

    def taker(index: tuple[Any, ...]) -> Callable[[], list[Any]]:
        def take() -> list[Any]:
            fields = solver.fields()
            return [sum(fields[k][index] for k in types) for types in spec.model.species.values()]

        return take

    channels = {label: Channel(spec.axes[::-1], dtype) for label, dtype in totals.items()}
    layout = TrackLayout(Schedule(start, end, every), channels, _scales(spec, part))
    found = {"window": Recorder(layout, taker(part))}
    if not spec.discrete and not spec.counted and intervals > 4:
        # Evenly spaced frames cannot show that they alias a faster wave. Samples of the
        # window's middle cell that fall between its frames can.
        spacing = every * (intervals // _WINDOW_CHECKS + (math.sqrt(5) - 1) / 2)
        schedule = Schedule(start + 1.5 * every, end - 1.5 * every, spacing)
        layout = TrackLayout(schedule, dict.fromkeys(totals, Channel((), _FLOAT)))
        middle = tuple(s.start + (s.stop - s.start) // 2 for s in part)
        found["window_check"] = Recorder(layout, taker(middle))
    return found
