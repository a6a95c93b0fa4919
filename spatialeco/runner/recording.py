"""The tracks of a run: when each is recorded, and how a frame is taken from the solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from spatialeco.domain import Domain, Network
from spatialeco.numerics import Array
from spatialeco.solvers.base import Solver
from spatialeco.spec import SimulationSpec
from spatialeco.spec.errors import under
from spatialeco.spec.record import Probes, Sampling, Window
from spatialeco.store.layout import Schedule, TrackLayout, Variable
from spatialeco.store.writer import Frame

_FLOAT = np.dtype(np.float64)
_WINDOW_CHECKS = 40

Dtypes = Mapping[str, np.dtype[np.generic]]  # the type of each of the solver's fields


@dataclass(frozen=True)
class Recorder:
    """One track: its layout, and how to take a frame from the solver as it stands."""

    layout: TrackLayout
    take: Callable[[], Frame]


def recorders(solver: Solver, dtypes: Dtypes) -> dict[str, Recorder]:
    """The tracks that the spec asks for, by the names of their groups in the result."""
    spec = solver.spec
    assert spec.record and spec.record.fields and spec.record.means
    populations = [population.name for population in spec.model.populations]
    scales = solver.model.domain.dimensions()
    fields = {key: Variable(tuple(scales), dtype) for key, dtype in dtypes.items()}
    means = dict.fromkeys(populations, Variable((), _FLOAT))
    tracks = {
        "fields": Recorder(
            TrackLayout(_from_zero(spec, spec.record.fields), fields, scales),
            lambda: list(solver.fields().values()),
        ),
        "means": Recorder(TrackLayout(_from_zero(spec, spec.record.means), means), solver.means),
    }
    if spec.record.probes:
        tracks["probes"] = _probes(solver, spec.record.probes, dtypes)
    if spec.record.window:
        tracks |= _window(solver, spec.record.window, dtypes)
    return tracks


def observations(solver: Solver) -> dict[str, Recorder]:
    """The track of a started solver's own measurements, if it makes any."""
    assert solver.spec.record and solver.spec.record.means
    if not (first := solver.observations()):
        return {}
    axes = {key: (f"{key}-index",) if np.ndim(value) else () for key, value in first.items()}
    layout = TrackLayout(
        _from_zero(solver.spec, solver.spec.record.means),
        {key: Variable(axis, _FLOAT) for key, axis in axes.items()},
        {axis[0]: np.arange(np.size(first[key])) for key, axis in axes.items() if axis},
    )
    return {"observations": Recorder(layout, lambda: list(solver.observations().values()))}


def _from_zero(spec: SimulationSpec, sampling: Sampling) -> Schedule:
    assert spec.time and sampling.every
    return Schedule(0.0, float(spec.time.end), float(sampling.every))


def _coordinates(domain: Domain, index: tuple[slice | Array, ...]) -> dict[str, Array]:
    along = zip(domain.dimensions().items(), index, strict=True)
    return {name: values[part] for (name, values), part in along}


def probed_cells(domain: Domain, probes: Probes) -> list[tuple[int, ...]]:
    """The index of each probe. Raises a `Mistake` for one that a network does not have."""
    if not isinstance(domain, Network):
        return [domain.cell_at(place) for place in probes.positions if isinstance(place, tuple)]
    cells = []
    for index, place in enumerate(probes.positions):
        with under("record", "probes", "at", index):
            cells.append(domain.cell_at(place))
    return cells or [(0,)]


def _probes(solver: Solver, probes: Probes, dtypes: Dtypes) -> Recorder:
    """A probe is the cell that holds its position; x and y give its centre, or `patch` its name."""
    spec, domain, axis = solver.spec, solver.model.domain, "probe-index"
    populations = [population.name for population in spec.model.populations]
    cells = probed_cells(domain, probes)
    index = tuple(np.array(cells, dtype=np.intp).T)
    layout = TrackLayout(
        _from_zero(spec, probes),
        {key: Variable((axis,), dtypes[key]) for key in populations},
        {axis: np.arange(len(cells))},
        {key: (axis, values) for key, values in _coordinates(domain, index).items()},
    )
    chosen = cells[0] if len(cells) == 1 else index  # plain indices are far quicker

    def take() -> Frame:
        fields = solver.fields()
        return [fields[key][chosen] for key in populations]

    return Recorder(layout, take)


def _window(solver: Solver, window: Window, dtypes: Dtypes) -> dict[str, Recorder]:
    """Species totals, evenly spaced, up to the end of the spin-up or of the run."""
    spec, domain = solver.spec, solver.model.domain
    assert spec.time and window.length and window.every and window.cells is not None
    end, every = 0.0 if window.at == "start" else float(spec.time.end), float(window.every)
    intervals = math.floor(window.length / every + 1e-9)
    start = max(
        end - intervals * every, -float(spec.start.spin_up) if window.at == "start" else 0.0
    )
    part = tuple(
        slice((n - kept) // 2, (n - kept) // 2 + kept)
        for n, kept in zip(domain.shape, window.cells[::-1], strict=True)
    )
    totals = {label: dtypes[next(iter(types))] for label, types in spec.model.species.items()}

    def taker(index: tuple[slice | int, ...]) -> Callable[[], Frame]:
        def take() -> Frame:
            fields = solver.fields()
            return [sum(fields[k][index] for k in types) for types in spec.model.species.values()]

        return take

    scales = _coordinates(domain, part)
    channels = {label: Variable(tuple(scales), dtype) for label, dtype in totals.items()}
    layout = TrackLayout(Schedule(start, end, every), channels, scales)
    tracks = {"window": Recorder(layout, taker(part))}
    if not spec.discrete and not spec.counted and intervals > 4:
        # Evenly spaced frames cannot show that they alias a faster wave. Samples of the
        # window's middle cell that fall between its frames can.
        spacing = every * (intervals // _WINDOW_CHECKS + (math.sqrt(5) - 1) / 2)
        schedule = Schedule(start + 1.5 * every, end - 1.5 * every, spacing)
        layout = TrackLayout(schedule, dict.fromkeys(totals, Variable((), _FLOAT)))
        middle = tuple(s.start + (s.stop - s.start) // 2 for s in part)
        tracks["window_check"] = Recorder(layout, taker(middle))
    return tracks
