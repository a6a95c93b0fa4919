"""Maps from the file, through a run, to the result and its figures."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.integrate import solve_ivp

import spatialeco
from spatialeco.analysis.study import Study
from spatialeco.report.landscape import landscape_figures
from spatialeco.report.style import SETTINGS
from spatialeco.spec import Document, InputError
from spatialeco.store.reader import Result

SPEC = """
    model:
      kind: pde
      maps: {K: k.csv}
      species:
        n: {growth: K - n, diffusion: 0.1, types: {a: {share: 0.25}, b: {}}}
    space: {size: [3, 2], cells: [3, 2]}
    start: {densities: {n: k.csv}}
    time: {end: 2, step: 0.125}
    record: {fields: {every: 1}}
"""
TOP_LEFT = "9,1,1\n1,1,1\n"


@pytest.fixture
def first(run, tmp_path):
    (tmp_path / "k.csv").write_text(TOP_LEFT)
    return run(SPEC, {"time.step": 0.0625})


def test_the_top_left_of_the_file_is_the_top_left_of_result_and_figure(first, arrays):
    found = arrays(first)
    for grid in (found["maps/K"], found["fields/a"][0], found["fields/b"][-1]):
        row, column = np.unravel_index(grid.argmax(), grid.shape)
        assert (found["fields/x"][column], found["fields/y"][row]) == (0.5, 1.5)
    with Result(first) as result, matplotlib.rc_context(SETTINGS):
        (plot,) = landscape_figures(Study(result, result.spec))
    canvas = FigureCanvasAgg(plot.figure)
    canvas.draw()
    box, pixels = plot.figure.axes[0].bbox, np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    left, top, bottom = int(box.x0 + 9), int(box.y1 - 9), int(box.y0 + 9)
    assert pixels[top, left] > 200 > 100 > pixels[bottom, left]


def test_a_result_reruns_from_its_stored_maps(first, arrays, tmp_path, cli):
    (tmp_path / "k.csv").unlink()
    cli("run", first, "-o", "again.h5")
    old, new = arrays(first), arrays(tmp_path / "again.h5")
    assert all(np.array_equal(old[key], new[key]) for key in ("maps/K", "fields/a", "fields/b"))
    with pytest.raises(InputError, match="size does not match"):
        spatialeco.load(first, {"space.cells": [6, 4]})


def test_an_edited_map_is_another_result_and_a_resaved_one_is_not(first, tmp_path):
    spec, values = first.with_suffix(".yaml"), {"time.step": 0.0625}
    written = first.stat().st_ino
    (tmp_path / "k.csv").write_text("quality\r\n9,0;1;1\r\n1;1;1\r\n", encoding="utf-16")
    assert spatialeco.run(spec, first, set=values).stat().st_ino == written
    (tmp_path / "k.csv").write_text(TOP_LEFT.replace("9", "8"))
    with pytest.raises(InputError, match="--force"):
        spatialeco.run(spec, first, set=values)


def test_a_start_from_a_frame_continues_the_run(first, run, arrays):
    frame = {"file": first.name, "time": 1}
    values = {"time.step": 0.0625, "time.end": 1}
    old = arrays(first)
    by_type = arrays(run(SPEC, values | {"start.densities": {"a": frame, "b": frame}}))
    assert np.array_equal(by_type["fields/a"][-1], old["fields/a"][-1])
    whole = arrays(run(SPEC, values | {"start.densities.n": first.name}))
    assert whole["fields/b"][0] == pytest.approx(old["fields/b"][-1], rel=1e-14)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"time": 1.4}, "no frame at time 1.4; the nearest are at 1 and 2"),
        ({"population": "c"}, "has no 'c'"),
        ({"first_row": "top"}, "own orientation"),
        ({"file": "k.csv", "time": 1}, "needs a result"),
        ({"file": "k.xlsx"}, "must end in"),
    ],
)
def test_a_wrong_frame(first, run, keys, cause):
    with pytest.raises(InputError, match=cause):
        run(SPEC, {"start.densities.n": {"file": first.name} | keys})


def test_a_sweep_can_vary_the_map(first, tmp_path):
    (tmp_path / "even.csv").write_text("2,2,2\n2,2,2\n")
    sweep = {"vary": {"model.maps.K": ["k.csv", "even.csv"]}}
    values = {"sweep": sweep, "start.densities.n": 2, "time.step": 0.0625}
    folder = spatialeco.run(first.with_suffix(".yaml"), tmp_path / "sweep", set=values, jobs=1)
    uneven, even = spatialeco.analyze(folder, figures=False)["runs"]
    assert even["means"]["a"]["final"] == 0.5 != uneven["means"]["a"]["final"]


def test_the_bundled_invasion_against_scipy(run, arrays):
    config = Path(__file__).parents[2] / "configs" / "fragmented_landscape.yaml"
    quality = np.loadtxt(config.parent / "maps" / "fragments.csv", delimiter=",")[::-1]
    diffusion = 0.1 * (2 - quality / 9)

    def conductance(a, b):
        return (quality[a] * quality[b] > 0) * 2 / (1 / diffusion[a] + 1 / diffusion[b]) / 0.2**2

    faces = [(np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])]
    conductances = [conductance(*face) for face in faces]

    def rates(_, flat):
        n = flat.reshape(quality.shape)
        change = n * (1 - n / np.maximum(quality, 1))
        for (a, b), through in zip(faces, conductances, strict=True):
            flow = through * (n[a] - n[b])
            change[a] -= flow
            change[b] += flow
        return change.ravel()

    start = np.where(np.arange(100) < 3, quality, 0).ravel()
    exact = solve_ivp(rates, (0, 36), start, t_eval=[36], rtol=1e-6, atol=1e-30).y.reshape(50, 100)
    found = arrays(run(config, {"time.method": "rk4", "time.step": 0.025}))["fields/invader"][-1]
    assert found == pytest.approx(exact, abs=1e-4)
    assert not found[quality == 0].any()
    expected = Document.read(config).data["expect"]["means.invader.final"]["value"]
    assert exact.mean() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_the_total_is_conserved_on_a_map_with_holes(run, arrays, tmp_path, boundary):
    np.save(tmp_path / "k.npy", np.random.default_rng(0).integers(0, 4, (15, 21)))
    rules = {"growth": 0, "diffusion": "K/10", "advection": ["0.3*sin(y)", "K/10"]}
    spec = {
        "model": {"kind": "pde", "maps": {"K": "k.npy"}, "species": {"n": rules}},
        "space": {"size": [7, 6], "cells": [21, 15], "boundary": boundary, "habitat": "K > 0"},
        "start": {"densities": {"n": "random()"}},
        "time": {"end": 50},
    }
    found = arrays(run(spec))
    totals = found["fields/n"].sum(axis=(1, 2))
    assert totals == pytest.approx(totals[0], rel=1e-12)
    assert abs(found["fields/n"][-1] - found["fields/n"][0]).max() > 0.5
    assert not found["fields/n"][:, found["maps/K"] == 0].any()


@pytest.mark.parametrize(
    ("cells", "habitat", "critical"),
    [([100], "abs(x) < 1", np.pi**2 / 4), ([100, 100], "x^2 + y^2 < 1", 2.404826**2)],
    ids=["line", "disc"],
)
def test_a_mask_gives_the_critical_patch_size(run, arrays, cells, habitat, critical):
    """A patch of radius 1 just persists when r/D is (pi/2)^2 on a line, and j0^2 on a disc."""
    spec = {
        "model": {"kind": "pde", "species": {"n": {"growth": critical, "diffusion": 1}}},
        "space": {
            "size": [2.5] * len(cells),
            "origin": -1.25,
            "cells": cells,
            "habitat": {"where": habitat, "edge": "absorbing"},
        },
        "start": {"densities": {"n": 1}},
        "time": {"end": 1},
        "record": {"fields": False, "means": {"every": 0.25}},
    }
    *_, before, last = arrays(run(spec))["means/n"]
    size = np.sqrt(1 - np.log(last / before) / 0.25 / critical)
    assert size == pytest.approx(1, abs=0.005 if len(cells) == 2 else 1e-4)
