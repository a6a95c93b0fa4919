"""Grids that are taken from a map, and other maps on them."""

import math
import re
import tracemalloc

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.warp import transform as reproject_points

import spatialeco
from spatialeco.spec import InputError
from spatialeco.spec.yaml_io import read_yaml
from spatialeco.store.grids import tiles
from tests.store.maps import NORTH, UTM, WEST, centres, landscape, load_in, north_up, write_tiff

DEGREES = "EPSG:4326"
CODES = np.random.default_rng(1).choice(np.uint8([11, 21, 24, 42]), (12, 18))


@pytest.fixture
def load(tmp_path):
    write_tiff(tmp_path / "cover.tif", CODES)
    return lambda *args, **keys: load_in(tmp_path, landscape(*args, **keys))


@pytest.fixture(params=[False, True], ids=["whole", "in tiles"])
def _tiled(request, monkeypatch):
    """Make several tiles of each map."""
    whole = tiles.Overlay.tiles

    def several(overlay):
        monkeypatch.setattr(tiles, "TILE_VALUES", math.inf)
        (tile,) = whole(overlay)
        monkeypatch.setattr(tiles, "TILE_VALUES", math.prod(map(len, tile.under)) / 2)
        return whole(overlay)

    if request.param:
        monkeypatch.setattr(tiles.Overlay, "tiles", several)


def blocks(values, side):
    """The values under each coarse cell, along the last axis, with the south row first."""
    rows, columns = (n // side for n in values.shape)
    return values.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)[::-1]


def coordinates_in(crs, spec):
    """Those of each cell of a spec's grid, in another system."""
    place = spec.space.georeference
    x, y = np.meshgrid(*(spec.space.centres(axis) * place.scale for axis in (0, 1)))
    return np.reshape(reproject_points(place.crs, crs, x.ravel(), y.ravel()), (2, *x.shape))


# ---- The grid ----


@pytest.mark.parametrize(("unit", "metres"), [(None, 1), ("km", 1000)])
def test_the_grid_is_the_maps_own(load, unit, metres):
    spec = load({"m": "cover.tif"}, {"unit": unit})
    x, y = centres(north_up(), CODES.shape)
    assert spec.space.centres(0) * metres == pytest.approx(x[0], rel=1e-14)
    assert spec.space.centres(1) * metres == pytest.approx(y[::-1, 0], rel=1e-14)
    assert (spec.map_values("m")[::-1] == CODES).all()
    assert spec.habitat() is None and not spec.warnings()


def test_a_map_in_feet_has_lengths_in_metres(load, tmp_path):
    write_tiff(tmp_path / "m.tif", CODES, north_up(100, 6e6, 2e6), "EPSG:2227")
    spec = load({}, {"like": "m.tif"})
    assert spec.space.spacing == pytest.approx([100 * 1200 / 3937] * 2) and not spec.warnings()


@pytest.mark.parametrize(
    "part",
    [
        {"window": {"x": [499.2, 499.65], "y": [500, 5000.7]}},
        {"origin": [499.2, 4999.8], "size": [0.5, 0.9]},
    ],
)
def test_a_window_takes_whole_cells(load, part):
    spec = load({"m": "cover.tif"}, {"unit": "km", **part})
    assert (spec.map_values("m")[::-1] == CODES[3:, 2:7]).all()
    assert spec.with_values({"time.end": 2}).space == spec.space


@pytest.mark.usefixtures("_tiled")
@pytest.mark.parametrize("angle", [20, 45, 90])
def test_a_rotated_map_is_turned_north_up(load, tmp_path, angle):
    turned = north_up() @ Affine.rotation(angle)
    write_tiff(tmp_path / "m.tif", np.arange(CODES.size, dtype="u1").reshape(CODES.shape), turned)
    spec = load({"m": {"file": "m.tif", "resample": "nearest"}})
    column, row = np.floor(~turned @ np.meshgrid(spec.space.centres(0), spec.space.centres(1)))
    inside = (column >= 0) & (column < 18) & (row >= 0) & (row < 12)
    assert (inside == (True if angle == 90 else spec.habitat())).all()
    assert (spec.map_values("m") == 18 * row + column)[inside].all()


