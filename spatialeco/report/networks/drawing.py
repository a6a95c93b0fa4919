"""A value for each patch, drawn on its network: as discs with their links, or as pixels."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from spatialeco.analysis.study import Study
from spatialeco.domain import Network
from spatialeco.numerics import Array, Floats, Indices
from spatialeco.report.networks.layout import places_of
from spatialeco.report.style import COLOURS, panels, text

MOST_NAMED = 25
_MOST_DISCS = 3_000  # more patches are drawn as pixels
_MOST_LINKS, _MOST_ARROWS = 8_000, 600
_PIXELS = 400
_LONGEST_NAME = 18
_LINK_COLOUR = "0.55"
_NAME_SIZE = 7
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.7, 1), (-0.7, 1), (0.7, -1), (-0.7, -1)])

_SKETCHES: "WeakKeyDictionary[Network, Sketch]" = WeakKeyDictionary()


def patch_label(name: str) -> str:
    """A name as plain text, cut in the middle if it is long, since its end may tell it apart."""
    half = _LONGEST_NAME // 2
    return text(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


class Sketch:
    """What all pictures of one network share."""

    def __init__(self, network: Network, axis_labels: tuple[str, str]) -> None:
        self.places, self._directed = places_of(network), network.directed
        self._names = network.names if network.cells <= MOST_NAMED else ()
        self._labels = axis_labels if self.places is network.positions else None
        source, target, weight = network.links
        kept = source != target if network.directed else source < target
        self._links = source[kept], target[kept], weight[kept]
        low, high = self.places.min(axis=0), self.places.max(axis=0)
        self._span = float((high - low).max()) or 1.0
        self._on_a_line = not (high - low).min() > 1e-3 * self._span
        margin = self._span * (0.16 if self._names else 0.02 + 0.5 / np.sqrt(network.cells + 100))
        half = np.maximum((high - low) / 2 + margin, 0.22 * self._span)
        self.corners = (low + high) / 2 - half, (low + high) / 2 + half
        self.aspect = float(half[0] / half[1])
        self._pixels: dict[int, tuple[Indices, Indices]] = {}

    @classmethod
    def of(cls, study: Study) -> "Sketch":
        """That of a study on a network."""
        network, units = study.model.domain, study.spec.units
        assert isinstance(network, Network)
        if network not in _SKETCHES:
            unit = units.get("x", units.get("space"))
            x, y = (text(f"{key} ({unit})" if unit else key) for key in "xy")
            _SKETCHES[network] = cls(network, (x, y))
        return _SKETCHES[network]

    @property
    def remarks(self) -> str:
        """What a caption must say of the picture."""
        links, words = len(self._links[0]), ""
        if self._labels is None:
            words += " The patches have no positions, so only their links mean anything."
        if len(self.places) > _MOST_DISCS:
            words += " Patches that share a pixel are drawn as one; any ring marks the peak."
        if links > _MOST_LINKS or (links and len(self.places) > _MOST_DISCS):
            return words + f" The {links:,} links are too many to draw."
        if self._directed and links > _MOST_ARROWS:
            words += " The links are too many to show their directions."
        return words + " Wider links have more weight." * bool(links and np.ptp(self._links[2]))

    def panels(self, rows: int, columns: int, width: float) -> tuple[Figure, Array]:
        """For pictures about `width` inches across, each row with room for a colour bar."""
        across, up = width * min(self.aspect, 1), width / max(self.aspect, 1)
        figure, axes = panels(rows, columns, sharex=True, sharey=True)
        figure.set_size_inches(columns * (across + 0.15) + 1.5, rows * (up + 0.35) + 0.5)
        return figure, axes

    def panel_size(self, inches: float) -> dict[str, Any]:
        """The `width` and `height` of a panel with a picture so large, and its own colour bar."""
        across, up = inches * min(self.aspect, 1), inches / max(self.aspect, 1)
        return {"width": 1.5 + across, "height": 0.8 + up}

    # ---- As pixels ----

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.places)

    @cached_property
    def spacing(self) -> float:
        """A typical distance to the nearest other patch."""
        gaps = self._tree.query(self.places[:: len(self.places) // 2000 + 1], 2)[0][:, 1]
        gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
        return float(np.median(gaps)) if len(gaps) else self._span

    def image(self, values: Floats, pixels: int = _PIXELS, peaks: bool = False) -> Floats:
        """(y, x), with NaN far from any patch. Patches in one pixel give their mean, or peak."""
        (low, high), size = self.corners, len(self.places)
        counts = np.ceil(pixels * (high - low) / (high - low).max()).astype(int)
        if pixels not in self._pixels:
            x, y = (
                a + (b - a) * (np.arange(n) + 0.5) / n
                for a, b, n in zip(low, high, counts, strict=True)
            )
            reach = self.spacing * (3 if size > _MOST_DISCS else 0.5)
            reach = np.clip(reach, 2.5 * self._span / pixels, 0.08 * self._span)
            centres = np.stack(np.meshgrid(x, 0 * y + y.mean() if self._banded else y), axis=-1)
            nearest = self._tree.query(centres.reshape(-1, 2), distance_upper_bound=reach)[1]
            own = ((self.places - low) / (high - low) * counts).astype(np.intp) @ [1, counts[0]]
            self._pixels[pixels] = nearest, own
        nearest, own = self._pixels[pixels]
        image, known = np.append(values, np.nan)[nearest], ~np.isnan(values)
        if peaks:
            np.fmax.at(image, own, values)
        elif not self._banded:
            held, sums = (np.bincount(own[known], w, image.size) for w in (None, values[known]))
            image[held > 0] = sums[held > 0] / held[held > 0]
        return image.reshape(counts[::-1])

    @property
    def _banded(self) -> bool:
        """Whether many patches lie along x, which are then drawn as stripes."""
        return len(self.places) > _MOST_DISCS and not np.ptp(self.places[:, 1])

    # ---- As discs and links ----

    def _draw_links(self, panel: Axes, inches: float) -> None:
        """Links both ways bow apart, as do those along a line, which would hide one another."""
        source, target, weight = self._links
        if not 0 < len(weight) <= _MOST_LINKS:
            return
        points = self.places @ [1, 1j]
        start, chord = points[source], points[target] - points[source]
        mutual = np.isin(source * len(points) + target, target * len(points) + source)
        bow = np.where(self._on_a_line & (abs(chord) > 1.5 * self.spacing), 0.6, 0.3 * mutual)
        share = np.linspace(0, 1, 9 if bow.any() else 2)[:, None]
        paths = (start + chord * (share + 1j * bow * share * (1 - share))).T
        thickest = float(np.clip(3.5 * inches / np.sqrt(len(weight)), 0.3, 1.8))
        widths = thickest * (
            0.25 + 0.75 * np.sqrt(weight / weight.max()) if np.ptp(weight) else 0.6
        )
        lines = np.stack([paths.real, paths.imag], axis=-1)
        many = len(weight) > _MOST_ARROWS
        style = {"colors": _LINK_COLOUR, "linewidths": widths, "zorder": 1, "rasterized": many}
        panel.add_collection(LineCollection(list(lines), **style))  # type: ignore[arg-type]
        if self._directed and not many:
            middle, way = (
                start + chord * (0.5 + 0.25j * bow),
                chord / np.maximum(abs(chord), 1e-300),
            )
            head = float(np.clip(0.2 * inches / np.sqrt(len(weight)), 0.035, 0.09))
            arrows: dict[str, Any] = {
                "headwidth": 7,
                "headlength": 10,
                "headaxislength": 9,
                "width": head / 10,
            }
            arrows |= {"scale": 1 / head, "zorder": 1.5}
            where = (middle.real, middle.imag, way.real, way.imag)
            panel.quiver(*where, units="inches", pivot="mid", color="0.35", **arrows)

    def draw(
        self, panel: Axes, values: Floats, inches: float, norm: Normalize, peaks: bool = False
    ) -> tuple[ScalarMappable, Callable[[Floats], None]]:
        """In a panel about so many `inches` across. Returns it, and a way to show other values.

        peaks: whether the highest values are never hidden. Among pixels, the top one is ringed.
        """
        (left, bottom), (right, top) = self.corners
        panel.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        if self._labels is None:
            panel.set_axis_off()
        else:
            panel.set(xlabel=self._labels[0], ylabel=self._labels[1])
            panel.locator_params(nbins=4)
            if not np.ptp(self.places[:, 1]):
                panel.yaxis.set_visible(False)
                panel.spines["left"].set_visible(False)
        if len(values) > _MOST_DISCS:
            options = {"extent": (left, right, bottom, top), "interpolation": "nearest"}
            pixels = min(round(150 * inches), _PIXELS)
            image = panel.imshow(self.image(values, pixels, peaks), norm=norm, **options)  # type: ignore[arg-type]
            if peaks:
                ring: dict[str, Any] = {"facecolors": "none", "edgecolors": COLOURS[1], "s": 90}
                panel.scatter(*self.places[values.argmax()], **ring)
            return image, lambda new: image.set_data(self.image(new, pixels, peaks))
        self._draw_links(panel, inches)
        order = np.argsort(values, kind="stable") if peaks else np.arange(len(values))
        room = 72 * inches * self.spacing / max(right - left, top - bottom)
        width = float(
            np.clip(
                (0.5 if self._directed else 0.7) * room,
                2.0 if len(values) > 300 else 3.5,
                4.5 * inches,
            )
        )
        x, y = self.places[order].T
        edge: dict[str, Any] = {"edgecolors": "0.2", "linewidths": 0.4 * (width > 3), "zorder": 2}
        discs = panel.scatter(x, y, width**2, values[order], norm=norm, plotnonfinite=True, **edge)
        self._draw_names(panel, 72 * inches / max(right - left, top - bottom), width)
        return discs, lambda new: discs.set_array(new[order])

    def _draw_names(self, panel: Axes, scale: float, disc: float) -> None:
        """Each on the side of its disc where it hides least. Lengths are in points."""
        centres, halo = scale * self.places, [withStroke(linewidth=1.5, foreground="white")]
        low, high = (scale * corner for corner in self.corners)
        taken = [(*centre, disc / 2, disc / 2) for centre in centres]  # boxes by their half sizes
        for name, place, centre in zip(self._names, self.places, centres, strict=False):
            words = patch_label(name)
            half = np.array([0.28 * _NAME_SIZE * len(words), 0.55 * _NAME_SIZE])
            offsets, boxes = _SIDES * (half + disc / 2 + 1), np.array(taken)
            apart = abs((centre + offsets)[:, None] - boxes[:, :2])
            hidden = (half + boxes[:, 2:] - apart).clip(0, 2 * half).prod(axis=2).sum(axis=1)
            beyond = np.maximum(low + half - centre - offsets, centre + offsets + half - high)
            offset = offsets[(hidden + 2 * half[1] * beyond.clip(0).sum(axis=1)).argmin()]
            taken.append((*(centre + offset), *half))
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": _NAME_SIZE}
            style |= {"textcoords": "offset points", "path_effects": halo, "in_layout": False}
            panel.annotate(words, place, tuple(offset), **style)
