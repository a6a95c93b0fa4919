"""Following one branch of equilibria by pseudo-arclength continuation.

A point holds the scaled densities, and last the parameter's position from 0 to 1 in its range.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Floats, Undefined

_LONGEST, _SHORTEST = 0.03, 1e-9  # a step's largest change in any one scaled value
_TURN = 0.2  # radians between the tangents at the ends of a step
_MOST_STEPS = 3_000


@dataclass(frozen=True)
class Point:
    place: Floats
    tangent: Floats
    eigenvalues: Any  # by falling real part
    unstable: int
    event: str = ""  # fold, branch_point or hopf


@dataclass
class Tracer:
    equations_at: Callable[[float], GridEquations]  # by position in the range
    scale: Floats  # a state of typical densities
    free: NDArray[np.bool_]  # the rest stay at 0
    positive: NDArray[np.bool_]
    examined: NDArray[np.bool_]  # those whose disturbance counts for stability
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.equations_at = lru_cache(maxsize=8)(self.equations_at)

    def place(self, state: Floats, position: float) -> Floats:
        return np.append((state / self.scale)[self.free], position)

    def state(self, place: Floats) -> Floats:
        state = np.zeros(self.scale.shape)
        state[self.free] = place[:-1] * self.scale[self.free]
        return state

    def _rates(self, place: Floats, shift: float = 0) -> Floats:
        return (self.equations_at(place[-1] + shift).rates(self.state(place)) / self.scale)[
            self.free
        ]

    def _slopes(self, place: Floats) -> tuple[Floats, Floats]:
        """The derivatives of the free rates by a point's values, and the whole scaled Jacobian."""
        scale, free = self.scale.ravel(), self.free.ravel()
        whole = self.equations_at(place[-1]).jacobian(self.state(place)).toarray()
        whole *= scale / scale[:, None]
        shift = 1e-7 if place[-1] < 0.5 else -1e-7  # inwards, as the model may end with the range
        by_parameter = (self._rates(place, shift) - self._rates(place)) / shift
        return np.column_stack([whole[free][:, free], by_parameter]), whole

    def corrected(self, guess: Floats, normal: Floats) -> Floats | None:
        """The point of a branch on the plane through `guess`, if Newton's method finds one."""
        place, last = guess, np.inf
        try:
            for iteration in range(14):
                if iteration in (0, 3, 6, 9):
                    inverse = np.linalg.inv(np.vstack([self._slopes(place)[0], normal]))
                change = inverse[:, :-1] @ self._rates(place)
                place, size = place - change, abs(change).max()
                if size < 1e-11 or last / 2 < size < 1e-8:
                    return place
                if not size < last:
                    return None
                last = size
        except (np.linalg.LinAlgError, Undefined):
            pass
        return None

    def point(self, place: Floats, heading: Floats) -> Point:
        slopes, whole = self._slopes(place)
        if not (np.isfinite(slopes).all() and np.isfinite(whole).all()):
            raise Undefined("the equations have no derivative there")
        rows = np.maximum(abs(slopes).max(axis=1, initial=0, keepdims=True), 1e-300)
        tangent = np.linalg.qr((slopes / rows).T, mode="complete")[0][:, -1]
        examined = self.examined.ravel()
        values = np.linalg.eigvals(whole[examined][:, examined])
        values = values[np.argsort(-values.real)]
        unstable = int((values.real > 1e-12 * abs(values).max()).sum())
        return Point(place, tangent if tangent @ heading >= 0 else -tangent, values, unstable)

    def _located(self, first: Point, last: Point, test: Callable[[Point], float]) -> Point:
        """The point between two at which `test` is 0."""
        chord = last.place - first.place
        tried = {0.0: first, 1.0: last}

        def at(share: float) -> float:
            if share not in tried:
                below = max(key for key in tried if key < share)
                above = min(key for key in tried if key > share)
                rise = (tried[above].place - tried[below].place) / (above - below)
                guess = tried[below].place + (share - below) * rise
                place = self.corrected(guess, chord)
                # At a branch point correcting may fail or cross over; the guess is then close.
                astray = place is None or abs(place - guess).max() > abs(rise).max() * (
                    above - below
                )
                tried[share] = self.point(guess if place is None or astray else place, chord)
            return test(tried[share])

        if at(0.0) * at(1.0) >= 0:
            return min(first, last, key=lambda point: abs(test(point)))
        share = brentq(at, 0.0, 1.0, xtol=1e-11, maxiter=40, disp=False)
        at(share)
        return tried[share]

    def _events(self, first: Point, last: Point) -> list[Point]:
        """Where the branch turns back, or an eigenvalue crosses the imaginary axis."""
        turns = first.tangent[-1] * last.tangent[-1] < 0
        low, high = sorted((first.unstable, last.unstable))
        found: list[tuple[Point, str]] = []
        for rank in range(low, high):
            point = self._located(first, last, lambda point: point.eigenvalues[rank].real)  # noqa: B023
            turning = abs(point.eigenvalues[rank].imag) > 1e-6 * abs(point.eigenvalues).max()
            found.append((point, "hopf" if turning else "branch_point"))
        real = [index for index, (_, kind) in enumerate(found) if kind == "branch_point"]
        if turns and real:
            index = min(real, key=lambda index: abs(found[index][0].tangent[-1]))
            found[index] = (found[index][0], "fold")
        elif turns:  # a turn at which no eigenvalue changes sign is the tip of a pitchfork
            found.append((self._located(first, last, lambda p: p.tangent[-1]), "branch_point"))
        found.sort(key=lambda pair: float(pair[0].place @ first.tangent))
        return [Point(p.place, p.tangent, p.eigenvalues, p.unstable, kind) for p, kind in found]

    def _step(self, point: Point, length: float) -> tuple[Point, bool] | None:
        """The next point, and whether it is at an end of the range; None to try a shorter step."""
        slope, normal = point.tangent[-1], point.tangent
        distance = length / abs(point.tangent).max()
        guess = point.place + distance * point.tangent
        if final := not 0 < guess[-1] < 1 and slope != 0:
            distance = ((slope > 0) - point.place[-1]) / slope
            guess, normal = point.place + distance * point.tangent, np.eye(len(guess))[-1]
            guess[-1] = slope > 0
        place = self.corrected(guess, normal)
        if place is None or np.linalg.norm(place - guess) > _TURN * distance + 1e-10:
            return None
        place[-1] = guess[-1] if final else place[-1]
        if not 0 <= place[-1] <= 1:
            return None
        try:
            following = self.point(place, point.tangent)
        except Undefined:
            return None
        return (following, final) if following.tangent @ point.tangent > np.cos(_TURN) else None

    def _lowest(self, point: Point) -> float:
        return float(point.place[:-1][self.positive[self.free]].min(initial=np.inf))

    def follow(self, start: Point, folds: int | None) -> tuple[list[Point], bool]:
        """The points from `start` on, and whether they close into a loop."""
        points, point, length = [start], start, _LONGEST / 30
        if start.place[-1] in (0, 1) and (start.tangent[-1] > 0) == (start.place[-1] == 1):
            return points, False
        for count in range(_MOST_STEPS):
            reach = length * max(1, abs(point.place).max())
            if (step := self._step(point, reach)) is None:
                if (length := length / 3) < _SHORTEST:
                    self.warnings.append("Newton's method could not follow it further")
                    return points, False
                continue
            following, final = step
            gap, chord = start.place - point.place, following.place - point.place
            share = float(gap @ chord) / max(float(chord @ chord), 1e-300)
            beside = np.linalg.norm(gap - share * chord) < 0.05 * np.linalg.norm(chord)
            closed = bool(count > 5 and 0 < share <= 1 and beside and chord @ start.tangent > 0)
            following = start if closed else following
            events = self._events(point, following)
            if self._lowest(following) < -1e-9:
                end = self._located(point, following, self._lowest)
                kept = [event for event in events if self._lowest(event) > -1e-7]
                return [*points, *kept, *([] if kept else [end])], False
            points += [*events, following]
            passed = sum(item.event == "fold" for item in points)
            if final or closed or (folds and passed >= folds):
                return points, closed
            if abs(following.place).max() > 1e4:
                self.warnings.append("its densities grow without bound")
                return points, False
            straight = following.tangent @ point.tangent > np.cos(_TURN / 2)
            point, length = following, min(length * (1.8 if straight else 1), _LONGEST)
        self.warnings.append(f"it was cut off after {_MOST_STEPS:,} steps; set 'folds'")
        return points, False

    def passes(self, points: list[Point], place: Floats) -> bool:
        """Whether a point of some branch lies on the branch through `points`."""
        places = np.array([point.place for point in points])
        if abs(places - place).max(axis=1).min() < 1e-6:
            return True
        chords, gaps = np.diff(places, axis=0), place - places[:-1]
        squares = np.maximum((chords**2).sum(axis=1), 1e-300)
        shares = np.clip((gaps * chords).sum(axis=1) / squares, 0, 1)[:, None]
        misses = np.linalg.norm(gaps - shares * chords, axis=1)
        for at in np.flatnonzero(misses < 0.1 * np.sqrt(squares)):
            found = self.corrected(places[at] + shares[at] * chords[at], chords[at])
            if found is not None and abs(found - place).max() < 1e-6:
                return True
        return False
