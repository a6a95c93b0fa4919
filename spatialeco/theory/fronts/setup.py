"""The parts of a simulation that theory supplies."""

from spatialeco.domain import Side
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
    model = Model(spec)
    values: dict[str, object] = {}
    path: tuple[str, ...] = _START if start else ("space", "frame_speed")
    try:
        invasion = InvasionFront.of(model)
        if start:
            values["start.densities"] = _densities(model, start, invasion)
        if speed == "predicted":
            path = ("space", "frame_speed")
            values["space.frame_speed"] = speed = invasion.selecting_speed
    except Undefined as why:
        raise Mistake(path, f"theory cannot supply this: {why}") from None
    # Through a reflecting side, the grid would take in copies of the front's own tail, which grow.
    if start and speed > 0 and model.grid.sides(0)[1] in (Side.REFLECTING, Side.OUTFLOW):
        values["space.boundary.right"] = invasion.reactions.named(invasion.ahead)
    return spec.with_values(values)


def _position(model: Model[PdeSpec], start: InvasionStart) -> float:
    assert model.spec.space
    (left, right), centres = model.grid.axes[0].extent, model.grid.axes[0].centres
    if start.at is not None:
        position = float(start.at)
    elif left < 0 < right:
        position = 0.0
    else:
        position = left + (right - left) * (0.5 if model.spec.space.frame_speed else 0.1)
    if not centres[0] <= position < centres[-1]:
        cause = f"{position:g} leaves no cell on one side; the domain is {left:g} to {right:g}"
        raise Mistake((*_START, "at"), cause)
    return position


def _densities(model: Model[PdeSpec], start: InvasionStart, front: InvasionFront) -> dict[str, str]:
    """The state ahead on the right; on the left the spec's own densities, or the state behind."""
    written, ahead = model.spec.start.densities.items(), front.reactions.named(front.ahead)
    left = {key: str(value.source) for key, value in written if isinstance(value, Expression)}
    if len(left) < len(ahead):
        for label, value in front.reactions.named(front.behind).items():
            if label == front.invader and not value and label not in left:
                raise Undefined(f"the state behind has no '{label}'; give it in start.densities")
            noise = f" + {start.noise * (abs(value) or 1)!r}*(2*random() - 1)"
            left.setdefault(label, repr(value) + ("" if front.invader else noise))
    edge = _position(model, start)
    return {key: f"where(x <= {edge!r}, {left[key]}, {value!r})" for key, value in ahead.items()}
