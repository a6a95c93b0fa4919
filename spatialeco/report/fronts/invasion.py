"""A simulated invasion: stacked profiles, and the fronts and waves over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.fronts.profiles import Profiles, spread
from spatialeco.analysis.study import Study
from spatialeco.report.style import COLOURS, PREDICTION, Plot, panel_list, panels, text

_PROFILES = 10
_POINTS = 6_000  # along each profile


def invasion_figures(study: Study) -> Iterator[Plot]:
    front = study.measured.get("front")
    profiles = Profiles.of(study) if front else None
    if front is None or profiles is None or profiles.track.frames < 2:
        return
    train, predicted = study.measured.get("train"), study.theory.get("wave_train")
    yield _stacked(profiles, train)
    if np.isfinite(front.position).sum() < 2:
        return
    count = 3 if train and train.speed is not None else 1
    figure, axes = panel_list(count, columns=3, width=3.2 if count > 1 else 4.5, height=2.9)
    _positions(axes[0], profiles, front, train)
    for panel, key in zip(axes[1:], ("speed", "wavelength"), strict=False):
        assert train
        panel.plot(train.time, getattr(train, key + "s"), "o", markersize=3, label="each frame")
        value = getattr(train, key)
        panel.plot(
            train.measured, [value] * 2, linewidth=2.5, label=f"{train.pattern}: {value:.4g}"
        )
        if (theory := getattr(predicted, key, None)) is not None:
            panel.axhline(theory, label=f"predicted: {theory:.4g}", **PREDICTION)
        panel.set(xlabel="time", ylabel=f"{key} of the train", xlim=(0, 1.02 * train.time[-1]))
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1))
    yield Plot("front", "The front, and any train behind it, measured in the lab frame.", figure)


def _stacked(profiles: Profiles, train: Any) -> Plot:
    figure, axes = panels(width=7, height=4.6)
    panel = axes[0, 0]
    frames = spread(profiles.track.frames, _PROFILES)
    shown = slice(None, None, -(-len(profiles.x) // _POINTS))
    densities = np.array([profiles.read(profiles.species, frame)[shown] for frame in frames])
    times = np.array([profiles.time(frame) for frame in frames])
    low, size = densities.min(), np.ptp(densities) or 1.0
    gap = np.diff(times, prepend=0).max()
    marked = []
    for time, density in zip(times, densities, strict=True):
        x = profiles.direction * (profiles.x[shown] + profiles.frame_speed * time)
        height = time + 0.85 * gap * (density - low) / size
        panel.plot(x, height, color=COLOURS[0], linestyle="-", linewidth=0.7)
        for index in np.flatnonzero(train.time == time) if train else ():
            inside = (x - train.window_start[index]) * (x - train.window_end[index]) <= 0
            if inside.any():
                marked = panel.plot(x[inside], height[inside], "-", color=COLOURS[1], linewidth=1.2)
    if marked:
        panel.legend(
            marked,
            ["regular waves, where the train is measured"],
            loc="lower right",
            bbox_to_anchor=(1, 1),
        )
    panel.set(xlabel="x in the lab frame", ylabel="time of the profile", yticks=times)
    panel.set_title(
        f"{text(profiles.species)}, from {low * (abs(low) > 1e-4 * size):.3g} to {low + size:.3g}",
        loc="left",
    )
    return Plot("stacked_profiles", "Profiles at successive times, from bottom to top.", figure)


def _positions(panel: Any, profiles: Profiles, front: Any, train: Any) -> None:
    def draw(time: Any, position: Any, label: str, speed: float | None, theory: Any) -> None:
        panel.plot(time, position, label=label if speed is None else f"{label}: speed {speed:.4g}")
        start = np.flatnonzero(np.isfinite(position))[:1]
        if theory is not None and start.size:
            line = position[start] + front.direction * theory.speed * (time - time[start])
            style = PREDICTION | {"linestyle": "--" if label == "front" else ":"}
            panel.plot(time, line, label=f"linear theory: {theory.speed:.4g}", **style)

    draw(front.time, front.position, "front", front.speed, profiles.known(lambda i: i.first))
    if train and train.plateau:
        first = front.direction * np.interp(train.time, front.time, front.position)
        behind = front.direction * train.front_position < first - profiles.spacing
        position = np.where(behind, train.front_position, np.nan)
        edge = profiles.known(lambda invasion: invasion.secondary)
        draw(train.time, position, "second front", train.front_speed, edge)
    panel.set(xlabel="time", ylabel="position")
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1))
