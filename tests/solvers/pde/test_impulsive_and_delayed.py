"""Pulses and delays against exact solutions, and against the method of steps in SciPy."""

import bisect
import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from spatialeco.solvers import RunFailure, make_solver

STEPPING = [{}, {"method": "rk4", "step": 0.013}]  # a step that divides no lag or period


def written(species, start, end, pulses=None, time=None, **rest):
    model = {"kind": "pde", "species": species} | ({"pulses": pulses} if pulses else {})
    time = {"end": end} | (time or {})
    return {"model": model, "start": {"densities": start}, "time": time} | rest


def final(spec, stops=(), threads=1):
    """The fields at the end. At each stop the run goes on from a snapshot."""
    solver = make_solver(spec, threads)
    solver.start()
    for time in sorted([0, *stops, spec.time.end]):
        solver.advance(time)
        if time == 0 and spec.start.spin_up:
            solver.split()
        if time in stops:
            state = {key: np.array(value) for key, value in solver.snapshot().items()}
            solver.close()
            (solver := make_solver(spec, threads)).restore(time, state)
    solver.close()
    return np.array(list(solver.fields().values()))


def by_steps(rates, start, end, longest, jumps=None):
    """`rates` and each of `jumps`, by time, take (t, u, past). No lag is below `longest`."""
    jumps, starts, pieces = jumps or {}, [], []

    def past(t):  # just before any jump
        return pieces[bisect.bisect_left(starts, t) - 1](t) if t > 0 and pieces else start

    u, times = start, sorted({*np.arange(0, end, longest).round(12), *jumps, end})
    for low, high in zip(times, [*times[1:], None], strict=True):
        u = jumps[low](low, u, past) if low in jumps else u
        if high is not None:
            options = {"rtol": 1e-9, "atol": 1e-30, "dense_output": True, "args": (past,)}
            piece = solve_ivp(rates, (low, high), u, "DOP853", **options)
            starts, pieces, u = [*starts, low], [*pieces, piece.sol], piece.y[:, -1]
    return u


def close(found, exact, part=1e-3):
    exact = np.reshape(exact, found.shape)
    for ours, theirs in zip(found, exact, strict=True):
        assert np.max(abs(ours - theirs)) <= part * np.max(abs(theirs))


def laplacian(cells, width, side=1):
    matrix = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
    matrix[[0, -1], [0, -1]] += side
    return matrix / width**2


@pytest.mark.parametrize("time", STEPPING)
def test_frames_at_pulses_show_the_state_after_them(run, arrays, time):
    """3*0.3 is a little below 0.9, and 3*0.1 a little above 0.3."""
    pulses = [{"every": 0.1, "first": 0, "set": {"n": "n/2"}}]
    spec = written(
        {"n": {"growth": 7}}, {"n": 1}, 3.3, pulses, time, record={"means": {"every": 0.3}}
    )
    tenths = 3 * np.arange(12)
    exact = np.exp(0.7 * tenths) / 2.0 ** (tenths + 1)
    np.testing.assert_allclose(arrays(run(spec))["means/n"], exact, rtol=1e-3)


def test_a_pulse_brings_a_population_back_from_nothing(load):
    pulses = [{"at": 1, "set": {"n": 0}}, {"at": 50, "set": {"n": 1e-40}}]
    found = final(load(written({"n": {"growth": "1 - n"}}, {"n": 1}, 142, pulses)))
    close(found, 1 / (1 + 1e40 * math.exp(-92)))


def test_a_cull_of_more_than_there_are_ends_the_run(load):
    pulses = [{"at": 2.5, "set": {"n": "n - 2"}}]
    with pytest.raises(RunFailure, match=r"negative .* t = 2.5, in a pulse"):
        final(load(written({"n": {"growth": "1 - n"}}, {"n": 1}, 3, pulses)))


@pytest.mark.parametrize("time", [{}, {"method": "crank_nicolson", "step": 0.003}])
def test_stocking_one_site_of_a_diffusing_population(load, time):
    pulses = [{"every": 0.5, "last": 1.5, "set": {"n": "n + 5*(x < 1) - 0.1*n*mean(n)"}}]
    species, space = {"n": {"growth": -0.2, "diffusion": 2}}, {"size": 8, "cells": 64}
    x, n = (np.arange(64) + 0.5) / 8, np.zeros(64)
    onwards = expm(0.5 * (2 * laplacian(64, 1 / 8) - 0.2 * np.eye(64)))
    for _ in range(3):
        n = onwards @ (n + 5 * (x < 1) - 0.1 * n * n.mean())
    close(final(load(written(species, {"n": 0}, 2, pulses, time, space=space))), n)


@pytest.mark.parametrize(("lag", "time"), [(0.002, {}), *product([0.3, 1, 20], STEPPING)])
def test_a_linear_delay_against_its_polynomials(load, time, lag):
    terms = range(min(int(3 / lag) + 2, 60))
    exact = math.fsum((-1) ** k * (3 - (k - 1) * lag) ** k / math.factorial(k) for k in terms)
    spec = written({"n": {"rate": f"-delayed(n, {lag})"}}, {"n": 1}, 3, time=time)
    assert final(load(spec))[0] == pytest.approx(exact, abs=1e-3 * min(abs(exact), 1))


