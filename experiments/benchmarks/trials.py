"""Work against precision: finding each solver's quickest setting for an error, and timing those."""

import contextlib
import math
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

import spatialeco
from experiments.benchmarks.harness import Row, Samples, in_rounds
from spatialeco.numerics import Floats
from spatialeco.solvers import RunFailure, make_solver
from spatialeco.spec import SpecError

Run = Callable[[], Floats]  # gives the state at the end
# Gives that state and the processor's seconds. Raises `TooSlow` after so many seconds, if not 0.
Solve = Callable[[float], tuple[Floats, float]]

ACCURACY = 1e-3
FINEST = 1e-6  # no peer is asked for less error on a stiff model, whose reference cannot show it
TOLERANCES = [10 ** (-half / 2) for half in range(2, 27)]


class TooSlow(Exception):
    """A solver was stopped."""


def error(state: Floats, exact: Floats) -> float:
    """The largest, over each population's largest density at the end."""
    apart, sizes = (
        abs(each).reshape(len(exact), -1).max(axis=1) for each in (state - exact, exact)
    )
    return float(np.nan_to_num((apart / sizes).max(), nan=np.inf))


def _stop(*_: object) -> None:
    raise TooSlow


def solving(prepare: Callable[..., Run], *arguments: object, **options: object) -> Solve:
    """`prepare` does all that is not timed, such as compiling."""

    def solve(patience: float) -> tuple[Floats, float]:
        run = prepare(*arguments, **options)
        signal.signal(signal.SIGALRM, _stop)
        signal.setitimer(signal.ITIMER_REAL, patience)
        try:
            began = time.process_time()
            return run(), time.process_time() - began
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    return solve


def _own_run(written: Mapping[str, dict], **options: object) -> Run:
    spec = spatialeco.load(written, {f"time.{key}": value for key, value in options.items()})
    solver = make_solver(spec, 1)
    solver.start()
    if "step" not in options:
        solver.control.compile_ahead()

    def run() -> Floats:
        solver.advance(written["time"]["end"])
        return np.array(list(solver.fields().values()))

    return run


def ours(written: Mapping[str, dict], **options: object) -> Solve:
    """spatialeco's solver, with these keys under `time`. Nothing is recorded."""
    return solving(_own_run, written, **options)


@dataclass(frozen=True)
class Trial:
    """One solver at one setting."""

    setting: str
    solve: Solve
    error: float
    seconds: float

    @classmethod
    def of(cls, setting: str, solve: Solve, exact: Floats, patience: float = 0) -> "Trial":
        """Solve once."""
        state, seconds = solve(patience)
        return cls(setting, solve, error(state, exact), seconds)


@dataclass
class Ladder:
    """One solver at ever tighter settings."""

    trials: list[Trial] = field(default_factory=list)
    stopped_after: float = 0  # seconds, if the last setting was too slow

    @classmethod
    def climbed(
        cls,
        knob: str,
        values: Iterable[float],
        at: Callable[[float], Solve],
        exact: Floats,
        goals: Sequence[float],
        patience: float = 0,
    ) -> "Ladder":
        """Lower the `knob` through `values` until each goal for the error is met, or time is up.

        The gap between the last value that misses a goal and the first that meets it is then halved
        twice, so that no solver loses by the spacing of its values. Failures are left out.
        """
        ladder, errors = cls(), dict[float, float]()

        def error_at(value: float) -> float:
            if value not in errors:
                errors[value] = math.inf
                with contextlib.suppress(RunFailure, SpecError):
                    trial = Trial.of(f"{knob} {value:.3g}", at(value), exact, patience)
                    ladder.trials.append(trial)
                    errors[value] = trial.error
            return errors[value]

        try:
            values = list(values)
            for goal in sorted(goals, reverse=True):
                first = next((n for n, value in enumerate(values) if error_at(value) <= goal), 0)
                if first and ladder.seconds(goal) < (patience / 1.5 or math.inf):
                    loose, tight = values[first - 1 : first + 1]
                    for _ in range(2):
                        middle = math.sqrt(loose * tight)
                        loose, tight = (
                            (loose, middle) if error_at(middle) <= goal else (middle, tight)
                        )
        except TooSlow:
            ladder.stopped_after = patience
        return ladder

    def best(self, accuracy: float) -> Trial | None:
        """The quickest that is accurate enough."""
        enough = [trial for trial in self.trials if trial.error <= accuracy]
        return min(enough, key=lambda trial: trial.seconds, default=None)

    def seconds(self, accuracy: float) -> float:
        """Of the `best`, or infinity."""
        return best.seconds if (best := self.best(accuracy)) else math.inf


def own_ladder(written: Mapping[str, dict], exact: Floats, goal: float = ACCURACY) -> Ladder:
    """Of `time.tolerance`."""
    return Ladder.climbed(
        "tolerance", TOLERANCES, lambda t: ours(written, tolerance=t), exact, [goal]
    )


def patience_after(peers: Mapping[str, Ladder], accuracy: float) -> float:
    """A peer that takes three times as long as the best so far cannot change a figure."""
    best = min((ladder.seconds(accuracy) for ladder in peers.values()), default=math.inf)
    return 10.0 if math.isinf(best) else max(3 * best, 1.0)


@dataclass(frozen=True)
class Contest:
    """One of our trials against the best of some peers at an error."""

    work: str
    own: Trial
    peers: Mapping[str, Ladder]
    accuracy: float
    at_least: float | None = None

    @property
    def rivals(self) -> dict[str, Trial]:
        """The peers that came within half again of the quickest's time, and so are timed again."""
        least = min((ladder.seconds(self.accuracy) for ladder in self.peers.values()), default=0)
        found = {label: ladder.best(self.accuracy) for label, ladder in self.peers.items()}
        return {label: t for label, t in found.items() if t and t.seconds <= 1.5 * least}

    def _others(self) -> Iterator[str]:
        for label, ladder in self.peers.items():
            if label in self.rivals:
                continue
            if best := ladder.best(self.accuracy):
                yield f"{label} {best.seconds:.2g} s"
            elif ladder.stopped_after:
                yield f"{label} stopped at {ladder.stopped_after:.2g} s"
            else:
                yield f"{label} never that accurate"

    def row(self, times: Mapping[Trial, Samples]) -> Row:
        """From the times of its own trial and of its `rivals`."""
        shown = {"spatialeco": self.own} | self.rivals
        detail = "; ".join(
            f"{k} {times[t]} ({t.setting}, error {t.error:.1e})" for k, t in shown.items()
        )
        if others := ", ".join(self._others()):
            detail += f". Timed once: {others}"
        if not self.rivals:
            return Row(self.work, None, "no peer was that accurate", detail=detail)
        rival = min(self.rivals, key=lambda label: times[self.rivals[label]].median)
        ratio = times[self.rivals[rival]] / times[self.own]
        return Row(self.work, ratio, f"times as fast as {rival}", self.at_least, detail=detail)


def decided(*contests: Contest) -> Iterator[Row]:
    """Time all that the contests need in the same rounds."""
    trials = list(dict.fromkeys(t for c in contests for t in (c.own, *c.rivals.values())))
    found = in_rounds({str(n): partial(t.solve, 0) for n, t in enumerate(trials)}, 7).values()
    times = [Samples(tuple(seconds for _, seconds in rounds)) for rounds in found]
    return (contest.row(dict(zip(trials, times, strict=True))) for contest in contests)
