"""What a current and diffusion together carry through a cell's face.

With the speed w out through the face, and m = diffusion/width, the cell gains

    m (u' - u) - w (u + u')/2      while the cell's Peclet number, |w|/m, is at most 2,

where u' is the next cell. Beyond that, centred differences would take more from a cell than it has.
The part 2 m of the speed then stays centred, and the excess |w| - 2 m carries the upwind cell's
value as reconstructed at the face (MUSCL, van Leer 1979). Without the reconstruction this is
Spalding's hybrid scheme, which is first order.

A limiter clips extrema, so its Jacobian jumps whenever one moves to the next cell, and implicit
steps stay short. Long steps are possible only where the current is nearly in balance with the
reactions R, w du/dx = R. There the second difference of u is width/w times the first difference of
R, and as far as that holds the limiter stands aside. The shape of u alone cannot decide this: the
shoulder of a smeared edge looks like a smooth extremum, and would overshoot by 5% or more.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.formula import ONE, ZERO, Node, apply, name, where
from spatialeco.formula.bounds import INFINITY, Interval, enclosure
from spatialeco.model.stencil import DIRECTIONS, REACTION, SLOPE, Auxiliary, Stencil, neighbour

# Slopes well below this share of the density are not limited, so the scheme has a derivative at a
# uniform state. A sharp edge overshoots by a few times as much.
UNLIMITED_BELOW = 1e-7
_WIDENING = 3.0  # of the limiter's bound, in second differences; 5/9 would do in exact balance
_STRICTNESS = 1.5  # the weight of an imbalance against the part that is in balance
_ROUNDING = 0.4  # the reach of the limiter's rounded corners, as a share of its bound
_FULL_STEP = 0.9  # the share of a cell's content that a current may take in one fixed step
_NOTHING = 1e-290  # the reciprocal of anything smaller could overflow


def balanced_bend(bend: Node, changes: Sequence[Node], speed: Node, response: Node) -> Node:
    """About the size of a second difference, `bend`, if reactions account for it, and else 0.

    changes: the rises of the reaction along the current, into the cell and out of it, times the
        cell's width. The lesser counts, so a step in the reaction accounts for nothing.
    speed: at the cell's downwind face.
    response: the reaction's derivative by the density, times the cell's width. Over the speed it
        is the cell's Damköhler number. From 2 on, an edge can be both sharp and in balance.
    """
    way, size = apply("sign", bend), apply("abs", bend)
    least = apply("min", *(way * change for change in changes))
    imbalance = apply("abs", 0.5 * formula.total(changes) - speed * bend)
    resolved = size * (2 * speed - apply("abs", response))
    balanced = apply("min", least - _STRICTNESS * imbalance, resolved)
    return where(apply(">", balanced, 0), balanced / speed, 0)


def reconstruction(behind: Node, ahead: Node, density: Node, bend: Node, room: Node) -> Node:
    """The value at a cell's downwind face less that at its centre.

    behind, ahead: the rises along the current, into the cell and out of it.
    bend: the cell's `balanced_bend`. It widens the limiter's bound, but not beyond the density.
    room: from 0 to 1, the share of the limiter's bound that may be used.

    This is the third-order (behind + 2 ahead)/6, but no more than either rise, and 0 at an
    extremum: the limiter of Koren (1993), with its corners rounded by parabolas for Newton's sake.
    """
    wanted = (behind + 2 * ahead) * (1 / 6)
    way, size = apply("sign", wanted), apply("abs", wanted)
    least = apply("max", apply("min", way * behind, way * ahead), 0)
    if bend is not ZERO:
        least = apply("max", least, apply("min", least + _WIDENING * bend, apply("abs", density)))
    floor = apply("max", UNLIMITED_BELOW * apply("abs", density) - size, 0)
    bound = room * ((1 - 2 * UNLIMITED_BELOW) * least + floor)
    reach = _ROUNDING * bound
    nearness = 1 - apply("abs", size - bound) / reach
    corner = apply("min", size, bound) - 0.25 * reach * nearness * nearness
    rounded = apply("and", apply("<", size, bound + reach), apply(">", bound, _NOTHING))
    limited = way * where(rounded, corner, apply("min", size, bound))
    return where(apply("<", size, bound - reach), wanted, limited)


def _hybrid_rate(speed: Node, mixing: Node) -> Node:
    """How fast a cell's content passes a face, at a `speed` that is positive out of the cell."""
    return apply("max", apply("max", speed, 0), mixing + 0.5 * speed)


class Face(NamedTuple):
    """One population's movement at the high face of each cell, along one axis."""

    speed: Node  # along the axis
    mixing: Node  # diffusion over the cell's width
    error: Node  # what the cell gains beyond what centred differences would give


