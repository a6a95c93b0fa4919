import itertools

import numpy as np
import pytest

from spatialeco.domain import Side
from spatialeco.formula import parse
from spatialeco.model import Model

SPACE = {"size": [4, 9], "cells": [4, 3], "boundary": {"x": "periodic", "top": 2}}


@pytest.fixture
def model(pde):
    return lambda space: Model(pde({"u": {"growth": 1}}, space))


def test_sides_and_neighbours(model):
    grid = model(SPACE).grid
    assert (grid.shape, grid.cell_size, grid.sides(1)) == ((3, 4), 3, (Side.REFLECTING, Side.HELD))
    assert grid.neighbours(0, 1).tolist() == [[1, 2, 3, 0], [5, 6, 7, 4], [9, 10, 11, 8]]
    assert grid.neighbours(1, -1).tolist() == [[-1] * 4, [0, 1, 2, 3], [4, 5, 6, 7]]
    assert grid.position((2, 0)) == "x = 0.5, y = 7.5"


def test_sites_are_the_cells_of_the_habitat(model):
    grid = model(SPACE | {"habitat": "x > 3"}).grid
    heights = grid.on_sites(grid.places()["y"])
    assert heights.tolist() == [1.5, 4.5, 7.5]
    assert grid.on_cells(heights).sum(axis=0).tolist() == [0, 0, 0, 13.5]


def test_a_kernel_counts_each_cell_once_at_its_nearest_image(model):
    kernel = model(SPACE).kernel(parse("exp(-distance/5)"))
    cells = list(itertools.product(range(3), range(4)))
    plain = [
        [3 * np.exp(-np.hypot(min(abs(i - k), 4 - abs(i - k)), 3 * (j - n)) / 5) for n, k in cells]
        for j, i in cells
    ]
    assert kernel.matrix() == pytest.approx(np.array(plain))
    assert (kernel.total, kernel.cut_off) == (pytest.approx(sum(plain[6])), True)


def test_the_transform_gives_the_eigenvalues_on_a_ring(model):
    ring = model({"size": [7], "cells": [10], "boundary": "periodic"})
    kernel, k = ring.kernel(parse("1/(1 + distance)")), 2 * np.pi / 7 * np.arange(10)
    transform = kernel.transform(np.column_stack([k, 0 * k]))
    assert np.sort(transform) == pytest.approx(np.linalg.eigvalsh(kernel.matrix()))
