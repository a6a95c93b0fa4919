"""The fields in motion: a movie file, and the frames of the report's player."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, Normalize, to_hex
from PIL import Image

from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, NETWORK, PLANE
from spatialeco.numerics import Array
from spatialeco.report.colours import ColourRange, colour_bar, course_range, state_colours
from spatialeco.report.fields import drawn, holds_states, state_key
from spatialeco.report.finishing import wrap_headings
from spatialeco.report.labels import named, quantity, quantity_words
from spatialeco.report.maps import draw_map, empty_colour, to_scale
from spatialeco.report.pixels import block_means, frame_means
from spatialeco.report.style import DENSITY_MAP, SETTINGS, panel_list, text
from spatialeco.report.video import write_video
from spatialeco.spec import InputError
from spatialeco.spec.labels import with_unit
from spatialeco.store.reader import Track

if TYPE_CHECKING:
    from spatialeco.report.networks.drawing import Sketch

_PLAYER_FRAMES, _PLAYER_PIXELS = 60, 200
_PLAYER_CELLS = 1e8  # over all frames of a population
_SHADES = 64
_MOVIE_FRAMES, _MOVIE_PIXELS = 250, 500


@dataclass(frozen=True)
class _Reel:
    """Some frames of the fields, at most `pixels` along each side."""

    study: Study
    track: Track
    frames: list[int]
    pixels: int
    labels: list[str]

    @classmethod
    def of(cls, study: Study, track: Track, frames: int, pixels: int) -> "_Reel":
        chosen = np.unique(np.linspace(0, track.frames - 1, frames).round().astype(int)).tolist()
        return cls(study, track, chosen, pixels, drawn(study.simulation, track))

    @property
    def sketch(self) -> "Sketch | None":
        """How to draw the domain, if it is a network."""
        if self.study.model.domain.kind != NETWORK:
            return None
        from spatialeco.report.networks.drawing import Sketch

        return Sketch.of(self.study)

    def grid(self, label: str, frame: int) -> Array:
        if self.sketch:
            return self.track.read(label, frame)
        return frame_means(self.track, label, frame, self.pixels, self.study.grid.habitat)

    def grids(self, label: str) -> Iterator[Array]:
        return (self.grid(label, frame) for frame in self.frames)

    def limits(self, grids: Iterable[Array]) -> ColourRange:
        """One scale for all frames of a population."""
        if holds_states(self.study.simulation):
            return {"vmin": 0, "vmax": 1}
        return course_range(grids)

    def colours(self, label: str) -> Colormap:
        if holds_states(self.study.simulation):
            return state_colours(self.labels.index(label), empty_colour(self.study.grid))
        return matplotlib.colormaps[DENSITY_MAP]

    def time(self, frame: int) -> str:
        unit = self.study.spec.units.get("time", "")
        return f"{self.track.read('time', frame):.8g} {unit}".rstrip()


@dataclass(frozen=True)
class PlayerPanel:
    """One population in the player. Its words are plain text."""

    name: str
    quantity: str
    ends: tuple[str, str]  # of its scale
    colours: list[str]  # along the scale; an automaton's state has two, and nothing between


@dataclass(frozen=True)
class Player:
    """What the report's player shows."""

    panels: list[PlayerPanel]
    frames: list[list[bytes]]  # for each time, a PNG picture of each population
    times: list[str]
    aspect: float


def _picture(values: Array, limits: ColourRange, colours: Colormap) -> bytes:
    shades = np.vstack([colours(np.linspace(0, 1, _SHADES))[:, :3], [1.0] * 3])  # and no habitat
    along = ((values - limits["vmin"]) / (limits["vmax"] - limits["vmin"])).clip(0, 1)
    levels = np.nan_to_num(along * (_SHADES - 1), nan=_SHADES)
    image = Image.fromarray(levels.round().astype(np.uint8)[::-1])  # pictures start at the top
    image.putpalette((shades * 255).round().astype(np.uint8).tobytes())
    image.save(stream := io.BytesIO(), "png")
    return stream.getvalue()


