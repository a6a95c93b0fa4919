"""Which front the full equations select (van Saarloos 2003).

A front that enters an unstable state is *pulled* if it moves at the linear spreading speed, and
*pushed* if growth or movement at higher densities makes it faster. One that enters a stable state
is *bistable*, and may advance or retreat.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.endless import Endless
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import (
    DERIVATIVES,
    DISPERSAL,
    EDGES,
    MOVEMENT,
    MOVEMENT_IN_SPACE,
    MOVEMENT_IN_TIME,
    Coverage,
)
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.progress import watching
from spatialeco.spec import SimulationSpec
from spatialeco.theory.fronts.ends import Ends, Equilibria
from spatialeco.theory.fronts.iterated_wave import iterated_wave
from spatialeco.theory.fronts.linear import linear_edge
from spatialeco.theory.fronts.travelling_wave import travelling_wave
from spatialeco.theory.fronts.window import Window

FrontType = Literal["pulled", "pushed", "bistable"]

_MOVEMENT = (MOVEMENT - MOVEMENT_IN_SPACE - MOVEMENT_IN_TIME) | (DISPERSAL - {"mixed"})
PLANE_FRONTS = Coverage(_MOVEMENT | EDGES | DERIVATIVES | {"convolve", "smooth"})

_SHEER = 3.0  # per patch: the decay that stands for a front with no tail
_DOUBTFUL = 2e-3  # an error in the speed, as a share of it, that brings a warning


@dataclass(frozen=True)
class Selected:
    """A front, whose speed is towards the side that it faces."""

    speed: float
    type: FrontType
    error: float  # of the speed; 0 for a pulled front
    linear_speed: float | None  # None if nothing grows and moves in the state ahead
    window: Window  # its profile
    wake: Floats | None  # as in `Solved`
    warnings: tuple[str, ...]


def _taking_part(equilibria: Equilibria, ends: Ends) -> Flags:
    """The species on either side of the front, and any that they produce."""
    present = (ends.ahead != 0) | (ends.behind != 0)
    for _ in present:
        present = present | (np.nan_to_num(equilibria.reactions.rates(ends.sizes * present)) > 0)
    return present


def select(equilibria: Equilibria, ends: Ends, direction: int = 1) -> Selected:
    """The front between two states that faces +x (1) or -x (-1). Raises `Undefined`."""
    model, among = equilibria.model, _taking_part(equilibria, ends)
    growth = equilibria.growth(ends.ahead, among)
    edge = linear_edge(model, ends.ahead, np.flatnonzero(among), direction)
    linear, decay = (edge.speed, edge.decay) if edge else (None, 0.0)
    if decay == np.inf:  # it moves by the longest step in every generation, so nothing is faster
        decay = _SHEER
    facing, step = (
        Endless(model if direction > 0 else model.mirrored()),
        equilibria.first_step(ends),
    )
    if model.spec.discrete:
        speed, error, window, wake = iterated_wave(facing, ends, step, linear, decay, direction)
    else:
        speed, error, window, wake = travelling_wave(facing, ends, step, linear, decay)
    bounded = len(ends.ahead) == 1 and _never_gains(model, ends)
    if linear is not None and (bounded or speed - error <= linear + 1e-9 * abs(linear)):
        if linear - speed > 0.03 * max(abs(linear), growth / decay):
            raise Undefined(
                f"no front was found: the state ahead, {equilibria.text(ends.ahead)}, gives way to "
                f"waves or a pattern at the speed {linear:.6g}, which no steady front keeps up with"
            )
        return Selected(linear, "pulled", 0.0, linear, window, wake, ())
    doubt = (
        f"the speed is uncertain by {error:.2g}, as happens where the equations have a jump or the "
        "wake does not settle; a run with analysis.front measures it"
    )
    warnings = (doubt,) * (error > _DOUBTFUL * abs(speed) > 0)
    returns = np.allclose(window.densities[:, 0] / ends.sizes, ends.ahead / ends.sizes, 0, 1e-3)
    kind: FrontType = "bistable" if growth < 0 and not edge and not returns else "pushed"
    return Selected(speed, kind, error, linear, window, wake, warnings)


def _never_gains(model: Model[SimulationSpec], ends: Ends) -> bool:
    """Whether the invaders do no better anywhere between the ends than they do when rare.

    That is the condition of Kolmogorov, Petrovsky and Piskunov for a pulled front.
    """
    new, reactions = ends.ahead == 0, Reactions(Endless(model))
    for each, absent in zip(model.residents, new, strict=True):
        moves = formula.names(each.diffusion, *each.velocity)
        varies = not model.constants.keys() >= {*moves}
        if absent and (varies or formula.calls(each.local) & {*formula.DERIVATIVES}):
            return False
    random = np.random.default_rng(0)
    shares = random.random((2_000, len(new))) ** random.choice([1, 4], (2_000, len(new)))
    lowest = np.where(ends.behind == ends.ahead, 0, ends.behind)  # as hosts fall in an epidemic
    states = (ends.ahead + shares * (lowest - ends.ahead)).T
    linear = reactions.jacobian(ends.ahead)[np.ix_(new, new)]
    slack = 1e-9 * abs(linear) @ states[new]
    return new.any() and bool((reactions.rates(states)[new] <= linear @ states[new] + slack).all())


def faster_front(model: Model[SimulationSpec], ahead: Floats, direction: int = 1) -> float | None:
    """The speed of the front that enters a state if that is pushed; None if pulled or not found."""
    with suppress(Undefined), watching(None):
        PLANE_FRONTS.require(model)
        equilibria = Equilibria(model, Reactions(model).named(ahead))
        if not equilibria.invaders(ahead).any() or (behind := equilibria.behind(ahead)) is None:
            return None
        if not _never_gains(model, ends := equilibria.between(ahead, behind)):
            front = select(equilibria, ends, direction)
            return front.speed if front.type == "pushed" else None
    return None


def selected_front(model: Model[SimulationSpec], ahead: Floats, direction: int = 1) -> Selected:
    """The front that enters the uniform state near `ahead`. Raises `Undefined`."""
    PLANE_FRONTS.require(model)
    near = Reactions(model).named(ahead)
    equilibria = Equilibria(model, near)
    return select(equilibria, equilibria.ends(near), direction)
