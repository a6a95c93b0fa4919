"""What non-local competition and a habitat mask cost."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

import spatialeco
from experiments.benchmarks.harness import Row, attempt, figure, listed, race, size
from spatialeco.solvers.pde.solver import PdeSolver

STEP = 0.01
SMALL, LARGE = 2**13, 2**17  # cells along the trait axis


def _started(species: dict[str, Any], space: dict[str, Any], start: str, method: str) -> PdeSolver:
    spec = {
        "model": {"kind": "pde", "species": species},
        "space": space,
        "start": {"densities": dict.fromkeys(species, start)},
        "time": {"end": 1e4, "step": STEP, "method": method},
        "record": {"fields": False},
    }
    solver = PdeSolver(spatialeco.load(spec))
    solver.start()
    return solver


def _stepping(solver: PdeSolver, steps: int) -> Callable[[], float]:
    def contender() -> float:
        solver.advance(solver.time + steps * STEP)
        return steps

    contender()
    return contender


def _competition(cells: int) -> PdeSolver:
    """Every cell competes with every other. The first step is checked against SciPy."""
    species = {"u": {"growth": "1 - u - 0.1*convolve(u, 1 + exp(-distance^2))"}}
    solver = _started(species, {"size": [6], "cells": [cells]}, "0.4 + 0.2*cos(2*x)", "euler")
    u, h = solver.fields()["u"].copy(), 6 / cells
    crowding = h * fftconvolve(u, 1 + np.exp(-((h * np.arange(1 - cells, cells)) ** 2)), "valid")
    solver.advance(STEP)
    np.testing.assert_allclose(solver.fields()["u"], u + STEP * u * (1 - u - 0.1 * crowding), 1e-12)
    return solver


def _non_local() -> Row:
    timings = race({f"{n:,} cells": _stepping(_competition(n), 2**20 // n) for n in (SMALL, LARGE)})
    small, large = timings.values()
    expected = LARGE * math.log(LARGE) / (SMALL * math.log(SMALL))
    return Row(
        f"Non-local competition, {LARGE // SMALL} times the cells",
        figure(lambda a, b: a / b / expected, large, small),
        f"times the growth of n log n (which is {expected:.1f} times)",
        at_most=2,  # the larger grid outgrows the cache
        detail=f"a step: {listed(timings)}",
    )


def _masked(cells: int, edge: str) -> Row:
    species = {
        "r": {"growth": "2.2 - 1.1*r - p/(1 + r)", "diffusion": 0.5},
        "p": {"growth": "r/(1 + r) - 0.18", "diffusion": 1},
    }
    space = {"size": [0.3 * cells] * 2, "cells": [cells] * 2, "boundary": "periodic"}
    holes = {"where": "sin(x/3)*sin(y/3) < 0.6", "edge": edge}
    plain, masked = (
        _started(species, space | extra, "1 + 0.5*cos(x)*sin(y)", "heun")
        for extra in ({}, {"habitat": holes})
    )
    for solver in (plain, masked):
        solver.advance(STEP)
    # After one step, only cells next to a hole can have felt it.
    x, y = plain.model.grid.places().values()
    far = np.sin(x / 3) * np.sin(y / 3) < 0.2
    far[:2], far[-2:], far[:, :2], far[:, -2:] = False, False, False, False
    np.testing.assert_allclose(masked.fields()["r"][far], plain.fields()["r"][far], 1e-12)
    assert not masked.fields()["r"][~masked.model.grid.habitat].any()
    steps = size(2**24, 2**18) // cells**2
    timings = race({"masked": _stepping(masked, steps), "unmasked": _stepping(plain, steps)})
    return Row(
        f"Predator and prey on {cells}² cells, with {edge} holes",
        timings["masked"] / timings["unmasked"],
        "times the cost without a mask",
        at_most=1.5,
        detail=f"a step: {listed(timings)}",
    )


def rows() -> Iterator[Row]:
    """One row for the non-local term, and one for each mask."""
    yield from attempt(_non_local)
    yield from attempt(_masked, 256, "reflecting")
    yield from attempt(_masked, size(1024, 300), "reflecting")
    yield from attempt(_masked, size(1024, 300), "absorbing")
