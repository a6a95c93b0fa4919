"""Individual predators and prey against the same rules in Mesa and in C.

All go on from one state with waves in it. The unit of work is one individual for one unit of time,
which is one update in the paper's scheme.
"""

import ctypes
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import spatialeco
from experiments.benchmarks.harness import Row, Samples, compared, figure, race, size
from experiments.benchmarks.individuals_mesa import PredatorsAndPrey
from experiments.benchmarks.native import build
from spatialeco.solvers import make_solver

SPEC = Path(__file__).parents[2] / "configs" / "savill_ibm_predator_prey.yaml"
SIDE = 150
_PATCH = np.dtype([("prey", "u1", 2), ("stale", "u1", 2), ("predators", "u2")])


class Ours:
    def __init__(self, solver):
        self.solver = solver

    def advance(self, span):
        self.solver.advance(self.solver.time + span)

    def totals(self):
        return np.add.reduceat(self.solver.individuals.totals, [0, 2])


class Native:
    def __init__(self, library, counts):
        self.run = library.advance
        self.run.restype = ctypes.c_long
        self.run.argtypes = [
            *(ctypes.c_void_p, ctypes.c_long, ctypes.c_void_p, ctypes.c_int, ctypes.c_double)
        ]
        self.patches = np.zeros((SIDE, 256), _PATCH)
        self.patches["prey"][:, :SIDE] = np.moveaxis(counts[:2], 0, -1)
        self.patches["predators"][:, :SIDE] = counts[2:].sum(axis=0)
        group, y, x = np.indices(counts.shape).reshape(3, -1)
        living = np.repeat((y * 256 + x) * 8 + group, counts.ravel())
        self.list, self.length = np.zeros(200 * SIDE**2, np.uint32), len(living)
        self.list[: self.length] = living

    def advance(self, span):
        lists = self.list.ctypes.data, self.length, self.patches.ctypes.data
        self.length = self.run(*lists, SIDE, span)

    def totals(self):
        return np.array([self.patches[key].sum() for key in ("prey", "predators")], float)


def _timed(model, span):
    def contender():
        before = model.totals().sum()
        model.advance(span)
        return span * (before + model.totals().sum()) / 2

    return contender


def prepared():
    """A solver whose waves have formed."""
    solver = make_solver(spatialeco.load(SPEC).with_values({"start.spin_up": size(100, 10)}))
    solver.start()
    solver.advance(0)
    solver.split()
    return solver


def _bytes_each(solver):
    """The most memory held at once by a copy of the run, through several new plans."""
    tracemalloc.start()
    copy = make_solver(solver.spec)
    copy.restore(solver.time, solver.snapshot())
    copy.advance(solver.time + 12)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / copy.individuals.totals.sum()


def rows() -> Iterator[Row]:
    solver = prepared()
    counts = solver.individuals.counts.astype(np.int64).reshape(-1, SIDE, SIDE)
    models = {"spatialeco": Ours(solver), "Mesa": PredatorsAndPrey(counts)}
    if library := build("individuals.c"):
        models["C"] = Native(library, counts)
    for name, model in models.items():
        model.advance(1)
        # In this time a third of the prey are replaced. Chance makes about 0.5% of difference.
        if not np.allclose(model.totals(), models["spatialeco"].totals(), rtol=0.025):
            raise AssertionError(f"{name} disagrees: {model.totals()}")
    spans = {"spatialeco": 3, "C": 3, "Mesa": 0.05}
    timings = race({name: _timed(model, spans[name]) for name, model in models.items()}, 41)
    work = f"Individual predators and prey, {SIDE} × {SIDE}, an update"
    if library:
        pair = {name: timings[name] for name in ("spatialeco", "C")}
        yield compared(work, pair, "times the time of C", at_most=1)
    pair = {name: timings[name] for name in ("Mesa", "spatialeco")}
    yield compared("The same" if library else work, pair, "times as fast as Mesa", at_least=500)
    held = Samples(tuple(_bytes_each(solver) for _ in range(2)), "B")
    yield Row("The same", figure(float, held), "bytes an individual", at_most=32)
