"""`method: auto`: which scheme covers the most model time for its work.

No bound on eigenvalues tells that reliably, for currents, positivity and accuracy all have a say.
So a scheme that promises to do better gets a short trial. The loser of a trial waits, for longer
each time, so that trials take a small and falling share of the run.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.solvers.pde.control.clock import Clock, Registers, registers
from spatialeco.solvers.pde.control.costs import Costs
from spatialeco.solvers.pde.schemes import EmbeddedScheme, stiff_schemes
from spatialeco.solvers.pde.schemes.linearly_implicit import RosenbrockPair

_TRIAL_STEPS, _LONGEST_TRIAL = 6, 8  # steps between looks, and looks
_FIRST_WAIT = 8  # times the work of the trial
_QUICKER, _GENTLER = 1, 2  # the two stabilised schemes, of which one is in the running
_MOST_MEMORY = 2**31  # bytes; with larger matrices an implicit scheme is not chosen
_FEW_VALUES = 10_000  # whose matrices are not worth counting
_STIFF = 1.0  # a step times the spectral radius from which stability or positivity may bound it
_UNEVEN = 3  # how much faster than the densities themselves their derivatives tend to change


@registers
class _Standing(Registers):
    scheme: float  # the index of the one in use
    looks: float  # at the one on trial; 0 outside a trial
    rival: float  # the one that it is tried against
    rival_speed: float  # model time per unit of work
    rival_step: float
    trial_work: float  # when the trial began
    trial_step: float  # at the last look
    time: float  # at the last look
    work: float
    steps: float


class Selection:
    """The first scheme is used until another does better. `automatic` adds those for stiffness."""

    def __init__(
        self, first: EmbeddedScheme, automatic: bool, costs: Costs, timed: bool, tolerance: float
    ) -> None:
        self._first, self._automatic, self._costs, self._timed = first, automatic, costs, timed
        self._standing, self.tolerance = _Standing(), tolerance
        self.interval = 8 * costs.review  # the least work between reviews, but in a trial
        # For each scheme: the work before which it is not tried, and its losses, steps and time.
        self._record = np.zeros((4, 4))
        self._record[0, _GENTLER] = math.inf

    @cached_property
    def schemes(self) -> Sequence[EmbeddedScheme]:
        """All that may be chosen."""
        if not self._automatic:
            return [self._first]
        jacobian = self._costs.jacobian
        schemes = [self._first, *stiff_schemes(jacobian.exact)]
        return schemes if jacobian.memory() <= _MOST_MEMORY else schemes[:-1]

    def memory(self) -> int:
        """The bytes that the matrices of an implicit scheme may come to take."""
        if not self._automatic:
            return self._costs.jacobian.memory() if isinstance(self._first, RosenbrockPair) else 0
        needed = self._costs.jacobian.memory() if self._costs.values >= _FEW_VALUES else 0
        return needed if needed <= _MOST_MEMORY else 0

    @property
    def scheme(self) -> EmbeddedScheme:
        """The one in use."""
        return self.schemes[int(self._standing.scheme)] if self._standing.scheme else self._first

    @property
    def on_trial(self) -> bool:
        """Whether it has still to show that it is the better."""
        return self._standing.looks > 0

    def restart(self, clock: Clock, time: float) -> None:
        """The clock is about to be set to another time."""
        self._account(clock)
        self._standing.time = time

    def _account(self, clock: Clock) -> tuple[float, float]:
        """The speed and the mean step since the last look."""
        s = self._standing
        span, work, steps = clock.time - s.time, clock.work - s.work, clock.steps - s.steps
        self._record[2:, int(s.scheme)] += steps, span
        s.time, s.work, s.steps = clock.time, clock.work, clock.steps
        return span / max(work, 1), span / max(steps, 1)

    def _promise(self, index: int, step: float, clock: Clock) -> tuple[float, float]:
        """The step and the speed to hope for from a scheme, if the one in use takes this step."""
        present, other = self.scheme, self.schemes[index]
        change = present.pace(self.tolerance)
        if step * clock.radius > _STIFF:  # accuracy may not be what holds it back
            change = min(change, _UNEVEN * clock.change + 1e-9)
        hoped = step * other.pace(self.tolerance) / change
        hoped = min(hoped, 0.9 * other.stability / (clock.radius or 1e-300))
        return hoped, hoped / self._costs.of(*other.outline(hoped * clock.radius, self._timed))

    def review(self, clock: Clock) -> None:
        """Go on with a trial, end one, or begin one, and say when to look again."""
        s, (waits, losses) = self._standing, self._record[:2]
        if (
            self.on_trial
            and clock.work - s.work < 0.99 * self._trial_work(clock)
            and clock.failures
        ):
            clock.review_at = s.work + self._trial_work(clock)  # only the radius was wanted
            return
        speed, step = self._account(clock)
        if self.on_trial:
            growing = clock.step > 1.3 * s.trial_step and s.looks < _LONGEST_TRIAL
            if speed <= s.rival_speed and (growing or s.looks == 1):
                self._look_again(clock)
                return
            loser, s.looks = int(s.rival if speed > s.rival_speed else s.scheme), 0
            spent = clock.work - s.trial_work + 2 * self._costs.review
            waits[loser] = clock.work + _FIRST_WAIT * 2 ** losses[loser] * spent
            losses[loser] = min(losses[loser] + 1, 3)
            losses[int(s.scheme + s.rival) - loser] = 0
            if speed <= s.rival_speed:
                self._take(int(s.rival), s.rival_step, clock)
        elif self._automatic and step > 0 and (s.scheme or self._may_be_stiff(step, clock)):
            speed, step = (
                speed * max(clock.step / step, 1),
                max(step, clock.step),
            )  # it may be rising
            hopes = {
                index: self._promise(index, step, clock)
                for index in range(len(self.schemes))
                if index != s.scheme and clock.work >= waits[index]
            }
            best = max(hopes, key=lambda index: hopes[index][1], default=None)
            if best is not None and hopes[best][1] > 1.3 * speed:
                s.rival, s.rival_speed, s.rival_step, s.trial_work = (
                    s.scheme,
                    speed,
                    step,
                    clock.work,
                )
                self._take(best, min(hopes[best][0], 4 * step), clock)
                self._look_again(clock)
                return
        settled = min(0.2 * (clock.work - s.trial_work), 5 * self.interval)
        clock.review_at = clock.work + max(self.interval, settled, self._trial_work(clock))

    def _may_be_stiff(self, step: float, clock: Clock) -> bool:
        """And whether the run has gone on long enough to repay a look at the other schemes."""
        return step * clock.radius > _STIFF and clock.work >= self._costs.jacobian.setup

    def _trial_work(self, clock: Clock) -> float:
        outline = self.scheme.outline(clock.step * clock.radius, self._timed)
        return _TRIAL_STEPS * self._costs.of(*outline)

    def _look_again(self, clock: Clock) -> None:
        self._standing.looks += 1
        self._standing.trial_step = clock.step
        clock.review_at = clock.work + self._trial_work(clock)

    def _take(self, index: int, step: float, clock: Clock) -> None:
        self._standing.scheme = index
        clock.step, clock.last_step, clock.ceiling, clock.failures = step, 0, math.inf, 0

    def turned_negative(self, clock: Clock) -> bool:
        """A step has made a density negative. Says whether that changes the scheme."""
        s, waits = self._standing, self._record[0]
        if s.scheme != _QUICKER:
            return False
        self._record[2:, _QUICKER] += clock.steps - s.steps, clock.time - s.time
        self._record[2:, _GENTLER] -= clock.steps - s.steps, clock.time - s.time
        s.scheme, waits[_QUICKER], waits[_GENTLER] = _GENTLER, math.inf, 0
        return True

    def fall_back(self, clock: Clock, step: float) -> bool:
        """The steps have collapsed: end a trial, or try the last scheme, unless that is in use."""
        s, last = self._standing, len(self.schemes) - 1
        self._account(clock)
        if self.on_trial:
            self._record[0, int(s.scheme)], s.looks = 2 * clock.work, 0
            self._take(int(s.rival), s.rival_step, clock)
        elif s.scheme != last:
            self._take(last, step, clock)
        else:
            return False
        return True

    def usage(self, clock: Clock) -> dict[str, int]:
        """The steps of each scheme that took any, from the one that covered the most time down."""
        s, (steps, spans) = self._standing, self._record[2:].copy()
        steps[int(s.scheme)] += clock.steps - s.steps
        spans[int(s.scheme)] += (clock.finish if clock.pending else clock.time) - s.time
        used = [index for index in np.argsort(-spans, kind="stable").tolist() if steps[index]]
        return {(self.schemes[k] if k else self._first).name: int(steps[k]) for k in used}

    def arrays(self) -> dict[str, Floats]:
        """Views of all its state."""
        return {"standing": self._standing.array, "schemes": self._record}
