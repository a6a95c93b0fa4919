"""One branch of equilibria along a parameter, with its folds, branch points and Hopf points.

A *place* holds the scaled densities, and last the parameter's position from 0 to 1 in its range.
Where the equations conserve totals, F(u) - c P (u - u0) stands for F, with P the projection on to
their weights. On the totals of u0 it has the same dynamics, and each eigenvalue 0 becomes -c.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from spatialeco.model.roots import Dynamics, conserved
from spatialeco.numerics import Complexes, Flags, Floats, Undefined
from spatialeco.numerics.continuation import Point, Tracer, null_vector
from spatialeco.numerics.eigenvalues import ranked_eigenvalues, rescaled
from spatialeco.numerics.newton import newton

_MOST_STEPS = 3_000
_PROBED = (0.37, 0.81)  # positions that are unlikely to be special

Event = Literal["fold", "branch_point", "hopf"]


@dataclass(frozen=True)
class Solution(Point):
    """An equilibrium on a branch."""

    eigenvalues: Complexes  # by falling real part
    event: Event | None = None

    @property
    def position(self) -> float:
        """The parameter's position from 0 to 1."""
        return float(self.place[-1])

    @property
    def growing(self) -> Complexes:
        """The eigenvalues whose real part is above 0."""
        return self.eigenvalues[self.eigenvalues.real > 1e-12 * np.abs(self.eigenvalues).max()]

    def turning(self, values: Complexes) -> Flags:
        """Which of some of its eigenvalues are complex by more than round-off."""
        return abs(values.imag) > 1e-6 * np.abs(self.eigenvalues).max()

    @property
    def frequency(self) -> float:
        """That of the pair of eigenvalues on the imaginary axis; 0 if there is none."""
        values = self.eigenvalues[self.turning(self.eigenvalues)]
        return float(values[abs(values.real) < 1e-7 * values.imag].imag.max(initial=0))


def conserved_projection(dynamics: Dynamics, present: Flags, sizes: Floats) -> Floats:
    """The projection on to the weights of the conserved totals, for densities in `sizes`."""
    basis = np.linalg.qr((conserved(dynamics, present, sizes) * sizes).T)[0]
    return basis @ basis.T


