"""Competition in two dimensions: which type leads where, and the wave around spiral cores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from spatialeco.analysis.competition import movement
from spatialeco.analysis.oscillations.cores import Cores
from spatialeco.analysis.study import Study
from spatialeco.report.fields import draw_map, masked, thinning, time_label
from spatialeco.report.style import (
    COLOURS,
    SIGNED_MAP,
    Plot,
    legend_above,
    panel_list,
    panels,
    text,
)
from spatialeco.store.reader import Track

_SNAPSHOTS = 4
_MOST_SPECIES = 4


def _contested_frames(study: Study, track: Track, species: str) -> list[int]:
    """Frames spread over the time in which no type has over 95%."""
    types = list(study.simulation.model.species[species])[1:]
    found = [study.measured["exclusion"][label] for label in types]
    shares = np.nan_to_num([item.share for item in found])
    contested = found[0].time[np.maximum(shares.max(axis=0), 1 - shares.sum(axis=0)) < 0.95]
    every = track.read("time", 1) - track.read("time", 0) if track.frames > 1 else 1
    last = max(np.ceil(contested[-1] / every), _SNAPSHOTS - 1) if contested.size else np.inf
    count = min(_SNAPSHOTS, track.frames)
    return np.linspace(0, min(last, track.frames - 1), count).round().astype(int).tolist()


def _leaders(study: Study, track: Track, typed: list[str]) -> Any:
    """Two types of a density are mixed in every cell, so their share is drawn instead."""
    spec = study.simulation
    figure, axes = panels(len(typed), min(_SNAPSHOTS, track.frames), width=2.1, height=2.1)
    for row, species in zip(axes, typed, strict=True):
        types = list(spec.model.species[species])
        colours = [COLOURS[index % len(COLOURS)] for index in range(len(types))]
        blended, sites = len(types) == 2 and not spec.counted, thinning(track, types[0])
        for panel, frame in zip(row, _contested_frames(study, track, species), strict=True):
            fields = np.array([track.read(label, frame, *sites) for label in types])
            if blended:
                total = fields.sum(axis=0)
                values = fields[1] / np.where(total > 0, total, np.nan)
                scale: dict[str, Any] = {"cmap": SIGNED_MAP, "vmin": 0, "vmax": 1}
            else:
                values = (fields.argmax(axis=0) + 1) * fields.any(axis=0)
                palette = ListedColormap(["white", *colours])
                scale = {"cmap": palette, "vmin": -0.5, "vmax": len(types) + 0.5}
            values = masked(spec, values, sites)
            image = draw_map(panel, spec, values, interpolation="nearest", **scale)
            panel.set_title(f"{time_label(spec)} {track.read('time', frame):g}")
            panel.label_outer()
        if blended:
            figure.colorbar(image, ax=row, label=f"share of {text(types[1])}", aspect=12, pad=0.02)
        else:
            keys = [Patch(color=c, label=text(k)) for k, c in zip(types, colours, strict=True)]
            row[-1].legend(handles=keys[: len(COLOURS)], loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _cores(study: Study, cores: Cores) -> Any:
    spec = study.simulation
    assert spec.space
    titles = {"amplitude": "amplitude", "predicted": f"λ, a {cores.lambda_kind}", "share": "share"}
    drawn = [
        key
        for key in titles
        if any(value is not None for z in cores.by_distance for value in getattr(z, key).values())
    ]
    figure, axes = panel_list(
        1 + len(drawn), 3 if len(drawn) == 2 else 2, width=3.7 if drawn else 4.5, height=3
    )
    axes[0].set_facecolor("0.85")
    image = axes[0].imshow(cores.variation, extent=cores.extent)
    axes[0].plot(cores.x, cores.y, "o", markerfacecolor="none", color=COLOURS[1], markersize=7)
    axes[0].set(xlabel=text(spec.space.label(0)), ylabel=text(spec.space.label(1)))
    axes[0].set_title(f"{cores.count} steady core{'s' * (cores.count != 1)}")
    figure.colorbar(image, label=f"variation of {text(next(iter(spec.model.species)))} in time")
    distances = [zone.distance for zone in cores.by_distance]
    for panel, key in zip(axes[1:], drawn, strict=True):
        for label in getattr(cores.by_distance[0], key):
            values = np.array([getattr(z, key)[label] for z in cores.by_distance], dtype=float)
            panel.plot(distances, values, marker="o", markersize=3, label=text(label))
        if key == "predicted":
            neutral = float(cores.lambda_kind == "multiplier")
            panel.axhline(neutral, color="0.6", linewidth=0.8, label="no advantage")
        panel.set(xlabel="distance from the nearest core", ylabel=titles[key])
        legend_above(panel, 3)
    return figure


def spiral_figures(study: Study) -> Iterator[Plot]:
    track = study.track("fields")
    if track is None or len(study.simulation.shape) != 2:
        return
    spec = study.simulation
    typed = [label for label, types in spec.model.species.items() if len(types) > 1]
    if typed and spec.model.kind in movement.KINDS:
        caption = "Which type leads in each cell, while the types compete."
        yield Plot("majority", caption, _leaders(study, track, typed[:_MOST_SPECIES]))
    if (cores := study.measured.get("cores")) and cores.count:
        caption = "Spiral cores, where the wave is stillest, and averages by distance from them."
        yield Plot("cores", caption, _cores(study, cores))
