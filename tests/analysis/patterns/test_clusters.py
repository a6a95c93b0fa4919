"""Clusters against drawn shapes, and against a flood fill."""

from collections import Counter

import numpy as np
import pytest

import spatialeco
from spatialeco.analysis.patterns.clusters import cluster_labels
from spatialeco.model import Model
from spatialeco.spec import SpecError

# Four corners, a block of 3 x 2, and a cell that touches the block only at a corner
SHAPES = "((x == 0 or x == 9) and (y == 0 or y == 7)) or (abs(x - 4) < 2 and abs(y - 3.5) < 1)"
SHAPES += " or (x == 6 and y == 5)"
KINDS = {
    "cml": {"species": {"n": {"next": "n"}}},
    "automaton": {"species": {"n": {}}},
    "ibm": {"species": {"n": {"events": [{"rate": 0, "do": "die"}]}}},
}


def drawn(kind, **space):
    return {
        "model": {"kind": kind} | KINDS[kind],
        "space": {"size": [10, 8]} | space,
        "start": {"densities": {"n": f"{20 if kind == 'ibm' else 1}*({SHAPES})"}},
        "time": {"end": 1},
        "analysis": {"clusters": {"level": 0.5}},
    }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("boundary", "count"), [("reflecting", 6), ({"x": "periodic"}, 4), ("periodic", 3)]
)
def test_corners_join_across_periodic_sides(summary, kind, boundary, count):
    found = summary(drawn(kind, boundary=boundary))["clusters"]["n"]
    assert (found["count"], found["largest"]) == (count, 6)
    assert (found["mean_size"], found["cover"]) == pytest.approx((11 / count, 11 / 80))


def test_a_habitat_cuts_a_cluster_in_two(summary):
    found = summary(drawn("automaton", boundary="periodic", habitat="x != 4"))["clusters"]["n"]
    assert (found["count"], found["largest"], found["cover"]) == (4, 4, 9 / 72)


def test_levels_on_a_ring_and_the_table_of_sizes(run):
    densities = {"a": "1e-9*(2 + cos(3*x))", "b": "2 + cos(3*x)", "c": 1, "d": 1}
    result = run(
        {
            "model": {"kind": "pde", "species": {key: {"rate": 0} for key in densities}},
            "space": {"size": ["2*pi"], "cells": [60], "boundary": "periodic"},
            "start": {"densities": densities},
            "time": {"end": 1},
            "analysis": {"clusters": {"level": {"b": 2.5, "d": 2}}},
        }
    )
    found = spatialeco.analyze(result, figures=False)["clusters"]
    sizes = [(each["count"], each["largest"], each["mean_size"]) for each in found.values()]
    assert sizes == [(3, 10, 10), (3, 6, 6), (1, 60, 60), (0, 0, None)]
    table = (result.with_suffix("") / "clusters.b.csv").read_text()
    assert table == "size,number,share_at_least\n6,3,1.0\n"


def flood_filled(held, wraps):
    left, sizes = set(map(tuple, np.argwhere(held).tolist())), []
    while left:
        cluster = [left.pop()]
        for y, x in cluster:
            for near in ((y, x + 1), (y, x - 1), (y + 1, x), (y - 1, x)):
                cell = tuple(
                    i % n if w else i for i, n, w in zip(near, held.shape, wraps, strict=True)
                )
                if cell in left:
                    left.remove(cell)
                    cluster.append(cell)
        sizes.append(len(cluster))
    return Counter(sizes)


@pytest.mark.parametrize("wraps", [(0, 0), (0, 1), (1, 0), (1, 1)])
@pytest.mark.parametrize("size", [[23, 17], [2, 9], [7, 1]])
def test_random_fields_against_a_flood_fill(load, wraps, size):
    sides = {k: "periodic" if w else "absorbing" for k, w in zip("yx", wraps, strict=True)}
    grid = Model(load(drawn("automaton", size=size, boundary=sides))).grid
    for held in np.random.default_rng(1).random((10, *grid.shape)) < 0.55:
        sizes = np.bincount(cluster_labels(grid, held).ravel())[1:]
        assert Counter(sizes.tolist()) == flood_filled(held, wraps)
        assert (np.diff(sizes) <= 0).all()


@pytest.mark.parametrize("directed", [False, True])
def test_patches_are_joined_by_links(summary, tmp_path, directed):
    """The empty patch d joins nobody, and the link from f to itself changes nothing."""
    (tmp_path / "patches.csv").write_text("name,held\na,1\nb,1\nc,1\nd,0\ne,1\nf,1\n")
    (tmp_path / "links.csv").write_text("from,to\na,b\nc,b\nc,d\nd,e\nf,f\n")
    spec = drawn("cml") | {"start": {"densities": {"n": "held"}}, "record": {"probes": False}}
    spec["space"] = {"patches": "patches.csv", "links": "links.csv", "directed": directed}
    found = summary(spec)["clusters"]["n"]
    assert (found["count"], found["largest"], found["mean_size"]) == (3, 3, 5 / 3)


def test_an_unknown_name_is_refused(load):
    with pytest.raises(SpecError, match="'m' is not a species"):
        load(drawn("automaton"), {"analysis.clusters.level": {"m": 1}})
