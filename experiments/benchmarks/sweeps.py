"""Sweeps, timed as whole commands: the gain from a second worker, and the overhead of a run."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.commands import Cost, costs, spec_file, this_code
from experiments.benchmarks.harness import ROOT, Row, attempt, compared, figure, listed, size
from spatialeco.store.reader import Result

COST = ROOT / "experiments/savill/dispersal_cost.yaml"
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


def _run(spec: Path, folder: Path, jobs: int, *settings: str) -> Cost:
    shutil.rmtree(folder, ignore_errors=True)
    return this_code().run(spec, folder, f"--jobs={jobs}", *(f"--set={each}" for each in settings))


def _means(folder: Path, population: str) -> list[Any]:
    found = []
    for run in json.loads((folder / "sweep.json").read_text())["runs"]:
        with Result(folder / run["file"]) as result:
            found.append(result.track("means").read(population))
    return found


def _second_worker(scratch: Path) -> Row:
    brief = ("time.end=1", "start.spin_up=1")
    _run(COST, scratch / "warm", 1, *brief, "model.parameters.cost=0")
    longer = (*size(("time.end=20000", "record.means.every=20"), brief), "sweep.replicates=2")
    workers = {"one worker": 1, "two": 2}
    times, _ = costs(
        {key: partial(_run, COST, scratch / key, n, *longer) for key, n in workers.items()}, 3
    )
    alone, shared = (_means(scratch / key, "r2") for key in workers)
    np.testing.assert_array_equal(alone, shared)
    work = f"A sweep of {len(alone)} runs on two workers, with identical arrays"
    return compared(work, times, "times as fast as on one", at_least=1.8)


def tiny_runs(scratch: Path) -> Iterator[Row]:
    """Ten times the runs on one worker, with start-up and checking every point."""

    def sweep(count: int) -> Cost:
        rates = {"from": 1, "to": 2, "count": count}
        spec = spec_file(
            scratch / "tiny.yaml", TINY | {"sweep": {"vary": {"model.parameters.r": rates}}}
        )
        return _run(spec, scratch / f"tiny{count}", 1)

    sweep(2)  # compiles
    many, few = size((1000, 100), (20, 2))
    times, peaks = costs({f"{count:,} runs": partial(sweep, count) for count in (many, few)}, 3)
    logistic = 1 / (1 + 9 * np.exp(-np.linspace(1, 2, many)))
    ends = [means[-1] for means in _means(scratch / f"tiny{many}", "u")]
    np.testing.assert_allclose(ends, logistic, rtol=0.01)
    yield compared("Ten times the runs of a sweep", times, "times the time", at_most=10)
    yield compared("The same", peaks, "times the memory", at_most=1.1)
    each = figure(lambda longer, shorter: 1000 * (longer - shorter) / (many - few), *times.values())
    yield Row("The same", each, "ms for each run added", at_most=50, detail=listed(times))


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield from attempt(_second_worker, Path(name))
