import numpy as np
import pytest

from spatialeco.model import Model
from spatialeco.model.seasons import Season
from spatialeco.numerics import Undefined


@pytest.fixture
def season(load):
    def season(growth, period=None, pulses=None, kind="pde"):
        model = {"kind": kind, "species": {"n": {"growth": growth}}, "pulses": pulses}
        spec = load({"model": model, "start": {"densities": {"n": 1}}, "time": {"end": 30}})
        return Season(Model(spec), period)

    return season


def test_a_season_is_cut_at_its_jumps(season):
    times = season("where(mod(t, 365) < 100.3, 1 - n, -2)", 365).stretches()
    assert times == pytest.approx([0, 100.3, 365], abs=1e-9)


def test_a_brief_season_is_not_stepped_over(season):
    times = season("exp(-((mod(t, 1) - 0.37)/0.002)^2) - n", 1).stretches()
    assert np.count_nonzero(abs(times - 0.37) < 0.004) >= 6


def test_pulses_share_a_period(season):
    pulses = [{"every": 2, "first": 7.5, "set": {"n": "n/2"}}, {"every": 3, "set": {"n": "2*n"}}]
    found = season("1 - n", pulses=[*pulses, {"at": 1, "set": {"n": "n + 1"}}])
    assert found.stretches().tolist() == [12, 13.5, 15, 15.5, 17.5, 18]
    assert [len(found.pulses_at(time)) for time in found.stretches()] == [0, 1, 1, 1, 1, 1]


def test_a_rounded_period_will_do(season):
    assert season("sin(t) - n", 6.283).period == 6.283


@pytest.mark.parametrize(
    ("growth", "period", "kind", "words"),
    [
        ("sin(t) - n", None, "pde", "give its period as 'season'"),
        ("sin(t) - n", 1, "pde", "differs from one 'season' of 1"),
        ("sin(2*pi*t) - 1e-5*t - n", 1, "pde", "differs"),
        ("(t < 500) + sin(2*pi*t) - n", 1, "pde", "differs"),
        ("2 + mod(t, 3)", 2, "cml", "differs"),
        ("2 + mod(t, 3)", 1.5, "cml", "whole number"),
    ],
)
def test_what_does_not_repeat_is_refused(season, growth, period, kind, words):
    with pytest.raises(Undefined, match=words):
        season(growth, period, kind=kind)
