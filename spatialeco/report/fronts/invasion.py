"""A simulated invasion: stacked profiles, and the fronts and waves over time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.fronts.front import MeasuredFront
from spatialeco.analysis.fronts.profiles import InvasionRun
from spatialeco.analysis.fronts.tracking import spread
from spatialeco.analysis.study import Study
from spatialeco.analysis.wave_trains.train import MeasuredTrain
from spatialeco.numerics import Floats
from spatialeco.report.fronts.speed import draw_speed
from spatialeco.report.labels import length_label, named, speed_label, time_label
from spatialeco.report.pixels import outline
from spatialeco.report.style import (
    COLOURS,
    PREDICTION,
    Plot,
    legend_above,
    panel_list,
    panels,
)
from spatialeco.spec import SimulationSpec
from spatialeco.theory.wave_trains.selection import WaveTrain

_PROFILES = 10


def invasion_figures(study: Study) -> Iterator[Plot]:
    """Of a pde's `front`, and of `train`."""
    front, train = study.found("front", MeasuredFront), study.found("train", MeasuredTrain)
    if front is None or (run := InvasionRun.of(study)) is None or run.track.frames < 2:
        return
    spec = study.simulation
    yield _stacked(spec, run, train)
    if np.isfinite(front.position).sum() < 2:
        return
    waves = bool(train and train.speed is not None)
    figure, axes = panel_list(1 + bool(front.fitted) + 2 * waves, width=3.9, height=3.1)
    _positions(axes[0], run, front, train)
    axes[0].set(xlabel=time_label(spec), ylabel=length_label(spec, "position"))
    if front.fitted:
        draw_speed(spec, axes[1], front, front.time, front.direction * front.position, front.fitted)
    if train and waves:
        theory = study.found("theory.wave_train", WaveTrain) or WaveTrain()
        for panel, key, series, value, predicted in (
            (axes[-2], "speed", train.speeds, train.speed, theory.speed),
            (axes[-1], "wavelength", train.wavelengths, train.wavelength, theory.wavelength),
        ):
            panel.plot(train.time, series, "o", markersize=3, label="each frame")
            span, level = np.array(train.measured, dtype=float), np.full(2, value, dtype=float)
            panel.plot(span, level, lw=2.5, label=f"{train.pattern}: {value:.4g}")
            if predicted is not None:
                panel.axhline(predicted, label=f"predicted: {predicted:.4g}", **PREDICTION)
            what = (speed_label if key == "speed" else length_label)(spec, f"{key} of the train")
            panel.set(xlabel=time_label(spec), ylabel=what, xlim=(0, 1.02 * train.time[-1]))
            legend_above(panel)
    yield Plot("front", "The front, and any train behind it, measured in the lab frame.", figure)


def _stacked(spec: SimulationSpec, run: InvasionRun, train: MeasuredTrain | None) -> Plot:
    figure, ((panel,),) = panels(width=7, height=4.6)
    frames = spread(run.track.frames, _PROFILES)
    densities = np.array([run.read(run.species, frame) for frame in frames])
    times = run.track.read("time")[frames]
    low, size = densities.min(), np.ptp(densities) or 1.0
    gap = np.diff(times, prepend=0).max()
    marked = []
    for time, whole in zip(times, densities, strict=True):
        x, density = outline(run.direction * (run.x + run.frame_speed * time), whole)
        height = time + 0.85 * gap * (density - low) / size
        panel.plot(x, height, color=COLOURS[0], linestyle="-", linewidth=0.7)
        if train and time in train.time:
            index = np.searchsorted(train.time, time)
            inside = (x - train.window_start[index]) * (x - train.window_end[index]) <= 0
            if inside.any():
                marked = panel.plot(x[inside], height[inside], "-", color=COLOURS[1], linewidth=1.2)
    if marked:
        label = "regular waves, where the train is measured"
        panel.legend(marked, [label], loc="lower right", bbox_to_anchor=(1, 1))
    panel.set(
        xlabel=length_label(spec, "x in the lab frame"), ylabel=time_label(spec), yticks=times
    )
    least = low * (abs(low) > 1e-4 * size)
    panel.set_title(f"{named(spec, run.species)}, from {least:.3g} to {low + size:.3g}", loc="left")
    return Plot("stacked_profiles", "Profiles at successive times, from bottom to top.", figure)


def _positions(
    panel: Axes, run: InvasionRun, front: MeasuredFront, train: MeasuredTrain | None
) -> None:
    def draw(
        time: Floats, position: Floats, label: str, speed: float | None, theory: float | None
    ) -> None:
        panel.plot(time, position, label=label if speed is None else f"{label}: speed {speed:.4g}")
        start = np.flatnonzero(np.isfinite(position))[:1]
        if theory is not None and start.size:
            line = position[start] + front.direction * theory * (time - time[start])
            (dashes,) = panel.plot(time, line, label=f"theory: {theory:.4g}", **PREDICTION)
            dashes.set_linestyle("--" if label == "front" else ":")

    draw(front.time, front.position, "front", front.speed, front.predicted_speed)
    if train and train.plateau:
        first = front.direction * np.interp(train.time, front.time, front.position)
        behind = front.direction * train.front_position < first - run.spacing
        position = np.where(behind, train.front_position, np.nan)
        linear = run.known(lambda invasion: invasion.secondary.speed)
        draw(train.time, position, "second front", train.front_speed, linear)
    legend_above(panel)
