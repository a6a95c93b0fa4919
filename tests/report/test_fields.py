"""Pictures of fields against the fields themselves, and the words on them."""

import h5py
import numpy as np
import pytest

import spatialeco
from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.analysis.sweep.summary import summarise_sweep
from spatialeco.domain import Grid
from spatialeco.report.fields import field_figures
from spatialeco.report.figures import save_plots, study_plots
from spatialeco.report.pixels import extremes, frame_means, outline, space_time_means
from spatialeco.report.sweep.figures import sweep_plots
from spatialeco.runner.run import run_one
from spatialeco.spec import SpecError
from spatialeco.store.reader import Result, Track
from tests.analysis.sweep.surveys import A, survey
from tests.conftest import ROOT

# u = 2 + cos(k x + w t) and v = 2 + sin(k x + w t): a wave of period 2 pi / w.
WAVE = {
    "model": {
        "kind": "pde",
        "parameters": {"w": 1},
        "species": {"u": {"rate": "w*(2 - v)"}, "v": {"rate": "w*(u - 2)"}},
    },
    "space": {"size": ["2*pi"], "cells": [16], "boundary": "periodic"},
    "start": {"densities": {"u": "2 + cos(x)", "v": "2 + sin(x)"}},
    "time": {"end": 400, "step": 0.02, "method": "rk4"},
    "record": {"fields": {"every": 0.5}, "means": {"every": 20}, "probes": {"every": 0.5}},
}
WORDS = {
    "labels": {"u": "soil water, $\\frac{$ <b>", "x": "distance uphill"},
    "units": {"u": "mm", "time": "years", "space": "m"},
}


@pytest.fixture
def track():
    """A record of one channel, n, from an array with time first."""
    with h5py.File("memory", "w", driver="core", backing_store=False) as file:

        def track(values):
            group = file.create_group(str(len(file)))
            group.update(n=values, time=np.arange(len(values), dtype=float), frames=len(values))
            return Track(group)

        yield track


def plots_of(path, draw=field_figures):
    with Result(path) as result:
        study = Study(result, result.spec)
        measure(study)
        return {plot.name: plot for plot in draw(study)}


def picture(plot):
    return plot.figure.axes[0].images[0].get_array()


@pytest.mark.parametrize(("count", "period"), [(150, 2), (199, 2), (301, 3.01), (5000, 13.1)])
@pytest.mark.parametrize("axis", [0, 1])
def test_stripes_finer_than_the_pixels_vanish_and_coarse_ones_stay(track, count, period, axis):
    along = (np.arange(count) + 0.5) / count
    line = np.cos(2 * np.pi * np.arange(count) / period) + np.sin(2 * np.pi * along)
    values = np.moveaxis(np.tile(line, (5, 1)), 1, axis)
    means = np.moveaxis(space_time_means(track(values), ["n"], 100), axis, 1)
    coarse = np.sin(2 * np.pi * (np.arange(100) + 0.5) / 100)
    assert abs(means - coarse)[:, 2:-2].max() < 0.04


def test_a_plane_is_averaged_over_its_habitat_alone(track):
    board = 1.0 * (np.indices((1200, 1000)).sum(axis=0) % 2)
    habitat = np.broadcast_to(np.arange(1000) >= 10, board.shape)
    means = frame_means(track([np.where(habitat, board, 9)]), "n", 0, 300, habitat)
    assert means.shape == (300, 250) and np.isnan(means[:, :2]).all()
    assert (means[:, 2:] == 0.5).all()


def test_a_long_series_keeps_its_every_spike(track):
    values = np.zeros(100_003)
    values[[7, 50_001, 100_002]] = 3, -2, 5
    time, low, high = extremes(track(values), "n", (), 600)
    assert len(time) <= 600 and set(high) == {0, 3, 5} and set(low) == {0, -2}
    x, y = outline(np.arange(len(values)), values)
    assert len(x) <= 3002 and x[y != 0].tolist() == [7, 50_001, 100_002]


def test_frames_that_miss_an_oscillation_show_no_false_one(run):
    followed = plots_of(run(WAVE, {"time.end": 20, "record.fields.every": 0.05}))["space_time"]
    x, t = np.meshgrid(*((np.arange(400) + 0.5) / 400 * end for end in (2 * np.pi, 20)))
    assert abs(picture(followed) - 2 - np.cos(x + t)).max() < 0.25  # half a cell's phase
    assert "too far apart" not in followed.caption

    averaged = plots_of(run(WAVE, {"time.end": 1000, "record.fields.every": 4.5}))["space_time"]
    assert "period 6.28" in averaged.caption and "running means" in averaged.caption
    assert abs(picture(averaged)[20:-20] - 2).max() < 0.05

    # In step with the cycle, no mean takes it out.
    strips = plots_of(run(WAVE, {"record.fields.every": 6.25}))["space_time"]
    assert np.diff(1 * picture(strips).mask[:, 0]).clip(0).sum() == 10  # gaps


def test_an_automaton_has_a_key_and_no_colour_bar():
    plots = plots_of(ROOT / "tests/store/format_2/automaton.h5")
    figure = next(iter(plots.values())).figure
    assert figure.legends and not any(image.colorbar for a in figure.axes for image in a.images)


def test_labels_reach_the_figures_as_text_without_a_new_run(run, load, tmp_path):
    short = WAVE | {"time": WAVE["time"] | {"end": 2}}
    result = run(short)
    assert not run_one(load(short | WORDS), result)  # it is up to date
    plots = plots_of(result, study_plots)
    panel, _, water, other = plots["space_time"].figure.axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("distance uphill (m)", "time (years)")
    assert (water.get_ylabel(), other.get_ylabel()) == (
        r"soil water, \$\frac{\$ <b> (mm)",
        "density",
    )
    assert plots["means"].figure.axes[0].get_ylabel().startswith("mean soil water")

    files = []
    for jobs in (1, 2):  # the same bytes, whoever draws them
        (folder := tmp_path / str(jobs)).mkdir()
        with Result(result) as stored:
            save_plots(field_figures(Study(stored, stored.spec)), folder, jobs)
        files.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert files[0] == files[1] and len(files[0]) == 5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"labels.uu": "water"}, "labels.uu.*did you mean 'u'"),
        ({"units.t": "days"}, "write 'time'"),
        ({"labels.u": "a" * 81}, "1 to 80 characters"),
        ({"units.u": ["mm"]}, "expected text"),
    ],
)
def test_a_wrong_label_is_an_error(load, values, message):
    with pytest.raises(SpecError, match=message):
        load(WAVE, values)


def test_a_landscape_keeps_the_unit_of_its_map():
    island = ROOT / "configs" / "island_invasion.yaml"
    spec = spatialeco.load(island, {"labels.x": "east"})
    assert [axis.label for axis in Grid(spec).axes] == ["east (km)", "northing (km)"]
    with pytest.raises(SpecError, match=r"set space\.unit"):
        spatialeco.load(island, {"units.space": "miles"})


def test_a_sweep_has_the_label_of_its_parameter():
    name = A.rpartition(".")[2]
    words = {"labels": {name: "rainfall"}, "units": {name: "mm"}}
    found = survey(lambda a, n: {"y": a}, {"vary": {A: [1, 2]}}, analysis={"curves": "y"}, **words)
    (plot,) = sweep_plots(found, summarise_sweep(found))
    assert plot.figure.axes[0].get_xlabel() == "rainfall (mm)"
