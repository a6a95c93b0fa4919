"""Figures and tables of a network."""

import csv
import json

import numpy as np
import pytest
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

import spatialeco
from spatialeco.domain import domain_of
from spatialeco.report.networks import drawing
from spatialeco.report.networks.layout import places_of
from tests.networks import distances, network, spec_on, write_table

NAMES = ["$a^$", "=1+1", "007", "Åland <b>"]
STILL = {"next": "n"}


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def ponds(tmp_path):
    patches = write_table(tmp_path / "p.csv", {"name": NAMES, "R": [2, 0.5, 0.5, 0.9]})
    links = write_table(tmp_path / "l.csv", {"from": NAMES[:2], "to": NAMES[1:3]})
    rules = {"next": "R*n/(1 + n)", "dispersal": {"kernel": "links", "fraction": 0.25}}
    return {
        "model": {"kind": "cml", "species": {"n": rules}},
        "space": {"patches": patches, "links": links, "directed": True},
        "start": {"densities": {"n": "0.01*(R > 1)"}},
        "time": {"end": 12},
    }


def test_names_stay_text_in_every_table_and_figure(ponds, run, arrays):
    more = {"theory.persistence": {}, "analysis.spread.level": 0.02, "record.probes.at": NAMES[1:3]}
    summary = spatialeco.analyze(result := run(ponds, more), jobs=1)
    folder, safe = result.with_suffix(""), ["$a^$", "'=1+1", "007", "Åland <b>"]
    table = rows(folder / "by_patch.csv")
    assert [row["patch"] for row in table] == safe
    assert [float(row["n.final"]) for row in table] == arrays(result)["fields/n"][-1].tolist()
    assert [float(row["n.contribution"]) for row in table] == [1, 0, 0, 0]
    assert summary["theory"]["persistence"]["n"]["core_patch"] == NAMES[0]
    arrivals = rows(folder / "spread.n.arrival.csv")
    assert [row["patch"] for row in arrivals] == safe and arrivals[-1]["times"] == "nan"
    assert summary["spread"]["n"]["arrival"]["probes"][0] == float(arrivals[1]["times"])
    drawn = json.loads((folder / "figures.json").read_text(encoding="utf-8"))
    assert {"network", "patch_time", "growth_sources", "contributions", "arrival"} <= drawn.keys()
    assert "Åland <b>" not in (folder / "report.html").read_text(encoding="utf-8")


def test_replicates_give_each_patchs_chance_of_occupancy(ponds, tmp_path, inline):
    values = {
        "model.species.n.next": "binomial(1, 0.5*(R > 1) + (R == 0.9))",
        "sweep.replicates": 6,
    }
    spatialeco.run(ponds, tmp_path / "s", set=values, jobs=1)
    summary = spatialeco.analyze(tmp_path / "s", figures=False, jobs=1)
    first = np.mean([run["totals"]["n"]["final"] - 1 for run in summary["runs"]])
    table = rows(tmp_path / "s" / "occupancy.csv")
    assert [float(row["chance"]) for row in table] == pytest.approx([first, 0, 0, 1])
    assert float(table[1]["high"]) == pytest.approx(1 - 0.025 ** (1 / 6))


def test_the_steady_state_of_a_species_with_types_is_drawn(ponds, run):
    rules = {"growth": "R - n", "diffusion": 0.1, "types": {"a": {}, "b": {}}}
    model = {"kind": "pde", "species": {"n": rules}}
    result = run({"model": model, "space": ponds["space"], "theory": {"steady_state": {}}})
    spatialeco.analyze(result, jobs=1)
    assert (result.with_suffix("") / "steady_state.png").exists()


def test_a_layout_keeps_linked_patches_near_and_parts_apart(tmp_path):
    links = [(k, (k + 1) % 12, 1) for k in range(12)] + [(12, 13, 1), (13, 14, 1)]
    spec = spec_on(network(tmp_path, links=links, a=[1] * 17), STILL)
    apart = distances(places := places_of(domain_of(spec)))
    assert (places == places_of(domain_of(spec))).all()
    assert (apart + 9 * np.eye(17)).min() > 0.8
    assert (
        np.argsort(apart[0, :12])[1:3].tolist() in ([1, 11], [11, 1])
        and apart[0, :12].argmax() == 6
    )


def test_pixels_show_each_patch_where_it_lies_and_never_hide_a_peak(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_DISCS", 100)
    places = np.random.default_rng(0).uniform(0, [200, 100], (2000, 2))
    sketch = drawing.Sketch(domain_of(spec_on(network(tmp_path, places), STILL)), ("x", "y"))
    image, (low, high) = sketch.image(places[:, 1], 30), sketch.corners
    centres = low[1] + (high - low)[1] * (np.arange(len(image)) + 0.5) / len(image)
    assert np.nanmax(abs(image - centres[:, None])) < 12
    lone = 1.0 * (np.arange(2000) == 7)
    shown, _ = sketch.draw(Figure().subplots(), lone, 0.2, Normalize(0, 1), peaks=True)
    assert shown.get_array().max() == 1 > np.nanmax(sketch.image(lone, 30))
