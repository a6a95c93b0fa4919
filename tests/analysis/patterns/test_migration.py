"""The speed of bands whose motion is known exactly."""

import pytest

# u + iv = exp(i(kx - wt)) solves these for any k, and no current is needed to carry it.
TURNING = """
model:
  kind: pde
  parameters: {w: 1.5, swell: 0}
  species: {u: {rate: w*(v - 2) + swell*(u - 2)}, v: {rate: -w*(u - 2) + swell*(v - 2)}}
space: {size: [2*pi], cells: [64], boundary: periodic}
start: {densities: {u: 2 + cos(3*x), v: 2 + sin(3*x)}}
time: {end: 40}
analysis: {pattern: {}}
"""
PLANE = {"size": ["2*pi", "2*pi"], "cells": [48, 48], "boundary": "periodic"}
SEASONAL = {"model.species.u.rate": "w*(v - 2) + 1e-9*sin(t)"}


def bands(phase):
    return {"start.densities": {"u": f"2 + cos({phase})", "v": f"2 + sin({phase})"}}


def changing(found):
    return any("still changing" in text for text in found["warnings"])


@pytest.mark.parametrize("w", [1.5, -1.5])
@pytest.mark.parametrize("fields", [{}, {"every": 3}, {"every": "2*pi/1.5"}, {"every": 15}, False])
def test_no_spacing_of_frames_aliases_the_speed(summary, w, fields):
    values = {"model.parameters.w": w, "record.fields": fields, "time.end": "20*pi/1.5"}
    found = summary(TURNING, values)
    for pattern in found["pattern"].values():
        assert pattern["speed"] == pytest.approx(w / 3, rel=1e-3)
        assert (pattern["stationary"], pattern["migration"]["steady"]) == (False, True)
    assert not changing(found)


def test_other_units(summary):
    values = {"model.parameters.w": 1.5e6, "time.end": 4e-5, "space.size": ["2e5*pi"]}
    found = summary(TURNING, values | bands("3e-5*x"))
    assert found["pattern"]["u"]["speed"] == pytest.approx(5e10, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.* diffuses too little")
def test_the_speed_is_over_the_ground(summary):
    values = {"space.frame_speed": 0.2, "space.cells": [256], "time.end": 10}
    found = summary(TURNING, values)["pattern"]["u"]
    assert (found["speed"], found["migration"]["crest_speed"]) == pytest.approx([0.5] * 2, rel=2e-3)


@pytest.mark.parametrize("side", ["reflecting", "outflow"])
def test_bands_between_sides_need_not_fit(summary, side):
    found = summary(TURNING, {"space.boundary": side} | bands("5.37*x"))
    assert found["pattern"]["u"]["speed"] == pytest.approx(1.5 / 5.37, rel=1e-3)
    assert not changing(found)


@pytest.mark.parametrize("boundary", ["periodic", {"x": "periodic"}, "reflecting"])
@pytest.mark.parametrize(("kx", "ky"), [(5, 0), (0, 5), (5, -4), (-4, 5)])
def test_straight_bands_on_a_plane(summary, boundary, kx, ky):
    found = summary(TURNING, {"space": PLANE | {"boundary": boundary}} | bands(f"{kx}*x + {ky}*y"))
    speeds = [pytest.approx(1.5 / k, rel=1e-3) if k else None for k in (kx, ky)]
    assert [found["pattern"]["u"][key] for key in ("speed", "speed_y")] == speeds
    assert not changing(found)


def test_spots_in_a_current_are_measured_unasked(summary):
    found = summary(
        {
            "model": {"kind": "pde", "species": {"n": {"rate": 0, "advection": [-0.3, 0.2]}}},
            "space": PLANE | {"cells": [96, 96]},
            "start": {"densities": {"n": "2 + cos(2*x)*cos(2*y)"}},
            "time": {"end": 5},
        }
    )["pattern"]["n"]
    assert (found["speed"], found["speed_y"]) == pytest.approx((-0.3, 0.2), rel=5e-3)


def test_bands_that_fade_have_a_speed_and_a_warning(summary):
    found = summary(TURNING, {"model.parameters.swell": -0.05})
    assert found["pattern"]["u"]["speed"] == pytest.approx(0.5, rel=1e-3)
    assert changing(found)


@pytest.mark.parametrize("every", [0.2, 1.9, 2.1, 5])
def test_a_standing_wave_has_no_speed(summary, every):
    found = summary(TURNING, {"start.densities.v": 2, "record.fields.every": every})
    assert found["pattern"]["u"]["speed"] is None
    assert changing(found)


def test_a_pattern_at_rest(summary):
    found = summary(TURNING, {"model.parameters.w": 0})["pattern"]["u"]
    assert (found["speed"], found["stationary"], found["migration"]) == (0, True, None)


@pytest.mark.parametrize(
    ("every", "words"), [(0.2, None), (2, "too much between frames"), (4.4, "frames miss")]
)
def test_with_seasons_frames_must_be_dense_enough(summary, every, words):
    found = summary(TURNING, SEASONAL | {"record.fields.every": every, "time.end": 44})
    assert found["pattern"]["u"]["speed"] == (None if words else pytest.approx(0.5, rel=1e-3))
    assert not words or words in found["undefined"]["pattern.u.speed"]
