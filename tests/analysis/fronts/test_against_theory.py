"""Measured fronts beside their predictions, for a pde and a cml alike."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

KERNELS = (  # of a length b, and its moment generating function at z = s b
    ("exp(-(distance/{b})^2/2)", lambda z: np.exp(z**2 / 2)),
    ("exp(-distance/{b})", lambda z: 1 / (1 - z**2)),
    ("max(1 - distance/(3*{b}), 0)", lambda z: 2 * (np.cosh(3 * z) - 1) / (3 * z) ** 2),
)
MOTH = """
model:
  kind: cml
  species:
    n: {growth: 2/(1 + n), dispersal: {kernel: gaussian, range: 2}}
space: {size: [600], cells: [750]}
start: {densities: {n: x < 5}}
time: {end: 150}
"""


@pytest.mark.parametrize("seed", range(6))
def test_random_stage_matrices_and_kernels(summary, seed):
    """Three stages, with a kernel of its own on each of three transitions."""
    random = np.random.default_rng(seed)
    matrix = np.diag(random.uniform(0, 0.6, 3)) + np.diag(random.uniform(0.2, 0.4, 2), -1)
    matrix[0, 1:] = random.uniform([0, 10], [3, 30])
    moving = {(0, 2): seed % 3, (1, 0): (seed + 1) % 3, (2, 2): (seed + 2) % 3}
    lengths = {pair: random.uniform(2, 6) for pair in moving}
    parameters = {f"a{i}{j}": float(matrix[i, j]) for i, j in np.argwhere(matrix)}
    parameters |= {f"b{i}{j}": float(b) for (i, j), b in lengths.items()}

    def term(i, j):
        flow = f"a{i}{j}*n{j}" + "/(1 + n0 + n1 + n2)" * bool(i == 0 < j)
        kernel = KERNELS[moving[i, j]][0].format(b=f"b{i}{j}") if (i, j) in moving else None
        return f"smooth({flow}, {kernel})" if kernel else flow

    def speed(s):
        wave = matrix.copy()
        for pair, kernel in moving.items():
            wave[pair] *= KERNELS[kernel][1](s * lengths[pair])
        return np.log(abs(np.linalg.eigvals(wave)).max()) / s

    (laplace,) = (lengths[pair] for pair, kernel in moving.items() if kernel == 1)
    exact = minimize_scalar(speed, bounds=(0.01, 1 / laplace), options={"xatol": 1e-10}).fun
    species = {
        f"n{i}": {"next": " + ".join(term(i, j) for j in np.flatnonzero(matrix[i]))}
        for i in range(3)
    }
    length = round(340 * exact)
    found = summary(
        {
            "model": {"kind": "cml", "parameters": parameters, "species": species},
            "space": {"size": [length], "cells": [length]},
            "start": {"densities": dict.fromkeys(species, "x < 10")},
            "time": {"end": 300},
            "theory": {"spreading": {}},
        }
    )
    theory, front = found["theory"]["spreading"][0], found["front"]
    assert theory["speed"] == approx(exact, 1e-6)
    assert sum(theory["elasticities"][f"b{i}{j}"] for i, j in moving) == approx(1, abs=1e-3)
    assert front["speed"] == approx(exact, 0.02) and front["limit_speed"] == approx(exact, 0.005)
    assert abs(front["limit_speed"] - theory["grid"]["speed"]) < 2 * front["limit_speed_error"]
    assert [row["prediction"] for row in found["comparisons"]] == ["theory.spreading.0.speed"] * 2


def test_a_front_of_generations_is_measured_and_predicted_unasked(summary):
    found, exact = summary(MOTH), 2 * np.sqrt(2 * np.log(2))
    front = found["front"]
    assert (front["type"], front["predicted_speed"]) == ("pulled", approx(exact))
    assert abs(front["limit_speed"] - exact) < 2 * front["limit_speed_error"] < 0.01 * exact
    assert exact - front["speed"] > 3 * front["limit_speed_error"]
    assert found["comparisons"][-1]["error"] == front["limit_speed_error"]
    assert found["warnings"] == [] and "front" not in summary(MOTH, {"analysis.front": False})


def test_a_release_on_a_ring_and_a_front_that_faces_back(summary):
    values = {"space.boundary": "periodic", "start.densities.n": "abs(x - 300) < 5"}
    front = summary(MOTH, values | {"analysis.front.direction": -1})["front"]
    assert front["limit_speed"] == approx(front["predicted_speed"], 0.01)


def test_a_front_with_an_allee_effect_is_set_against_the_full_equations(summary):
    found = summary(
        MOTH,
        {
            "model.species.n": {
                "next": "4*n^2/(1 + 3*n^2)",
                "dispersal": {"kernel": "gaussian", "range": 2},
            }
        },
    )
    assert (found["front"]["type"], found["front"]["limit_speed"]) == ("bistable", None)
    (row,) = found["comparisons"]
    assert row["measured"] == approx(row["predicted"], 0.01)


def test_a_fat_tail_has_no_speed_to_compare(summary):
    values = {"model.species.n.dispersal": {"kernel": "exp(-sqrt(distance))"}, "time.end": 25}
    found = summary(MOTH, values)
    assert (found["front"]["type"], found["comparisons"]) == ("accelerating", [])
    assert "accelerates" in found["warnings"][0]


def test_a_front_that_a_cull_takes_below_half_its_height(summary):
    found = summary(
        """
        model:
          kind: pde
          species: {n: {growth: 3*(1 - n), diffusion: 1}}
          pulses: [{every: 1, first: 0.3, set: {n: n/5}}]
        space: {size: [150], cells: [1500]}
        start: {densities: {n: x < 3}}
        time: {end: 55}
        """
    )
    exact = 2 * np.sqrt(3 - np.log(5))
    assert found["front"]["predicted_speed"] == approx(exact)
    assert found["front"]["limit_speed"] == approx(exact, 0.01)


def test_a_release_in_a_corner_has_the_lag_of_a_circle(summary):
    spec = {"model": {"kind": "pde", "species": {"n": {"growth": "1 - n", "diffusion": 1}}}}
    spec |= {"space": {"size": [70, 70], "cells": [140, 140]}, "time": {"end": 30}}
    spec |= {"start": {"densities": {"n": "x^2 + y^2 < 4"}}, "theory": {"spreading": {}}}
    found = summary(spec)
    front, on_grid = found["front"], found["theory"]["spreading"][0]["grid"]["speed"]
    assert abs(front["limit_speed"] - on_grid) < front["limit_speed_error"] < 0.04
