"""The past of the populations that `delayed` names, at nodes in time, and quartics between them.

A *break* is a time at which a density or one of its derivatives jumps: the start, a pulse, a
switch, or the echo of one of those a lag later (Bellen and Zennaro 2003). It has two nodes, and no
quartic reaches across it.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import load_integer, load_number, store
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.model import Model
from spatialeco.model.discretisation import Auxiliary, Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.base import Stored
from spatialeco.spec.kinds.pde import PdeSpec

_VALUES = 2**23  # that a history holds, unless that would be fewer nodes than the least
_LEAST_NODES, _MOST_NODES = 256, 2**16
_ECHOES = 4  # each is smoother than the one before, and later ones are too smooth to matter
_SMOOTH = -1.0  # in place of the number of its echo, for a node that is no break
_POINTS = 5
_SIGNATURE = types.int64(types.int64)


class _Recall(NamedTuple):
    """Addresses, but for the lag and the sizes."""

    lag: float
    now: int
    live: int  # the first node that is still needed, and the one after the last
    times: int
    values: int  # of this population at node 0
    node_bytes: int
    out: int
    out_stride: int
    rows: int
    cells: int
    weights: int


def _recall(address: int) -> int:
    plan = read_record(_Recall, address, 0)
    first, end = load_integer(plan.live, 0), load_integer(plan.live, 1)
    t = max(load_number(plan.now, 0) - plan.lag, load_number(plan.times, first))
    before, above = first, end
    while above - before > 1:
        middle = (before + above) // 2
        before, above = (
            (middle, above) if load_number(plan.times, middle) <= t else (before, middle)
        )
    low, high = before, before + 1
    for _ in range(_POINTS - 1):  # take the nearer node, unless it lies beyond a break
        back = ahead = np.inf
        if low > first and load_number(plan.times, low - 1) < load_number(plan.times, low):
            back = t - load_number(plan.times, low - 1)
        if high < end and load_number(plan.times, high) > load_number(plan.times, high - 1):
            ahead = 0.0 if high == before + 1 else load_number(plan.times, high) - t
        if min(back, ahead) < np.inf:
            low, high = (low - 1, high) if back < ahead else (low, high + 1)
    for j in range(low, high):
        weight, own = 1.0, load_number(plan.times, j)
        for m in range(low, high):
            if m != j:
                weight *= (t - load_number(plan.times, m)) / (own - load_number(plan.times, m))
        store(plan.weights, j - low, weight)
    for y in range(plan.rows):
        for x in range(plan.cells):
            cell, value = plan.values + 8 * (y * plan.cells + x), 0.0
            for j in range(low, high):
                value += load_number(plan.weights, j - low) * load_number(
                    cell + j * plan.node_bytes, 0
                )
            nearest = (before, min(before + 1, high - 1))
            least = min(
                load_number(cell + nearest[0] * plan.node_bytes, 0),
                load_number(cell + nearest[1] * plan.node_bytes, 0),
            )
            store(plan.out + y * plan.out_stride, x, least if value < 0 <= least else value)
    return 0


def _delayed(model: Model[PdeSpec]) -> list[str]:
    return list(dict.fromkeys(each.population for each in model.delays if each.lag))


def _nodes(model: Model[PdeSpec]) -> int:
    values = len(_delayed(model)) * model.domain.cells
    return min(max(_VALUES // values, _LEAST_NODES), _MOST_NODES) if values else 0


def history_bytes(model: Model[PdeSpec]) -> int:
    """The most that a model's history takes."""
    return 8 * _nodes(model) * (len(_delayed(model)) * model.domain.cells + 2)