@pytest.mark.parametrize(("r", "unit", "size"), [(1.8, 1, 1), (3.5, 1e-5, 1e9), (1.6, 1e4, 1e-9)])
def test_hutchinsons_cycles_in_any_units(load, r, unit, size):
    """At r = 3.5 the troughs are below 1e-9."""
    species = {"n": {"growth": f"{r / unit}*(1 - delayed(n, {unit})/{size})"}}
    exact = by_steps(lambda t, n, past: r * n * (1 - past(t - 1)), np.array([0.5]), 40, 1)
    close(final(load(written(species, {"n": size / 2}, 40 * unit))) / size, exact, 3e-3)


@pytest.mark.parametrize("time", STEPPING)
def test_a_pulse_comes_back_after_the_lag_and_may_look_back_itself(load, time):
    pulses = [{"every": 1, "set": {"n": "n + 0.5*delayed(n, 1) + delayed(n, 0.25)"}}]
    species = {"n": {"rate": "delayed(n*(1 + sin(3*t)), 0.75) - n^2"}}
    exact = by_steps(
        lambda t, n, past: past(t - 0.75) * (1 + np.sin(3 * (t - 0.75))) - n**2,
        np.array([0.1]),
        5.5,
        0.25,
        dict.fromkeys(range(1, 6), lambda t, n, past: n + 0.5 * past(t - 1) + past(t - 0.25)),
    )
    close(final(load(written(species, {"n": 0.1}, 5.5, pulses, time))), exact)


@pytest.mark.parametrize("diffusion", [0.05, 30])
def test_delayed_growth_and_movement_between_held_sides(load, diffusion):
    n = {"rate": "2*n*(1 - delayed(n, 1)) + 0.01*lap(delayed(n, 0.5))", "diffusion": diffusion}
    space = {"size": 20, "cells": 40, "boundary": 0.3}
    matrix, x = laplacian(40, 0.5, -1), (np.arange(40) + 0.5) / 2
    sides = 0.6 / 0.25 * np.isin(np.arange(40), [0, 39])

    def rates(t, u, past):
        moved = matrix @ (diffusion * u + 0.01 * past(t - 0.5)) + (diffusion + 0.01) * sides
        return 2 * u * (1 - past(t - 1)) + moved

    found = final(load(written({"n": n}, {"n": "0.1 + x/20"}, 6, space=space)))
    close(found, by_steps(rates, 0.1 + x / 20, 6, 0.5))


def test_a_stiff_reaction_beside_a_delay(load):
    species = {"n": {"growth": "1.8*(1 - crowd)"}, "crowd": {"rate": "1e7*(delayed(n, 1) - crowd)"}}
    exact = by_steps(lambda t, n, past: 1.8 * n * (1 - past(t - 1)), np.array([0.5]), 12, 1)
    close(final(load(written(species, {"n": 0.5, "crowd": 0.5}, 12)))[:1], exact)


def competing(time):
    types = {"a": {"share": 0.75}, "b": {}}
    species = {"n": {"growth": "2*(1 - delayed(n, 0.75))", "diffusion": 0.1, "types": types}}
    pulses = [{"every": 1, "first": -2, "set": {"n": "n*exp(-0.3*delayed(n, 1.5))"}}]
    spec = written(species, {"n": 0.4}, 4.5, pulses, time, space={"size": [6, 4], "cells": [6, 4]})
    spec["start"]["spin_up"] = 3
    return spec


@pytest.mark.parametrize("time", STEPPING)
def test_the_past_of_a_spin_up_is_divided_among_types(load, time):
    exact = by_steps(
        lambda t, n, past: 2 * n * (1 - past(t - 0.75)),
        np.array([0.4]),
        7.5,
        0.25,
        dict.fromkeys(range(1, 8), lambda t, n, past: n * np.exp(-0.3 * past(t - 1.5))),
    )
    close(final(load(competing(time)))[:, 0, 0], np.array([0.75, 0.25]) * exact)


@pytest.mark.parametrize("time", STEPPING)
def test_resumes_and_threads_change_no_bit(load, time):
    spec = load(competing(time), {"start.densities.n": "0.4 + 0.1*random()"})
    assert (final(spec) == final(spec, [-2, -0.3, 0.75, 1, 2.6], threads=2)).all()


def test_a_rare_type_is_rescaled_with_its_past(run, arrays):
    """b' = e^g g b(t - 1) grows at the rate g, here by a factor of e^200."""
    types = {"a": {"rate": 0}, "b": {"rate": "2*exp(2)*delayed(b, 1)"}}
    spec = written({"n": {"types": types}}, {"n": 1}, 100, analysis={"invasion": {}})
    found = arrays(run(spec))
    times, logs = found["invasion/time"], found["invasion/b"]
    half = len(times) // 2
    assert (logs[-1] - logs[half]) / (times[-1] - times[half]) == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("kind", ["pde", "cml"])
def test_a_pulse_that_looks_back_at_another_sees_what_that_one_saw(load, kind):
    """Whatever the round-off in t - lag."""
    every = 0.1 if kind == "pde" else 1
    pulses = [{"every": every, "set": {"n": f"n + delayed(n, {every})"}}]
    spec = written({"n": {"growth": int(kind == "cml")}}, {"n": 1}, 40 * every, pulses)
    before, n = 1, 1
    for _ in range(40):
        before, n = n, n + before
    assert final(load(spec, {"model.kind": kind}))[0] == pytest.approx(n, rel=1e-9)
