"""One small model for all the tests of sweeps, so that it is compiled once."""

import json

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


def listed(folder):
    return json.loads((folder / "sweep.json").read_text())["runs"]


def written(folder):
    """When each result was last written, by its name."""
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.h5")}
