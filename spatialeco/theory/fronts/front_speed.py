"""The `front_speed` entry: the speed of the front that the full equations select."""

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.roots import refine
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.progress import part
from spatialeco.spec import SimulationSpec
from spatialeco.spec.theory.fronts import FrontSpeedOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.fronts.ends import Equilibria
from spatialeco.theory.fronts.selection import PLANE_FRONTS, FrontType, Selected, select
from spatialeco.theory.fronts.window import Window

_POINTS = 801  # of the profile that is kept


class FrontSpeed(Findings):
    """A plane front. Its speed is positive if the state behind gains ground."""

    speed: float  # of the front that faces +x
    type: FrontType
    error: float  # an estimate of the numerical error in the speed
    reverse_speed: float | None  # of the front that faces -x; it differs only in a current
    linear_speed: float | None
    species: str  # whose front it is
    ahead: dict[str, float]
    behind: dict[str, float]
    profile: dict[str, Array]  # "x - ct", and each density


def _left_behind(equilibria: Equilibria, front: Selected) -> Floats:
    """The equilibrium at the left end, which the profile may not quite have reached."""
    window, last, sizes = front.window, front.wake, front.window.ends.sizes
    if last is None:  # it oscillates about this one
        return window.ends.behind
    last = np.where(abs(last) > 1e-4 * np.minimum(sizes, window.heights), last, 0)
    state = refine(equilibria.reactions, last)
    if state is None or (abs(state - last) > 0.05 * sizes).any():
        return last
    return np.where(abs(state) > 1e-9 * sizes, state, 0)


def _profile(window: Window, labels: tuple[str, ...]) -> dict[str, Floats]:
    """Where anything changes. Distance counts from where the leading species is half way up."""
    rows, lead = window.changing, window.foremost()[0]
    excess = window.excess[rows] / window.heights[rows, None]
    apart = np.minimum(abs(excess).max(axis=0), abs(excess - excess[:, :1]).max(axis=0))
    middle = np.flatnonzero(abs(window.excess[lead]) >= window.heights[lead] / 2)[-1] + 0.5
    changing = np.append(np.flatnonzero(apart > 1e-3), middle)
    margin = 0.1 * np.ptp(changing) + 3
    first, last = max(changing.min() - margin, 0), changing.max() + margin
    places, cells = np.linspace(first, last, _POINTS), np.arange(window.cells)
    curves = {k: np.interp(places, cells, u) for k, u in zip(labels, window.densities, strict=True)}
    return {"x - ct": (places - middle) * window.spacing} | curves


def _directed(model: Model[SimulationSpec]) -> bool:
    """Whether a front that faces -x may differ."""
    tables = (getattr(p.rules, "dispersal", None) for p in model.spec.model.residents)
    if any(dispersal and dispersal.weights for dispersal in tables):
        return True
    return any(each.velocity or "ddx" in formula.calls(*each.trees) for each in model.residents)


@entry(FrontSpeed, PLANE_FRONTS)
def front_speed(model: Model[SimulationSpec], options: FrontSpeedOptions) -> FrontSpeed:
    """The front between the states of the options, or else of the start, or else the likeliest."""
    invasion = getattr(getattr(model.spec.start, "pattern", None), "invasion", None) or options
    ahead, behind = options.ahead or invasion.ahead, options.behind or invasion.behind
    equilibria, directed = Equilibria(model, ahead), _directed(model)
    ends, reactions = (
        equilibria.ends(ahead, behind, options.invader or invasion.invader),
        equilibria.reactions,
    )
    with part(0, 1 + directed):
        front = select(equilibria, ends)
    left, undefined, reverse = _left_behind(equilibria, front), dict[str, str](), None
    if options.behind and (abs(left - ends.behind) > 0.02 * ends.sizes).any():
        raise Undefined(
            f"no single front joins {equilibria.text(ends.behind)} to {equilibria.text(ends.ahead)}"
            f": the foremost moves at {front.speed:.6g}, and leaves {equilibria.text(left)}"
        )
    with reasons_for(undefined, "reverse_speed"), part(1, 2):
        reverse = (select(equilibria, ends, -1) if directed else front).speed
    if front.linear_speed is None:
        undefined["linear_speed"] = "nothing both grows and moves while rare in the state ahead"
    warnings = [*ends.warnings, *front.warnings]
    if front.type != "pulled" and equilibria.growth(left, left != 0) > 0:
        warnings.append(
            f"the state behind, {equilibria.text(left)}, is unstable, and what takes its place may "
            "change the speed; a run with analysis.front measures it"
        )
    return FrontSpeed(
        speed=front.speed,
        type=front.type,
        error=front.error,
        reverse_speed=reverse,
        linear_speed=front.linear_speed,
        species=reactions.populations[ends.lead],
        ahead=reactions.named(ends.ahead),
        behind=reactions.named(left),
        profile=_profile(front.window, reactions.populations),
        undefined=undefined,
        warnings=tuple(warnings),
    )
