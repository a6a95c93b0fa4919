import numpy as np
import pytest

from spatialeco.numerics.newton import newton, newton_many, solve_many


def test_a_root_is_reached_or_none_is_claimed():
    assert newton(lambda x: (x**2 - 2) / (2 * x), np.ones(1), 1e-12) == pytest.approx(2**0.5)
    assert newton(lambda x: (x**2 + 2) / (2 * x), np.ones(1), 1e-12) is None
    assert newton(lambda x: np.linalg.solve([[0.0]], x), np.ones(1), 1e-12) is None


def test_shortened_steps_reach_a_root_that_full_ones_overshoot():
    def step(x):
        return np.arctan(x) * (1 + x**2)

    assert newton(step, np.array([4.3]), 1e-12) is None
    assert newton(step, np.array([4.3]), 1e-12, longest=1) == pytest.approx(0, abs=1e-12)


def test_each_of_many_guesses_has_its_own_fate():
    squares = np.array([[4.0], [-1.0], [9.0]])

    def step(x, rows):
        change = (x**2 - squares[rows]) / (2 * x)
        return x - change, abs(change[:, 0])

    np.testing.assert_allclose(newton_many(step, np.full((3, 1), 1.7), 1e-12), [[2], [np.nan], [3]])


def test_systems_are_solved_whatever_their_scaling():
    rows, columns = np.array([1e-40, 1e30]), np.array([1e20, 1e-25])
    matrices = np.array([[[2, 1], [1, 3]], [[1, 1], [2, 2]]]) * rows[:, None] * columns
    right = np.array([[4, 7], [1, 2]]) * rows
    solutions, _ = solve_many(matrices, right)
    assert solutions[0] * columns == pytest.approx([1, 2])
    assert (solutions[1] * columns).sum() == pytest.approx(1)