def test_a_cloud_on_a_map_in_degrees_is_round_on_the_ground(load, tmp_path, run, arrays):
    write_tiff(tmp_path / "m.tif", np.ones((60, 120), "u1"), north_up(0.01, 9.4, 60.3), DEGREES)
    spec = landscape(
        {"m": "m.tif"},
        {"unit": "km"},
        model={"species": {"n": {"growth": 0, "diffusion": 2}}},
        start={"releases": [{"population": "n", "at": {"lon": 10.05, "lat": 59.98}, "amount": 3}]},
        time={"end": 5, "step": 0.05},
        record={"probes": {"at": [{"lon": 10.05, "lat": 59.98}]}},
    )
    stored = arrays(path := run(spec))
    lon, lat = coordinates_in(DEGREES, spatialeco.load(path))
    ground = (lon - 10.05) * 55.834, (lat - 59.98) * 111.412  # km in a degree there, on WGS 84
    first, last = stored["fields/n"][[0, -1]]
    for away in ground:
        assert abs(np.average(away, weights=last)) < 0.4  # half a cell
        variances = [np.cov(away.ravel(), aweights=n.ravel(), ddof=0) for n in (first, last)]
        assert variances[1] - variances[0] == pytest.approx(2 * 2 * 5, rel=1e-3)
    assert stored["probes/n"][0, 0] == first.max()


@pytest.mark.usefixtures("_tiled")
@pytest.mark.parametrize(
    ("west", "window"),
    [
        (0, {"lon": [-10, 10], "lat": [40, 50]}),
        (-180, {"lon": [170, 190], "lat": [-50, -40]}),
        (0, {"lon": [-100, -80], "lat": [0, 10]}),
        (-180, {"lon": [-180, 180], "lat": [82, 90]}),
    ],
)
def test_a_part_of_the_globe_across_its_seam_or_a_pole(load, tmp_path, west, window):
    def field(lon, lat):
        return np.cos(np.radians(lat)) * np.sin(np.radians(lon + 40))

    transform = north_up(1, west, 90)
    write_tiff(tmp_path / "m.tif", field(*centres(transform, (180, 360))), transform, DEGREES)
    spec = load({"m": "m.tif"}, {"window": window, "unit": "km", "resolution": 200})
    assert spec.habitat() is None
    # The field changes by 0.03 over a cell.
    assert spec.map_values("m") == pytest.approx(field(*coordinates_in(DEGREES, spec)), abs=0.012)
    with pytest.raises(InputError, match="more than half of the globe"):
        load({"m": "m.tif"})


def test_a_projection_that_distorts_is_named_and_can_be_replaced(load, tmp_path):
    write_tiff(tmp_path / "m.tif", CODES, north_up(200, 1e6, 8.4e6), "EPSG:3857")  # at 60 degrees
    (warning,) = load({"m": "m.tif"}).warnings()
    assert "Mercator" in warning and "0.501" in warning and "space.crs: local" in warning
    for crs in ("local", UTM):
        spec = load({"m": "m.tif"}, {"crs": crs})
        assert spec.space.spacing == (100, 100) and not spec.warnings()


def test_a_map_without_a_system_that_looks_like_degrees(load, tmp_path):
    write_tiff(tmp_path / "m.tif", CODES, north_up(0.01, 9, 45), None)
    assert "look like degrees" in load({"m": "m.tif"}).warnings()[0]
    spec = load({"m": {"file": "m.tif", "crs": 4326}})
    assert not spec.warnings() and spec.space.spacing[0] == pytest.approx(937, abs=1)


# ---- Other maps on it ----