def _player_panel(reel: _Reel, label: str, limits: ColourRange, grids: list[Array]) -> PlayerPanel:
    spec, colours = reel.study.simulation, reel.colours(label)
    name, what = spec.labels.get(label, label), with_unit(*quantity_words(spec, label))
    if holds_states(spec):
        return PlayerPanel(
            name, "", ("absent", "present"), [to_hex(colours(at)) for at in (0.0, 1.0)]
        )
    low, high = limits["vmin"], limits["vmax"]
    digits = 3 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
    ends = f"{low * (abs(low) > 1e-4 * (high - low)):.{digits}g}", f"{high:.{digits}g}"
    ends = (
        "≤ " * bool(np.nanmin(grids) < low) + ends[0],
        "≥ " * bool(np.nanmax(grids) > high) + ends[1],
    )
    return PlayerPanel(name, what, ends, list(map(to_hex, colours(np.linspace(0, 1, 8)))))


def player_frames(study: Study) -> Player | None:
    """For a plane or a network: small pictures of each population at up to 60 times."""
    track = study.track("fields")
    if track is None or track.frames < 2 or study.model.domain.kind not in (PLANE, NETWORK):
        return None
    # Each frame is read whole, so a very large grid gets fewer.
    count = int(np.clip(_PLAYER_CELLS / study.model.domain.cells, 12, _PLAYER_FRAMES))
    reel, panels, pictures = _Reel.of(study, track, count, _PLAYER_PIXELS), [], []
    for label in reel.labels:
        grids = list(reel.grids(label))
        limits, colours = reel.limits(grids), reel.colours(label)
        panels.append(_player_panel(reel, label, limits, grids))
        if sketch := reel.sketch:
            grids = [sketch.image(values, _PLAYER_PIXELS) for values in grids]
        pictures.append([_picture(grid, limits, colours) for grid in grids])
    if sketch := reel.sketch:
        aspect = sketch.aspect
    else:
        aspect = study.grid.axes[0].length / study.grid.axes[1].length
        aspect = aspect if to_scale(study.grid) else float(np.clip(aspect, 0.2, 5))
    return Player(
        panels=panels,
        frames=[list(frame) for frame in zip(*pictures, strict=True)],
        times=[reel.time(frame) for frame in reel.frames],
        aspect=aspect,
    )


def _pictures(reel: _Reel) -> Iterator[Array]:
    """RGB arrays of even width and height, as video needs."""
    spec = reel.study.simulation
    figure, axes = panel_list(len(reel.labels), width=4, height=3.2)
    figure.set_dpi(100)
    updates: list[Callable[[Array], None]] = []
    images = {}
    for panel, label in zip(axes, reel.labels, strict=True):
        first, limits = reel.grid(label, 0), reel.limits(reel.grids(label))
        panel.set_title(named(spec, label))
        if sketch := reel.sketch:
            shown, update = sketch.draw(panel, first, 2.7, Normalize(**limits))
            figure.colorbar(shown, ax=panel, label=quantity(spec, label))
            updates.append(update)
        elif (grid := reel.study.grid).kind == PLANE:
            images[label] = draw_map(panel, grid, first, cmap=reel.colours(label), **limits)
            if not holds_states(spec):
                colour_bar(figure, [images[label]], [panel], quantity(spec, label))
            updates.append(images[label].set_data)
        else:
            x = reel.track.axis("x")
            (line,) = panel.plot(block_means(x, (math.ceil(len(x) / reel.pixels),)), first)
            margin = 0.04 * (limits["vmax"] - limits["vmin"])
            panel.set_ylim(limits["vmin"] - margin, limits["vmax"] + margin)
            panel.set(xlabel=text(grid.axes[0].label), ylabel=quantity(spec, label))
            updates.append(line.set_ydata)
    if images and holds_states(spec):
        state_key(reel.study, figure, images, "outside lower center")
    canvas, clock = FigureCanvasAgg(figure), figure.suptitle("t")
    canvas.draw()
    if wrap_headings(figure):
        canvas.draw()
    figure.set_layout_engine("none")  # or the panels would jitter
    for frame in reel.frames:
        for update, label in zip(updates, reel.labels, strict=True):
            update(reel.grid(label, frame))
        clock.set_text(text(f"t = {reel.time(frame)}"))
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        yield pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2, :3].copy()


def write_movie(study: Study, folder: Path) -> Path:
    """movie.mp4 with the `movies` extra, and movie.gif without it."""
    track = study.track("fields")
    if track is None or track.frames < 2 or study.model.domain.kind not in (LINE, PLANE, NETWORK):
        raise InputError("--movie needs a run in space with at least two frames of fields")
    with matplotlib.rc_context(SETTINGS):
        return write_video(_pictures(_Reel.of(study, track, _MOVIE_FRAMES, _MOVIE_PIXELS)), folder)
