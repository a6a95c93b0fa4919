"""How far a grid and a time step distort the spreading speeds."""

from collections.abc import Callable

from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import GridOptions
from spatialeco.theory.findings import Findings
from spatialeco.theory.fronts.dispersion import FiniteDifferences, InvadedState, leading_edge
from spatialeco.theory.fronts.setup import with_predictions

TOLERATED = 0.005  # the relative error in a speed above which there is a warning


class OnGrid(Findings):
    """A spreading speed of the discretised equations, in the lab frame."""

    speed: float | None
    error: float | None  # relative to the speed of the equations
    spacing: float
    step: float
    method: str
    frame_speed: float


def scheme_of(
    spec: PdeSpec, grid: GridOptions | None, predicted: Callable[[], float]
) -> FiniteDifferences | None:
    """The grid that an entry names, or else the one that the spec simulates, if any."""
    if grid:
        speed = predicted() if grid.frame_speed == "predicted" else grid.frame_speed
        return FiniteDifferences(float(grid.spacing), float(grid.step), grid.method, float(speed))
    if not spec.space or not spec.time:
        return None
    explicit = with_predictions(spec)
    assert explicit.space
    step = explicit.step
    if step is None:
        from spatialeco.solvers import make_solver

        step = make_solver(explicit, 1).details()["step"]
    return FiniteDifferences(
        spec.space.spacing[0], step, spec.time.method, float(explicit.space.frame_speed)
    )


def on_grid(
    entered: InvadedState, exact: float, scheme: FiniteDifferences, *, warn: bool = True
) -> OnGrid:
    """The scheme's speed, beside the `exact` one."""
    try:
        speed = leading_edge(entered, scheme).speed
    except Undefined as why:
        undefined = dict.fromkeys(("speed", "error"), f"on this grid, {why}")
        return OnGrid(speed=None, error=None, undefined=undefined, **vars(scheme))
    error = (speed - exact) / abs(exact) if exact else float("inf")
    warnings = []
    if warn and abs(error) > TOLERATED:
        advice = ", or method: heun" if scheme.method == "euler" else ""
        warnings.append(
            f"the grid (spacing {scheme.spacing:.4g}, step {scheme.step:.4g}) distorts the "
            f"spreading speed of {exact:.6g} by {error:+.2%}, which is over {TOLERATED:.1%}; "
            f"use more cells or a shorter step{advice}"
        )
    return OnGrid(speed=speed, error=error, warnings=tuple(warnings), **vars(scheme))
