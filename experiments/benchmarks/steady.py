"""A 1D steady state costs time in proportion to its cells."""

import math
from collections.abc import Callable, Iterator

from experiments.benchmarks.harness import Row, attempt, compared, race, size
from spatialeco.spec import Document, resolve
from spatialeco.theory.entries import compute

CELLS = size((100_000, 10_000), (3000, 1000))

# Each model, with a species and its exact total on [0, 1] between absorbing ends.
MODELS = {
    "logistic growth": (
        {"n": {"growth": "1 - n", "diffusion": 0.001}},
        ("n", 1 - 2 * (3 - math.sqrt(3)) * math.sqrt(0.001)),
    ),
    "a resource with a sessile consumer": (
        {"n": {"growth": "5*(1 - n) - p", "diffusion": 0.01}, "p": {"growth": "n - 0.8"}},
        ("p", 0.743897),
    ),
}


def _solving(model: str, cells: int) -> Callable[[], float]:
    species, (label, exact) = MODELS[model]
    data = {
        "model": {"kind": "pde", "species": species},
        "space": {"size": [1], "cells": [cells], "boundary": "absorbing"},
        "theory": {"steady_state": {"stability": False}},
    }
    spec = resolve(Document.of(data))

    def solve() -> float:
        total = compute(spec, "steady_state")[label].total
        if abs(total - exact) > 1e-5:
            raise AssertionError(f"{model} on {cells} cells: the total is {total}, not {exact}")
        return cells

    return solve


def _row(model: str) -> Row:
    _solving(model, 1000)()
    times = race({f"{cells:,} cells": _solving(model, cells) for cells in CELLS}, 3)
    work = f"1D steady state of {model}, ten times the cells"
    return compared(work, times, "times the time for a cell", at_most=1.5)


def rows() -> Iterator[Row]:
    """For each model, the cost of a cell on a large grid against that on a smaller one."""
    for model in MODELS:
        yield from attempt(_row, model)
