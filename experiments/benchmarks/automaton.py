"""The contact process beside hand-written C; its cost near extinction; a large lattice's memory."""

import ctypes
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmarks.commands import costs, this_code
from experiments.benchmarks.harness import Row, Samples, attempt, figure, listed, race, size
from experiments.benchmarks.native import build
from spatialeco.jit.random import seeded
from spatialeco.solvers import Solver, make_solver
from spatialeco.spec import Document, resolve

BIRTH, DENSITY = 2.0, 0.3539  # and the steady density at that birth rate
_CONTACT = """
model: {{kind: automaton, species: {{S: {{death: 1, birth: {{local: {birth}}}}}}}}}
space: {{size: [{side}, {side}], boundary: periodic}}
start: {{densities: {{S: "{start}"}}}}
time: {{end: {end}}}
record: {{fields: false}}
"""


def _solver(birth: float, side: int, start: str = "1") -> Solver:
    text = _CONTACT.format(birth=birth, side=side, start=start, end=1)
    solver = make_solver(resolve(Document.parse(text)))
    solver.start()
    return solver


def _beside_c(side: int = 256, span: float = 100) -> Iterator[Row]:
    """An event is a death or the sending of an offspring, whichever way a program finds them."""
    if (library := build("contact.c")) is None:
        return
    pointer, whole, real = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
    library.contact.argtypes = [pointer, pointer, whole, whole, real, real, pointer]
    grid, sites = np.ones(side**2, np.uint8), np.arange(side**2 + 1, dtype=np.uint32)
    rng, counts = seeded(0), [side**2]
    solver = _solver(BIRTH, side)
    solver.advance(1e-6)
    events, densities = DENSITY * side**2 * (1 + BIRTH) * span, []

    def ours() -> float:
        solver.advance(solver.time + span)
        densities.append(solver.means()[0])
        return events

    def theirs() -> float:
        arrays = grid.ctypes.data, sites.ctypes.data
        counts.append(library.contact(*arrays, counts[-1], side, BIRTH, span, rng.ctypes.data))
        return events

    ours(), theirs()
    timings = race({"spatialeco": ours, "C": theirs}, 15)
    for found in (np.mean(densities), np.mean(counts[1:]) / side**2):
        assert abs(found - DENSITY) < 0.005, found
    yield Row(
        f"Contact process, {side} × {side}, per event",
        timings["spatialeco"] / timings["C"],
        "times the time of C",
        at_most=1.2,
        detail=listed(timings),
    )


def _near_extinction() -> Iterator[Row]:
    """A patch of 3600 individuals dies out, on lattices whose areas are 256 times apart."""
    birth, start, timings = 1.6, "x < 60 and y < 60", {}
    for side in (256, size(4096, 512)):
        solver, events, samples = _solver(birth, side, start), 0.0, []
        saved = {key: np.array(value) for key, value in solver.snapshot().items()}
        for step in range(1, 1001):
            events += solver.means()[0] * side**2 * (1 + birth)
            solver.advance(step)
        for _ in range(5):  # the same run again; too short for the wall clock of a busy machine
            solver.restore(0.0, saved)
            began = time.process_time()
            solver.advance(1000)
            samples.append((time.process_time() - began) / events)
        timings[f"{side} × {side}"] = Samples(tuple(samples))
    small, large = timings.values()
    yield Row(
        "Contact process near extinction, per event, on 256 times the sites",
        large / small,
        "times the time",
        at_most=2,
        detail=listed(timings),
    )


def _memory() -> Iterator[Row]:
    """A whole run in a process of its own, which thins out far enough to use both loops."""
    side = size(4096, 64)
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "large.yaml"
        spec.write_text(_CONTACT.format(birth=0.5, side=side, start=1, end=6))
        run = {"run": lambda: this_code().run(spec, spec.with_suffix(".h5"))}
        run["run"]()  # compiles
        peak = figure(lambda held: held / 1e6, costs(run, 2)[1]["run"])
    yield Row(f"Contact process, {side} × {side}, peak memory of a run", peak, "MB", at_most=500)


def rows() -> Iterator[Row]:
    for case in (_beside_c, _near_extinction, _memory):
        yield from attempt(case)