class BranchTracer:
    """Follows the branch through one equilibrium.

    at: the equations at a position.
    sizes: a typical value of each density.
    positive: the densities whose turning negative ends the branch.
    isolated: false if the equilibrium is on a continuum. Its totals are then kept.
    longest, shortest: the limits of a step, as for `Tracer`.
    """

    def __init__(
        self,
        at: Callable[[float], Dynamics],
        state: Floats,
        position: float,
        sizes: Floats,
        positive: Flags,
        *,
        isolated: bool = True,
        longest: float = 0.03,
        shortest: float = 1e-9,
    ) -> None:
        self._at, self.sizes, self._positive = lru_cache(maxsize=8)(at), sizes, positive
        self.warnings: list[str] = []
        self.free = state != 0  # the absent stay so, unless something brings them in
        levels = sizes * np.random.default_rng(0).uniform(0.5, 1, len(state))
        for _ in state:
            rates = np.nan_to_num([self._at(each).rates(levels * self.free) for each in _PROBED])
            if (self.free == (free := self.free | rates.any(axis=0))).all():
                break
            self.free = free
        self._seed = self.place(state, position)
        slopes = rescaled(self._at(position).jacobian(state), sizes)
        self._rate = float(abs(np.nan_to_num(slopes, posinf=0, neginf=0)).max()) or 1.0
        self._projection = np.zeros(slopes.shape) if isolated else self._conserved()
        self._slopes = lru_cache(maxsize=2)(self._differentiated)
        self._tracer = Tracer(self.corrected, self._tangent, longest, shortest)
        self.start = self.solution(self._seed, np.eye(len(self._seed))[-1])
        if not isolated and np.linalg.cond(self._slopes(tuple(self._seed))[0][:, :-1]) > 1e11:
            raise Undefined("the equilibria form a continuum that no conserved total describes")

    def _conserved(self) -> Floats:
        one, other = (conserved_projection(self._at(p), self.free, self.sizes) for p in _PROBED)
        if not np.allclose(one, other, rtol=0, atol=1e-8):
            raise Undefined(
                "the weights in a conserved total change with the parameter; write one "
                "population as that total less the others"
            )
        return one

    def place(self, state: Floats, position: float) -> Floats:
        """The unknowns of the branch for a state."""
        return np.append((state / self.sizes)[self.free], position)

    def state(self, place: Floats) -> Floats:
        """The densities at a place."""
        state = np.zeros(len(self.sizes))
        state[self.free] = place[:-1]
        return state * self.sizes

    # ---- The equations ----

    def _rates(self, place: Floats, shift: float = 0) -> Floats:
        rates = self._at(place[-1] + shift).rates(self.state(place)) / (self._rate * self.sizes)
        return (rates - self._projection[:, self.free] @ (place - self._seed)[:-1])[self.free]

    def _differentiated(self, at: tuple[float, ...]) -> tuple[Floats, Floats]:
        """The derivatives of `_rates` by a place, and the Jacobian of all, absent or not."""
        place = np.array(at)
        whole = rescaled(self._at(place[-1]).jacobian(self.state(place)), self.sizes)
        whole = whole / self._rate - self._projection
        if not np.isfinite(whole).all():
            raise Undefined("the equations have no derivative there")
        shift = 1e-7 if place[-1] < 0.5 else -1e-7  # inwards, as the model may end with the range
        by_parameter = (self._rates(place, shift) - self._rates(place)) / shift
        return np.column_stack([whole[self.free][:, self.free], by_parameter]), whole

    def _tangent(self, place: Floats) -> Floats:
        return null_vector(self._slopes(tuple(place))[0])

    def corrected(self, guess: Floats, normal: Floats) -> Floats | None:
        """The place of the branch on the plane through `guess`, if Newton's method finds one."""
        inverses: list[Floats] = []

        def step(place: Floats) -> Floats:
            if len(inverses) % 3:  # each Jacobian serves for three steps
                inverses.append(inverses[-1])
            else:
                inverses.append(np.linalg.inv(np.vstack([self._slopes(tuple(place))[0], normal])))
            return inverses[-1][:, :-1] @ self._rates(place)

        return newton(step, guess, 1e-11, noise=1e-8)

    def solution(self, place: Floats, heading: Floats) -> Solution:
        """The equilibrium at a place, facing about the way of `heading`. Raises `Undefined`."""
        return self._examined(self._tracer.point(place, heading))

    def _examined(self, point: Point) -> Solution:
        if isinstance(point, Solution):
            return point
        values = ranked_eigenvalues(self._slopes(tuple(point.place))[1])
        return Solution(point.place, point.tangent, self._rate * values)

    # ---- Bifurcations ----

    def _located(self, first: Point, last: Point, test: Callable[[Solution], float]) -> Solution:
        return self._examined(self._tracer.locate(first, last, lambda p: test(self._examined(p))))

    def _crossing(self, first: Solution, last: Solution, rank: int) -> Solution:
        """Where the eigenvalue of that rank has real part 0."""
        point = self._located(first, last, lambda point: point.eigenvalues[rank].real)
        before, here, after = (abs(each.eigenvalues[rank].imag) for each in (first, point, last))
        turning = point.turning(point.eigenvalues)[rank] and here > 1e-4 * max(before, after)
        return replace(point, event="hopf" if turning else "branch_point")

    def _events(self, first: Solution, last: Solution, halvings: int = 8) -> list[Solution]:
        """Where the branch turns back, or an eigenvalue crosses the imaginary axis."""
        gained = len(last.growing) - len(first.growing)
        paired = int(last.turning(last.growing).sum() - first.turning(first.growing).sum())
        if halvings and paired not in (0, gained):  # real ones may mask a pair
            centre, chord = (first.place + last.place) / 2, last.place - first.place
            middle = self._located(first, last, lambda p: float((p.place - centre) @ chord))
            halves = ((first, middle), (middle, last))
            return [event for half in halves for event in self._events(*half, halvings - 1)]
        ranks = range(*sorted((len(first.growing), len(last.growing))))
        events = [self._crossing(first, last, rank) for rank in ranks]
        if first.tangent[-1] * last.tangent[-1] < 0:
            if real := [k for k, point in enumerate(events) if point.event == "branch_point"]:
                fold = min(real, key=lambda k: abs(events[k].tangent[-1]))
                events[fold] = replace(events[fold], event="fold")
            else:  # a turn at which no eigenvalue changes sign is the tip of a pitchfork
                tip = self._located(first, last, lambda point: point.tangent[-1])
                events.append(replace(tip, event="branch_point"))
        return sorted(events, key=lambda point: float(point.place @ first.tangent))

    # ---- Following ----

    def _lowest(self, point: Solution) -> float:
        return float(point.place[:-1][self._positive[self.free]].min(initial=np.inf))

    def follow(self, start: Solution, folds: int | None, first_step: float) -> list[Solution]:
        """The points from `start` on, up to that many folds. A loop ends with `start` again."""
        points = [start]
        try:
            for count, step in enumerate(self._tracer.follow(start, first_step)):
                point = points[-1]
                closed = count > 5 and _runs_through(point, step, start)
                following = start if closed else self._examined(step)
                events = self._events(point, following)
                if self._lowest(following) < -1e-9:
                    kept = [event for event in events if self._lowest(event) > -1e-7]
                    return points + (kept or [self._located(point, following, self._lowest)])
                points += [*events, following]
                if closed or (folds and sum(item.event == "fold" for item in points) >= folds):
                    break
                if abs(following.place).max() > 1e4:
                    raise Undefined("its densities grow without bound")
                if count == _MOST_STEPS - 1:
                    raise Undefined(f"it was cut off after {_MOST_STEPS:,} steps; set 'folds'")
        except Undefined as why:
            self.warnings.append(str(why))
        return points

    def passes(self, points: list[Solution], state: Floats, position: float) -> bool:
        """Whether an equilibrium lies on this branch, whose `points` are known."""
        if abs(state / self.sizes)[~self.free].max(initial=0) >= 1e-7:
            return False
        place, places = self.place(state, position), np.array([point.place for point in points])
        if abs(places - place).max(axis=1).min() < 1e-6:
            return True
        chords, gaps = np.diff(places, axis=0), place - places[:-1]
        squares = np.maximum((chords**2).sum(axis=1), 1e-300)
        shares = np.clip((gaps * chords).sum(axis=1) / squares, 0, 1)[:, None]
        misses = np.linalg.norm(gaps - shares * chords, axis=1)
        for at in np.flatnonzero(misses < 0.1 * np.sqrt(squares)):
            nearest = self.corrected(places[at] + shares[at] * chords[at], chords[at])
            if nearest is not None and abs(nearest - place).max() < 1e-6:
                return True
        return False


def _runs_through(first: Point, last: Point, start: Point) -> bool:
    """Whether a step passes `start`, the way that it faces."""
    gap, chord = start.place - first.place, last.place - first.place
    share = float(gap @ chord) / max(float(chord @ chord), 1e-300)
    beside = np.linalg.norm(gap - share * chord) < 0.05 * np.linalg.norm(chord)
    return bool(0 < share <= 1 and beside and chord @ start.tangent > 0)
