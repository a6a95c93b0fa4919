"""The models that tests/kills.py kills, and that tests/runner/test_resume.py stops."""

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


SHORTEST = 40


def lasting(spec, end):
    """To an end that is a multiple of `SHORTEST`, after a spin-up of half that."""
    window = {"length": end // 10, "every": max(end // 200, 1)}
    return spec | {
        "start": spec["start"] | {"spin_up": end // 2},
        "time": spec.get("time", {}) | {"end": end},
        "record": {"fields": {"every": end // SHORTEST}, "window": window},
    }


def case(kind, species, space, densities, **more):
    model = {"kind": kind, "species": species}
    return lasting({"model": model, "space": space, "start": {"densities": densities}}, 400) | more


RARE = {"analysis": {"invasion": {}}}
NOISY = {"r": "0.1 + random()", "p": 2}
CASES = {
    "line": case("pde", PREDATOR_PREY, {"size": [200], "cells": [400]}, NOISY, **RARE),
    "plane": case("pde", PREDATOR_PREY, {"size": [80, 60], "cells": [96, 72]}, NOISY),
    "cml": case(
        "cml", HOST_PARASITOID, {"size": [96, 96]}, {"h": "20 + 9*random()", "p": 12}, **RARE
    ),
    "ibm": case("ibm", BREEDERS, {"size": [48, 48]}, {"n": 3}),
    "automaton": case("automaton", SETTLERS, {"size": [96, 96]}, {"s": 0.5}),
}

# Water moves far faster than plants do, which makes these stiff.
DRYLAND = {
    "water": {"rate": "2 - water - water*plants**2", "diffusion": 500},
    "plants": {"rate": "water*plants**2 - 0.9*plants", "diffusion": 1},
}
PATCHY = {"water": 0.6, "plants": "1.4 + 0.4*random()"}
SEASONS = [
    {"every": 7, "first": 0.5, "set": {"r": "0.6*r"}},
    {"at": [10, 30.3], "set": {"p": "p + 0.5"}},
]
LATE_CROWDING = {"n": {"growth": "1 - delayed(n, 1.8)", "diffusion": 0.5}}
LATE_RICKER = {"n": {"growth": "exp(1.2*(1 - delayed(n, 1)))", "dispersal": {"fraction": 0.3}}}
LINE, PLANE = {"size": [200], "cells": [400]}, {"size": [60, 45], "cells": [64, 48]}
ROUGH = {"n": "0.5 + random()"}


def stepped(spec, step, **time):
    return spec | {"time": spec["time"] | {"step": step, **time}}


def pulsed(spec, pulses):
    return spec | {"model": spec["model"] | {"pulses": pulses}}


def swept(spec):
    return spec | {"sweep": {"replicates": 3}}


# A `pde` that names no step has its error controlled.
ALL_CASES = CASES | {
    "fixed-line": stepped(case("pde", PREDATOR_PREY, LINE, NOISY, **RARE), 0.05),
    "fixed-plane": stepped(case("pde", PREDATOR_PREY, PLANE, NOISY), 0.05, method="rk4"),
    "stiff-line": case("pde", DRYLAND, LINE, PATCHY),
    "stiff-plane": case("pde", DRYLAND, PLANE, PATCHY),
    "pulses": pulsed(case("pde", PREDATOR_PREY, LINE, NOISY), SEASONS),
    "cml-pulses": pulsed(
        case("cml", HOST_PARASITOID, {"size": [64, 64]}, {"h": "20 + 9*random()", "p": 12}),
        [{"every": 7, "set": {"h": "0.6*h"}}],
    ),
    "delay": case("pde", LATE_CROWDING, LINE, ROUGH),
    "fixed-delay": stepped(case("pde", LATE_CROWDING, PLANE, ROUGH), 0.05),
    "cml-delay": case("cml", LATE_RICKER, {"size": [96, 96]}, ROUGH),
    "sweep": swept(case("pde", PREDATOR_PREY, LINE, NOISY)),
    "automaton-sweep": swept(case("automaton", SETTLERS, {"size": [48, 48]}, {"s": 0.5})),
}
