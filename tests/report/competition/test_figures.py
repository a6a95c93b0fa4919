import numpy as np
import pytest

from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.report import figures
from spatialeco.store.reader import Result
from tests.analysis.competition.test_exclusion import PLAIN
from tests.conftest import ROOT

DRAWN = [
    draw
    for draw in figures.FIGURES
    if isinstance(draw, figures.Of)
    and (".competition." in draw.function or ".savill_hogeweg." in draw.function)
]


def plots_of(path):
    with Result(path) as result:
        study = Study(result, result.spec)
        measure(study)
        return study, {plot.name: plot.figure for draw in DRAWN for plot in draw(study)}


def test_spirals_get_every_figure_with_the_measured_values(run):
    values = {"space.size": [48, 40], "start.spin_up": 400, "time.end": 150}
    study, plots = plots_of(run(ROOT / "configs" / "savill_2d_cml.yaml", values))
    shares = {"proportions", "local_proportions", "invasion", "majority"}
    assert plots.keys() == shares | {"redistribution", "uniformity", "cores"}
    found = study.measured["exclusion"]["r2"]
    measured, predicted = plots["proportions"].axes[0].lines
    np.testing.assert_array_equal(measured.get_ydata(), found.share)
    np.testing.assert_array_equal(predicted.get_ydata(), found.predicted_share)
    assert "multiplier" in predicted.get_label()
    assert len(plots["cores"].axes[0].lines[0].get_xdata()) == study.measured["cores"].count
    assert plots["majority"].axes[0].images[0].get_array().mean() == pytest.approx(0.1)


def test_a_plain_map_gets_its_shares_alone(run):
    _, plots = plots_of(run(PLAIN))
    assert list(plots) == ["proportions"] and len(plots["proportions"].axes[0].lines) == 1
