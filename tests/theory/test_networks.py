"""Theory on networks, against dense matrices, SciPy's integrators and the same ring as a grid."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

from spatialeco.numerics import Undefined, graphs, perron, spectra
from spatialeco.theory.entries import compute, predictions
from spatialeco.workflow.loading import load_spec
from tests.networks import distances, network

SOURCE_SINK = {"n": {"growth": "r - n", "diffusion": 0.7}}
BRUSSELATOR = {
    "u": {"rate": "2 - 5*u + u^2*v", "diffusion": "D"},
    "v": {"rate": "4*u - u^2*v", "diffusion": "ratio*D"},
}
JACOBIAN = np.array([[3.0, 4.0], [-4.0, -4.0]])  # at u = v = 2


def space_of(folder, weights, **columns):
    """weights[i, j] is that of the link from j to i."""
    links = [(j, i, weights[i, j]) for i, j in np.argwhere(weights)]
    return network(folder, links=links, directed=True, **(columns or {"a": [1] * len(weights)}))


def spec_of(space, species, kind="pde", model=None, **entries):
    model = {"kind": kind, "species": species} | (model or {})
    return load_spec({"model": model, "space": space, "theory": entries})


def solved(entry, space, species, kind="pde", model=None, **options):
    return compute(spec_of(space, species, kind, model, **{entry: options}), entry)


def laplacian(weights):
    return weights - np.diag(weights.sum(axis=0))


def random_weights(size, degree, seed):
    random = np.random.default_rng(seed)
    weights = random.uniform(0.2, 2, (size, size)) * (random.random((size, size)) < degree / size)
    return weights * (1 - np.eye(size))


def ring(size, forwards=1.0, backwards=1.0):
    return forwards * np.roll(np.eye(size), 1, 0) + backwards * np.roll(np.eye(size), -1, 0)


def assert_principal(found, matrix, value):
    values, lefts, rights = linalg.eig(matrix, left=True)
    best = values.real.argmax()
    right, left = abs(rights[:, best]), abs(lefts[:, best])
    assert value == pytest.approx(values[best].real, rel=1e-7)
    assert found.mode == pytest.approx(right / right.max(), abs=1e-6)
    assert found.reproductive_value == pytest.approx(left / left.max(), abs=1e-6)
    assert found.contribution == pytest.approx(left * right / (left @ right), abs=1e-6)
    assert found.core_patch == f"p{(left * right).argmax()}" == next(iter(found.contributions))


@pytest.mark.parametrize(
    ("size", "degree", "seed"), [(9, 1, 1), (40, 1.3, 2), (40, 2, 3), (80, 5, 4)]
)
def test_persistence_on_directed_networks_that_fall_apart(tmp_path, size, degree, seed):
    weights, r = (
        random_weights(size, degree, seed),
        np.random.default_rng(seed).normal(0, 0.3, size),
    )
    found = solved("persistence", space_of(tmp_path, weights, r=r), SOURCE_SINK)["n"]
    assert_principal(found, 0.7 * laplacian(weights) + np.diag(r), found.growth_rate)
    assert found.persists == (found.growth_rate > 0) and not found.warnings


def test_parts_that_grow_alike_share_the_growth_and_say_so(tmp_path):
    weights = linalg.block_diag(ring(3), ring(20), [[0]])
    found = solved("persistence", space_of(tmp_path, weights, r=[0.25] * 24), SOURCE_SINK)["n"]
    assert found.growth_rate == pytest.approx(0.25)
    assert found.contribution == pytest.approx([1 / 9] * 3 + [1 / 60] * 20 + [1 / 3])
    assert "3 parts" in found.warnings[0]


def test_along_a_river_of_equal_reaches_the_mode_ends_at_the_mouth(tmp_path):
    space = space_of(tmp_path, np.eye(4, k=-1), r=[1, 1, 1, 0.3])
    found = solved("persistence", space, SOURCE_SINK)["n"]
    assert found.growth_rate == pytest.approx(0.3)
    assert (found.mode.tolist(), found.reproductive_value.tolist()) == ([0, 0, 0, 1], [1, 0, 0, 0])


@pytest.mark.parametrize("function", ["convolve", "smooth"])
def test_persistence_with_a_kernel(tmp_path, function):
    random = np.random.default_rng(0)
    places, area = random.uniform(0, 5, (30, 2)), random.uniform(0.5, 2, 30)
    rate = f"0.3*(1 - p)*{function}(area*p, exp(-distance)) - 0.2*p/area"
    found = solved("persistence", network(tmp_path, places, area=area), {"p": {"rate": rate}})["p"]
    kernel = np.exp(-distances(places))
    kernel /= kernel.sum(axis=1, keepdims=True) if function == "smooth" else 1
    assert_principal(found, 0.3 * kernel * area - np.diag(0.2 / area), found.growth_rate)
    assert found.core == pytest.approx(places[int(found.core_patch[1:])])


@pytest.mark.parametrize("kernel", ["links", "global"])
@pytest.mark.parametrize("size", [15, 320])
def test_persistence_over_generations(tmp_path, kernel, size):
    weights = random_weights(size, 3, 5) + ring(size, 1, 0)
    R = np.random.default_rng(1).uniform(0.5, 1.5, size)
    rules = {"next": "R*n/(1 + n)", "dispersal": {"kernel": kernel, "fraction": 0.4}}
    space, model = space_of(tmp_path, weights, R=R), {"order": ["grow", "disperse"]}
    found = solved("persistence", space, {"n": rules}, "cml", model)["n"]
    chances = (
        weights / weights.sum(axis=0) if kernel == "links" else np.full((size, size), 1 / size)
    )
    matrix = (0.6 * np.eye(size) + 0.4 * chances) * R
    assert_principal(found, matrix, found.multiplier)


def test_persistence_over_a_season(tmp_path):
    weights, r = random_weights(12, 2, 6), np.linspace(-1, 1, 12)
    species = {"n": {"growth": "r*sin(2*pi*t/3) - 0.1 - n", "diffusion": 0.7}}
    found = solved("persistence", space_of(tmp_path, weights + ring(12), r=r), species, season=3)[
        "n"
    ]
    moves = 0.7 * laplacian(weights + ring(12))

    def slope(t, flow):
        return (
            (moves + np.diag(r * np.sin(2 * np.pi * t / 3) - 0.1)) @ flow.reshape(12, 12)
        ).ravel()

    flow = solve_ivp(slope, (0, 3), np.eye(12).ravel(), "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    multiplier = abs(np.linalg.eigvals(flow.reshape(12, 12))).max()
    assert found.growth_rate == pytest.approx(np.log(multiplier) / 3, abs=1e-5)


@pytest.mark.parametrize("tangled", [False, True])
@pytest.mark.parametrize(("degree", "seed"), [(1, 7), (1.5, 8), (4, 9)])
def test_the_steady_state_is_where_the_equations_lead(tmp_path, monkeypatch, degree, seed, tangled):
    if tangled:  # as a large random network is
        monkeypatch.setattr(graphs, "_WIDE", 0)
        monkeypatch.setattr(graphs, "_FLAT", -1)
        monkeypatch.setattr(graphs, "_MOST_FACTORISED", 0)
        monkeypatch.setattr(perron, "_WRITTEN_OUT", (13, 2500))
    weights, r = random_weights(40, degree, seed), np.random.default_rng(seed).normal(0.3, 0.6, 40)
    found = solved("steady_state", space_of(tmp_path, weights, r=r), SOURCE_SINK)["n"]
    moves = 0.7 * laplacian(weights)
    path = solve_ivp(
        lambda _, n: n * (r - n) + moves @ n, (0, 1e4), [1] * 40, "LSODA", rtol=1e-10, atol=1e-13
    )
    end = path.y[:, -1]
    assert found.density == pytest.approx(end, abs=1e-7)
    assert found.total == pytest.approx(end.sum()) and found.stable
    slowest = np.linalg.eigvals(moves + np.diag(r - 2 * end)).real.max()
    assert found.eigenvalue[0] == pytest.approx(slowest, rel=1e-4)


def test_movement_alone_keeps_the_total_of_each_part(tmp_path):
    weights = linalg.block_diag([[0, 1], [3, 0]], [[0, 0], [1, 0]], [[0]])
    data = {"model": {"kind": "pde", "species": {"n": {"rate": 0, "diffusion": 1}}}}
    data |= {
        "space": space_of(tmp_path, weights, a=[1, 3, 2, 5, 6]),
        "theory": {"steady_state": {}},
    }
    found = compute(load_spec(data | {"start": {"densities": {"n": "a"}}}), "steady_state")["n"]
    assert found.density == pytest.approx([1, 3, 0, 7, 6], abs=1e-6)


def test_continuation_and_a_threshold_find_where_the_population_can_persist(tmp_path):
    weights, r = random_weights(6, 3, 10) + ring(6), np.linspace(-1, 1, 6)
    critical = np.linalg.eigvals(0.7 * laplacian(weights) + np.diag(r)).real.max()
    asked = {"parameter": "m", "range": [-1, 1]}
    spec = spec_of(
        space_of(tmp_path, weights, r=r),
        {"n": {"growth": "r - m - n", "diffusion": 0.7}},
        model={"parameters": {"m": 0}},
        continuation=asked,
        persistence={},
        threshold=asked | {"quantity": "persistence.n.growth_rate"},
    )
    found = predictions(spec)
    assert found["threshold"].value == pytest.approx(critical, rel=1e-5)
    assert found["continuation"].branch_points[-1].value == pytest.approx(critical, rel=1e-5)


def turing(space, D=1.0, ratio=12.0, species=None):
    model = {"parameters": {"D": D, "ratio": ratio}}
    return solved("turing", space, species or BRUSSELATOR, model=model)


def fastest_mode(weights, movement):
    """Of the whole Jacobian, but for the uniform mode."""
    size = len(weights)
    whole = np.kron(JACOBIAN, np.eye(size)) + np.kron(movement, laplacian(weights))
    uneven = np.kron(np.eye(2), linalg.null_space(np.ones((1, size))))
    values = np.linalg.eigvals(uneven.T @ whole @ uneven)
    return values[values.real.argmax()]


@pytest.mark.parametrize(
    ("weights", "D", "ratio", "unstable"),
    [
        (random_weights(30, 3, 11) + random_weights(30, 3, 11).T, 0.2, 12, True),
        (1 - np.eye(8), 1, 12, False),  # every mode lies beyond the band
        (linalg.block_diag(ring(5), ring(9), [[0]]), 1, 12, True),
        (ring(20, 1, 0), 3, 4, True),  # by direction alone
        (ring(20), 3, 4, False),
    ],
)
def test_turing_modes_are_those_of_the_whole_jacobian(tmp_path, weights, D, ratio, unstable):
    found = turing(space_of(tmp_path, weights), D, ratio)
    exact = fastest_mode(weights, np.diag([D, ratio * D]))
    assert (found.growth_rate, found.frequency) == pytest.approx(
        (exact.real, abs(exact.imag)), abs=1e-7
    )
    assert found.unstable == unstable == (exact.real > 0) == bool(found.modes.count)
    assert all(key in found.undefined for key, value in found if value is None)


def test_a_ring_of_links_has_the_bands_of_a_line(tmp_path):
    found, line = turing(space_of(tmp_path, ring(40))), turing({"size": [40], "cells": [40]})
    assert found.band == pytest.approx(line.band)
    assert found.critical_diffusion_ratio == pytest.approx(line.critical_diffusion_ratio)


def test_a_rate_of_leaving_that_depends_on_densities_responds_to_a_mode(tmp_path):
    species = BRUSSELATOR | {"v": BRUSSELATOR["v"] | {"diffusion": "3*u + v"}}
    found = turing(space_of(tmp_path, ring(11)), species=species)
    assert found.growth_rate == pytest.approx(fastest_mode(ring(11), [[1, 0], [6, 10]]).real)


@pytest.mark.parametrize(("D", "ratio"), [(0.3, 12), (0.3, 2), (0.02, 12), (30, 12)])
def test_a_sample_of_a_large_spectrum_gives_the_same_growth(tmp_path, monkeypatch, D, ratio):
    weights = random_weights(200, 2, 12) + ring(200)
    space = space_of(tmp_path, weights + weights.T)
    exact = turing(space, D, ratio)
    monkeypatch.setattr(spectra, "MOST_DENSE", 10)
    monkeypatch.setattr(spectra, "_STEPS", 500)
    found = turing(space, D, ratio)
    assert found.growth_rate == pytest.approx(exact.growth_rate, rel=1e-3)
    assert found.unstable == exact.unstable and found.modes is None


def test_turing_declines_where_no_state_is_uniform(tmp_path):
    with pytest.raises(Undefined, match=r"into patch 'p4' weigh 1 and those out of it 0"):
        turing(space_of(tmp_path, np.eye(5, k=-1)))
    species = BRUSSELATOR | {"u": {"rate": "a - 5*u + u^2*v", "diffusion": "D"}}
    with pytest.raises(Undefined, match=r"the map 'a'.*steady_state"):
        turing(space_of(tmp_path, ring(3), a=[1, 2, 3]), species=species)


def test_entries_about_fronts_and_waves_name_the_network(tmp_path):
    entries = {key: {} for key in ("spreading", "front_speed", "floquet", "equilibria")}
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    found = predictions(spec_of(space_of(tmp_path, ring(4)), species, **entries))
    assert [each.state["n"] for each in found.pop("equilibria")] in ([0, 1], [1, 0])
    assert all("not a network" in str(why) for why in found.values())


def test_only_a_graph_that_mixes_fast_counts_as_tangled():
    size, random = 10_000, np.random.default_rng(0)
    nodes = np.arange(size)
    flat = sparse.kronsum(*[sparse.eye_array(100, k=1)] * 2).tocoo()
    assert not graphs.Graph.of(size, flat.row, flat.col, 3).tangled
    assert not graphs.Graph.of(size, nodes[1:], (nodes[1:] - 1) // 2, 3).tangled  # a tree
    assert graphs.Graph.of(size, *random.integers(size, size=(2, 3 * size)), 1).tangled


@pytest.mark.parametrize(("size", "tangled"), [(12, False), (400, True)])
def test_a_strong_current_does_not_spoil_the_eigenvalue(size, tangled):
    diagonal, back = np.sin(np.arange(size) / size * 3) * 1e-3, 1e-8 if size < 100 else 0.3
    matrix = sparse.diags_array(
        [np.ones(size - 1), diagonal, np.full(size - 1, back)], offsets=[-1, 0, 1]
    )
    graph = graphs.Graph((1, size), (False, False), np.arange(size), tangled)
    exact = linalg.eigvalsh_tridiagonal(diagonal, np.full(size - 1, back**0.5))[-1]
    assert perron.principal_of_matrix(matrix, 1.0, graph).value == pytest.approx(exact, rel=1e-9)


def test_many_small_parts_are_solved_together():
    blocks = np.random.default_rng(0).random((150, 3, 3))
    graph = graphs.Graph((1, 450), (False, False), np.arange(450))
    found = perron.principal_of_matrix(sparse.block_diag(list(blocks)), 1.0, graph)
    values = np.linalg.eigvals(blocks).real.max(axis=1)
    assert found.value == pytest.approx(values.max())
    assert blocks[values.argmax()] @ found.right[found.product > 0] == pytest.approx(
        values.max() * found.right[found.product > 0]
    )
