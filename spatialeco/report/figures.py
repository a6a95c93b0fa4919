"""The table of figures, and saving them.

A figure function takes a measured `Study`, and yields a `Plot` for each figure that applies.
"""

import json
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from pkgutil import resolve_name

import matplotlib

from spatialeco.analysis.study import Study
from spatialeco.report import dispersal, evolution, fronts, individuals, lattice, steady, traits
from spatialeco.report.style import SETTINGS, Plot

_CAPTIONS = "figures.json"

FIGURES: list[str] = [
    "spatialeco.report.fields:field_figures",
    "spatialeco.report.series:series_figures",
    *dispersal.FIGURES,
    *individuals.FIGURES,
    *lattice.FIGURES,
    *fronts.FIGURES,
    *steady.FIGURES,
    *evolution.FIGURES,
    *traits.FIGURES,
]


def study_plots(study: Study) -> Iterator[Plot]:
    for function in FIGURES:
        yield from resolve_name(function)(study)


def save_plots(plots: Iterable[Plot], folder: Path) -> dict[str, str]:
    """Write each as PNG and PDF, and return the captions by name.

    Pass a generator: each figure is then drawn in the shared style, and one at a time.
    """
    captions = {}
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        for plot in plots:
            plot.figure.savefig(folder / f"{plot.name}.png")
            plot.figure.set_layout_engine("none")  # keep the layout just found
            plot.figure.savefig(folder / f"{plot.name}.pdf", metadata={"CreationDate": None})
            captions[plot.name] = plot.caption
    for name in saved_captions(folder).keys() - captions.keys():  # they show an earlier result
        for suffix in (".png", ".pdf"):
            (folder / Path(name + suffix).name).unlink(missing_ok=True)
    (folder / _CAPTIONS).write_text(json.dumps(captions, indent=2), encoding="utf-8")
    return captions


def saved_captions(folder: Path) -> dict[str, str]:
    """The figures that were last saved in a folder."""
    try:
        return dict(json.loads((folder / _CAPTIONS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
