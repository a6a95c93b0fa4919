import numpy as np
import pytest
from scipy.special import lambertw

from spatialeco.numerics import Undefined
from spatialeco.numerics.delay_roots import DelaySystem


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
@pytest.mark.parametrize(
    ("a", "b", "lag"),
    [
        (0, -1, 2),
        (0, -1, 0.01),
        (0, -1, 120),
        (-1, 3, 5),
        (-40, -41, 1),
        (30, -1, 3),
        (-9, 1e-3, 1),
    ],
)
def test_one_variable_against_lamberts_function(a, b, lag, unit):
    exact = a + lambertw(b * lag * np.exp(-a * lag), np.arange(-200, 200)) / lag
    exact = exact[np.argsort(-exact.real)]
    found = DelaySystem(np.array([0, lag * unit]), np.array([[[a]], [[b]]]) / unit).roots(3) * unit
    assert (found.real > 0).sum() == (exact.real > 0).sum() and len(found)
    np.testing.assert_allclose(found.real, exact.real[: len(found)], rtol=1e-9)
    np.testing.assert_allclose(abs(found.imag), abs(exact.imag[: len(found)]), atol=1e-9)


def test_random_systems_against_the_argument_principle():
    random = np.random.default_rng(1)
    for _ in range(25):
        size = random.integers(1, 4)
        lags, matrices = (
            np.array([0, *random.uniform(0, 6, 2)]),
            random.normal(size=(3, size, size)),
        )
        s = 1j * np.append(np.linspace(0, 30, 6000), np.geomspace(30, 1e5, 3000))
        plain = s[:, None, None] * np.eye(size) - np.tensordot(
            np.exp(-np.outer(s, lags)), matrices, 1
        )
        turn = np.unwrap(np.angle(np.linalg.det(plain)))
        growing = size / 2 - (turn[-1] - turn[0]) / np.pi
        units = 10 ** random.uniform(-4, 4, size)
        assert len(DelaySystem(lags, matrices * units / units[:, None]).roots()) == round(growing)


def test_a_fast_variable_needs_no_more_points():
    matrices = np.array([[[0, -1], [0, -1e7]], [[0, 0], [1e7, 0]]])
    found = DelaySystem(np.array([0, 2.0]), matrices).roots()
    assert found[0] == pytest.approx(lambertw(-2) / 2, rel=1e-6)


def test_too_many_roots_are_refused():
    with pytest.raises(Undefined, match="too many"):
        DelaySystem(np.array([0, 1e5]), np.array([[[0.0]], [[-1.0]]])).roots()
