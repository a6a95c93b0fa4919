"""The compiled map against the lattice solver and a plain loop, and its Jacobian."""

import numpy as np
import pytest

from spatialeco.model import Model
from spatialeco.solvers.cml.solver import CmlSolver
from spatialeco.theory.attractors.loops import DIVERGED, NEGATIVE
from spatialeco.theory.attractors.system import System


def host_and_parasitoid(space, order, kernel):
    return {
        "model": {
            "kind": "cml",
            "order": order,
            "parameters": {"c": 0.05},
            "species": {
                "h": {
                    "growth": "(2 + 0.1*x)*exp(-h/200 - c*p)",
                    "dispersal": {"fraction": 0.3} | kernel,
                },
                "p": {
                    "growth": "h*(1 - exp(-c*p))/p",
                    "parameters": {"c": 0.06},
                    "dispersal": {"fraction": 0.8, "kernel": "global"},
                },
            },
        },
        "space": space,
        "start": {"densities": {"h": "20 + 20*random()", "p": "5 + 10*random()"}},
        "time": {"end": 15},
    }


LATTICES = [
    ({"size": [2], "boundary": "periodic"}, {"kernel": "ring"}),
    ({"size": [5]}, {"kernel": "weights", "weights": [1, 0, 3]}),
    ({"size": [4], "boundary": "absorbing"}, {"kernel": "gaussian", "range": 1.5}),
    ({"size": [4, 3], "habitat": "x + y != 2"}, {"kernel": "disc", "range": 1}),
]


@pytest.mark.parametrize(("space", "kernel"), LATTICES)
@pytest.mark.parametrize("order", [["grow", "disperse"], ["disperse", "grow"]])
def test_the_map_is_the_solvers_and_the_jacobian_its_slope(load, space, kernel, order):
    spec = load(host_and_parasitoid(space, order, kernel))
    system, solver = System(Model(spec), signed=False), CmlSolver(spec)

    def state():
        return np.concatenate([f.ravel()[system.cells] for f in solver.fields().values()])

    solver.start()
    start = state()
    solver.advance(15)
    assert system.follow(start[None], 15, 1)[0][0, 0] == pytest.approx(state(), rel=1e-11)
    up, down = (system.follow(start + h * np.eye(system.size), 1, 1)[0] for h in (1e-5, -1e-5))
    assert system.jacobians(start[None])[0] == pytest.approx((up - down)[:, 0].T / 2e-5, abs=1e-7)


def test_an_absent_parasitoid_stays_so_and_has_its_invasion_rate(load):
    spec = load(host_and_parasitoid({"size": [1]}, ["grow", "disperse"], {}))
    system, state = System(Model(spec), signed=False), np.array([[30.0, 0]])
    assert system.follow(state, 5, 1)[0][0, 0, 1] == 0
    assert system.jacobians(state)[0, 1] == pytest.approx([0, 30 * 0.06])


@pytest.mark.parametrize("signed", [False, True])
def test_each_orbit_ends_as_in_a_plain_loop(load, signed):
    model = {"kind": "cml", "parameters": {"a": 4.2}, "species": {"u": {"growth": "a*(1 - u)"}}}
    system = System(Model(load({"model": model, "theory": {"attractors": {}}})), signed)
    starts = np.random.default_rng(1).random(203)
    record, ended = system.follow(starts[:, None], 14, 3)
    for u, states, end in zip(starts.tolist(), record, ended, strict=True):
        orbit, expected = [], [0, 0, 0]
        while len(orbit) < 14 and not expected[0]:
            orbit.append(u := u * (4.2 * (1 - u)))
            if np.isinf(u) or (u < 0 and not signed):
                expected = [DIVERGED if signed else NEGATIVE, len(orbit), 0]
        assert list(end.tolist()) == expected
        wanted = [np.nan] * 3 if expected[0] else orbit[-3:]
        assert states[:, 0] == pytest.approx(wanted, rel=1e-6, nan_ok=True)
    assert 0 < np.count_nonzero(ended["cause"]) < len(starts)
