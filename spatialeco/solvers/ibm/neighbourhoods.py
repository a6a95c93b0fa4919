"""Convolutions in the rates of events, kept up to date as individuals come and go.

A change in one patch is added to the sums of all that its kernel reaches. Each term is rounded to a
whole number of a tiny unit, so that taking it away again leaves no round-off, and an empty
neighbourhood is exactly 0.

To spare the neighbours' rates, each patch has a *band* around each of its sums. The tree holds a
bound on the patch's rate over those bands, and trials are thinned by the true rate. The bound is
made anew only when a sum leaves its band (rejection-based simulation; Thanh et al. 2014).
"""

from typing import NamedTuple

import numpy as np

from spatialeco.domain import Network
from spatialeco.domain.kernels import Kernel
from spatialeco.domain.patch_kernels import PatchKernel
from spatialeco.domain.profiles import trimmed
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.records import bare, signed
from spatialeco.numerics import Array, Floats, Indices
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm import effects as e
from spatialeco.solvers.ibm.individuals import Individuals
from spatialeco.solvers.ibm.rates import ARGUMENT, TOTAL_RATE, RateFunctions

_FELT = 1e-14  # of a kernel's mass: a smaller weight is under the unit
_HEADROOM = 16  # of an argument over the largest that there was at the last plan
_WIDTH = 0.25  # of a band on each side, as a share of its sum
_MOST_WASTE = 3.0  # a bound that is more than this many times the rate gets a narrower band
_SUM, _LOW, _HIGH, _ARGUMENT = range(4)

_total_rate, _argument = caller(TOTAL_RATE), caller(ARGUMENT)


class Sums(NamedTuple):
    """All convolutions of a model, as compiled code reads them."""

    state: Floats  # by sum, low, high or argument; by convolution; by patch. All are in units.
    unit: Floats  # by convolution, as are the next four
    ceiling: Floats  # the largest argument for which the sums stay whole numbers
    step: Floats  # about what one near neighbour adds, in units
    first_run: Indices  # and one more
    runs: Indices  # of weights along a row: its offset in y, its first in x, its length and start
    weights: Floats
    goals: Array  # on a network, the patch of each weight; there each patch has one run
    by_patch: bool  # whether it is a network
    rows: int
    columns: int
    wraps_x: bool
    wraps_y: bool
    immigration: bool  # whether an empty patch has a rate
    argument: int  # the address of the function
    outgrown: Indices  # 1 once an argument has passed its ceiling
    strays: Indices  # work space: the patches whose sums have left their bands


@inlined
def set_leaf(tree: Array, leaves: int, patch: int, rate: float) -> None:
    """Put a patch's rate in the tree. Sums are made afresh, so that round-off cannot build up."""
    node = leaves + patch
    while node > 1:
        tree[node] = rate
        rate += tree[node ^ 1]
        node >>= 1
    tree[1] = rate


@inlined
def _add_run(
    sums: Floats, low: Floats, high: Floats, weights: Floats, old: float, new: float
) -> int:
    strays = 0
    for i in range(len(weights)):
        value = sums[i] + (np.rint(weights[i] * new) - np.rint(weights[i] * old))
        sums[i] = value
        strays += (value < low[i]) | (value > high[i])
    return strays


@compiled
def _spread(near: Sums, index: int, patch: int, new: float) -> int:
    """Change a patch's argument. Returns how many `strays` that leaves."""
    sums, low, high = near.state[_SUM, index], near.state[_LOW, index], near.state[_HIGH, index]
    old, near.state[_ARGUMENT, index, patch] = near.state[_ARGUMENT, index, patch], new
    runs, weights, strays, columns, count = near.runs, near.weights, near.strays, near.columns, 0
    if near.by_patch:
        run = near.first_run[index] + patch
        for entry in range(runs[run, 3], runs[run, 3] + runs[run, 2]):
            other, weight = near.goals[entry], weights[entry]
            sums[other] += np.rint(weight * new) - np.rint(weight * old)
            if not low[other] <= sums[other] <= high[other]:
                strays[count] = other
                count += 1
        return count
    row, column = divmod(patch, columns)
    for run in range(near.first_run[index], near.first_run[index + 1]):
        y = (row + runs[run, 0]) % near.rows if near.wraps_y else row + runs[run, 0]
        if not 0 <= y < near.rows:
            continue
        for turn in range(-near.wraps_x, near.wraps_x + 1):
            x = column + runs[run, 1] + turn * columns
            a, b = y * columns + max(x, 0), y * columns + min(x + runs[run, 2], columns)
            start = runs[run, 3] + max(-x, 0)
            if a < b and _add_run(
                sums[a:b], low[a:b], high[a:b], weights[start : start + b - a], old, new
            ):
                for other in range(a, b):
                    if not low[other] <= sums[other] <= high[other]:
                        strays[count] = other
                        count += 1
    return count


