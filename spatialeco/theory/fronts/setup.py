"""The parts of a simulation that theory supplies."""

from typing import Any

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake
from spatialeco.spec.fronts import InvasionStart, check_fronts
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.values import Expression
from spatialeco.theory.fronts.invasion import InvasionFront

_START = ("start", "pattern", "invasion")


def with_predictions(spec: PdeSpec) -> PdeSpec:
    """The spec with a number for a predicted frame speed, and densities for an invasion start."""
    assert spec.space
    start = spec.start.pattern.invasion if spec.start.pattern else None
    speed = spec.space.frame_speed
    if not start and speed != "predicted":
        return spec
    check_fronts(spec)
    values: dict[str, Any] = {}
    path: tuple[str, ...] = _START if start else ("space", "frame_speed")
    try:
        invasion = InvasionFront.of(Model(spec))
        if start:
            values["start.densities"] = _densities(spec, start, invasion)
        if speed == "predicted":
            path = ("space", "frame_speed")
            values["space.frame_speed"] = speed = invasion.selecting_speed
    except Undefined as why:
        raise Mistake(path, f"theory cannot supply this: {why}") from None
    # Through a reflecting side, the grid would take in copies of the front's own tail, which grow.
    if start and speed > 0 and spec.space.boundary.right == "reflecting":
        values["space.boundary.right"] = invasion.reactions.named(invasion.ahead)
    return spec.with_values(values)


def _position(spec: PdeSpec, start: InvasionStart) -> float:
    assert spec.space
    left, right = spec.space.extent(0)
    if start.at is not None:
        position = float(start.at)
    elif left < 0 < right:
        position = 0.0
    else:
        position = left + (right - left) * (0.5 if spec.space.frame_speed else 0.1)
    centres = spec.space.centres(0)
    if not centres[0] <= position < centres[-1]:
        cause = f"{position:g} leaves no cell on one side; the domain is {left:g} to {right:g}"
        raise Mistake((*_START, "at"), cause)
    return position


def _densities(spec: PdeSpec, start: InvasionStart, invasion: InvasionFront) -> dict[str, str]:
    """The state ahead on the right; on the left the spec's own densities, or the state behind."""
    written = spec.start.densities.items()
    left = {key: str(value.source) for key, value in written if isinstance(value, Expression)}
    if len(left) < len(spec.model.species):
        for label, value in invasion.reactions.named(invasion.behind).items():
            noise = f" + {start.noise * (abs(value) or 1)!r}*(2*random() - 1)"
            left.setdefault(label, repr(value) + ("" if invasion.invader else noise))
    return {
        label: f"where(x <= {_position(spec, start)!r}, {left[label]}, {value!r})"
        for label, value in invasion.reactions.named(invasion.ahead).items()
    }
