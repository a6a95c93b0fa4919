"""The fields in motion: a movie file, and the frames of the report's player."""

import importlib.util
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from PIL import Image

from spatialeco.analysis.study import Study
from spatialeco.report.fields import colour_range, draw_map, drawn, masked, quantity
from spatialeco.report.style import DENSITY_MAP, SETTINGS, panel_list, text
from spatialeco.spec import InputError
from spatialeco.store.reader import Track

_PLAYER_FRAMES, _PLAYER_PIXELS = 60, 200
_MOVIE_FRAMES, _MOVIE_PIXELS = 250, 500
_FRAMES_PER_SECOND = 12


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
        spec = study.simulation
        chosen = np.unique(np.linspace(0, track.frames - 1, frames).round().astype(int)).tolist()
        sites = tuple(slice(None, None, math.ceil(n / pixels)) for n in spec.shape)
        return cls(study, track, chosen, sites, drawn(spec, track))

    def grid(self, label: str, frame: int) -> Any:
        return masked(self.study.simulation, self.track.read(label, frame, *self.sites), self.sites)

    def limits(self, label: str) -> dict[str, float]:
        grids = (self.grid(label, frame) for frame in self.frames)
        return colour_range([(np.nanmin(grid), np.nanmax(grid)) for grid in grids])

    def time(self, frame: int) -> str:
        return f"{self.track.read('time', frame):.8g}"


def player_frames(study: Study) -> dict[str, Any] | None:
    """For a 2D run: small PNG pictures of each population at up to 60 times, with their scales."""
    track = study.track("fields")
    if track is None or track.frames < 2 or len(study.simulation.shape) != 2:
        return None
    space = study.simulation.space
    assert space
    reel = _Reel.of(study, track, _PLAYER_FRAMES, _PLAYER_PIXELS)
    limits = {label: reel.limits(label) for label in reel.labels}
    colours = matplotlib.colormaps[DENSITY_MAP](np.linspace(0, 1, 64))[:, :3]
    palette = (np.vstack([colours, [0.85] * 3]) * 255).round().astype(np.uint8).tobytes()

    def picture(label: str, frame: int) -> bytes:
        low, high = limits[label].values()
        levels = np.nan_to_num((reel.grid(label, frame) - low) / (high - low) * 63, nan=64)
        image = Image.fromarray(levels.round().astype(np.uint8)[::-1])  # pictures start at the top
        image.putpalette(palette)
        image.save(stream := io.BytesIO(), "png")
        return stream.getvalue()

    return {
        "panels": [(label, *limits[label].values()) for label in reel.labels],
        "frames": [[picture(label, frame) for label in reel.labels] for frame in reel.frames],
        "times": [reel.time(frame) for frame in reel.frames],
        "colours": [to_hex(colour) for colour in colours[::9]],
        "aspect": float(np.clip(np.ptp(space.extent(0)) / np.ptp(space.extent(1)), 0.2, 5)),
    }


def _pictures(reel: _Reel) -> Iterator[Any]:
    """RGB arrays of even width and height, as video needs."""
    spec = reel.study.simulation
    assert spec.space
    figure, axes = panel_list(len(reel.labels), width=4, height=3.2)
    figure.set_dpi(100)
    updates: list[Callable[[Any], None]] = []
    for panel, label in zip(axes, reel.labels, strict=True):
        first, limits = reel.grid(label, 0), reel.limits(label)
        panel.set_title(text(label))
        if len(spec.shape) == 2:
            image = draw_map(panel, spec, first, **limits)
            figure.colorbar(image, ax=panel, label=quantity(spec))
            updates.append(image.set_data)
        else:
            (line,) = panel.plot(reel.track.axis("x")[reel.sites], first)
            margin = 0.04 * (limits["vmax"] - limits["vmin"])
            panel.set_ylim(limits["vmin"] - margin, limits["vmax"] + margin)
            panel.set(xlabel=text(spec.space.label(0)), ylabel=quantity(spec))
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
    if track is None or track.frames < 2 or not study.simulation.shape:
        raise InputError("--movie needs a run in space with at least two frames of fields")
    with matplotlib.rc_context(SETTINGS):
        pictures = _pictures(_Reel.of(study, track, _MOVIE_FRAMES, _MOVIE_PIXELS))
        first = next(pictures)
        if importlib.util.find_spec("imageio_ffmpeg") is None:
            Image.fromarray(first).save(
                path := folder / "movie.gif",
                save_all=True,
                append_images=map(Image.fromarray, pictures),
                duration=1000 / _FRAMES_PER_SECOND,
                loop=0,
            )
            return path
        from imageio_ffmpeg import write_frames

        path = (folder / "movie.mp4").absolute()
        video = write_frames(
            str(path), first.shape[1::-1], fps=_FRAMES_PER_SECOND, macro_block_size=2
        )
        video.send(None)
        video.send(first)
        for picture in pictures:
            video.send(picture)
        video.close()
    return path
