"""A negative density stops a given step at once, in any cell, and the padding never does."""

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from spatialeco.solvers.pde.drivers import tiles
from tests.solvers.pde.twin import pde

SPECIES = {"u": {"growth": "-v", "diffusion": 0.1}, "v": {"rate": 0}}


def steps_taken(spec, value, cell):
    solver = make_solver(spec)
    solver.start()
    driver = solver.control.driver
    driver.state.fields["v"][cell] = value
    return driver.advance(0.0, 0, 5, 0.1)


def absorbed(load, cells):
    """The ghost cells of an absorbing side are negative, and so is the padding computed there."""
    space = {"size": cells, "cells": cells, "boundary": "absorbing"}
    time = {"end": 1, "step": 0.1, "method": "euler"}
    return load(pde(SPECIES, space, {"u": 1, "v": 0}, time))


@pytest.mark.parametrize("cells", [3, 8, 19])
def test_every_cell_of_a_line_is_watched(load, cells):
    """One step takes the cell to -0.1, and the next would bring it back above 0."""
    spec = absorbed(load, [cells])
    assert steps_taken(spec, 0, 0) == 5
    assert [steps_taken(spec, 11, x) for x in range(cells)] == [0] * cells


def test_the_ends_of_strips_are_watched(load, monkeypatch):
    monkeypatch.setattr(tiles, "CACHE_BYTES", 0)  # two strips, which meet at x = 72
    spec = absorbed(load, [141, 3])
    assert steps_taken(spec, 0, (0, 0)) == 5
    for x in (0, 30, 71, 72, 139, 140):
        assert steps_taken(spec, 11, (1, x)) == 0
        assert steps_taken(spec, np.nan, (1, x)) == 0
