"""One small model for all the tests of sweeps, so that it is compiled once."""

import json
import time

import h5py

H = "model.parameters.h"
HARVEST = {
    "model": {
        "kind": "pde",
        "parameters": {"h": 0.2, "crowding": 1},
        "species": {"u": {"growth": "1 - h - crowding*u", "diffusion": 0.1}},
    },
    "space": {"size": [4], "cells": [8]},
    "start": {"densities": {"u": "0.1 + random()"}},
    "time": {"end": 40, "step": 0.1},
    "record": {"fields": {"every": 10}, "means": {"every": 1}},
    "sweep": {"vary": {H: [0.1, 0.3]}, "replicates": 2},
}
ONE_RUN = {key: value for key, value in HARVEST.items() if key != "sweep"}


def until(condition):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def stepping(folder):
    """The runs that have written their first frame."""
    found = []
    for path in folder.glob("runs/*.partial"):
        with h5py.File(path, locking=False) as file:
            found += [path] * bool(file["means/frames"][()])
    return found


def listed(folder):
    return json.loads((folder / "sweep.json").read_text())["runs"]


def written(folder):
    """When each result was last written, by its name."""
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.h5")}
