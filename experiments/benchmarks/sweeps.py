"""Sweeps, timed as whole commands: the gain from a second worker, and the overhead of a run.

The sweep of 10,000 runs takes several minutes, so it is made only with SPATIALECO_BENCH_LONG=1.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.harness import Row
from spatialeco.store.reader import Result

COST = Path(__file__).parents[1] / "savill/dispersal_cost.yaml"
TINY = {
    "model": {
        "kind": "pde",
        "parameters": {"r": 1},
        "species": {"u": {"growth": "r*(1 - u)", "diffusion": 0.1}},
    },
    "space": {"size": [10], "cells": [16]},
    "start": {"densities": {"u": 0.1}},
    "time": {"end": 1, "step": 0.1},
}

# A process of its own, whose only children are the command and its workers.
_TIMER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.check_output([sys.executable, "-m", "spatialeco", *sys.argv[1:]])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def _run(spec: Path, folder: Path, jobs: int, *settings: str) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    arguments: list[Any] = ["run", spec, "-o", folder, "-q", f"--jobs={jobs}", "--threads=1"]
    arguments += [f"--set={setting}" for setting in settings]
    printed = subprocess.check_output([sys.executable, "-c", _TIMER, *arguments])
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def _means(folder: Path, population: str) -> list[Any]:
    found = []
    for run in json.loads((folder / "sweep.json").read_text())["runs"]:
        with Result(folder / run["file"]) as result:
            found.append(result.track("means").read(population))
    return found


def _second_worker(scratch: Path) -> Row:
    _run(COST, scratch / "warm", 1, "time.end=1", "start.spin_up=1", "model.parameters.cost=0")
    longer = ("time.end=20000", "record.means.every=20", "sweep.replicates=2")
    one, two = (_run(COST, scratch / f"jobs{jobs}", jobs, *longer)[0] for jobs in (1, 2))
    alone, shared = (_means(scratch / f"jobs{jobs}", "r2") for jobs in (1, 2))
    np.testing.assert_array_equal(alone, shared)
    work = f"A sweep of {len(alone)} runs on two workers"
    detail = f"one worker {one:.1f} s, two {two:.1f} s, with start-up; the arrays are identical"
    return Row(work, one / two, "times as fast as on one", at_least=1.8, detail=detail)


def _tiny_runs(scratch: Path, count: int) -> tuple[float, float]:
    spec, folder = scratch / "tiny.yaml", scratch / f"tiny{count}"
    rates = {"from": 1, "to": 2, "count": count}
    spec.write_text(json.dumps(TINY | {"sweep": {"vary": {"model.parameters.r": rates}}}))
    cost = _run(spec, folder, 1)
    logistic = 1 / (1 + 9 * np.exp(-np.linspace(1, 2, count)))
    np.testing.assert_allclose([means[-1] for means in _means(folder, "u")], logistic, rtol=0.01)
    return cost


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        yield _second_worker(scratch)
        _tiny_runs(scratch, 2)  # compiles
        _, small = _tiny_runs(scratch, 50)
        seconds, large = _tiny_runs(scratch, 1000)
        detail = f"{seconds:.1f} s on one worker, with start-up and checking every point"
        yield Row("A sweep of 1,000 tiny runs", seconds, "ms a run", at_most=50, detail=detail)
        detail = f"{large:.0f} MB against {small:.0f} MB"
        yield Row("Its peak memory", large / small, "times that of 50", at_most=1.1, detail=detail)
        if os.environ.get("SPATIALECO_BENCH_LONG"):
            longest, peak = _tiny_runs(scratch, 10_000)
            work, detail = "A sweep of 10,000 tiny runs", f"{longest:.0f} s, {peak:.0f} MB"
            yield Row(work, longest / seconds, "times as long as 1,000", at_most=10, detail=detail)