class History:
    """Nodes are at least `spacing` apart, but at breaks, so that the longest lag always fits."""

    def __init__(self, equations: Discretisation, pinned: Pinned, now: Array) -> None:
        model, self._pinned, self._now = equations.model, pinned, now
        self._model, self.populations = model, _delayed(model)
        self.lags = sorted({each.lag for each in model.delays if each.lag})
        nodes = _nodes(model)
        self.spacing = 2 * self.lags[-1] / nodes if nodes else math.inf
        self._times, self._echoes = np.zeros((2, nodes))
        self._values = np.zeros((nodes, len(self.populations), *model.domain.shape))
        self._live, self._weights = np.zeros(2, np.int64), np.zeros(_POINTS)

    def __bool__(self) -> bool:
        """Whether the model has a delay."""
        return bool(self.lags)

    def _plan(self, population: str, lag: float, now: Array, out: Array) -> _Recall:
        pinned = self._pinned if now is self._now else Pinned()
        own = self._values[:, self.populations.index(population)]
        return _Recall(
            lag=lag,
            now=pinned.array(now),
            live=pinned.array(self._live),
            times=pinned.array(self._times),
            values=pinned.array(own),
            node_bytes=own.strides[0],
            out=pinned.array(out),
            out_stride=out.strides[0],
            rows=out.shape[0],
            cells=out.shape[1],
            weights=pinned.array(self._weights),
        )

    def recall(self, term: Auxiliary, field: Array) -> tuple[int, int]:
        """A C function that fills the field (y, x) of a delayed density, and its argument."""
        assert term.lag
        lag = float(formula.evaluate(term.lag, self._model.constants))
        plan = self._plan(term.tree.name, lag, self._now, field)
        return function_pointer(_recall, _SIGNATURE).address, self._pinned.records([plan])

    def at(self, population: str, time: float) -> Array:
        """A population's field at an earlier time."""
        out, now, pinned = np.zeros(self._model.domain.as_plane), np.array([time]), Pinned()
        plan = pinned.records([self._plan(population, 0.0, now, out)])
        function_pointer(_recall, _SIGNATURE).ctypes(plan)
        return out.reshape(self._model.domain.shape)

    @property
    def latest(self) -> float:
        """The time of the newest node."""
        return float(self._times[self._live[1] - 1])

    def begin(self, time: float, fields: Mapping[str, Array]) -> None:
        """Forget everything: before this time, the densities were these."""
        self._live[...] = 0
        self.add(time, fields)

    def add(self, time: float, fields: Mapping[str, Array], echo: float = _SMOOTH) -> bool:
        """Append a node, which with an `echo` is the later one of a break. False if none fits."""
        first, end = self._live.tolist()
        if end == len(self._times):
            needed = np.searchsorted(self._times[first:end], self.latest - self.lags[-1]) - _POINTS
            first += max(int(needed), 0)
            if not first:
                return False
            for array in (self._times, self._echoes, self._values):
                for at in range(0, end - first, first):  # in parts that do not overlap
                    count = min(first, end - first - at)
                    array[at : at + count] = array[first + at : first + at + count]
            first, end = 0, end - first
        self._times[end], self._echoes[end] = time, echo
        for k, label in enumerate(self.populations):
            self._values[end, k] = fields[label]
        self._live[...] = first, end + 1
        return True

    def next_echo(self, time: float) -> tuple[float, float]:
        """When a break next comes back, if that is within a few steps, and as which echo."""
        soonest = math.inf, _SMOOTH
        times, echoes = (array[slice(*self._live)] for array in (self._times, self._echoes))
        for lag in self.lags:
            begin = int(times.searchsorted(time - lag + 1e-11 * (abs(time) + lag), "right"))
            for n, echo in enumerate(echoes[begin : begin + 8 * _POINTS].tolist(), begin):
                if 0 <= echo < _ECHOES:
                    soonest = min(soonest, (float(times[n]) + lag, echo + 1))
                    break
        return soonest

    def longest_step(self, time: float) -> float:
        """It must not need a past that is still to come, nor leap what once took many steps."""
        longest, times = self.latest + self.lags[0] - time, self._times[slice(*self._live)]
        for lag in self.lags:
            ahead = int(times.searchsorted(time - lag, "right")) + 3 * _POINTS
            if ahead < len(times):
                longest = min(longest, float(times[ahead]) + lag - time)
        return longest

    def scale(self, population: str, factor: float) -> None:
        """Multiply one population's whole past."""
        if population in self.populations:
            self._values[slice(*self._live), self.populations.index(population)] *= factor

    def fields(self) -> dict[str, Array]:
        """Each population's nodes, as views."""
        return {u: self._values[slice(*self._live), k] for k, u in enumerate(self.populations)}

    def snapshot(self) -> dict[str, Array]:
        """The nodes."""
        parts = {"times": self._times, "echoes": self._echoes, "values": self._values}
        return {f"past-{key}": part[slice(*self._live)] for key, part in parts.items() if self}

    def restore(self, snapshot: Stored) -> None:
        """Take up the nodes of a snapshot."""
        if self:
            self._live[...] = 0, len(snapshot["past-times"])
            parts = {"times": self._times, "echoes": self._echoes, "values": self._values}
            for key, part in parts.items():
                part[: self._live[1]] = snapshot[f"past-{key}"][...]
