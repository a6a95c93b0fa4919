"""Work against precision: the time to an answer that is good to 1e-3, on one thread.

    python -m experiments.benchmarks.precision [PROBLEM...]

gives the solver's own errors and times alone, which is quick.
"""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import spatialeco
from experiments.benchmarks.harness import Row, Timing, listed
from experiments.benchmarks.pde import predator_prey
from experiments.benchmarks.stiff_models import PROBLEMS, Problem
from experiments.benchmarks.stiff_peers import OUTPUTS, Run, bdf, error, etdrk4, lsoda, reference
from spatialeco.numerics import Floats
from spatialeco.solvers import RunFailure, make_solver
from spatialeco.spec import SpecError

ACCURACY = 1e-3
_TOLERANCES = [10 ** (-half / 2) for half in range(2, 19)]
_FLOORS = (1, 1e-4)  # a peer's absolute tolerance over its relative one, in each population's size
_ROUNDS = 5


@dataclass(frozen=True)
class Trial:
    """One solver at one setting. `prepare` does all that is not timed, such as compiling."""

    setting: str
    prepare: Callable[[], Run]
    error: float
    seconds: float


def _timed(run: Run) -> tuple[Floats, float]:
    began = time.process_time()
    return run(), time.process_time() - began


def _ours(written: dict[str, Any], **options: object) -> Run:
    spec = spatialeco.load(written, {f"time.{key}": value for key, value in options.items()})
    solver = make_solver(spec, 1)
    solver.start()
    if "step" not in options:
        solver.control.compile_ahead()

    def run() -> Floats:
        solver.advance(written["time"]["end"])
        return np.array(list(solver.fields().values()))

    return run


def _trial(setting: str, prepare: Callable[[], Run], exact: Floats) -> Trial:
    state, seconds = _timed(prepare())
    return Trial(setting, prepare, error(state, exact), seconds)


def _default(written: dict[str, Any], exact: Floats) -> Trial:
    return _trial("default", partial(_ours, written), exact)


def _ladder(
    settings: Iterable[tuple[str, Callable[[], Run]]], exact: Floats, down_to: float
) -> list[Trial]:
    """Ever tighter settings, until one has at most this error or is slow. Failures are left out."""
    trials = []
    for setting, prepare in settings:
        with contextlib.suppress(RunFailure, SpecError):
            trials.append(_trial(setting, prepare, exact))
            slow = trials[-1].seconds > (5 if trials[-1].error <= ACCURACY else 120)
            if trials[-1].error <= down_to or slow:
                break
    return trials


def _own_ladder(problem: Problem, exact: Floats) -> list[Trial]:
    settings = [
        (f"{tol:.0e}", partial(_ours, problem.written, tolerance=tol)) for tol in _TOLERANCES
    ]
    return _ladder(settings, exact, ACCURACY / 20)


def _peer_ladders(problem: Problem, exact: Floats) -> dict[str, list[Trial]]:
    """Of a peer's ladders, the one that is accurate soonest."""
    if exact.ndim == 3:
        steps = (16 * 2 ** (-k / 4) for k in range(24))
        settings = [(f"step {step:.3g}", partial(etdrk4, problem, step)) for step in steps]
        return {"ETDRK4": _ladder(settings, exact, ACCURACY / 10)}
    ladders, sizes = {}, abs(exact).max(axis=1)
    for label, peer in {"LSODA": lsoda, "BDF": bdf}.items():
        tried = [
            _ladder(
                [(f"rtol {t:.0e}", partial(peer, problem, t, floor * sizes)) for t in _TOLERANCES],
                exact,
                ACCURACY / 10,
            )
            for floor in _FLOORS
        ]
        ladders[label] = min(tried, key=lambda trials: _best(trials, ACCURACY).seconds)
    return ladders


def _best(trials: list[Trial], accuracy: float) -> Trial:
    """The quickest that is accurate enough, or else the most accurate."""
    return min(trials, key=lambda trial: (max(trial.error, accuracy), trial.seconds))


def _race(trials: dict[str, Trial]) -> dict[str, Timing]:
    rounds = [[_timed(each.prepare())[1] for each in trials.values()] for _ in range(_ROUNDS)]
    return dict(zip(trials, map(Timing, zip(*rounds, strict=True)), strict=True))


def _facts(trials: dict[str, Trial]) -> str:
    return ", ".join(f"{key} {each.error:.1e} ({each.setting})" for key, each in trials.items())


