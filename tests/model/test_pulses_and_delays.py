import math

import numpy as np
import pytest

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.delays import Delay
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.pulses import next_pulse, pulsed
from spatialeco.spec import SpecError

TYPES = {"growth": 0, "types": {"a": {"share": 0.75}, "b": {"parameters": {"h": 0.1}}}}
LAGGED = {"growth": "1 - delayed(n, T)"}
WAVE = {"densities": {"n": 1}, "pattern": "limit_cycle_wave"}
RING = {"size": 4, "cells": 4, "boundary": "periodic"}


def written(pulses=None, n=None, kind="pde", **rest):
    model = {"kind": kind, "parameters": {"h": 0.5, "T": 2}, "species": {"n": n or {"growth": 1}}}
    common = {"start": {"densities": {"n": 1}}, "time": {"end": 10}}
    return {"model": model | ({"pulses": pulses} if pulses else {})} | common | rest


def times(pulses, after, count):
    return [after := next_pulse(pulses, after) for _ in range(count)]


def test_times_do_not_drift_and_follow_parameters(load):
    tenths = Model(load(written([{"every": 0.1, "set": {"n": 1}}]))).pulses
    assert times(tenths, -math.inf, 3000) == [k / 10 for k in range(1, 3001)]
    entries = [
        {"every": "T", "first": "-T", "last": "T", "set": {"n": 1}},
        {"at": [5, "T/4"], "set": {"n": 1}},
    ]
    model = Model(load(written(entries)))
    assert times(model.pulses, -9, 6) == [-2, 0, 0.5, 2, 5, math.inf]
    assert times(model.with_parameters({"T": 1}).pulses, -9, 5) == [-1, 0, 0.25, 1, 5]


def test_a_pulse_sees_the_state_before_and_those_of_one_time_act_in_order(load):
    spec = written(
        [{"every": 0.1, "set": {"n": "m", "m": "n"}}, {"at": 0.3, "set": {"n": "10*n + t"}}]
    )
    spec["model"]["species"]["m"] = {"rate": 0}
    spec["start"]["densities"]["m"] = 0
    model, fields = Model(load(spec)), {"n": np.array(1.0), "m": np.array(2.0)}
    assert pulsed(model, 0.3, fields, None) == {"n": 20.3, "m": 1}
    assert pulsed(model, 0.35, fields, None) == {}


@pytest.mark.parametrize(
    ("change", "options", "a", "b"),
    [
        ("n*(1 - h)", {}, [0.5, 0, 0, 1], [2.7, 0, 0.9, 0]),
        ("n + 4", {}, [2, 3, 0, 6], [6, 1, 5, 0]),
        ("n + 4", {"alone": True}, [2, 4, 0, 6], [6, 0, 5, 0]),
        ("min(n, 2)", {}, [0.5, 0, 0, 2], [1.5, 0, 1, 0]),
        ("mean(2*n)", {}, [1.5] * 4, [2] * 4),
        ("convolve(n, distance == 1)", {}, [2, 1, 2, 1], [0, 4, 0, 4]),
    ],
)
def test_a_species_is_divided_among_its_types(load, change, options, a, b):
    n = TYPES | {"growth": "0*h"}
    model = Model(load(written([{"at": 1, "set": {"n": change}}], n, space=RING)))
    fields = {"a": np.array([1.0, 0, 0, 2]), "b": np.array([3.0, 0, 1, 0])}
    after = pulsed(model, 1, fields, None, **options)
    np.testing.assert_allclose([after["a"], after["b"]], [a, b], atol=1e-14)


def test_only_densities_need_a_history(load):
    n = {"growth": "delayed(t*n*delayed(n, 1), T) + delayed(n, 0) + delayed(h, 1)"}
    model = Model(load(written(n=n)))
    assert model.delays == [Delay("n", 2), Delay("n", 3)]
    grid = Discretisation(model)
    assert [(each.op, each.tree.name) for each in grid.auxiliaries.values()] == [
        ("delayed", "n")
    ] * 2
    values = grid.constants | {"n": 2, "t": 7, "@a0": 3, "@a1": 11}
    assert formula.evaluate(grid.slopes[0], values) == 2 * (5 * 3 * 11 + 2 + 0.5)


@pytest.mark.parametrize(
    ("spec", "place", "words"),
    [
        (written([{"set": {"n": 1}}]), "pulses.0", "'every'"),
        (written([{"at": 1, "every": 2, "set": {"n": 1}}]), "pulses.0.every", "drop"),
        (written([{"every": 0, "set": {"n": 1}}]), "pulses.0.every", "above 0"),
        (written([{"every": 1e-12, "set": {"n": 1}}]), "pulses.0.every", "limit"),
        (written([{"at": [1, 1], "set": {"n": 1}}]), "pulses.0.at.1", "twice"),
        (written([{"at": 1, "set": {"N": 1}}]), "pulses.0.set.N", "did you mean 'n'"),
        (written([{"at": 1, "set": {"n": "q"}}]), "pulses.0.set.n", "unknown name"),
        (written([{"at": 1, "set": {"n": "lap(n)"}}], space=RING), "set.n", "cannot be used"),
        (written([{"at": 1, "set": {"n": 1, "a": 1}}], TYPES | {"growth": "h"}), "set.a", "both"),
        (written([{"at": 1.5, "set": {"n": 1}}], kind="cml"), "pulses.0.at", "whole"),
        (written(n={"growth": "delayed(n, -T)"}), "n.growth", "at least 0"),
        (written(n={"growth": "delayed(n, t)"}), "n.growth", "of parameters"),
        (written(n={"growth": 1, "diffusion": "delayed(n, n)"}), "n.diffusion", "of parameters"),
        (written(n={"growth": "delayed(n, h)"}, kind="cml"), "n.growth", "whole"),
        (written(n=LAGGED, space=RING | {"frame_speed": 1}), "frame_speed", "same place"),
        (written(n=LAGGED, space=RING, start=WAVE), "start.pattern", "delayed()"),
        (written(n={"growth": "1 - n(t - T)"}), "n.growth", "delayed(n, lag)"),
    ],
)
def test_mistakes_are_located(load, spec, place, words):
    with pytest.raises(SpecError) as error:
        load(spec)
    assert f"{place}: " in str(error.value) and words in error.value.cause and error.value.line


def test_the_new_words_take_no_name_from_a_user(load):
    spec = written(n={"growth": "delayed*pulses - delayed(n, delayed)"})
    spec["model"]["parameters"] = {"delayed": 2, "pulses": 3}
    assert Model(load(spec)).delays == [Delay("n", 2)]


def test_pulses_that_may_surprise_are_warned_of(load):
    start = {"densities": {"n": 1}, "spin_up": 5}
    cases = {"first: -4": {"every": 2}, "never acts": {"at": [11]}}
    for words, when in cases.items():
        assert words in load(written([when | {"set": {"n": 1}}], start=start)).warnings()[0]
    assert not load(written([{"every": 2, "first": 2, "set": {"n": 1}}], start=start)).warnings()


def test_means_are_not_recorded_in_one_phase_of_the_pulses(load):
    spec = load(written([{"every": 1, "set": {"n": "n/2"}}], time={"end": 1e5}))
    phases = np.arange(1000) * spec.record.means.every % 1
    assert phases.mean() == pytest.approx(0.5, abs=0.02)