@pytest.mark.usefixtures("_tiled")
def test_a_coarser_grid_averages_quantities_and_never_codes(load, tmp_path):
    heights = np.random.default_rng(2).integers(0, 3000, CODES.shape).astype("i2")
    write_tiff(tmp_path / "height.tif", heights)
    write_tiff(tmp_path / "floats.tif", CODES.astype("f4"))
    classes = {"file": "cover.tif", "classes": {"11": 0, "21..24": 0.5, "other": 2}}
    maps = {"cover": "cover.tif", "floats": "floats.tif", "height": "height.tif"}
    maps |= {"ids": "height.tif", "most": classes, "quality": classes | {"resample": "mean"}}
    maps |= {"middle": {"file": "height.tif", "resample": "nearest"}}
    spec = load(maps, {"resolution": 300}, model={"define": {"home": "ids == 7"}})
    values, under = spec.place_values(), blocks(CODES, 3)
    most = (under[..., None] == under[..., None, :]).sum(-1).max(-1)
    for name in ("cover", "floats"):
        assert ((under == values[name][..., None]).sum(-1) == most).all()
    assert (
        values["most"] == np.select([values["cover"] == 11, values["cover"] < 25], [0, 0.5], 2)
    ).all()
    assert values["quality"] == pytest.approx(
        np.select([under == 11, under < 25], [0, 0.5], 2).mean(-1)
    )
    assert values["height"] == pytest.approx(blocks(heights, 3).mean(-1))
    assert (values["middle"] == blocks(heights, 3)[..., 4]).all()
    assert np.isin(values["ids"], heights).all()


@pytest.mark.usefixtures("_tiled")
@pytest.mark.parametrize(("cell", "error"), [(0.004, 0.5), (0.0002, 12)])  # degrees, and metres
def test_a_map_in_another_system_is_aligned_by_its_coordinates(load, tmp_path, cell, error):
    transform, shape = north_up(cell, 8.97, 45.18), (round(0.04 / cell), round(0.06 / cell))
    lon, lat = centres(transform, shape)
    places = reproject_points(DEGREES, UTM, lon.ravel(), lat.ravel())
    for name, values in zip("en", places, strict=True):
        write_tiff(tmp_path / f"{name}.tif", np.reshape(values, shape), transform, DEGREES)
    values = load({"cover": "cover.tif", "east": "e.tif", "north": "n.tif"}).place_values()
    assert abs(values["east"] - values["x"]).max() < error
    assert abs(values["north"] - values["y"]).max() < error


@pytest.mark.parametrize("resolution", [40, 130, 600])
def test_a_start_keeps_its_total(load, tmp_path, resolution):
    write_tiff(tmp_path / "n.tif", (np.arange(CODES.size) == 100).astype("u1").reshape(12, 18))
    spec = load({"m": "cover.tif"}, {"resolution": resolution}, start={"densities": {"n": "n.tif"}})
    assert spec.map_values("start.n").sum() * resolution**2 == pytest.approx(100**2)


@pytest.mark.usefixtures("_tiled")
def test_a_coarse_cell_is_habitat_if_it_mostly_has_data(load, tmp_path):
    write_tiff(tmp_path / "m.tif", np.where(CODES < 22, 0, CODES), nodata=0)
    filled = {"file": "m.tif", "missing": 0, "resample": "mean"}
    maps = {"m": {"file": "m.tif", "resample": "nearest"}, "filled": filled}
    spec, under = load(maps, {"resolution": 300}), blocks(CODES, 3)
    assert (spec.habitat() == ((under > 22).sum(-1) >= 5)).all()
    assert np.isin(spec.map_values("m"), [24, 42]).all()
    assert spec.map_values("filled") == pytest.approx((under * (under > 22)).mean(-1))
    assert load({}, {"like": {"file": "m.tif", "missing": 0}}).habitat() is None