@inlined
def show_sums(p: e.Patches, near: Sums, patch: int) -> None:
    """Write a patch's sums where the generated functions read them: last among its places."""
    count = len(near.unit)
    for index in range(count):
        place = (patch + 1) * p.place_count - 3 * (count - index)
        p.places[place + _SUM] = near.state[_SUM, index, patch] * near.unit[index]


@inlined
def _bound(
    p: e.Patches, near: Sums, total_rate: int, patch: int, width: float, steps: float
) -> float:
    """Set the patch's bands, and return the bound on its rate over them."""
    count, state = len(near.unit), near.state
    for index in range(count):
        value = state[_SUM, index, patch]
        low, high = (
            value - width * abs(value),
            value + width * abs(value) + steps * near.step[index],
        )
        state[_LOW, index, patch], state[_HIGH, index, patch] = low, high
        place = (patch + 1) * p.place_count - 3 * (count - index)
        p.places[place + _LOW], p.places[place + _HIGH] = (
            low * near.unit[index],
            high * near.unit[index],
        )
    return _total_rate(total_rate, e.inputs(p, patch))


@compiled
def _renew_bands(patches: e.Patches, near: Sums, total_rate: int, tree: Floats, count: int) -> None:
    """Those of the first `count` strays, each with the widest that wastes few trials."""
    p = bare(patches)
    for patch in near.strays[:count]:
        present, rate = near.immigration, 0.0
        for column in range(p.width):
            present |= p.counts[patch * p.width + column] > 0
        if present:
            most = _MOST_WASTE * _bound(p, near, total_rate, patch, 0.0, 0.0)
            for attempt in range(3):
                rate = _bound(
                    p, near, total_rate, patch, _WIDTH * (attempt < 2), 1.0 * (attempt < 1)
                )
                if rate <= most:
                    break
        else:
            for index in range(len(near.unit)):
                near.state[_LOW, index, patch], near.state[_HIGH, index, patch] = -np.inf, np.inf
        set_leaf(tree, len(tree) // 2, patch, rate)


@compiled
def patch_changed(
    patches: e.Patches, near: Sums, total_rate: int, tree: Floats, patch: int
) -> None:
    """Bring the sums and the tree up to date with a patch's counts."""
    counts, places, constants = e.inputs(bare(patches), patch)
    for index in range(len(near.unit)):
        value = _argument(near.argument, (counts, places, constants, index))
        if not abs(value) <= near.ceiling[index]:
            near.outgrown[0] = 1
        elif value / near.unit[index] != near.state[_ARGUMENT, index, patch]:
            strays = _spread(near, index, patch, value / near.unit[index])
            _renew_bands(patches, near, total_rate, tree, strays)
    near.strays[0] = patch
    _renew_bands(patches, near, total_rate, tree, signed(1))  # a literal would compile it again


@compiled
def _arguments(patches: e.Patches, near: Sums, values: Floats) -> None:
    for patch in range(values.shape[1]):
        counts, places, constants = e.inputs(bare(patches), patch)
        for index in range(len(values)):
            values[index, patch] = _argument(near.argument, (counts, places, constants, index))


@compiled
def _spread_all(near: Sums, values: Floats) -> None:
    for index in range(len(values)):
        for patch in range(values.shape[1]):
            if values[index, patch]:
                _spread(near, index, patch, values[index, patch] / near.unit[index])


class _Reach(NamedTuple):
    """The weights that are felt of one kernel, with its `runs` and `goals` as in `Sums`."""

    runs: Indices
    weights: Floats
    goals: Array
    mass: float  # the most that the weights on one patch add up to, without their signs


def _on_grid(kernel: Kernel) -> _Reach:
    stencil, runs, weights, start = np.atleast_2d(kernel.stencil), [], [np.zeros(0)], 0
    mass = abs(stencil).sum()
    stencil = trimmed(np.where(abs(stencil) > _FELT * mass, stencil, 0))
    for y, row in enumerate(stencil):
        if row.any():
            weights.append(felt := trimmed(row))
            runs.append((y - len(stencil) // 2, -(len(felt) // 2), len(felt), start))
            start += len(felt)
    listed = np.array(runs, np.intp).reshape(-1, 4)
    return _Reach(listed, np.concatenate(weights), np.zeros(0, np.int32), mass)


def _on_network(kernel: PatchKernel, patches: int) -> _Reach:
    runs = np.zeros((patches, 4), np.intp)
    if (weight := kernel.uniform) is not None:  # all share one run
        runs[:, 2], goals = patches, np.arange(patches, dtype=np.int32)
        return _Reach(runs, np.full(patches, weight), goals, abs(weight) * patches)
    mass, spread = abs(kernel.sparse()).sum(axis=1).max(), kernel.sparse().tocsc(copy=True)
    spread.data[abs(spread.data) <= _FELT * mass] = 0
    spread.eliminate_zeros()
    runs[:, 2], runs[:, 3] = np.diff(spread.indptr), spread.indptr[:-1]
    return _Reach(runs, spread.data, spread.indices.astype(np.int32), mass)


class Neighbourhoods:
    """Owns the `sums` of a model whose rates hold convolutions."""

    def __init__(
        self, individuals: Individuals, functions: RateFunctions, immigration: bool
    ) -> None:
        self._individuals, domain = individuals, individuals.domain
        kernels = [individuals.model.kernel(node.args[1]) for node in functions.convolutions.names]
        reaches = [
            _on_network(each, domain.cells) if isinstance(each, PatchKernel) else _on_grid(each)
            for each in kernels
        ]
        count, starts = len(reaches), np.cumsum([0, *(len(each.weights) for each in reaches)])
        for each, start in zip(reaches, starts, strict=False):
            each.runs[:, 3] += start
        self._masses = np.array([each.mass for each in reaches])
        self._peaks = np.array([abs(each.weights).max(initial=0) for each in reaches])
        self.sums = Sums(
            state=np.zeros((4, count, domain.cells)),
            unit=np.ones(count),
            ceiling=np.zeros(count),
            step=np.zeros(count),
            first_run=np.cumsum([0, *(len(each.runs) for each in reaches)], dtype=np.intp),
            runs=np.concatenate([each.runs for each in reaches]),
            weights=np.concatenate([each.weights for each in reaches]),
            goals=np.concatenate([each.goals for each in reaches]),
            by_patch=isinstance(domain, Network),
            rows=domain.as_plane[0],
            columns=domain.as_plane[1],
            wraps_x=domain.periodic(0),
            wraps_y=domain.periodic(1),
            immigration=immigration,
            argument=functions.address("argument"),
            outgrown=np.zeros(1, np.intp),
            strays=np.zeros(min(starts[-1], 4 * domain.cells) + 1, np.intp),
        )

    def _set_ceiling(self, ceiling: Floats) -> None:
        sums = self.sums
        sums.ceiling[:], sums.outgrown[:] = ceiling, 0
        sums.unit[:] = np.ldexp(1.0, np.frexp(self._masses * ceiling)[1] - 52)
        sums.step[:] = self._peaks * ceiling / _HEADROOM / sums.unit

    def rebuild(self, patches: e.Patches, time: float) -> None:
        """Work the sums out from the counts, with bands of no width, and show them in `places`."""
        individuals, state = self._individuals, self.sums.state
        values = np.empty(state.shape[1:])
        _arguments(patches, self.sums, values)
        values = np.where(individuals.habitable, values, 0.0)
        if (bad := ~np.isfinite(values).all(axis=0)).any():
            where = individuals.when(time, int(bad.argmax()))
            raise RunFailure(
                f"the first argument of a convolution is undefined or infinite {where}; it is "
                "needed in empty patches too, so write where(n > 0, ..., 0)"
            )
        self._set_ceiling(_HEADROOM * abs(values).max(axis=1))
        state[...] = np.array([0, -np.inf, np.inf, 0])[:, None, None]
        _spread_all(self.sums, values)
        state[_LOW] = state[_HIGH] = state[_SUM]
        patches.places[:, -3 * len(values) :] = (state[_SUM].T * self.sums.unit).repeat(3, axis=1)

    def snapshot(self) -> dict[str, Array]:
        """The sums with their bands, which follow from the past and not from the counts."""
        return {"sums": self.sums.state, "ceilings": self.sums.ceiling}

    def restore(self, sums: Array, ceilings: Array) -> None:
        """Take up the two parts of a snapshot."""
        self.sums.state[...] = sums[...]
        self._set_ceiling(ceilings[...])
