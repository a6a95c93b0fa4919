"""Runs under error control, and what they are held against. Frames are (time, population, ...)."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from spatialeco.solvers import make_solver
from spatialeco.solvers.pde.control import error_control
from spatialeco.solvers.pde.schemes import DORMAND_PRINCE, RKC, RKG2, RODAS4, ROS34PW2
from spatialeco.spec import Document, resolve
from spatialeco.spec.yaml_io import write_yaml
from tests.solvers.pde.twin import pde

SCHEMES = {each.name: each for each in (DORMAND_PRINCE, RKC, RKG2, RODAS4, ROS34PW2)}


def spec_of(species, start, end, space=None, time=None, **parameters):
    """A population given as a bare formula has that `rate`."""
    species = {k: v if isinstance(v, dict) else {"rate": v} for k, v in species.items()}
    written = pde(species, space, start, {"end": end} | (time or {}))
    written["model"]["parameters"] = parameters
    return resolve(Document.parse(write_yaml(written)))


def line(size, cells, boundary="reflecting", **more):
    return {"size": [size], "cells": [cells], "boundary": boundary} | more


def only(monkeypatch, name):
    """The `time` keys that keep a run to one scheme."""
    if name == "auto":
        return {}
    monkeypatch.setattr(error_control, "first_scheme", lambda _: SCHEMES[name])
    return {"method": "heun"}


def state(solver):
    return np.array([*solver.fields().values()])


class Run:
    """Frames at even times from the start to the end."""

    def __init__(self, spec, frames=7):
        self.spec, self.times = spec, np.linspace(0, spec.time.end, frames + 1)
        solver, found = make_solver(spec, 1), []
        solver.start()
        for time in self.times:
            solver.advance(float(time))
            found.append(state(solver))
        solver.close()
        self.frames, self.details, self.warnings = (
            np.array(found),
            solver.details(),
            solver.warnings,
        )

    def by_scipy(self, slope, switches=(), method="LSODA", **options):
        """`slope` takes the time and a frame."""
        shape, u = self.frames.shape[1:], self.frames[0].ravel()
        options, found = {"rtol": 1e-9, "atol": 1e-13} | options, [u]
        for low, high in pairwise(sorted({0, *switches, self.times[-1]})):
            wanted, margin = self.times[(self.times > low) & (self.times <= high)], 1e-13 * high

            def flat(t, u, low=low + margin, high=high - margin):
                return np.ravel(slope(min(max(t, low), high), u.reshape(shape)))

            piece = solve_ivp(flat, (low, high), u, method, np.union1d(wanted, high), **options)
            assert piece.success
            found, u = [*found, *piece.y.T[: len(wanted)]], piece.y[:, -1]
        return np.reshape(found, self.frames.shape)

    def error(self, exact):
        """The largest, as a share of each population's peak."""
        exact = np.reshape(exact, self.frames.shape)
        others = (0, *range(2, exact.ndim))
        return np.max(abs(self.frames - exact).max(others) / abs(exact).max(others))

    def check(self, exact, within=1e-3):
        error = self.error(exact)
        assert error < within, self.details
        assert not self.warnings
