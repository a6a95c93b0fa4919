"""The figures show what was found, and survive results with nothing in them."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.report.evolution.invasibility import _REGIONS
from spatialeco.report.figures import study_plots
from spatialeco.report.style import COLOURS
from spatialeco.store.reader import Result


@pytest.fixture
def figures(run):
    def figures(spec):
        with Result(run(spec)) as result:
            measure(study := Study(result, result.spec))
            return {plot.name: plot.figure for plot in study_plots(study)}

    return figures


def colours_at(figure, points):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    x, y = figure.axes[0].transData.transform(points).astype(int).T
    return pixels[y, x]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_invasibility_plot_has_the_resident_across_and_the_mutant_up(figures, scale):
    found = figures(f"""
        model:
          kind: invasion
          trait: {{resident: x, mutant: y, range: [1, 10], scale: {scale}}}
          fitness: 1 + (y - x)*(4 - x)
          viable: x < 8
        theory: {{invasibility: {{resolution: 40}}}}
    """)
    seen = colours_at(found["invasibility"], [(2, 6), (3, 1.5), (6, 2), (5, 9), (9, 3)])
    invades, extinct = _REGIONS["mutant invades"], _REGIONS["resident extinct"]
    expected = [to_rgb(colour) for colour in (invades, "white", invades, "white", extinct)]
    assert seen == pytest.approx(np.array(expected), abs=0.01)


def test_basins_lie_where_their_starts_do(figures):
    found = figures("""
        model:
          kind: cml
          species: {u: {growth: 4*u/(3 + u^2)}, v: {growth: 0.5}}
        theory: {attractors: {start_range: {u: [0, 4], v: [0, 9]}, grid: 8}}
    """)
    seen = colours_at(found["basins"], [(3, 0.5), (0.5, 8)])  # u persists from above 1
    assert seen == pytest.approx(np.array([to_rgb(colour) for colour in COLOURS[:2]]), abs=0.01)


EXTINCT = """
    model:
      kind: invasion
      parameters: {F: 1, s: 0.1}
      trait: {range: [0, 1]}
      fitness: {model: finite_fecundity}
    theory:
      invasibility: {resolution: 10, at: {resident: 0.5, mutant: 0.5}}
      singular_diagram: {parameter: s, range: [0.1, 0.2], points: 2}
"""
EXPLODING = """
    model: {kind: cml, parameters: {a: 3, b: 1}, species: {u: {growth: a + b*u}}}
    theory:
      attractors: {grid: 2}
      bifurcation_diagram: {parameter: a, range: [2, 3], points: 2}
      attractor_chart:
        x: {parameter: a, range: [2, 3], points: 2}
        y: {parameter: b, range: [2, 3], points: 2}
"""


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        (EXTINCT, {"invasibility", "singular_diagram"}),
        (EXPLODING, {"attractors", "basins", "bifurcation_diagram", "attractor_chart"}),
    ],
    ids=["extinct", "exploding"],
)
@pytest.mark.filterwarnings("ignore:.*infinite or undefined")
def test_results_with_nothing_alive_can_be_drawn(figures, spec, names):
    found = figures(spec)
    assert found.keys() == names
    for figure in found.values():
        figure.savefig(io.BytesIO(), dpi=30)
