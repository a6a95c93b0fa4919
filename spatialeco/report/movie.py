"""The fields in motion: a movie file, and the frames of the report's player."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from PIL import Image

from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.numerics import Array
from spatialeco.report.fields import ColourRange, drawn, quantity, run_range
from spatialeco.report.maps import draw_map, masked, to_scale
from spatialeco.report.style import DENSITY_MAP, SETTINGS, panel_list, text
from spatialeco.report.video import write_video
from spatialeco.spec import InputError
from spatialeco.store.reader import Track

_PLAYER_FRAMES, _PLAYER_PIXELS = 60, 200
_MOVIE_FRAMES, _MOVIE_PIXELS = 250, 500


@dataclass(frozen=True)
class _Reel:
    """Some frames of the fields, thinned in space, with one scale for each population."""

    study: Study
    track: Track
    frames: list[int]
    sites: tuple[slice, ...]
    labels: list[str]

    @classmethod
    def of(cls, study: Study, track: Track, frames: int, pixels: int) -> "_Reel":
        chosen = np.unique(np.linspace(0, track.frames - 1, frames).round().astype(int)).tolist()
        sites = tuple(slice(None, None, math.ceil(n / pixels)) for n in study.grid.shape)
        return cls(study, track, chosen, sites, drawn(study.simulation, track))

    def grid(self, label: str, frame: int) -> Array:
        return masked(self.study.grid, self.track.read(label, frame, *self.sites), self.sites)

    def limits(self, label: str) -> ColourRange:
        first, *later = self.frames
        grids = (self.grid(label, frame) for frame in later)
        ends = np.array([(np.nanmin(grid), np.nanmax(grid)) for grid in grids])
        return run_range(self.grid(label, first), ends)

    def time(self, frame: int) -> str:
        return f"{self.track.read('time', frame):.8g}"


@dataclass(frozen=True)
class Player:
    """What the report's player shows."""

    panels: list[tuple[str, float, float]]  # each population, with the ends of its scale
    frames: list[list[bytes]]  # for each time, a PNG picture of each population
    times: list[str]
    colours: list[str]  # along the scale
    aspect: float


def player_frames(study: Study) -> Player | None:
    """For a 2D run: small PNG pictures of each population at up to 60 times, with their scales."""
    track = study.track("fields")
    if track is None or track.frames < 2 or study.model.domain.kind != PLANE:
        return None
    reel = _Reel.of(study, track, _PLAYER_FRAMES, _PLAYER_PIXELS)
    limits = {label: reel.limits(label) for label in reel.labels}
    colours = matplotlib.colormaps[DENSITY_MAP](np.linspace(0, 1, 64))[:, :3]
    palette = (np.vstack([colours, [1.0] * 3]) * 255).round().astype(np.uint8).tobytes()

    def picture(label: str, frame: int) -> bytes:
        low, high = limits[label]["vmin"], limits[label]["vmax"]
        levels = np.nan_to_num(
            ((reel.grid(label, frame) - low) / (high - low)).clip(0, 1) * 63, nan=64
        )
        image = Image.fromarray(levels.round().astype(np.uint8)[::-1])  # pictures start at the top
        image.putpalette(palette)
        image.save(stream := io.BytesIO(), "png")
        return stream.getvalue()

    aspect = study.grid.axes[0].length / study.grid.axes[1].length
    return Player(
        panels=[(label, scale["vmin"], scale["vmax"]) for label, scale in limits.items()],
        frames=[[picture(label, frame) for label in reel.labels] for frame in reel.frames],
        times=[reel.time(frame) for frame in reel.frames],
        colours=[to_hex(colour) for colour in colours[::9]],
        aspect=aspect if to_scale(study.grid) else float(np.clip(aspect, 0.2, 5)),
    )


def _pictures(reel: _Reel) -> Iterator[Array]:
    """RGB arrays of even width and height, as video needs."""
    spec, grid = reel.study.simulation, reel.study.grid
    figure, axes = panel_list(len(reel.labels), width=4, height=3.2)
    figure.set_dpi(100)
    updates: list[Callable[[Array], None]] = []
    for panel, label in zip(axes, reel.labels, strict=True):
        first, limits = reel.grid(label, 0), reel.limits(label)
        panel.set_title(text(label))
        if grid.kind == PLANE:
            image = draw_map(panel, grid, first, **limits)
            figure.colorbar(image, ax=panel, label=quantity(spec))
            updates.append(image.set_data)
        else:
            (line,) = panel.plot(reel.track.axis("x")[reel.sites], first)
            margin = 0.04 * (limits["vmax"] - limits["vmin"])
            panel.set_ylim(limits["vmin"] - margin, limits["vmax"] + margin)
            panel.set(xlabel=text(grid.axes[0].label), ylabel=quantity(spec))
            updates.append(line.set_ydata)
    canvas, clock = FigureCanvasAgg(figure), figure.suptitle("t")
    for frame in reel.frames:
        for update, label in zip(updates, reel.labels, strict=True):
            update(reel.grid(label, frame))
        clock.set_text(f"t = {reel.time(frame)}")
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would jitter
        pixels = np.asarray(canvas.buffer_rgba())
        yield pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2, :3].copy()


def write_movie(study: Study, folder: Path) -> Path:
    """movie.mp4 with the `movies` extra, and movie.gif without it."""
    track = study.track("fields")
    if track is None or track.frames < 2 or study.model.domain.kind not in (LINE, PLANE):
        raise InputError("--movie needs a run in space with at least two frames of fields")
    with matplotlib.rc_context(SETTINGS):
        return write_video(_pictures(_Reel.of(study, track, _MOVIE_FRAMES, _MOVIE_PIXELS)), folder)
