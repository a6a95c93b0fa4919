"""Names, colours and one legend for a figure that shows several cases."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.numerics import Floats
from spatialeco.report.style import DENSITY_MAP, Outside, legend_outside, text


def case_names(study: Study, cases: Sequence[Mapping[str, float]]) -> list[str]:
    """Each case by its changed parameters; the first has none, and shows what they replace."""
    varied = {key: study.model.constants[key] for changes in cases for key in changes}
    names = [", ".join(f"{k} = {v:g}" for k, v in (changes or varied).items()) for changes in cases]
    if len(varied) > 2:
        names[0] = "baseline"
    return [text(name) for name in names]


def ordered_colours(count: int) -> Floats:
    """From dark to light, for curves that follow a parameter."""
    return colormaps[DENSITY_MAP](np.linspace(0, 0.88, count))


def shared_legend(
    figure: Figure,
    extra: Iterable[Artist] = (),
    place: Outside = "outside lower center",
    columns: int | None = None,
) -> None:
    """One legend outside the panels, with each label once."""
    legend_outside(figure, list(extra), place, columns or 6)