def _stiff_rows() -> Iterator[Row]:
    figure = Figure(figsize=(12, 7), layout="constrained")
    lines = {}
    for index, (name, problem) in enumerate(PROBLEMS.items(), 1):
        exact = reference(name)
        default, peers = _default(problem.written, exact), _peer_ladders(problem, exact)
        own = _own_ladder(problem, exact)
        chosen = {"spatialeco": _best([default, *own], ACCURACY), "its default": default}
        chosen |= {label: _best(trials, ACCURACY) for label, trials in peers.items()}
        timings = _race(chosen)
        rival = min(peers, key=lambda k: (max(chosen[k].error, ACCURACY), timings[k].median))
        ratio, detail = timings[rival] / timings["spatialeco"], listed(timings)
        yield Row(problem.title, ratio, f"times as fast as {rival}", at_least=2, detail=detail)
        ratio = timings[rival] / timings["its default"]
        yield Row("The same, by default", ratio, f"times as fast as {rival}")
        unit = "error by default"
        yield Row("The same", default.error, unit, at_most=ACCURACY, detail=_facts(chosen))
        axes = figure.add_subplot(2, 3, index, xlabel="seconds", ylabel="error at the end")
        for label, trials in ({"spatialeco": own} | peers).items():
            points = [(each.seconds, each.error) for each in trials if each.error < 1]
            colour = {"spatialeco": "C0", "LSODA": "C1", "BDF": "C2", "ETDRK4": "C4"}[label]
            axes.loglog(*np.reshape(points, (-1, 2)).T, "o-", color=colour, ms=4, label=label)
        axes.loglog(default.seconds, default.error, "k*", ms=11, label="spatialeco by default")
        axes.axhline(ACCURACY, color="0.6", linestyle=":")
        axes.set_title(problem.title, fontsize="medium")
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        lines |= {line.get_label(): line for line in axes.lines[:-1]}
    figure.legend(lines.values(), lines, loc="lower right", bbox_to_anchor=(0.9, 0.15))
    figure.savefig(OUTPUTS / "work_precision.png", dpi=120)


def _cycling(cells: list[int], end: float) -> dict[str, Any]:
    """Predators and prey on cells so wide that diffusion does not bound the step."""
    written = predator_prey(cells) | {"time": {"end": end}}
    written["start"] = {"densities": {"r": "0.3 + 0.1*cos(pi*x/48)" if cells else 0.4, "p": 2}}
    if not cells:
        return {key: value for key, value in written.items() if key != "space"}
    written["space"]["size"] = [3 * count for count in cells]
    return written


def _smooth_rows() -> Iterator[Row]:
    cases = {
        "without space": ([], 2000),
        "2,048 cells": ([2048], 200),
        "128 × 128": ([128] * 2, 100),
    }
    for title, (cells, end) in cases.items():
        written = _cycling(cells, end)
        exact = _ours(written, method="rk4", step=0.005 if cells else 0.0005)()
        chosen = {"default": _default(written, exact)}
        for method in ("heun", "rk4"):
            steps = (end / math.ceil(end * 2 ** (k / 4)) for k in range(32))
            fixed = [
                (f"step {h:.3g}", partial(_ours, written, method=method, step=h)) for h in steps
            ]
            chosen[method] = _ladder(fixed, exact, chosen["default"].error)[-1]
        timings = _race(chosen)
        accurate = [key for key in ("heun", "rk4") if chosen[key].error <= chosen["default"].error]
        rival = min(accurate or ["rk4"], key=lambda key: timings[key].median)
        yield Row(
            f"Predator-prey cycles, not stiff, {title}",
            timings["default"] / timings[rival],
            f"times the cost of {rival} at its best step",
            at_most=1.3,
            detail=f"{listed(timings)}; errors: {_facts(chosen)}",
        )


def rows() -> Iterator[Row]:
    """Also draws error against time, in outputs/benchmarks/work_precision.png."""
    with threadpool_limits(1):
        yield from _stiff_rows()
        yield from _smooth_rows()


def main(names: list[str]) -> None:
    for name in names or PROBLEMS:
        exact, problem = reference(name), PROBLEMS[name]
        for trial in (_default(problem.written, exact), *_own_ladder(problem, exact)):
            print(
                f"{name} {trial.setting}: error {trial.error:.1e}, {trial.seconds:.3g} s",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
