"""How far a grid, its sides and a time step take a front from the plane one of the theory."""

from collections.abc import Callable

from spatialeco.domain import Side
from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec import Spec
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import GridOptions
from spatialeco.theory.findings import Findings
from spatialeco.theory.fronts.dispersion import (
    FiniteDifferences,
    InvadedState,
    leading_edge,
    oblique_edge,
)
from spatialeco.theory.fronts.saddles import Mode
from spatialeco.theory.fronts.setup import with_predictions

TOLERATED = 0.005  # the relative error in a speed above which there is a warning
CONTROLLED = "auto"  # the method of a run whose steps keep their error within a tolerance
NO_GRID = "no grid is simulated or named"


class OnGrid(Findings):
    """A spreading speed of the discretised equations, in the lab frame."""

    speed: float | None
    error: float | None  # relative to the speed of the equations
    spacing: float
    step: float  # 0 if the error in time is left out
    method: str
    frame_speed: float


def scheme_of(
    model: Model[PdeSpec], grid: GridOptions | None
) -> Callable[[float], FiniteDifferences] | None:
    """For a front's speed, the grid that an entry names, or else the simulated one, if any."""
    if grid:
        spacing, step, given = float(grid.spacing), float(grid.step), grid.frame_speed
        return lambda speed: FiniteDifferences(
            spacing, step, grid.method, float(speed if given == "predicted" else given)
        )
    if not model.grid.axes or not model.spec.time:
        return None
    spec = with_predictions(model.spec)
    assert spec.space and spec.time
    step, method = (spec.step, spec.time.method) if spec.step else (0.0, CONTROLLED)
    scheme = FiniteDifferences(model.grid.spacing[0], step, method, float(spec.space.frame_speed))
    return lambda _: scheme


def on_grid(
    invaded: InvadedState, exact: float, scheme: FiniteDifferences, *, warn: bool = True
) -> OnGrid:
    """The scheme's speed, beside the `exact` one."""
    try:
        speed = leading_edge(invaded, scheme).speed
    except Undefined as why:
        undefined = dict.fromkeys(("speed", "error"), f"on this grid, {why}")
        return OnGrid(speed=None, error=None, undefined=undefined, **vars(scheme))
    error = (speed - exact) / abs(exact) if exact else float("inf")
    advice = " or a shorter step" + ", or method: heun" * (scheme.method == "euler")
    grid = f"spacing {scheme.spacing:.4g}, step {scheme.step:.4g}"
    words = (grid, advice) if scheme.step else (f"spacing {scheme.spacing:.4g}",)
    warnings = distortion(exact, error, *words) * warn
    return OnGrid(speed=speed, error=error, warnings=warnings, **vars(scheme))


def distortion(exact: float, error: float, grid: str, advice: str = "") -> tuple[str, ...]:
    """A warning, if a grid's relative error in a speed is over what is tolerated."""
    text = (
        f"the grid ({grid}) distorts the spreading speed of {exact:.6g} by {error:+.2%}, which is "
        f"over {TOLERATED:.1%}; use more cells{advice}"
    )
    return (text,) * bool(abs(error) > TOLERATED)


def side_effects(model: Model[Spec], decay: float) -> list[str]:
    """A warning of what bends a front on a plane, whose leading edge falls as exp(-decay x).

    Fixed sides a width W apart slow it by the share (pi / (W decay))^2 / 2.
    """
    if len(model.grid.axes) < 2:
        return []
    across = model.grid.axes[1]
    narrow = across.fundamental**2 > 2 * TOLERATED * decay**2
    causes = {
        "the habitat's edges": model.grid.edge,
        "the fixed sides along y": narrow and {*across.sides} - {Side.PERIODIC, Side.REFLECTING},
        "a current against the sides along y": not across.periodic and _current_along_y(model),
    }
    bending = " and ".join(cause for cause, applies in causes.items() if applies)
    text = f"this is for a plane front, and leaves out {bending}; simulate to see their effect"
    return [text] if bending else []


def _current_along_y(model: Model[Spec]) -> bool:
    try:
        return bool(model.constant_velocity(1).any())
    except Undefined:
        return True


def plane_effects(invaded: InvadedState, edge: Mode) -> list[str]:
    """`side_effects`, and a warning if modes that vary along y outrun the plane front's `edge`."""
    warnings, oblique = side_effects(invaded.reactions.model, edge.decay), oblique_edge(invaded)
    if oblique and oblique.mode.speed > edge.speed + TOLERATED * abs(edge.speed):
        warnings.append(
            f"modes that vary along y spread at about {oblique.mode.speed:.3g}, faster than the "
            f"plane front's {edge.speed:.3g}; only a start that is even along y keeps to the latter"
        )
    return warnings
