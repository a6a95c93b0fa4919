"""Pseudo-arclength continuation of a curve F(x) = 0, with n equations in n + 1 unknowns.

Each step predicts along the tangent, and corrects on the plane at right angles to it (Keller
1977). The last unknown is the parameter. All are scaled by the caller to about 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import root

_TURN = 0.2  # the most radians between the tangents at the two ends of a step


@dataclass(frozen=True)
class Point:
    """A point of a curve, and the unit vector along which the curve goes on."""

    place: Floats
    tangent: Floats


def null_vector(slopes: Floats) -> Floats:
    """The unit tangent, from the derivative of F with the shape (n, n + 1)."""
    if not np.isfinite(slopes).all():
        raise Undefined("the equations have no derivative there")
    rows = np.maximum(abs(slopes).max(axis=1, initial=0, keepdims=True), 1e-300)
    return np.linalg.qr((slopes / rows).T, mode="complete")[0][:, -1]


@dataclass(frozen=True)
class Tracer:
    """Follows a curve, and finds where a test function vanishes on it.

    correct: (guess, normal) to the curve's point on that plane through the guess, or None.
    tangent: a unit tangent at a place, of either sign; it may raise `Undefined`. Without one,
        the chord of the last step serves.
    longest, shortest: the limits of a step's largest change in any unknown.
    limits: the range of the parameter. A curve that leaves it ends exactly on the limit.
    """

    correct: Callable[[Floats, Floats], Floats | None]
    tangent: Callable[[Floats], Floats] | None = None
    longest: float = 0.03
    shortest: float = 1e-9
    limits: tuple[float, float] = (0.0, 1.0)

    def point(self, place: Floats, heading: Floats) -> Point:
        """The point at `place`, facing about the way of `heading`."""
        along = self.tangent(place) if self.tangent else heading / np.linalg.norm(heading)
        return Point(place, along if along @ heading >= 0 else -along)

    def follow(self, start: Point, first_step: float) -> Iterator[Point]:
        """The points after `start`, up to a limit. Raises `Undefined` if it can get no further."""
        point, length = start, first_step
        while not self._leaves(point):
            following = self._step(point, length * max(1, abs(point.place).max()))
            if following is None:
                if (length := length / 3) < self.shortest:
                    raise Undefined("Newton's method could not follow it further")
                continue
            yield following
            straight = following.tangent @ point.tangent > np.cos(_TURN / 2)
            point, length = following, min(length * (1.8 if straight else 1), self.longest)

    def _leaves(self, point: Point) -> bool:
        return bool(point.place[-1] == self.limits[int(point.tangent[-1] > 0)])

    def _step(self, point: Point, length: float) -> Point | None:
        (low, high), slope, normal = self.limits, point.tangent[-1], point.tangent
        distance = length / abs(point.tangent).max()
        guess = point.place + distance * point.tangent
        if final := not low < guess[-1] < high and slope != 0:
            limit = high if slope > 0 else low
            distance = (limit - point.place[-1]) / slope
            guess, normal = point.place + distance * point.tangent, np.zeros(len(guess))
            guess[-1], normal[-1] = limit, 1
        place = self.correct(guess, normal)
        if place is None or np.linalg.norm(place - guess) > _TURN * distance + 1e-10:
            return None
        place[-1] = guess[-1] if final else place[-1]
        if not low <= place[-1] <= high:
            return None
        try:
            following = self.point(place, point.tangent if self.tangent else place - point.place)
        except Undefined:
            return None
        return following if following.tangent @ point.tangent > np.cos(_TURN) else None

    def locate(self, first: Point, last: Point, test: Callable[[Point], float]) -> Point:
        """The point between two neighbours at which `test` is 0; else the end nearer to it."""
        chord = last.place - first.place
        tried = {0.0: first, 1.0: last}

        def at(share: float) -> Point:
            if share not in tried:
                below = max(key for key in tried if key < share)
                above = min(key for key in tried if key > share)
                rise = tried[above].place - tried[below].place
                guess = tried[below].place + (share - below) / (above - below) * rise
                place = self.correct(guess, chord)
                # At a branch point correcting may fail or cross over; the guess is then close.
                if place is None or abs(place - guess).max() > abs(rise).max():
                    place = guess
                tried[share] = self.point(place, chord)
            return tried[share]

        if np.sign(test(first)) * np.sign(test(last)) >= 0:
            return min(first, last, key=lambda point: abs(test(point)))
        return at(root(lambda share: test(at(share)), 0.0, 1.0, 1e-11))
