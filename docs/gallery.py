"""Make gallery.md, its pictures, and those of the README and the tutorial: `make gallery`.

With names of pictures as arguments, only those are made again. Results are kept in
outputs/gallery, so a picture whose run is up to date costs only its drawing.
"""

import re
import sys
import tempfile
import warnings
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from PIL import Image

import spatialeco
from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import summarise
from spatialeco.report.figures import save_plots, study_plots
from spatialeco.store.reader import Result
from spatialeco.workflow.catalogue import placed
from spatialeco.workflow.examples import Example, find_example

DOCS = Path(__file__).parent
RESULTS = DOCS.parent / "outputs" / "gallery"
LARGEST = (760, 520)  # pixels
COLOURS = 256


class Picture(NamedTuple):
    """One figure of one example, as `analyze` draws it. Of a sweep, the spec as written is run."""

    example: str
    figure: str

    @property
    def file(self) -> str:
        """Relative to the page."""
        return f"gallery/{self.example}.png"


class Printed(NamedTuple):
    """One figure of the spec that a page prints, in its first so many YAML blocks."""

    name: str
    page: str
    blocks: int
    figure: str


PRINTED = (
    Printed("waves", "../README.md", 1, "snapshots"),
    Printed("strip", "tutorial.md", 1, "profiles"),
    Printed("lengths", "tutorial.md", 3, "curves"),
)

# Group by group, in the order of the catalogue.
PICTURES = (
    Picture("lewis_kareiva", "front"),
    Picture("kot_fat_tail", "front"),
    Picture("murray", "space_time"),
    Picture("shigesada_1986", "profiles"),
    Picture("river_mouth", "thresholds"),
    Picture("berestycki", "space_time"),
    Picture("klausmeier", "space_time"),
    Picture("rietkerk", "snapshots"),
    Picture("kefi", "cluster_sizes"),
    Picture("moran", "synchrony"),
    Picture("reichenbach", "lattice"),
    Picture("hassell_comins_may", "snapshots"),
    Picture("shigesada_1979", "pattern"),
    Picture("hubbell", "rank_abundance"),
    Picture("savill_1d_pde", "proportions"),
    Picture("hamilton_may", "invasibility"),
    Picture("nowak_may", "snapshots"),
    Picture("island_invasion", "arrival"),
    Picture("fragmented_landscape", "snapshots"),
    Picture("hanski_ovaskainen", "contributions"),
    Picture("holland_hastings", "patch_time"),
)

OPENING = """\
# Gallery

Each picture is a figure that `analyze` draws for a bundled spec. To make one yourself, and then to
change its model:

```sh parsed
spatialeco examples klausmeier
spatialeco run klausmeier.yaml --analyze
```

`spatialeco examples` lists [many more](commands.md#examples-name). A model "after" its authors has
their equations in the customary form, and is checked against an exact solution or a separate
calculation. `make gallery` writes this page from `docs/gallery.py`.
"""


def draw(picture: Picture, example: Example) -> None:
    """Run the example, and keep a small copy of one figure if it meets its expectations."""
    one_run = {"sweep": None, "expect": None} if example.facts()["sweep"] else {}
    path = spatialeco.run(example.path, RESULTS / f"{picture.example}.h5", set=one_run, force=True)
    with Result(path) as result, tempfile.TemporaryDirectory() as folder:
        study = Study(result, result.spec)
        if missed := [c["quantity"] for c in summarise(study)["checks"] if not c["passed"]]:
            sys.exit(f"{example.name} misses its expectation of {', '.join(missed)}")
        wanted = (plot for plot in study_plots(study) if plot.name == picture.figure)
        if not save_plots(islice(wanted, 1), Path(folder)):
            sys.exit(f"{example.name} has no figure '{picture.figure}'")
        _keep_small(Path(folder) / f"{picture.figure}.png", DOCS / picture.file)


def draw_printed(picture: Printed) -> None:
    """Run and analyse the page's spec, as its reader would, and keep a small copy of one figure."""
    text = (DOCS / picture.page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```yaml.*?\n(.*?)^```", text, re.M | re.S)[: picture.blocks]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "spec.yaml").write_text("".join(blocks), encoding="utf-8")
        result = spatialeco.run(folder / "spec.yaml", folder / "result", set={"theory": None})
        spatialeco.analyze(result, folder / "figures")
        figure = folder / "figures" / f"{picture.figure}.png"
        _keep_small(figure, DOCS / "gallery" / f"{picture.name}.png")


def _keep_small(figure: Path, copy: Path) -> None:
    image = Image.open(figure).convert("RGB")
    image.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    copy.parent.mkdir(exist_ok=True)
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(copy, optimize=True)


def _cells(picture: Picture) -> tuple[str, str]:
    example = find_example(picture.example)
    facts, spec = example.facts(), example.path.relative_to(DOCS.resolve().parent).as_posix()
    source = f" *{source[0].upper()}{source[1:]}.*" if (source := facts["source"]) else ""
    return (
        f"![The figure {picture.figure} of {picture.example}]({picture.file})",
        f"[`{picture.example}`](../{spec}): {facts['description']}{source}",
    )


def page() -> str:
    """For each group a table, with two pictures in a row and their words below."""
    lines = [OPENING]
    for group, pictures in groupby(
        PICTURES, lambda each: placed(find_example(each.example).name)[0]
    ):
        lines += [f"## {group.name.capitalize()}", "", group.question, "", "| | |", "|---|---|"]
        cells = [_cells(picture) for picture in pictures]
        for first in range(0, len(cells), 2):
            rows = zip(*[*cells, ("", "")][first : first + 2], strict=True)
            lines += [f"| {left} | {right} |" for left, right in rows]
        lines.append("")
    return "\n".join(lines)


def main(names: list[str]) -> None:
    """Draw the pictures of these names, or else all, and write the page."""
    warnings.simplefilter("ignore")
    known = {picture.example for picture in PICTURES} | {printed.name for printed in PRINTED}
    if unknown := set(names) - known:
        sys.exit(f"the gallery has no picture of {', '.join(sorted(unknown))}")
    for picture in PICTURES:
        if not names or picture.example in names:
            print(picture.file, flush=True)
            draw(picture, find_example(picture.example))
    for printed in PRINTED:
        if not names or printed.name in names:
            print(f"gallery/{printed.name}.png", flush=True)
            draw_printed(printed)
    (DOCS / "gallery.md").write_text(page(), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
