import pytest


@pytest.mark.parametrize(
    ("speed", "side", "pinned", "measured"),
    [(0.37, 1, False, 0.37), (0.37, -1, False, -0.37), (0, 1, True, 0), (0.01, 1, None, None)],
)
def test_a_front_in_a_chain(summary, speed, side, pinned, measured):
    """u = 1/(1 + exp(side*(x - 20 - speed*t))) solves du/dt = side*speed*u*(1 - u)."""
    found = summary(
        {
            "model": {
                "kind": "pde",
                "parameters": {"c": speed, "side": side},
                "species": {"u": {"growth": "side*c*(1 - u)"}},
            },
            "space": {"size": [40], "cells": [40]},
            "start": {"densities": {"u": "1/(1 + exp(side*(x - 20)))"}},
            "time": {"end": 20, "step": 0.01},
        }
    )["chain_front"]["u"]
    assert found["position"] == pytest.approx(20 + 20 * speed, abs=0.02)
    assert found["pinned"] is pinned
    assert found["speed"] == (measured and pytest.approx(measured, rel=1e-3))