def test_a_map_that_does_not_cover_the_habitat_says_where(load, tmp_path):
    write_tiff(tmp_path / "part.tif", CODES[:, :15] + 0.5)
    write_tiff(tmp_path / "far.tif", CODES, north_up(west=0))
    maps = {"cover": "cover.tif", "part": "part.tif"}
    where = r"36 of 216 cells \(17%\), in the east, within x = 500550 to 500750.*lon 9\.007"
    with pytest.raises(InputError, match=rf"spec.yaml:\d+: model.maps.part: part.tif: .*{where}"):
        load(maps)
    with pytest.raises(InputError, match="36 of 216"):
        load(maps, {"habitat": "part > 0 and x < 500500"})
    with pytest.raises(InputError, match="does not cover any of the habitat"):
        load(maps | {"part": "far.tif"})
    values = load(maps, {"habitat": "x < 500500"}).map_values("part")
    assert np.isfinite(values).all() and (values[:, 15] == values[:, 14]).all()
    filled = load(maps | {"part": {"file": "part.tif", "missing": -1}}).map_values("part")
    assert (filled[:, 15:] == -1).all()


@pytest.mark.parametrize("resolution", [None, 30, 170])
def test_the_window_that_the_error_gives_is_covered(load, tmp_path, resolution):
    askew = north_up(10) @ Affine.rotation(6)
    write_tiff(tmp_path / "askew.tif", np.ones((120, 180), "u1"), askew)
    maps, space = {"cover": "cover.tif", "askew": "askew.tif"}, {"resolution": resolution}
    with pytest.raises(InputError, match=r"space\.window: ") as refusal:
        load(maps, space)
    window = read_yaml(re.search(r"window: ({.*?})", str(refusal.value))[1], "")[0]
    assert math.prod(load(maps, space | {"window": window}).space.size) > 1800 * 1200 / 2


