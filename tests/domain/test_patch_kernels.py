"""Kernels of distance between patches, against dense matrices."""

import numpy as np
import pytest

from spatialeco.domain import pairs
from spatialeco.domain.dispersal import landing_on
from spatialeco.formula.kernels import convolutions
from spatialeco.model import Model
from tests.networks import distances, network, spec_on

KERNELS = {
    "exp(-distance/3)": lambda d: np.exp(-d / 3),
    "distance < 2": lambda d: 1.0 * (d < 2),
    "(distance > 0)*exp(-distance^2)": lambda d: (d > 0) * np.exp(-(d**2)),
    "where(distance > 0, distance^-2, 0)": lambda d: np.where(d > 0, d, np.inf) ** -2.0,
    "0.5": lambda d: 0.5 + 0 * d,
}


def kernel_of(space, text):
    model = Model(spec_on(space, {"next": text}))
    return model.kernel(convolutions(model.equations[0].local)[0].args[1])


@pytest.fixture
def searched(monkeypatch):
    """Even a few patches are paired by the k-d tree."""
    monkeypatch.setattr(pairs, "EXACT_UP_TO", 10)
    monkeypatch.setattr(pairs, "_BLOCK", 500)


@pytest.mark.parametrize("function", ["convolve", "smooth"])
@pytest.mark.parametrize("shape", KERNELS)
def test_a_convolution_is_the_sum_over_all_patches(tmp_path, function, shape):
    rng = np.random.default_rng(1)
    positions, field = rng.uniform(0, 10, (45, 2)), 10.0 ** rng.uniform(-80, 0, 45)
    kernel = kernel_of(network(tmp_path, positions), f"{function}(n, {shape})")
    exact = KERNELS[shape](distances(positions))
    exact /= exact.sum(axis=1, keepdims=True) if function == "smooth" else 1
    np.testing.assert_allclose(kernel.matrix(), exact, rtol=1e-10)
    np.testing.assert_allclose(kernel.applied(field), exact @ field, rtol=1e-10)
    np.testing.assert_allclose(kernel.convolution(field), exact @ field, rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e7])
def test_the_search_leaves_out_only_what_is_negligible_even_for_a_remote_patch(
    tmp_path, searched, unit
):
    positions = np.vstack([np.random.default_rng(2).uniform(0, 60, (400, 2)), [[75, 30]]])
    text = f"smooth(n, (distance > 0)*exp(-(distance/{unit})^2))"
    kernel = kernel_of(network(tmp_path, unit * positions), text)
    exact = KERNELS["(distance > 0)*exp(-distance^2)"](distances(positions))
    assert abs(kernel.matrix() - exact / exact.sum(axis=1, keepdims=True)).max() < 1e-11
    assert kernel.sparse().nnz < 20 * len(positions)
    assert kernel.pairs.count == pytest.approx(kernel.sparse().nnz, rel=0.2)


@pytest.mark.parametrize(("shape", "count"), [("distance <= 0.1", 3), ("distance == 0.3", 2)])
def test_round_off_in_positions_moves_no_patch_out_of_range(tmp_path, searched, shape, count):
    positions = [[round(5e6 + k / 10, 1)] for k in range(40)]
    kernel = kernel_of(network(tmp_path, positions), f"convolve(n, {shape})")
    assert kernel.convolution(np.ones(40))[3:-3].tolist() == [count] * 34


def test_dispersal_loses_nobody_and_has_a_transpose(tmp_path):
    positions = [[0, 0], [1, 0], [0, 2], [50, 50]]
    space = network(tmp_path, positions, [(0, 1, 1), (0, 2, 3), (1, 1, 2), (1, 0, 2)], True)
    by_links = [[0, 0.5, 0, 0], [0.25, 0.5, 0, 0], [0.75, 0, 1, 0], [0, 0, 0, 1]]
    near, fading = 1.0 * (distances(positions) <= 2), np.exp(-distances(positions) / 2)
    cases = {"links": by_links, "global": np.full((4, 4), 0.25), "disc": near}
    for kernel, weights in (cases | {"exponential": fading}).items():
        rules = {"growth": 1, "dispersal": {"kernel": kernel, "range": 2, "fraction": 0.4}}
        spec = spec_on(space, rules)
        landing = landing_on(spec.dispersal_of(spec.model.populations[0]), Model(spec).domain)
        exact = 0.6 * np.eye(4) + 0.4 * (weights / np.sum(weights, axis=0))
        np.testing.assert_allclose(landing.matrix(), exact, rtol=1e-10)
        np.testing.assert_allclose(landing.dispersed(np.eye(4)), exact.T, rtol=1e-10)
        np.testing.assert_allclose(landing.gathered(np.eye(4)), exact, rtol=1e-10)
