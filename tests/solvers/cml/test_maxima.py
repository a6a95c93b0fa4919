"""max_over() against a search of each cell's neighbours."""

import itertools

import numpy as np
import pytest

from spatialeco.numerics import Undefined
from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError
from spatialeco.theory.entries import compute

BEST = """
model:
  kind: cml
  parameters: {reach: 2}
  species: {n: {next: "max_over(n - 2, 0 < distance <= reach) + 2"}}
space: {size: [7, 4], boundary: periodic}
start: {densities: {n: random()}}
time: {end: 1}
"""


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("habitat", ["x < 99", "x != 3"])
def test_the_highest_within_reach(load, ring, habitat):
    sides = "periodic" if ring else "absorbing"
    solver = make_solver(load(BEST, {"space.boundary": sides, "space.habitat": habitat}))
    solver.start()
    before = solver.fields()["n"].copy()
    solver.advance(1)
    cells = [cell for cell in np.ndindex(4, 7) if habitat == "x < 99" or cell[1] != 3]
    expected = np.zeros((4, 7))
    for cell, other in itertools.permutations(cells, 2):
        apart = abs(np.subtract(cell, other))
        if np.hypot(*(np.minimum(apart, (4, 7) - apart) if ring else apart)) <= 2:
            expected[cell] = max(expected[cell], before[other])
    assert solver.fields()["n"] == pytest.approx(expected)


def test_theory_declines_it(load):
    with pytest.raises(Undefined, match="max_over"):
        compute(load(BEST, {"theory.persistence": {}}), "persistence")


def test_a_pde_refuses_it(load):
    model = {"kind": "pde", "species": {"n": {"rate": "max_over(n, distance < 1)"}}}
    with pytest.raises(SpecError, match="only in a cml"):
        load(BEST, {"model": model, "space.cells": [7, 4]})
