"""A kind of domain, or a measurement with its figure, is one definition and one registration."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import spatialeco
from spatialeco.analysis import measurements
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.domain import Domain
from spatialeco.model import equations
from spatialeco.report import figures
from spatialeco.report.style import Plot
from spatialeco.theory.findings import Findings

PONDS = {
    "model": {"kind": "cml", "species": {"n": {"next": "2*n/(1 + n)"}}},
    "space": {"size": [5]},
    "start": {"densities": {"n": "x < 2"}},
    "time": {"end": 20},
    "analysis": {"front": {}},
}


class Ponds(Domain):
    kind, shape, cell_size, habitat = "set of ponds", (5,), 1.0, None

    @property
    def features(self):
        return {}

    def dimensions(self):
        return {"x": np.arange(5)}

    def places(self):
        return {}

    def position(self, index):
        return f"pond {index[0]}"

    def cell_at(self, position):
        return (int(position[0]),)


class Occupied(Findings):
    share: float


@measurement("occupied", FRAMES_ALONE)
def measure_occupied(study):
    return Occupied(share=np.mean(study.track("fields").read("n", -1) > 0))


def occupied_figures(study):
    figure = Figure()
    figure.add_subplot().bar("n", study.found("occupied", Occupied).share)
    yield Plot("occupied", "The share of ponds that are occupied.", figure)


def test_a_new_domain_gets_what_covers_it_and_reasons_for_the_rest(run, monkeypatch, tmp_path):
    result = run(PONDS)
    monkeypatch.setattr(equations, "domain_of", lambda spec: Ponds())
    monkeypatch.setattr(
        measurements, "MEASUREMENTS", (*measurements.MEASUREMENTS, measure_occupied)
    )
    monkeypatch.setattr(figures, "FIGURES", (*figures.FIGURES, occupied_figures))
    summary = spatialeco.analyze(result, tmp_path / "out")
    assert (summary["means"]["n"]["final"], summary["occupied"]["share"]) == pytest.approx(
        (0.4, 0.4)
    )
    assert summary["front"] is None
    assert "not a set of ponds" in summary["undefined"]["front"]
    assert {"means", "occupied"} <= json.loads((tmp_path / "out/figures.json").read_text()).keys()
