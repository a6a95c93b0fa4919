"""Sweeps with made-up summaries, so that nothing has to be simulated."""

import spatialeco
from spatialeco.analysis.sweep.survey import Survey

A, B = "model.parameters.a", "model.parameters.b"
MODEL = {
    "model": {"kind": "pde", "parameters": {"a": 1, "b": 1}, "species": {"u": {"rate": 0}}},
    "start": {"densities": {"u": 1}},
    "time": {"end": 1},
}


def survey(measure, sweep, **keys):
    """`measure` takes a point's values and the replicate, and gives a run's summary."""
    spec = spatialeco.load(MODEL | {"sweep": sweep} | keys)
    runs = [
        {"values": point, "replicate": n, "file": "", "run": {"status": "complete"}}
        | measure(*point.values(), n)
        for point in spec.sweep.points()
        for n in range(spec.sweep.replicates)
    ]
    return Survey(spec, runs)
