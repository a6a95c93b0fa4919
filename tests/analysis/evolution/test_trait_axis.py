import numpy as np
import pytest

import spatialeco
from spatialeco.analysis.oscillations.cycles import peak_times

# u = 2 + cos(2x) sin(t), and v = 2 + sin(t - 1) everywhere.
FORCED = """
    model:
      kind: pde
      species:
        u: {rate: cos(2*x)*cos(t)}
        v: {rate: cos(t - 1)}
    space: {size: [pi], cells: [60], labels: [beak $depth$]}
    start: {densities: {u: 2, v: 2 - sin(1)}}
    time: {end: 60, method: rk4, step: 0.05}
    record: {fields: {every: 0.25}, probes: {every: 0.2, at: [[0], [pi/2]]}}
    analysis:
      traits: {sections: [0, 1], at: [0, 1, pi, 4], onset: 0.25}
"""


def test_profiles_and_cycles_of_an_exact_solution(run):
    result = run(FORCED)
    found = spatialeco.analyze(result)
    u, (flat, wavy) = found["traits"]["u"], found["traits"]["u"]["sections"]
    assert (flat["types"], flat["regime"]) == (0, "flat")
    assert (wavy["types"], wavy["maxima"], wavy["regime"]) == (3, 2, "smooth")
    exact = 2 + np.cos(2 * np.array([0, 1, np.pi])) * np.sin(1)
    assert wavy["values"][:3] == pytest.approx(exact, abs=1e-5)
    assert wavy["values"][3] is None
    assert "outside" in found["undefined"]["traits.u.sections.1.values.3"]
    assert wavy["sd"] == pytest.approx(np.sin(1) / np.sqrt(2), abs=1e-6)
    assert wavy["trait_mean"] == pytest.approx(np.pi / 2)
    assert wavy["trait_sd"] ** 2 == pytest.approx(np.pi**2 / 12 + np.sin(1) / 4, abs=1e-3)
    assert u["spread"] == pytest.approx(2, abs=0.005)
    assert u["onset"] == pytest.approx(np.arcsin(0.25 * np.sqrt(2)), abs=0.005)
    assert (u["most_types"], found["traits"]["v"]["most_extra_types"]) == (3, -3)
    cycles = found["cycles"]
    assert [probe["period"] for probe in cycles["u"]] == pytest.approx([2 * np.pi] * 2, abs=1e-4)
    assert [probe["lag"] for probe in cycles["v"]] == pytest.approx([1, 1 + np.pi], abs=1e-3)
    assert cycles["v"][0]["mean"] == pytest.approx(2, abs=1e-4)
    assert not found["warnings"]
    drawn = {path.stem for path in result.with_suffix("").glob("*.png")}
    assert {"cross_sections", "types", "trait_time", "cycle"} <= drawn


@pytest.mark.parametrize(
    ("values", "path", "cause"),
    [
        ({"record.probes.every": 1}, "cycles.u.0.period", "smaller record.probes.every"),
        ({"time.end": 20}, "cycles.u.0.period", "under 3 peaks"),
        ({"model.species.v.rate": 0}, "cycles.v.0.period", "steady"),
        ({"model.species.v.rate": "cos(1.7*t)"}, "cycles.v.0.lag", "no fixed place"),
        ({"analysis.traits.sections": [1.1]}, "traits.u.sections.0", "no frame at time 1.1"),
        ({"analysis.traits.after": 61}, "traits", "frames end at 60"),
    ],
)
def test_what_cannot_be_measured_says_why(summary, values, path, cause):
    assert cause in summary(FORCED, values)["undefined"][path]


def test_a_comb_is_reported_as_depending_on_the_grid(summary):
    found = summary(FORCED, {"start.densities.u": "2 + cos(40*x)", "time.end": 1})
    assert found["traits"]["u"]["sections"][0]["regime"] == "grid_scale"
    assert any("depends on the grid" in text for text in found["warnings"])


def test_a_fading_oscillation_is_not_called_a_limit_cycle(summary):
    found = summary(FORCED, {"model.species.v.rate": "cos(t)*exp(-t/100)"})
    assert any("cycles.v.0: the peaks are still changing" in text for text in found["warnings"])


def test_wiggles_add_no_peaks():
    time = np.arange(-1, 49, 0.01)
    peaks, _ = peak_times(time, np.sin(time) + 0.1 * np.sin(30 * time))
    assert np.diff(peaks) == pytest.approx([2 * np.pi] * 7, abs=1e-3)


def test_a_run_says_where_it_was_ill_posed(summary):
    spec = {
        "model": {"kind": "pde", "species": {"u": {"rate": "(x - u)*lap(u)"}}},
        "space": {"size": [1], "cells": [20]},
        "start": {"densities": {"u": 0.25}},
        "time": {"end": 0.001},
    }
    found = summary(spec)
    assert found["posedness"] == {"ill_posed": True, "share": 0.25}
    assert any("ill-posed" in text for text in found["warnings"])
    assert summary(spec, {"start.densities.u": 0})["posedness"]["ill_posed"] is False


def test_a_spread_that_peaks_between_frames_is_flagged_or_taken_from_the_window(summary):
    sparse = {"record.fields.every": 1, "analysis.traits.after": 50}
    assert any("peaks between frames" in text for text in summary(FORCED, sparse)["warnings"])
    dense = summary(FORCED, sparse | {"record.window": {"length": 10, "every": 0.05}})
    assert dense["traits"]["u"]["spread"] == pytest.approx(2 * np.cos(np.pi / 60), abs=1e-3)
    assert not any("traits" in text for text in dense["warnings"])
