"""Lattices with lengths: kernels as formulas, and convolutions in the map of a generation."""

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from spatialeco.solvers.cml import solver as solver_module

STAGES = """
    model:
      kind: cml
      parameters: {b: 1.5}
      define:
        seeds: 3*adult*exp(-smooth(adult + young, distance <= 1))
        bank: convolve(delayed(adult, 2)*(x < 9), distance < 0.8)
      species:
        young:
          next: smooth(seeds, exp(-distance/b)) + 0.1*bank
        adult:
          next: 0.3*young + 0.5*adult
          dispersal: {fraction: 0.6, kernel: exp(-distance^2/b)}
    space:
      size: [30, 4]
      cells: [60, 5]
      origin: [-3, 0]
      boundary: absorbing
      habitat: {where: x != 5.25, edge: absorbing}
    start:
      releases: [{population: adult, at: [-2.3, 1.1], amount: 0.2}]
    time: {end: 12}
"""


def started(spec, threads=1):
    solver = make_solver(spec, threads)
    solver.start()
    return solver


@pytest.mark.parametrize("order", [["disperse", "grow"], ["grow", "disperse"]])
def test_each_transition_has_its_own_kernel(load, order):
    spec = load(STAGES, {"model.order": order})
    solver = started(spec)
    y, x = (np.indices((5, 60)).reshape(2, -1) + 0.5) * [[0.8], [0.5]] - [[0], [3]]
    apart, living = np.hypot(x - x[:, None], y - y[:, None]).round(12), x != 5.25
    endless = np.hypot(*np.ix_(np.arange(-200, 201) * 0.8, np.arange(-200, 201) * 0.5)).round(12)

    def smooth(field, kernel):
        return kernel(apart) @ field / kernel(endless).sum() * living

    def moved(adult):
        return 0.4 * adult + 0.6 * smooth(adult, lambda d: np.exp(-d * d / 1.5))

    young, adult = (field.ravel().copy() for field in solver.fields().values())
    seen = [adult, adult]
    for generation in range(1, 7):
        seen.append(adult := moved(adult) if order[0] == "disperse" else adult)
        seeds = 3 * adult * np.exp(-smooth(adult + young, lambda d: d <= 1))
        bank = (apart < 0.8) @ (seen[-3] * (x < 9)) * 0.4 * living
        young, adult = (
            smooth(seeds, lambda d: np.exp(-d / 1.5)) + 0.1 * bank,
            0.3 * young + adult / 2,
        )
        adult = adult if order[0] == "disperse" else moved(adult)
        solver.advance(generation)
        for field, exact in zip(solver.fields().values(), (young, adult), strict=True):
            np.testing.assert_allclose(field.ravel(), exact, rtol=1e-8, atol=1e-249)


def test_stops_threads_and_snapshots_change_nothing(load, monkeypatch):
    spec = load(STAGES)
    whole = started(spec)
    whole.advance(12)
    monkeypatch.setattr(solver_module, "_THREAD_VALUES", 1)
    first, second = started(spec, threads=3), make_solver(spec, 2)
    for time in (1, 2, 5):
        first.advance(time)
    second.restore(5, {key: np.array(value) for key, value in first.snapshot().items()})
    second.advance(12)
    for solver in (first, second):
        solver.close()
    np.testing.assert_equal(second.fields(), whole.fields())


def invasion(dispersal, unit=1, growth=2, length=4000):
    rules = {"growth": f"{growth}/(1 + ({growth} - 1)*n)", "dispersal": dispersal}
    return {
        "model": {"kind": "cml", "species": {"n": rules}},
        "space": {"size": [length * unit], "cells": [2000], "origin": [-50 * unit]},
        "start": {"densities": {"n": "x < 0"}},
        "time": {"end": 200},
    }


def positions(solver, times):
    """Where the density passes a half."""
    x, found = solver.model.grid.axes[0].centres, []
    for time in times:
        solver.advance(time)
        n = solver.fields()["n"]
        last = np.flatnonzero(n > 0.5)[-1]
        found.append(np.interp(0.5, n[[last + 1, last]], x[[last + 1, last]]))
    return np.array(found)


@pytest.mark.parametrize(
    ("dispersal", "unit", "speed"),
    [
        ({"kernel": "exponential", "range": 10}, 1, 18.990),
        ({"kernel": "exp(-distance/1e-5)"}, 1e-6, 18.990e-6),
        ({"kernel": "gaussian", "range": 1e4}, 1e3, 11.774e3),
    ],
)
def test_speeds_of_kot_lewis_and_van_den_driessche(load, dispersal, unit, speed):
    """The position is c t - a ln t + b, so three times give c."""
    x = positions(started(load(invasion(dispersal, unit))), (50, 100, 200))
    assert (x[2] - 2 * x[1] + x[0]) / 50 == pytest.approx(speed, rel=0.005)


def test_a_fast_grower_feels_the_far_tail_of_an_exponential(load):
    s = np.linspace(0.5, 1, 2000, endpoint=False)
    speed = 10 * (np.log(1e4 / (1 - s * s)) / s).min()  # a cut at 17 ranges gives 10% less
    spec = load(invasion({"kernel": "exponential", "range": 10}, growth=1e4, length=6000))
    x = positions(started(spec), (10, 20, 40))
    assert (x[2] - 2 * x[1] + x[0]) / 10 == pytest.approx(speed, rel=0.01)


def test_a_fat_tail_accelerates_as_its_own_height_says(load):
    """Far ahead the density is about R^t K(x), so the root of x grows by ln(R)/2 a generation."""
    x = positions(started(load(invasion({"kernel": "exp(-2*sqrt(distance))"}))), (80, 160))
    assert np.diff(np.sqrt(x))[0] / 80 == pytest.approx(np.log(2) / 2, rel=0.1)
    assert x[1] > 3 * x[0]