class Currents:
    """Builds the gains. A slope is computed only for a direction in which it may be needed.

    faces: by population and axis, for those with such a slope.
    excesses: formulas of parameters and position. Where none is above 0, no slope is missing.
    """

    def __init__(self, stencil: Stencil, non_negative: list[str]) -> None:
        self._stencil, self._non_negative = stencil, non_negative
        self.faces: dict[tuple[str, int], Face] = {}
        self.excesses: list[Node] = []

    def gains(
        self, u: Node, velocity: Sequence[Node], diffusion: Node, reaction: Node, axis: int
    ) -> dict[int, Node]:
        """Through the low (-1) and the high (1) face; 0 where that is a side that is not held."""
        stencil, signs = self._stencil, (-1, 1)
        outwards = {sign: sign * stencil.at_face(velocity[axis], axis, sign) for sign in signs}
        width = name(f"@h{axis}")
        mixing = {sign: stencil.face_diffusion(u, diffusion, axis, sign) / width for sign in signs}
        passable = {s: stencil.open(axis, s) + stencil.held(u, axis, s) for s in signs}
        slopes = {}
        for way in signs:
            excesses = [
                self._highest(s * way * outwards[s] - 2 * (1 + 1e-12) * mixing[s], passable[s])
                for s in signs
            ]
            if any(may_be_positive(stencil, excess) for excess in excesses):
                bend = self._bend(u, reaction, outwards[way], axis, way)
                slopes[way] = self._slope(u, axis, way, bend, self._room(velocity))
            else:
                self.excesses += excesses
        gains = {}
        for sign in signs:
            w, m, beyond = outwards[sign], mixing[sign], stencil.next(u, axis, sign)
            inside = stencil.open(axis, sign)
            rates = [_hybrid_rate(speed, m) for speed in (-w, w)]
            excess = [apply("max", speed - 2 * m, 0) for speed in (-w, w)]
            if inside is not ONE:
                rates = [where(passable[sign], rate, 0) for rate in rates]
                excess = [where(passable[sign], rate, 0) for rate in excess]
            correction = error = ZERO
            if sign in slopes:
                correction = -excess[1] * slopes[sign]
                error = excess[1] * (0.5 * (beyond - u) - slopes[sign])
            if -sign in slopes:
                theirs = neighbour(slopes[-sign].name, DIRECTIONS[axis, sign])
                if inside is not ONE:  # a held side's own value comes in, and not the ghost's
                    theirs = where(inside, theirs, 0.5 * (u - beyond))
                correction = correction + excess[0] * theirs
                error = error + excess[0] * (0.5 * (beyond - u) + theirs)
            gains[sign] = rates[0] * beyond - rates[1] * u + correction
            if slopes and sign > 0:
                self.faces[u.name, axis] = Face(w, m, error)
        return gains

    def _bend(self, u: Node, reaction: Node, speed: Node, axis: int, way: int) -> Node:
        """Each cell's `balanced_bend`. A reaction of `u` alone balances no extremum, and gets 0."""
        stencil = self._stencil
        if stencil.is_uniform(formula.substitute(reaction, {u: name("t")})):
            return ZERO
        rate = stencil.auxiliary(Auxiliary(reaction, REACTION, of=u.name))
        width = name(f"@h{axis}")
        changes = [s * width * (stencil.next(rate, axis, s * way) - rate) for s in (-1, 1)]
        bend = formula.total(stencil.next(u, axis, sign) - u for sign in (-1, 1))
        return balanced_bend(bend, changes, speed, width * formula.differentiate(reaction, u.name))

    def _slope(self, u: Node, axis: int, way: int, bend: Node, room: Node) -> Node:
        """The field of each cell's `reconstruction`, for a current towards one end of an axis."""
        stencil = self._stencil
        slope = reconstruction(
            u - stencil.next(u, axis, -way), stencil.next(u, axis, way) - u, u, bend, room
        )
        exposed = stencil.exposed(u, axis, -1) + stencil.exposed(u, axis, 1)
        if exposed is not ZERO:  # a ghost may be negative, which the limiter does not allow for
            size = room * apply("abs", u)
            slope = where(exposed, apply("min", apply("max", slope, -size), size), slope)
        return stencil.auxiliary(Auxiliary(slope, SLOPE, of=u.name))

    def _room(self, velocity: Sequence[Node]) -> Node:
        """A face can carry twice its cell's density. Under a long fixed step it must carry less."""
        stencil = self._stencil
        if not stencil.spec.step:
            return ONE
        step = stencil.argument(formula.number(stencil.spec.step), "@step")
        courant = step * formula.total(
            apply("max", sign * stencil.at_face(velocity[axis], axis, sign), 0) / name(f"@h{axis}")
            for axis, sign in stencil.faces()
        )
        long = apply(">", courant, _FULL_STEP / 2)
        return where(long, apply("max", _FULL_STEP / courant - 1, 0), 1)

    def _highest(self, tree: Node, passable: Node) -> Node:
        """A formula of parameters and position that is no less at any time and densities."""
        stencil, ranges = self._stencil, {}
        if {*formula.names(tree)} & {*stencil.spec.changing}:
            return ONE
        for label in formula.names(tree):
            if not stencil.is_static(name(label)):
                positive = label.split("@")[0] in self._non_negative
                ranges[label] = Interval(ZERO if positive else -INFINITY, INFINITY)
        highest = enclosure(tree, ranges).high if ranges else tree
        return highest if passable is ONE else where(passable, highest, 0)


def may_be_positive(stencil: Stencil, tree: Node) -> bool:
    """Whether a static formula is above 0, or undefined, anywhere in the habitat."""
    return not np.all(stencil.in_habitat(tree) <= 0)
