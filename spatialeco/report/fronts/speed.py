"""A front's speed over time, against the one that theory selects."""

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.fronts.speed import ComparedSpeed
from spatialeco.numerics import Floats
from spatialeco.report.labels import speed_label, time_label
from spatialeco.report.style import COLOURS, PREDICTION, legend_above
from spatialeco.spec import SimulationSpec

_WINDOWS = 10  # a speed is taken over this part of the frames, which evens out cells and seasons


def draw_speed(
    spec: SimulationSpec,
    panel: Axes,
    front: ComparedSpeed,
    time: Floats,
    position: Floats,
    fitted: tuple[float, float],
) -> None:
    """`position` rises as the front advances."""
    gap = max(len(time) // _WINDOWS, 1)
    middles = (time[gap:] + time[:-gap]) / 2
    speeds = (position[gap:] - position[:-gap]) / (time[gap:] - time[:-gap])
    panel.plot(middles, speeds, color=COLOURS[0], label="simulation")
    value, error, name = front.limit_speed, front.limit_speed_error, "measured limit"
    if value is None:
        value, error, name = front.speed, front.speed_error, "measured"
    assert value is not None and error is not None
    label = f"{name}: {value:.4g} ± {error:.2g}"
    panel.plot(fitted, [value, value], color=COLOURS[1], linewidth=2, label=label)
    panel.fill_between(fitted, value - error, value + error, color=COLOURS[1], alpha=0.25, lw=0)
    if front.predicted_speed is not None:
        label = f"theory, {front.type}: {front.predicted_speed:.4g}"
        panel.axhline(front.predicted_speed, label=label, **PREDICTION)
    elif front.type:
        panel.plot([], [], " ", label=f"theory: {front.type}")
    if front.limit_speed is not None:
        panel.plot(time, front.expected_speed, ":", color="black", lw=1, label="with its lag")
    # The first moments, which show the start and not the front, would flatten all the rest.
    shown = [value - error, value + error, *speeds[middles > (time[0] + fitted[0]) / 3]]
    shown += [] if front.predicted_speed is None else [front.predicted_speed]
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = max(0.3 * (high - low), 0.01 * abs(value)) or 1.0
    panel.set(xlabel=time_label(spec), ylabel=speed_label(spec, "speed of the front"))
    panel.set_ylim(low - margin, high + margin)
    legend_above(panel)
