import pytest

from spatialeco.analysis.oscillations import waves
from tests.analysis.scripted import scripted

PLANE = "3 + 2*cos(0.24*x + 0.18*y - 2*pi*T/20.5)"
RIPPLE = """
model:
  kind: pde
  species:
    u: {rate: 4*pi*sin(x - 2*pi*t)}
space: {size: [10], cells: [40]}
start: {densities: {u: 3 + 2*cos(x)}}
time: {end: 60, step: 0.01, method: rk4}
"""


def test_a_plane_wave_read_in_small_blocks(summary, monkeypatch):
    monkeypatch.setattr(waves, "_BLOCK_VALUES", 3000)
    found = summary(scripted([30, 20], 204, u=PLANE))
    expected = {"mean": 3, "amplitude": 2, "period": 20.5, "wavenumber": 0.3}
    assert found["waves"]["u"] == pytest.approx(expected | {"minimum": 1, "maximum": 5}, rel=5e-3)
    assert not found["warnings"] and found["cores"]["count"] == 0


def test_the_margin_and_the_habitat_are_left_out(summary):
    spec = scripted([30, 20], 204, u=f"where(x < 3 or y > 16, 50, {PLANE})")
    values = {"analysis.waves.margin": 3, "space.habitat": "hypot(x - 15, y - 10) > 4"}
    wave = summary(spec, values)["waves"]["u"]
    assert [wave["mean"], wave["wavenumber"], wave["minimum"]] == pytest.approx([3, 0.3, 1], 5e-3)
    assert "leaves no cell" in summary(spec, {"analysis.waves.margin": 11})["undefined"]["waves"]


def test_continuous_time_is_in_the_model_s_units(summary):
    wave = summary(RIPPLE, {"record.window": {"length": 20, "every": 0.02}})["waves"]["u"]
    assert [wave["period"], wave["wavenumber"], wave["amplitude"]] == pytest.approx([1, 1, 2], 2e-3)


@pytest.mark.parametrize(
    ("window", "advice"),
    [
        ({"length": 55, "every": 1.1}, "set a smaller record.window.every"),  # looks like period 11
        ({"length": 50, "every": 1}, "set a smaller record.window.every"),  # looks still
        ({"length": 3, "every": 0.02}, "set a longer record.window.length"),
        ({"length": 0.1, "every": 0.02}, "only 6 frames"),
    ],
)
def test_a_window_that_would_mislead_gives_no_number(summary, window, advice):
    found = summary(RIPPLE, {"record.window": window})
    assert found["waves"]["u"]["period"] is None and found["waves"]["u"]["amplitude"] is None
    assert advice in found["undefined"]["waves.u.period"]


def test_a_sparse_window_warns_that_troughs_are_missed(summary):
    found = summary(RIPPLE, {"record.window": {"length": 20, "every": 0.13}})
    assert found["waves"]["u"]["period"] == pytest.approx(1, rel=0.01)
    assert "troughs are missed" in found["warnings"][0]


@pytest.mark.parametrize("field", ["2 + sin(x)", "1 + x + T/100"])
def test_a_still_or_drifting_field_is_no_wave(summary, field):
    found = summary(scripted([20], u=field))
    assert found["waves"]["u"]["amplitude"] is None
    assert "nothing oscillates" in found["undefined"]["waves.u.wavenumber"]


def test_a_damped_oscillation_has_not_settled(summary):
    found = summary(scripted([20], u="2 + exp(-T/40)*cos(x/3 - T/2)"))
    assert "dying away" in found["warnings"][0]


def test_a_cycle_in_step_everywhere_has_no_wavenumber_to_speak_of(summary):
    spec = scripted([20], u="2 + cos(T/2)")
    assert summary(spec)["waves"]["u"]["wavenumber"] == pytest.approx(0, abs=1e-12)
    assert "well mixed" in summary(spec, {"space.mixed": True})["undefined"]["waves.u.wavenumber"]
    assert "record.window: {}" in summary(spec, {"record.window": False})["undefined"]["waves"]


def test_an_oscillation_in_part_of_the_space_has_its_own_amplitude(summary):
    spec = {
        "model": {"kind": "pde", "species": {"n": {"rate": "(x < 3)*0.1*cos(t)"}}},
        "space": {"size": [10], "cells": [10]},
        "start": {"densities": {"n": "x < 3"}},
        "time": {"end": 100},
    }
    found = summary(spec)
    assert found["waves"]["n"]["amplitude"] == pytest.approx(0.1, rel=0.01)
    assert "only some places" in found["warnings"][0]


def test_a_life_cycle_is_not_taken_for_the_wave_in_silence(summary):
    spec = scripted([40], 410, u="(mod(T, 2) == 0)*(3 + 2*cos(0.3*x - 2*pi*T/41))")
    assert "describe its life cycle" in summary(spec)["warnings"][0]
    found = summary(spec, {"record.window.every": 2})
    wave = found["waves"]["u"]
    assert [wave["period"], wave["wavenumber"], wave["mean"]] == pytest.approx([41, 0.3, 3], 5e-3)
    assert not any("waves" in text for text in found["warnings"])
