import numpy as np
import pytest
from scipy import sparse

from spatialeco.numerics import Undefined
from spatialeco.numerics.sparse import leading, solver
from spatialeco.numerics.sparse_newton import ScaledJacobian, damped_newton


def chain(size, behind=1.0, ahead=1.0):
    return sparse.diags_array([behind, -2.0, ahead], offsets=[-1, 0, 1], shape=(size, size))


def test_the_principal_eigenvalue_of_a_chain_that_is_far_from_symmetric():
    value, mode = leading(chain(2000, 1.9, 0.1), 1.0)
    assert value.real == pytest.approx(-2 + 2 * np.sqrt(0.19) * np.cos(np.pi / 2001), rel=1e-11)
    assert mode.max() == 1


@pytest.mark.parametrize("size", [20, 200])
def test_a_complex_pair_leads(size):
    turning = sparse.kron([[0.1, -1], [1, 0.1]], sparse.eye_array(size))
    value = leading(turning + sparse.kron(np.eye(2), size**2 / 100 * chain(size)), 1.0)[0]
    decay = size**2 / 25 * np.sin(np.pi / (2 * size + 2)) ** 2
    assert (value.real, abs(value.imag)) == pytest.approx((0.1 - decay, 1), abs=1e-7)


def test_the_mode_lies_in_the_part_that_leads():
    value, mode = leading(sparse.block_diag([chain(3), chain(9), chain(5)]), 1.0)
    assert value.real == pytest.approx(-2 + 2 * np.cos(np.pi / 10))
    assert np.flatnonzero(mode).tolist() == list(range(3, 12))


def test_bad_matrices():
    with pytest.raises(Undefined, match="no derivative"):
        leading(chain(5, np.nan), 1.0)
    for size in (5, 500):
        assert not np.isfinite(solver(sparse.csc_array((size, size)))(np.ones(size))).any()


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_newtons_method_keeps_a_conserved_total_in_any_units(unit):
    """a <-> b at the rates a^2 and b, with b counted in `unit`; a + b = 6 gives a = 2."""

    def rates(state):
        return (state[0] ** 2 - state[1] / unit) * np.array([[-1], [unit]])

    def jacobian(state):
        matrix = sparse.csr_array(np.outer([-1, unit], [2 * state[0, 0], -1 / unit]))
        return ScaledJacobian(matrix, np.ones((2, 1), bool), abs(state[:, 0]))

    root = damped_newton(rates, jacobian, np.array([[5.0], [unit]]), 1.0, 1e-7)
    assert root[:, 0] / [1, unit] == pytest.approx([2, 4], rel=1e-9)
