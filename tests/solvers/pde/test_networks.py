"""A pde on a network, against matrix exponentials, SciPy, and the same ring as a grid."""

import ctypes

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import coo_array
from scipy.stats import poisson

import spatialeco
from spatialeco.domain.sparse_product import SparseProduct
from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.solvers.pde.drivers import network_jacobian
from spatialeco.spec import SpecError
from tests.solvers.pde.controlled import SCHEMES, Run, line, only
from tests.solvers.pde.test_contract import finish
from tests.solvers.pde.test_stiff_terms import Probe
from tests.solvers.pde.twin import pde

LINEAR = {"n": {"growth": "quality - 0.5", "diffusion": "D*(1 + quality)"}}
PLANKTON = {
    "s": {"rate": "0.05*(10 - s) - 2*s/(K + s)*n", "diffusion": "D"},
    "n": {"growth": "2*s/(K + s)*(1 + quality) - 0.1 - 0.2*n", "diffusion": "0.1*D*(1 + n)"},
}


class Patches:
    """weights[i, j] is that of the link from j to i."""

    def __init__(self, folder, weights):
        self.weights, count = weights, len(weights)
        self.quality = np.random.default_rng(0).random(count)
        self.laplacian = weights - np.diag(weights.sum(axis=0))
        rows = (f"p{i},{i + 0.5},{q!r}\n" for i, q in enumerate(self.quality.tolist()))
        (folder / "patches.csv").write_text("name,x,quality\n" + "".join(rows))
        rows = (f"p{j},p{i},{float(weights[i, j])!r}\n" for i, j in np.argwhere(weights))
        (folder / "links.csv").write_text("from,to,weight\n" + "".join(rows))
        self.space = {key: str(folder / f"{key}.csv") for key in ("patches", "links")}

    def spec(self, species, start, time, model=None, **parameters):
        model = {"parameters": {"D": 1, "K": 1} | parameters} | (model or {})
        space = self.space | {"directed": True}
        return spatialeco.load(pde(species, space, start, time, model=model))

    def plankton(self, D, K):
        def slope(_, u):
            s, n = u
            uptake = 2 * s / (K + s)
            return [
                0.05 * (10 - s) - uptake * n + self.laplacian @ (D * s),
                n * (uptake * (1 + self.quality) - 0.1 - 0.2 * n)
                + self.laplacian @ (0.1 * D * (1 + n) * n),
            ]

        return slope


def tangle(count=23, decades=0):
    """Directed and weighted, with the last patch isolated."""
    generator = np.random.default_rng(5)
    weights = generator.uniform(0.2, 1, (count, count)) * (generator.random((count, count)) < 0.15)
    weights *= 10 ** (decades * generator.random((count, count)) ** 4)
    weights[-1] = weights[:, -1] = 0
    return weights * (1 - np.eye(count))


@pytest.mark.parametrize("name", ["auto", *SCHEMES, "rk4", "crank_nicolson"])
def test_every_scheme_gives_the_matrix_exponential(tmp_path, monkeypatch, name):
    patches = Patches(tmp_path, tangle())
    given = name not in ("auto", *SCHEMES)
    time = {"method": name, "step": 0.002} if given else only(monkeypatch, name)
    run = Run(patches.spec(LINEAR, {"n": "x"}, {"end": 3} | time))
    matrix = np.diag(patches.quality - 0.5) + patches.laplacian * (1 + patches.quality)
    run.check([expm(t * matrix) @ run.frames[0, 0] for t in run.times], 1e-4)


def test_a_ring_of_links_is_the_ring_as_a_grid(tmp_path):
    ring = np.roll(np.eye(17), 1, 0) + np.roll(np.eye(17), -1, 0)
    species = {"u": {"rate": "u*(1 - u) - 0.05*lap(lap(u)) + 0.1*lap(u^2)", "diffusion": "D"}}
    start, time = {"u": "exp(-x)"}, {"end": 4, "step": 0.01}
    linked = Run(Patches(tmp_path, ring).spec(species, start, time))
    grid = pde(species, line(17, 17, "periodic"), start, time, model={"parameters": {"D": 1}})
    np.testing.assert_allclose(linked.frames, Run(spatialeco.load(grid)).frames, 1e-11)


@pytest.mark.parametrize(("decades", "K"), [(0, 1), (8, 1), (0, 1e-5), (8, 1e-5)])
def test_stiff_links_and_stiff_reactions_take_few_steps(tmp_path, decades, K):
    patches = Patches(tmp_path, tangle(decades=decades))
    run = Run(patches.spec(PLANKTON, {"s": 1, "n": "0.1*x"}, {"end": 60}, K=K))
    run.check(run.by_scipy(patches.plankton(1, K), rtol=1e-8))
    assert run.details["steps"] < 20_000  # where stability would bound explicit steps at millions


