"""Competition in two dimensions: which type leads where."""

from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.exclusion import Exclusion, share_of
from spatialeco.analysis.study import Study
from spatialeco.report.fields import thinning
from spatialeco.report.labels import moment, named
from spatialeco.report.maps import draw_map, empty_colour, masked
from spatialeco.report.style import (
    COLOURS,
    SIGNED_MAP,
    Plot,
    panels,
)
from spatialeco.store.reader import Track

_SNAPSHOTS = 4
_MOST_SPECIES = 4


def _contested_frames(study: Study, track: Track, species: str) -> list[int]:
    """Frames spread over the time in which no type has over 95%."""
    types = list(study.simulation.model.species[species])[1:]
    later = [study.each("exclusion", Exclusion)[label] for label in types]
    shares = np.nan_to_num([item.share for item in later])
    contested = later[0].time[np.maximum(shares.max(axis=0), 1 - shares.sum(axis=0)) < 0.95]
    every = track.read("time", 1) - track.read("time", 0) if track.frames > 1 else 1
    last = max(np.ceil(contested[-1] / every), _SNAPSHOTS - 1) if contested.size else np.inf
    count = min(_SNAPSHOTS, track.frames)
    return np.linspace(0, min(last, track.frames - 1), count).round().astype(int).tolist()


def majority_figures(study: Study) -> Iterator[Plot]:
    """Two types of a density are mixed in every cell, so their share is drawn instead."""
    track = study.track("fields")
    if not (track and movement.disperses(study) and study.later_types) or len(study.grid.axes) != 2:
        return
    spec, grid = study.simulation, study.grid
    typed = list(dict.fromkeys(later.species for later in study.later_types))[:_MOST_SPECIES]
    figure, axes = panels(len(typed), min(_SNAPSHOTS, track.frames), width=2.1, height=2.1)
    for row, species in zip(axes, typed, strict=True):
        types = list(spec.model.species[species])
        colours = [COLOURS[index % len(COLOURS)] for index in range(len(types))]
        blended, sites = len(types) == 2 and not spec.counted, thinning(track, types[0])
        for panel, frame in zip(row, _contested_frames(study, track, species), strict=True):
            fields = np.array([track.read(label, frame, *sites) for label in types])
            if blended:
                values, palette = share_of(fields[1], fields.sum(axis=0)), colormaps[SIGNED_MAP]
            else:
                values = (fields.argmax(axis=0) + 1) * fields.any(axis=0)
                palette = ListedColormap([empty_colour(study.grid), *colours])
            norm = Normalize(0, 1) if blended else Normalize(-0.5, len(types) + 0.5)
            values = masked(grid, values, sites)
            image = draw_map(panel, grid, values, interpolation="nearest", cmap=palette, norm=norm)
            panel.set_title(moment(spec, track.read("time", frame)))
            panel.label_outer()
        if blended:
            figure.colorbar(
                image, ax=row, label=f"share of {named(spec, types[1])}", aspect=12, pad=0.02
            )
        else:
            keys = [
                Patch(color=c, label=named(spec, k)) for k, c in zip(types, colours, strict=True)
            ]
            row[-1].legend(handles=keys[: len(COLOURS)], loc="center left", bbox_to_anchor=(1, 0.5))
    yield Plot("majority", "Which type leads in each cell, while the types compete.", figure)
