"""`spatialeco.read`."""

import h5py
import numpy as np
import pytest

import spatialeco

HALVING = {
    "model": {"kind": "cml", "species": {"n": {"growth": 0.5}}},
    "space": {"size": [8, 3], "cells": [4, 3], "origin": [10, 0]},
    "start": {"densities": {"n": "x + 100*y"}},
    "time": {"end": 3},
}


def test_arrays_come_with_their_axes(run):
    recorded = spatialeco.read(run(HALVING))
    fields = recorded["fields"]
    assert fields.keys() == {"n", "time", "x", "y"}
    assert (fields["time"].tolist(), fields["x"].tolist()) == ([0, 1, 2, 3], [11, 13, 15, 17])
    time, y, x = np.meshgrid(fields["time"], fields["y"], fields["x"], indexing="ij")
    assert fields["n"] == pytest.approx((x + 100 * y) / 2**time)
    assert recorded["means"]["n"] == pytest.approx(164 / 2 ** recorded["means"]["time"])
    assert "state" not in recorded


def test_only_whole_frames_and_the_groups_asked_for(run):
    result = run(HALVING)
    with h5py.File(result, "r+") as file:
        file["fields/frames"][()] = 2
    ((group, fields),) = spatialeco.read(result, "fields").items()
    assert group == "fields"
    assert [fields[key].shape for key in ("n", "time", "x")] == [(2, 3, 4), (2,), (4,)]
    with pytest.raises(spatialeco.InputError, match="did you mean 'fields'"):
        spatialeco.read(result, "field")
    with pytest.raises(spatialeco.InputError, match="no such result"):
        spatialeco.read(result.with_name("absent.h5"))