def test_solves_agree_with_a_dense_matrix_and_theory_has_the_same_jacobian(tmp_path):
    spec = Patches(tmp_path, tangle()).spec(PLANKTON, {"s": 1, "n": "0.1*x"}, {"end": 1})
    probe, (u, right) = Probe(spec), np.random.default_rng(1).uniform(0.5, 2, (2, 2, 23))
    matrix = probe.jacobian(u)
    exact = np.linalg.solve(np.eye(46) - 0.3 * matrix, right.ravel())
    np.testing.assert_allclose(probe.solve(u, 0.3, right).ravel(), exact, 1e-6)
    equations = GridEquations(Model(spec))
    np.testing.assert_allclose(equations.rates(u), probe.slope(0, u), 1e-10)
    np.testing.assert_allclose(equations.jacobian(u).toarray(), matrix, atol=1e-7)


def test_if_the_whole_network_is_too_dear_to_factorise_its_strong_links_serve(
    tmp_path, monkeypatch
):
    weights = tangle(60)
    weights[[1, 2, 30], [2, 1, 40]] = 1e7
    monkeypatch.setattr(network_jacobian, "_MOST_WORK", 500)
    patches = Patches(tmp_path, weights)
    run = Run(patches.spec(LINEAR, {"n": "x"}, {"end": 30}))
    matrix = np.diag(patches.quality - 0.5) + patches.laplacian * (1 + patches.quality)
    run.check([expm(t * matrix) @ run.frames[0, 0] for t in run.times])
    assert run.details["method"] == "ros34pw2"


def test_the_thin_edge_of_an_invasion_down_a_river_keeps_its_digits(tmp_path):
    patches = Patches(tmp_path, np.eye(150, k=-1))
    species = {"n": {"growth": 3, "diffusion": "D"}}
    run = Run(patches.spec(species, {"n": "x < 1"}, {"end": 20}))
    exact = np.exp(3 * 20) * poisson.pmf(np.arange(70), 20)
    assert exact[-1] < 1e-15 * exact.max()
    np.testing.assert_allclose(run.frames[-1, 0, :70], exact, 1e-2)


def test_stops_and_resumes_change_no_bit(tmp_path):
    pulses = {"pulses": [{"every": 2, "set": {"n": "n/2 + 0.1*mean(n)"}}]}
    patches = Patches(tmp_path, tangle(decades=6))
    spec = patches.spec(PLANKTON, {"s": 1, "n": "0.1*x"}, {"end": 9}, pulses, K=1e-4)
    plain, times = finish(spec, 9), np.random.default_rng(2).uniform(0, 9, 50)
    assert "rodas4" in plain[1]["methods"]
    assert finish(spec, 9, times, times[:4]) == plain


def test_a_step_that_the_links_make_unstable_is_refused(tmp_path):
    with pytest.raises(SpecError, match=r"stability limit .* on this network"):
        Run(Patches(tmp_path, tangle()).spec(LINEAR, {"n": 1}, {"end": 3, "step": 1}))


@pytest.mark.parametrize("name", ["auto", "ros34pw2"])
def test_a_kernel_of_distance_beside_links(tmp_path, monkeypatch, name):
    patches = Patches(tmp_path, tangle())
    rate = "convolve(quality*n, exp(-distance)) - 1.5*n"
    time = {"end": 3} | only(monkeypatch, name)
    run = Run(patches.spec({"n": {"rate": rate, "diffusion": "D"}}, {"n": "x"}, time))
    kernel = np.exp(-abs(np.subtract.outer(np.arange(23), np.arange(23))))
    matrix = kernel * patches.quality - 1.5 * np.eye(23) + patches.laplacian
    run.check([expm(t * matrix) @ run.frames[0, 0] for t in run.times], 1e-4)


@pytest.mark.parametrize("fields", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [1, 7, 25_001])
def test_the_sparse_product_is_scipys(size, fields):
    generator = np.random.default_rng(size)
    (rows, columns), values = (
        generator.integers(size, size=(2, 3 * size)),
        generator.random(3 * size),
    )
    u = generator.random((fields, size + 3))[:, :size]
    exact = (coo_array((values, (rows, columns)), (size, size)) @ u.T).T
    function, plan = (product := SparseProduct(rows, columns, values, size)).call(u)
    ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(function)(plan)
    del product  # its tables had to outlive the call
    np.testing.assert_allclose(u, exact, 1e-13)
