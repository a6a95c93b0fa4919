import math

import numpy as np
import pytest

import spatialeco

DECAY = """
model:
  kind: ibm
  species:
    host:
      states: [I, R, D]
      events: [{rate: 1, when: I, become: R}]
    visitor: {events: [{rate: 50, do: die}]}
space: {size: [10, 10]}
start: {densities: {I: 100, R: 0, D: 0, visitor: 1}, spin_up: 1}
time: {end: 30}
record: {means: {every: 0.5}}
"""


def test_counts_and_extinctions_are_reported(run, arrays):
    path = run(DECAY)
    summary, stored = spatialeco.analyze(path, figures=False), arrays(path)
    found = summary["individuals"]
    assert found["I"]["start"] == found["I"]["peak"] == pytest.approx(1e4 / math.e, rel=0.04)
    assert found["R"]["final"] == found["host"]["average"] == 10_000
    lost = summary["extinction"]
    assert [lost[k]["extinct"] for k in ("host", "I", "R", "D")] == [False, True, False, True]
    last_seen = stored["observations/time"][stored["observations/I"] > 0][-1]
    assert last_seen < lost["I"]["time"] < last_seen + 0.5 == found["R"]["peak_time"]
    assert summary["undefined"]["extinction.D.time"] == "it was never present"
    assert -1 < lost["visitor"]["time"] < -0.7
    assert any("visitor: it died out in the spin-up" in text for text in summary["warnings"])
    assert stored["fields/I"].dtype == np.uint16
    assert (stored["fields/I"] + stored["fields/R"] == stored["fields/host"]).all()


def test_extinction_in_generations(summary):
    model = {"kind": "ibm", "species": {"n": {}}, "generation": [{"limit": {"n": "floor(n/2)"}}]}
    found = summary({"model": model, "start": {"densities": {"n": 8}}, "time": {"end": 9}})
    assert found["extinction"]["n"]["time"] == 4
