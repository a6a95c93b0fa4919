"""Coupled maps on networks, against matrix powers and against the same ring as a grid."""

import numpy as np
import pytest

from spatialeco.solvers import make_solver
from tests.networks import distances, network, spec_on

POSITIONS = np.random.default_rng(0).uniform(0, 5, (11, 2))
GROWTH = np.linspace(0.5, 1.5, 11)
LINKS = [(k, (3 * k + 1) % 10, 1 + k) for k in range(9)] + [(0, 0, 2), (0, 9, 0.5), (4, 2, 1)]


def after(spec):
    solver = make_solver(spec)
    solver.start()
    solver.advance(spec.time.end)
    return solver.fields()["n"].copy()


def moves(kernel, directed):
    """(to, from). The last patch has no link, and with directed links nor has 9 one out."""
    if kernel != "links":
        weights = np.exp(-distances(POSITIONS) / 2) if kernel != "global" else np.ones((11, 11))
        return weights / weights.sum(axis=0)
    weights = np.zeros((11, 11))
    for source, target, weight in LINKS:
        weights[target, source] += weight
        weights[source, target] += weight * (not directed and source != target)
    weights += np.diag(weights.sum(axis=0) == 0)
    return weights / weights.sum(axis=0)


@pytest.mark.parametrize("first", ["disperse", "grow"])
@pytest.mark.parametrize(
    ("kernel", "directed"),
    [("links", False), ("links", True), ("exp(-distance/2)", False), ("global", False)],
)
def test_linear_growth_is_a_power_of_a_matrix(tmp_path, kernel, directed, first):
    space = network(tmp_path, POSITIONS, LINKS, directed, r=GROWTH)
    rules = {"growth": "r", "dispersal": {"kernel": kernel, "fraction": 0.3}}
    order = {"order": [first, *{"disperse", "grow"} - {first}]}
    spec = spec_on(space, rules, start="x", end=12, model=order)
    move, grow = 0.7 * np.eye(11) + 0.3 * moves(kernel, directed), np.diag(GROWTH)
    step = grow @ move if first == "disperse" else move @ grow
    exact = np.linalg.matrix_power(step, 12) @ POSITIONS[:, 0]
    np.testing.assert_allclose(after(spec), exact, rtol=1e-11)


def test_a_ring_of_links_is_the_same_ring_as_a_grid(tmp_path):
    links = [(k, (k + 1) % 13, 2.5) for k in range(13)]
    space = network(tmp_path, np.arange(13)[:, None], links)
    ends = [
        after(
            spec_on(
                where,
                {
                    "growth": "exp(1.9*(1 - delayed(n, 1)))",
                    "dispersal": {"kernel": kernel, "fraction": 0.2},
                },
                start="1 + 0.3*sin(x)",
                end=9,
            )
        )
        for where, kernel in ((space, "links"), ({"size": 13, "boundary": "periodic"}, "ring"))
    ]
    np.testing.assert_allclose(*ends, rtol=1e-9)


def test_colonisation_from_the_other_patches_with_a_pulse(tmp_path):
    rules = {"next": "0.8*n + (1 - n)*0.05*convolve(A*n, (distance > 0)*exp(-distance))"}
    pulses = {"pulses": [{"at": [3], "set": {"n": "(smooth(n, distance < 2) + mean(n))/2"}}]}
    spec = spec_on(network(tmp_path, POSITIONS, A=GROWTH), rules, start=0.2, end=6, model=pulses)
    apart, n = distances(POSITIONS), np.full(11, 0.2)
    for generation in range(1, 7):
        n = 0.8 * n + (1 - n) * 0.05 * ((np.exp(-apart) - np.eye(11)) @ (GROWTH * n))
        if generation == 3:
            n = ((apart < 2) @ n / (apart < 2).sum(axis=1) + n.mean()) / 2
    np.testing.assert_allclose(after(spec), n, rtol=1e-11)
