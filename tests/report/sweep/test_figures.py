import numpy as np

from spatialeco.analysis.sweep.summary import summarise_sweep
from spatialeco.report.sweep.figures import sweep_plots
from tests.analysis.sweep.surveys import A, B, survey


def plots(*args, **keys):
    found = survey(*args, **keys)
    return {plot.name: plot.figure for plot in sweep_plots(found, summarise_sweep(found))}


def test_a_curve_is_in_order_and_on_the_scale_of_its_values():
    drawn = plots(lambda a, n: {"y": 2 * a}, {"vary": {A: [100, 1, 10]}}, analysis={"curves": "y"})
    (axes,) = drawn.pop("curves").axes
    assert not drawn
    assert axes.get_xscale() == "log"
    assert axes.lines[0].get_xydata().tolist() == [[1, 2], [10, 20], [100, 200]]


def test_a_map_puts_each_value_at_its_point():
    drawn = plots(
        lambda b, a, n: {"y": a - b if a != 3 else None},
        {"vary": {B: [2.5, 1.5], A: [1, 2, 3]}},
        analysis={"crossings": {"even": {"quantity": "y", "along": A}}},
    )
    axes = drawn["map_1"].axes[0]
    grid = axes.collections[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(grid, [[-0.5, 0.5, np.nan], [-1.5, -0.5, np.nan]])
    assert (axes.get_xlim(), axes.get_ylim()) == ((0.5, 3.5), (1, 3))
    assert axes.lines[0].get_xydata()[0].tolist() == [1.5, 1.5]


def test_words_and_replicates_alone_can_be_drawn(tmp_path):
    sweep = {"vary": {"space": [None, {"size": [1], "labels": ["$\\bad{$"]}]}}
    drawn = plots(lambda s, n: {"case": "$^$" if s else "b"}, sweep, analysis={"curves": "case"})
    drawn |= plots(lambda n: {"y": n}, {"replicates": 3}, analysis={"curves": "y"})
    assert list(drawn) == ["map_1", "replicates"]
    for figure in drawn.values():
        figure.savefig(tmp_path / "figure.png", dpi=30)


def test_a_threshold_is_labelled_with_its_parameter():
    def measure(a, n):
        return {"theory": {"threshold": {"parameter": "D", "value": a}}}

    drawn = plots(measure, {"vary": {A: [1, 2]}}, analysis={"curves": "theory.threshold.value"})
    assert drawn["curves"].axes[0].get_ylabel() == "D at theory.threshold"


def test_mean_densities_are_labelled_in_words():
    def drawn(curves):
        means = {"u": {"final": 1, "average": 2}, "v": {"final": 3}}
        figures = plots(lambda a, n: {"means": means}, {"vary": {A: [1, 2]}}, analysis=curves)
        (axes,) = figures["curves"].axes
        return axes.get_ylabel(), axes.get_legend_handles_labels()[1]

    both, unlike = ["means.u.final", "means.v.final"], ["means.u.final", "means.u.average"]
    assert drawn({"curves": [both]}) == ("mean density\nat the end", ["u", "v"])
    assert drawn({"curves": "means.u.average"}) == ("mean density of u\nover the second half", [])
    assert drawn({"curves": [unlike]}) == ("value", unlike)
