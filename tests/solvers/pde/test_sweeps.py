"""Passes that are swept through a plane together give the bits of passes taken one by one."""

import pytest

from spatialeco.solvers.pde.drivers import passes, procedures
from tests.solvers.pde.controlled import only, spec_of
from tests.solvers.pde.twin import solve

# The current's limiter and the mixed derivative are auxiliary fields; the mean ends a sweep.
TERMS = {"local": "0", "auxiliary": "0.01*ddx(ddy(u))", "wide": "0.1*(mean(u) - u)"}
SIDES = ["periodic", {"x": "periodic", "y": "absorbing"}]


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("name", ["dormand_prince", "rkc"])
def test_sweeps_and_threads_change_no_bit(monkeypatch, name, term, sides):
    species = {"u": {"rate": f"u*(1 - u) + {TERMS[term]}", "diffusion": 0.3}}
    space = {"size": [3, 15], "cells": [11, 75], "boundary": sides}
    start = {"u": "0.5 + 0.3*sin(x + y) + 0.1*cos(3*y)"}
    spec = spec_of(species, start, 1.5, space, only(monkeypatch, name) | {"tolerance": 1e-2})
    monkeypatch.setattr(procedures, "VALUES_PER_THREAD", 1)
    swept = [solve(spec, threads)[1].tobytes() for threads in (1, 3)]
    monkeypatch.setattr(passes, "MOST_PASSES", 1)
    assert swept == [solve(spec)[1].tobytes()] * 2