KINDS = {
    "pde": {"species": {"n": {"growth": "1 - n/K", "diffusion": "10*K"}}},
    "cml": {"species": {"n": {"next": "n/K", "dispersal": {"kernel": "gaussian", "range": 150}}}},
    "ibm": {
        "species": {
            "n": {
                "dispersal": {"kernel": "gaussian", "range": 150},
                "events": [{"rate": "0.1/K", "do": "move"}],
            }
        }
    },
    "automaton": {"species": {"n": {"birth": {"local": "1/K"}, "death": 0.1}}},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_lives_where_the_map_has_data(tmp_path, run, arrays, kind):
    write_tiff(tmp_path / "m.tif", CODES, nodata=11)
    model = {"kind": kind, **KINDS[kind]}
    stored = arrays(run(landscape({"K": "m.tif"}, model=model, time={"end": 2})))
    sea = CODES[::-1] == 11
    assert not stored["fields/n"][:, sea].any() and stored["fields/n"][-1][~sea].any()
    assert stored["fields/x"][0] == WEST + 50 and stored["fields/y"][-1] == NORTH - 50
    assert (np.isnan(stored["maps/K"]) == sea).all()


# ---- Classes ----

CLASSED = {"file": "cover.tif", "classes": {"11": -1, "21..24": "r/2", "other": "r"}}
QUALITY = np.select([CODES == 11, CODES < 25], [-1, 1.5], 3)[::-1]
GROWING = {"parameters": {"r": 3}, "species": {"n": {"growth": "q - n"}}}


def test_a_result_holds_its_maps_and_grid(load, tmp_path, run, arrays):
    path = run(
        landscape({"q": CLASSED}, {"unit": "km"}, model=GROWING, time={"end": 1, "step": 0.1})
    )
    (tmp_path / "cover.tif").unlink()
    stored = arrays(path)
    assert (stored["maps/q"] == QUALITY).all() and (stored["maps/q.codes"] == CODES[::-1]).all()
    assert not spatialeco.analyze(path, spec=tmp_path / "run0.yaml", figures=False).get("warnings")
    spatialeco.run(path, path, set={"time.end": 2}, resume=True)
    assert arrays(path)["fields/time"][-1] == 2
    changed = arrays(run(path, {"model.parameters.r": 1, "model.maps.q.classes.11": 7}))
    assert (changed["maps/q"] == np.where(QUALITY < 0, 7, QUALITY / 3)).all()


@pytest.mark.usefixtures("inline")
def test_a_sweep_varies_classes_and_the_resolution(load, tmp_path, arrays):
    sweep = {"vary": {"model.parameters.r": [1, 2], "space.resolution": [100, 300]}}
    time = {"end": 1, "step": 0.1}
    spec = load({"q": CLASSED | {"resample": "mean"}}, model=GROWING, sweep=sweep, time=time)
    folder = spatialeco.run(spec, tmp_path / "sweep")
    (tmp_path / "cover.tif").unlink()
    assert len(spatialeco.analyze(folder, figures=False, jobs=1)["runs"]) == 4
    maps = [arrays(path)["maps/q"] for path in folder.rglob("*.h5")]
    means = [np.where(QUALITY < 0, -1, QUALITY * r / 3).mean() for r in (1, 2, 1, 2)]
    found = sorted((values.size, values.mean()) for values in maps)
    assert np.array(found) == pytest.approx(np.transpose([[24, 24, 216, 216], means]))


def test_theory_follows_a_parameter_of_the_classes(tmp_path, summary):
    """Growth r on a strip of width L in a land of -1 needs tan(√r L/2) = tanh(rest)/√r."""
    write_tiff(tmp_path / "cover.tif", np.repeat(np.uint8([[11, 42, 11]]), 25, 1), north_up(40))
    theory = {
        "persistence": {},
        "threshold": {
            "parameter": "r",
            "quantity": "persistence.n.eigenvalue",
            "range": [1, 2],
            "points": 2,
        },
        "continuation": {"parameter": "r", "range": [1.2, 1.5]},
    }
    model = GROWING | {"species": {"n": {"growth": "q - n", "diffusion": 1}}}
    spec = landscape({"q": CLASSED}, {"unit": "km"}, model=model, theory=theory, time=None)
    found = summary(spec)["theory"]
    root = math.sqrt(found["threshold"]["value"])
    assert root * math.tan(root / 2) == pytest.approx(math.tanh(1), rel=2e-3)  # cells of 1/25
    (bifurcation,) = found["continuation"]["branch_points"]
    assert bifurcation["value"] == pytest.approx(root**2, rel=1e-6)


def test_classes_need_no_coordinates(load, tmp_path):
    (tmp_path / "m.csv").write_text("11,,22.5\n0.1,-3,42")
    classes = {"0.1": 5, "-4..-2": 6, "11..30": 7, "42": 8}
    maps = {"m": {"file": "m.csv", "classes": classes, "missing": 9}}
    values = load(maps, {"like": None, "size": [3, 2], "cells": [3, 2]}).map_values("m")
    assert values.tolist() == [[5, 6, 8], [7, 9, 7]]


@pytest.mark.parametrize("resample", ["mean", "mode"])
def test_a_stack_of_classes_with_cells_that_have_no_data(load, tmp_path, resample):
    bands = np.kron(np.uint8([[[11, 0], [42, 42]], [[42, 11], [0, 11]]]), np.ones((3, 3), "u1"))
    bands[:, 1, 1] = 21
    write_tiff(tmp_path / "years.tif", bands, nodata=0)
    entry = CLASSED | {"file": "years.tif", "times": [0, 5], "missing": 9, "resample": resample}
    spec = load({"q": entry}, {"resolution": 300}, model=GROWING)
    for time, codes in zip((0, 5), bands, strict=True):
        under = blocks(np.select([codes == 0, codes == 11, codes == 21], [9, -1, 1.5], 3), 3)
        expected = under.mean(-1) if resample == "mean" else under[..., 0]
        assert spec.map_values("q", time=time) == pytest.approx(expected)


TYPES = {"n": {"growth": "q", "types": {"a": {}, "b": {"parameters": {"r": 2}}}}}
PROBE = {"record": {"probes": {"at": [{"lon": 45.15, "lat": 9}]}}}


@pytest.mark.parametrize(
    ("entry", "space", "sections", "cause"),
    [
        ({"classes": {"21": 1}}, {}, {}, "q.classes: .*no entry for the codes 11, 24, 42"),
        ({"classes": {"21": 1}, "resample": "mean"}, {}, {}, "the codes 11, 24, 42"),
        ({"classes": {"11..21": 1, "21": 2}}, {}, {}, "code 21 is in '11..21' too"),
        ({"classes": {"21-24": 1}}, {}, {}, "a range such as 21..24"),
        ({"classes": {"other": "s"}}, {}, {}, "unknown name 's'"),
        (CLASSED, {}, {"model": GROWING | {"species": TYPES}}, "for 'b' alone"),
        ({"resample": "mean"}, {"habitat": "q != 11"}, {}, "never averaged"),
        ({"first_row": "bottom"}, {}, {}, "drop 'first_row'"),
        ({}, {"like": "qq"}, {}, "did you mean 'q'"),
        ({}, {"cells": [3, 2]}, {}, "give a 'resolution'"),
        ({}, {"size": [3, 2]}, {}, "the map sets the domain"),
        ({}, {"unit": "km", "resolution": 200}, {}, "too wide for a map of 1.8 by 1.2 km"),
        ({}, {"window": {"x": [0, 1], "y": [0, 1]}}, {}, "outside the map, which spans 499000"),
        ({}, {"crs": DEGREES}, {}, "need a projected system"),
        ({}, {"like": None, "size": [18, 12], "cells": [18, 12], "unit": "km"}, {}, "needs 'like'"),
        ({}, {}, PROBE, "outside the domain, whose corners lie at lon 8.98"),
    ],
)
def test_a_mistake_gets_its_cause_and_line(load, entry, space, sections, cause):
    with pytest.raises(InputError, match=rf"spec.yaml:\d+: .*{cause}"):
        load({"q": {"file": "cover.tif"} | entry}, space, **sections)


def test_a_frame_must_lie_on_the_same_grid(load, tmp_path, run):
    start = {"densities": {"n": run(landscape({"m": "cover.tif"})).name}}
    assert load({"m": "cover.tif"}, {"unit": "km"}, start=start).map_values("start.n").all()
    write_tiff(tmp_path / "beside.tif", CODES, north_up(west=WEST + 100))
    with pytest.raises(InputError, match="lies elsewhere"):
        load({"m": "beside.tif"}, start=start)


def test_a_search_cannot_change_what_was_read(load):
    spec = load({"q": {"file": "cover.tif", "missing": 0}}, {"resolution": 200})
    for path in ("space.resolution", "model.maps.q.missing"):
        with pytest.raises(InputError, match="sweep"):
            spec.with_values({path: 300})


# ---- Scale ----


def test_a_national_map_is_read_in_part_or_thinly(load, tmp_path, monkeypatch):
    side, options = 60_000, {"tiled": True, "sparse_ok": True, "crs": "EPSG:3035"}
    with rasterio.open(
        tmp_path / "m.tif", "w", "GTiff", side, side, 1, transform=north_up(10, 4e6, 3e6),
        dtype="uint8", **options,
    ) as file:  # fmt: skip
        file.write(np.full((2000, 2000), 7, "u1"), 1, window=((4000, 6000), (2000, 4000)))
    write_tiff(tmp_path / "site.tif", CODES, north_up(100, 4.03e6, 2.95e6), "EPSG:3035")
    monkeypatch.setattr("spatialeco.runner.room.usable_memory", lambda: 2e5)
    monkeypatch.setattr(tiles, "WHOLE_VALUES", 1 << 20)
    with pytest.raises(InputError, match="60,000 by 60,000 cells needs about") as refusal:
        load({"m": "m.tif"})
    fitting = float(re.search(r"resolution: (\d+) \(m\) would fit", str(refusal.value))[1])
    assert fitting == 20_000
    tracemalloc.start()
    try:
        assert (load({"site": "site.tif", "m": "m.tif"}).map_values("m") == 7).all()
        coarse = load({"m": "m.tif"}, {"resolution": fitting}).map_values("m")[::-1]
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert coarse[2, 1] == coarse.sum() == 7
