"""Every entry survives the result file, and is drawn with labelled axes."""

import pytest

from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.report.figures import study_plots
from spatialeco.store.reader import Result

SEARCH = {"parameter": "d", "range": [0.2, 2], "points": 3, "tolerance": 0.1}
LINE = {
    "model": {
        "kind": "pde",
        "parameters": {"d": 0.5},
        "species": {
            "n": {"growth": "1 - n - p", "diffusion": 1},
            "p": {"growth": "n - d", "diffusion": 1},
        },
    },
    "space": {"size": [8], "cells": [8]},
    "start": {"densities": {"n": 1, "p": "0.5*(x < 3)"}},
    "time": {"end": 1},
    "theory": {
        "turing": {},
        "persistence": {},
        "steady_state": {},
        "steady_family": {"parameter": "d", "values": [0.3, 0.6], "reference": {"$n": "8*d"}},
        "continuation": {"parameter": "d", "range": [0.2, 2]},
        "phase_plane": {},
        "front_profile": {"speeds": [1, 2, 3]},
        "threshold": SEARCH | {"quantity": "phase_plane.equilibria.-1.eigenvalues.0.0"},
        "thresholds": {"count": SEARCH | {"quantity": "phase_plane.equilibria.1.type"}},
    },
}
ISLAND = {
    "model": LINE["model"],
    "space": {
        "size": [8, 8],
        "cells": [10, 10],
        "habitat": {"where": "x > y", "edge": "absorbing"},
    },
    "theory": {"persistence": {}, "steady_state": {}},
}
ALONG_A_LINE = {"dispersion", "pattern", "steady_profiles", "steady_totals", "continuation"}
ALONG_A_LINE |= {"phase_plane", "thresholds", "front_profiles", "chain_front"}


@pytest.mark.filterwarnings("ignore:.*no front at the speed 1")
@pytest.mark.parametrize(("spec", "more"), [(LINE, ALONG_A_LINE), (ISLAND, set())])
def test_figures(run, spec, more):
    with Result(run(spec)) as result:
        study = Study(result, result.spec)
        measure(study)
        plots = {plot.name: plot.figure for plot in study_plots(study)}
    for name in {"steady_state", "persistence", *more}:
        panel = plots[name].axes[0]
        assert panel.get_xlabel()
        assert panel.get_ylabel()
        assert panel.has_data()
