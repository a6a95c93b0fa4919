"""The commands on one run, and the converged values of Savill and Hogeweg's 1D model."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from spatialeco.analysis.statistics import average
from tests.conftest import ROOT

SAVILL = ROOT / "configs" / "savill_1d_pde.yaml"
DECAY = """
description: "[bold]Decay[/bold]"
model: {kind: pde, parameters: {k: 1}, species: {n: {growth: -k}}}
start: {densities: {n: 1 + random()}}
time: {end: 1, method: rk4}
"""


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "spatialeco", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numba", "sympy", "matplotlib", "numpy"}


def test_run_analyze_and_check(cli, tmp_path):
    spec = cli.write(DECAY + "expect: {means.n.final: {min: 0.36, max: 0.74}}")
    assert "# tolerance: 1e-08" in cli("validate", spec).stdout
    assert not (tmp_path / "outputs").exists()
    assert cli("run", spec).stdout.strip().replace("\\", "/") == "outputs/model.h5"
    assert "up to date" in cli("run", spec).stderr
    assert "--force" in cli("run", spec, "--seed", 3, status=2).stderr
    table = cli("analyze", "outputs/model.h5", "--check", "--no-figures").stdout
    assert "[bold]Decay[/bold]" in table and "\x1b" not in table

    cli("run", spec, "--set", "model.parameters.k=3e0", "--force", "--threads", 2, "-q")
    summary = cli.json("analyze", "outputs/model.h5", "--check", "--no-figures", status=1)
    assert summary == json.loads((tmp_path / "outputs/model/summary.json").read_text())
    with (tmp_path / "outputs/model/means.csv").open() as stream:
        series = [float(row["n"]) for row in csv.DictReader(stream)]
    assert (
        summary["means"]["n"]["final"] == series[-1] == pytest.approx(series[0] * np.exp(-3), 1e-5)
    )

    edited = cli.write("expect: {means.m.final: {max: 1}}", "edited.yaml")
    missed = cli(
        "analyze", "outputs/model.h5", "--spec", edited, "--check", "--no-figures", status=1
    )
    assert "means has no 'm'" in missed.stdout


def test_wrong_input_is_status_2_with_its_place(cli):
    spec = cli.write(DECAY.replace("growth", "grwth"))
    assert "model.yaml:2: model.species.n.grwth" in cli("run", spec, status=2).stderr
    assert "no such result" in cli("analyze", "nothing.h5", status=2).stderr


def test_heun_gives_the_converged_values(summary):
    changes = {"time.method": "heun", "time.step": 0.02, "record.probes": False}
    found = summary(SAVILL, changes | {"space.cells": [400]})
    reference = {
        ("waves", "r"): {"mean": (0.31402, 0.005), "amplitude": (0.30822, 0.005)}
        | {"minimum": (0.005802, 0.02), "period": (14.998, 0.01), "wavenumber": (0.031416, 0.01)},
        ("waves", "p"): {"mean": (2.2640, 0.005), "amplitude": (1.1950, 0.005)},
        ("exclusion", "r2"): {"lambda": (0.00209, 0.03), "rate": (0.001861, 0.015)}
        | {"half_time": (1178, 0.02)},
        ("exclusion", "p2"): {"lambda": (0.0000875, 0.03), "rate": (0.0001085, 0.015)}
        | {"half_time": (20210, 0.02)},
    }
    for (part, name), values in reference.items():
        for key, (value, tolerance) in values.items():
            assert found[part][name][key] == pytest.approx(value, rel=tolerance), (name, key)


def test_the_standard_error_allows_for_correlation():
    """For x' = 0.9 x + noise, the error of the mean is 10/sqrt(n): 4.4 times the naive one."""
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((40, 4000)))
    errors = [average(row).standard_error for row in series]
    assert np.mean(errors) == pytest.approx(10 / np.sqrt(4000), rel=0.1)
