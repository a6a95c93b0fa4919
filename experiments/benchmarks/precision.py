"""The time to an answer on one thread, against peers with the same error.

    python -m experiments.benchmarks.precision [PROBLEM...]

gives the solver's own errors and times alone, which is quick.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from experiments.benchmarks.diffrax_peer import INSTALLED, Diffrax
from experiments.benchmarks.harness import OUTPUTS, Row, attempt, size
from experiments.benchmarks.stiff_models import PROBLEMS, SMOOTH
from experiments.benchmarks.stiff_peers import bdf, etdrk4, lsoda, reference
from experiments.benchmarks.trials import (
    ACCURACY,
    FINEST,
    TOLERANCES,
    Contest,
    Ladder,
    Solve,
    Trial,
    decided,
    ours,
    own_ladder,
    patience_after,
    solving,
)
from spatialeco.numerics import Floats

_FLOORS = (1, 1e-4)  # a peer's absolute tolerance over its relative one, in each population's size
_PEERS = ("spatialeco", "LSODA", "BDF", "ETDRK4", "diffrax Kvaerno5", "diffrax Tsit5")
_curves: dict[str, tuple[Trial, Mapping[str, Ladder]]] = {}


def _sizes(exact: Floats) -> Floats:
    return abs(exact).reshape(len(exact), -1).max(axis=1)


def _stiff_peers(name: str, exact: Floats, goal: float, diffrax: Diffrax) -> dict[str, Ladder]:
    """The likely winner goes first, since it sets how long the others are waited for."""
    problem, floors, goals = PROBLEMS[name], _sizes(exact), (ACCURACY, goal)
    peers: dict[str, Ladder] = {}

    def climbed(at: Callable[[float], Solve], rivals: dict[str, Ladder], skip: int = 0) -> Ladder:
        wait = patience_after(rivals, goal)
        return Ladder.climbed("rtol", TOLERANCES[skip:], at, exact, goals, wait)

    if exact.ndim == 3:
        steps = (16 * 2 ** (-k / 2) for k in range(12))
        at = partial(solving, etdrk4, problem)
        peers["ETDRK4"] = Ladder.climbed("step", steps, at, exact, goals, 30)
    else:
        tried: dict[str, Ladder] = {}
        for share in _FLOORS:
            tried[f"{share}"] = climbed(
                partial(solving, lsoda, problem, floors=share * floors), tried
            )
        peers["LSODA"] = Ladder([t for each in tried.values() for t in each.trials])
        floors = floors * float(min(tried, key=lambda share: tried[share].seconds(ACCURACY)))
        peers["BDF"] = climbed(partial(solving, bdf, problem, floors=floors), peers)
    if INSTALLED:
        method = "Tsit5" if exact.ndim == 3 else "Kvaerno5"
        at = partial(diffrax.solving, name, method, floors=floors)
        peers[f"diffrax {method}"] = climbed(at, peers, skip=2 * (len(exact) > 1))
    return peers


def _stiff(name: str) -> Iterator[Row]:
    problem, exact = PROBLEMS[name], reference(name)
    default = Trial.of("default", ours(problem.written), exact)
    assert default.error <= ACCURACY, f"the default errs by {default.error:.1e}"
    own, goal = own_ladder(problem.written, exact), max(default.error, FINEST)
    tuned = Ladder([default, *own.trials]).best(ACCURACY) or default
    with Diffrax() as diffrax:
        peers = _stiff_peers(name, exact, goal, diffrax)
        _curves[name] = default, {"spatialeco": own} | peers
        yield from decided(
            Contest(f"**{problem.title}**: by default, at equal error", default, peers, goal),
            Contest("Each tuned to an error of 1e-3", tuned, peers, ACCURACY, at_least=2),
            Contest("The default, against a peer tuned to 1e-3", default, peers, ACCURACY),
        )


def _smooth(name: str, diffrax: Diffrax) -> Iterator[Row]:
    problem = SMOOTH[name]
    written, end, spatial = problem.written, problem.end, "space" in problem.written
    exact, _ = ours(written, method="rk4", step=0.005 if spatial else 0.0005)(0)
    default = Trial.of("default", ours(written), exact)
    contests = []
    if INSTALLED:
        peers: dict[str, Ladder] = {}
        goal, floors = max(default.error, 1e-9), 1e-4 * _sizes(exact)
        for method in ("Tsit5",) if spatial else ("Tsit5", "Dopri8"):
            at, wait = (
                partial(diffrax.solving, name, method, floors=floors),
                patience_after(peers, goal),
            )
            peers[f"diffrax {method}"] = Ladder.climbed(
                "rtol", TOLERANCES[6:], at, exact, [goal], wait
            )
        contests.append(
            Contest(f"**{problem.title}**: by default, at equal error", default, peers, goal)
        )

    def given(step: float) -> Solve:
        return ours(written, method="rk4", step=end / math.ceil(end / step))

    steps = (2 ** (-k / 2) for k in range(2, 20))
    fixed = {"its own `rk4`": Ladder.climbed("step", steps, given, exact, [default.error])}
    work = "Against" if contests else f"**{problem.title}**: against"
    work += " the best given step, found with the answer in hand"
    # A cost of 1.3 times at most.
    yield from decided(*contests, Contest(work, default, fixed, default.error, at_least=0.77))


def _draw() -> None:
    figure, lines = Figure(figsize=(12, 7), layout="constrained"), {}
    for index, (name, (default, ladders)) in enumerate(_curves.items(), 1):
        axes = figure.add_subplot(2, 3, index, xlabel="seconds", ylabel="error at the end")
        for label, ladder in ladders.items():
            if points := [(each.seconds, each.error) for each in ladder.trials if each.error < 1]:
                colour = f"C{_PEERS.index(label)}"
                axes.loglog(*np.transpose(points), "o", color=colour, ms=4, label=label)
        axes.loglog(default.seconds, default.error, "k*", ms=11, label="spatialeco by default")
        axes.axhline(ACCURACY, color="0.6", linestyle=":")
        axes.set_title(PROBLEMS[name].title, fontsize="medium")
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        lines |= {line.get_label(): line for line in axes.lines[:-1]}
    figure.legend(lines.values(), lines, loc="lower right", bbox_to_anchor=(0.9, 0.15))
    figure.savefig(OUTPUTS / size("work_precision.png", "smoke.png"), dpi=120)


def rows() -> Iterator[Row]:
    """Also draws error against time, in outputs/benchmarks/work_precision.png."""
    if not INSTALLED:
        yield Row("diffrax", None, "not measured: it is not installed")
    with threadpool_limits(1):
        for name in PROBLEMS:
            yield from attempt(_stiff, name)
        _draw()
        with Diffrax() as diffrax:
            for name in SMOOTH:
                yield from attempt(_smooth, name, diffrax)


def main(names: list[str]) -> None:
    for name in names or PROBLEMS:
        exact, written = reference(name), PROBLEMS[name].written
        default = Trial.of("default", ours(written), exact)
        for trial in (default, *own_ladder(written, exact, ACCURACY / 20).trials):
            print(
                f"{name} {trial.setting}: error {trial.error:.1e}, {trial.seconds:.3g} s",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
