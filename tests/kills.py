"""python -m tests.kills [COUNT]: kill runs of every kind at random moments, and resume them.

After each kill the partial result must open, and at the end it must equal an unbroken run's.
"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import spatialeco
from tests.conftest import Command, read_arrays

HOST_PARASITOID = {
    "h": {
        "growth": "2*max(1 - h/300, 0)*exp(-p/20)",
        "types": {"h1": {"dispersal": {"range": 1}}, "h2": {"dispersal": {"range": 2}}},
    },
    "p": {"growth": "h*(1 - exp(-p/20))/p", "dispersal": {"fraction": 0.9}},
}
PREDATOR_PREY = {
    "r": {
        "growth": "2.2 - 1.1*r - p/(1 + r)",
        "types": {"r1": {"diffusion": 0.5}, "r2": {"diffusion": 1}},
    },
    "p": {"growth": "r/(1 + r) - 0.18", "diffusion": 0.5},
}
BREEDERS = {
    "n": {
        "capacity": 8,
        "events": [
            {"rate": 1, "do": "move"},
            {"rate": 1, "offspring": 1},
            {"rate": "n/5", "do": "die"},
        ],
        "types": {"n1": {"dispersal": {"range": 1}}, "n2": {"dispersal": {"range": 2}}},
    }
}
SETTLERS = {
    "s": {"death": 1, "types": {"near": {"birth": {"local": 3}}, "far": {"birth": {"global": 2.6}}}}
}


def case(kind, species, space, densities, end, **more):
    """About a second of stepping, a third of it spin-up."""
    return {
        "model": {"kind": kind, "species": species},
        "space": space,
        "start": {"densities": densities, "spin_up": end // 2},
        "time": {"end": end},
        "record": {
            "fields": {"every": end // 40},
            "window": {"length": end // 10, "every": end // 200},
        },
    } | more


RARE = {"analysis": {"invasion": {}}}
NOISY = {"r": "0.1 + random()", "p": 2}
CASES = {
    "line": case("pde", PREDATOR_PREY, {"size": [200], "cells": [400]}, NOISY, 4000, **RARE),
    "plane": case("pde", PREDATOR_PREY, {"size": [80, 60], "cells": [96, 72]}, NOISY, 400),
    "cml": case(
        "cml", HOST_PARASITOID, {"size": [96, 96]}, {"h": "20 + 9*random()", "p": 12}, 4000, **RARE
    ),
    "ibm": case("ibm", BREEDERS, {"size": [48, 48]}, {"n": 3}, 600),
    "automaton": case("automaton", SETTLERS, {"size": [96, 96]}, {"s": 0.5}, 1200),
}
OFTEN = {"SPATIALECO_CHECKPOINT_SECONDS": "0.05"}


def differences(first, second):
    a, b = read_arrays(first), read_arrays(second)
    both = a.keys() & b.keys()
    unequal = [key for key in both if not np.array_equal(a[key], b[key], equal_nan=True)]
    return [*(a.keys() ^ b.keys()), *unequal]


def kill_and_resume(name, kills, folder, rng):
    """Kill a live run this many times. Each run that ends is compared, and begun anew."""
    cli = Command(folder)
    spec = cli.write(CASES[name], f"{name}.yaml")
    unbroken = spatialeco.run(folder / spec, folder / f"{name}-unbroken.h5", threads=1)
    with h5py.File(unbroken) as file:
        stepping = json.loads(file.attrs["times"])["stepping_seconds"]
    result, partial = folder / f"{name}.h5", folder / f"{name}.h5.partial"
    command = ("run", spec, "-o", result, "--resume", "--threads", 1)
    landed = 0
    while landed < kills:
        before = partial.stat().st_mtime_ns if partial.exists() else None
        process = cli.start(*command, env=OFTEN)
        while process.poll() is None and before == _changed(partial, before):
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.7) * stepping)
        process.kill()
        _, errors = process.communicate()
        assert process.returncode in (0, -9), errors
        if result.exists():
            assert not differences(result, unbroken)
            result.unlink()
        else:
            landed += 1
            read_arrays(partial)
            assert spatialeco.analyze(partial, figures=False)["run"]["kind"]
    cli(*command)
    assert not differences(result, unbroken)


def _changed(path, otherwise):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return otherwise


if __name__ == "__main__":
    each = -(-int(sys.argv[1] if sys.argv[1:] else 200) // len(CASES))
    for label in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            kill_and_resume(label, each, Path(scratch), random.Random(label))
        print(f"{label}: {each} kills, no unreadable file, no differing resume", flush=True)
