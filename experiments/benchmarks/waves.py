"""Predicting a wave train with its stability, against simulating the same invasion."""

from collections.abc import Iterator
from pathlib import Path

import spatialeco
from experiments.benchmarks.harness import Row, listed, race
from spatialeco.analysis.wave_trains.window import peaks_of
from spatialeco.solvers import make_solver
from spatialeco.theory.entries import compute
from spatialeco.theory.fronts.setup import with_predictions

SPEC = Path(__file__).parents[2] / "configs" / "merchant_wave_train.yaml"

# Section 5.1 and Table 2 of Merchant and Nagata (2010). This is the cheapest of their grids.
PAPER = {
    "space.size": [2000],
    "space.cells": [8000],
    "time": {"end": 10000, "step": 1 / 50, "method": "euler"},
}


def rows() -> Iterator[Row]:
    spec = spatialeco.load(SPEC).with_values(PAPER)
    simulated = with_predictions(spec)
    found = {}

    def predict() -> float:
        found["train"] = compute(spec, "wave_train")
        return 1

    def simulate() -> float:
        """The solver alone: nothing is compiled, recorded or measured in this time."""
        solver = make_solver(simulated, 1)
        solver.start()
        solver.advance(10000)
        found["predators"] = solver.fields()["p"].copy()
        solver.close()
        return 1

    predict()
    simulate()
    # The criterion is a conjecture, and in this case it is 3% from the simulated wavelength.
    peaks = peaks_of(spec.space.centres(0), found["predators"])
    assert abs((peaks[-3] - peaks[-6]) / 3 / found["train"].wavelength - 1) < 0.05
    assert found["train"].wedge is not None
    timings = race({"prediction": predict, "simulation": simulate}, 3)
    yield Row(
        "A wave train with its family and stability (Merchant and Nagata, Fig. 5)",
        timings["prediction"] / timings["simulation"],
        "times the cost of simulating it on the paper's grid",
        at_most=1,
        detail=listed(timings),
    )
