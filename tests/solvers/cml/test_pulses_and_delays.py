import math

import numpy as np
import pytest

from spatialeco.model.start import start_blocks
from spatialeco.solvers import RunFailure, make_solver
from spatialeco.solvers.cml import solver as solver_module
from spatialeco.spec import InputError

HARVESTED = """
    model:
      kind: cml
      parameters: {r: 0.7, lag: 2}
      species:
        n:
          growth: exp(r*(1 - delayed(n, lag)) + 0.01*delayed(t*delayed(n, 1), 2))
          dispersal: {fraction: 0.4, kernel: square, range: 1}
          types: {a: {share: 0.75}, b: {parameters: {r: 0.9}}}
      pulses:
        - {every: 3, first: -6, set: {n: "n*exp(-0.2*delayed(n, 3) - 0.1*delayed(n, 4))"}}
        - {at: [-5, 0, 9], set: {b: b + 0.1*mean(a)}}
    space: {size: [11, 6], boundary: periodic}
    start: {densities: {n: random()}, spin_up: 6}
    time: {end: 20}
"""


def by_hand(start, disperses_first):
    """HARVESTED with every generation kept, by the name of the generation."""

    def dispersed(u):
        around = sum(np.roll(u, (dy, dx), (1, 2)) for dy in (-1, 0, 1) for dx in (-1, 0, 1))
        return 0.6 * u + 0.4 * around / 9

    u, seen, census = np.array([start, 0 * start]), {}, {}
    for t in range(-6, 21):
        if t == 0:
            u = np.array([0.75 * u[0], 0.25 * u[0]])
        census[t] = u.sum(0)
        if t % 3 == 0:
            u = u * np.exp(-0.2 * census.get(t - 3, start) - 0.1 * census.get(t - 4, start))
        if t in (0, 9):
            u[1] += 0.1 * u[0].mean()
        if t == 20:
            return u
        u = dispersed(u) if disperses_first else u
        seen[t] = u.sum(0)
        r = np.array([0.7, 0.9])[:, None, None]
        u = u * np.exp(r * (1 - seen.get(t - 2, start)) + 0.01 * (t - 2) * seen.get(t - 3, start))
        u = u if disperses_first else dispersed(u)


def finished(spec, threads=1, resumes=()):
    solver = make_solver(spec, threads)
    solver.start()
    for time in sorted([0, *resumes, 20]):
        solver.advance(time)
        if time == 0:
            solver.split()
        if time in resumes:
            state = {key: np.array(value) for key, value in solver.snapshot().items()}
            solver.close()
            (solver := make_solver(spec, threads)).restore(time, state)
    solver.close()
    return np.array(list(solver.fields().values()))


@pytest.mark.parametrize("order", [["disperse", "grow"], ["grow", "disperse"]])
def test_against_a_plain_loop_that_keeps_every_generation(load, order):
    spec = load(HARVESTED, {"model.order": order})
    start = next(start_blocks(spec))[1]["a"]
    np.testing.assert_allclose(finished(spec), by_hand(start, order[0] == "disperse"), rtol=1e-12)


def test_threads_and_resumes_change_no_bit(load, monkeypatch):
    monkeypatch.setattr(solver_module, "_THREAD_VALUES", 1)
    spec = load(HARVESTED)
    assert (finished(spec) == finished(spec, 3, [-4, -3, 2, 5.5, 9, 10])).all()


def delayed_ricker(**rest):
    n = {"growth": "exp(r*(1 - delayed(n, lag)))"}
    model = {"kind": "cml", "parameters": {"r": 0.9, "lag": 1}, "species": {"n": n}}
    return {"model": model, "start": {"densities": {"n": 0.5}}, "time": {"end": 30}} | rest


@pytest.mark.parametrize("lag", [0, 1, 50])
def test_a_plain_map(run, arrays, lag):
    n = [0.5] * (lag + 1)
    for _ in range(30):
        n.append(n[-1] * math.exp(0.9 * (1 - n[-1 - lag])))
    found = arrays(
        run(delayed_ricker(record={"means": {"every": 1}}), {"model.parameters.lag": lag})
    )
    np.testing.assert_allclose(found["means/n"], n[lag:], rtol=1e-12)


def test_the_history_is_counted_before_the_run(run):
    with pytest.raises(InputError, match="memory"):
        run(delayed_ricker(), {"model.parameters.lag": 1e13})


def test_a_harvest_of_more_than_there_are_ends_the_run(run):
    with pytest.raises(RunFailure, match=r"'n' turned negative .* t = 4, in a pulse; write max"):
        run(delayed_ricker(), {"model.pulses": [{"at": 4, "set": {"n": "n - 9"}}]})


def test_a_rare_type_is_rescaled_with_its_history_and_with_those_that_pulses_make_of_it(
    run, arrays
):
    """Rare b obeys b(t + 1) = b(t) + b(t - 1), and rare c is set to b in every generation."""
    types = {"a": {"next": "a"}, "b": {"next": "b + delayed(b, 1)"}, "c": {"next": 0}}
    pulses = [{"every": 1, "set": {"c": "b"}}]
    spec = {
        "model": {"kind": "cml", "species": {"n": {"types": types}}, "pulses": pulses},
        "start": {"densities": {"n": 1}},
        "time": {"end": 600},
        "analysis": {"invasion": {}},
    }
    found, fibonacci = arrays(run(spec)), [1, 1]
    for _ in range(600):
        fibonacci.append(sum(fibonacci[-2:]))
    for label in "bc":
        assert found[f"invasion/{label}"][-1] == pytest.approx(math.log(fibonacci[-1]), rel=1e-12)
