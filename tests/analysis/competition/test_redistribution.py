import numpy as np
import pytest

from tests.analysis.competition.test_exclusion import FORCED, dispersal_matrix


def profile(folder, species, index):
    path = folder / "run0" / f"redistribution.{species}.after.{index}.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def test_other_ranges_carry_more_into_the_troughs(summary, tmp_path):
    found = summary(FORCED, {"analysis.redistribution.ranges": [1, 9]})["redistribution"]["n"]
    wave = 10 + 7 * np.cos(2 * np.pi * np.arange(40) / 40)
    growth = np.roll(wave, 3) / (dispersal_matrix(1) @ wave)
    for index, reach in enumerate((1, 9)):
        moved = dispersal_matrix(reach) @ wave
        np.testing.assert_allclose(profile(tmp_path, "n", index)[1], moved)
        assert found["after"][index]["growth"] == pytest.approx(moved @ growth / moved.sum())
    near, far = found["after"]
    assert found["before"]["in_troughs"] < near["in_troughs"] < far["in_troughs"]
    assert far["growth"] > near["growth"] == pytest.approx(1)


def test_a_range_that_the_kernel_cannot_have_is_named(summary):
    found = summary(FORCED, {"analysis.redistribution.ranges": [1.5]})
    assert "whole number of patches" in found["undefined"]["redistribution"]


def test_diffusion_damps_a_cosine_between_walls(summary, tmp_path):
    spec = """
    model:
      kind: pde
      species:
        u: {rate: -sin(t)*cos(x)}
    space: {size: [pi], cells: [100]}
    start: {densities: {u: 2 + cos(x)}}
    time: {end: 20*pi, method: rk4, step: pi/50}
    analysis: {redistribution: {ranges: [0.5], duration: 3}}
    """
    summary(spec)
    x, density = profile(tmp_path, "u", 0)
    np.testing.assert_allclose(density, 2 + np.exp(-1.5) * np.cos(x), rtol=1e-4)
