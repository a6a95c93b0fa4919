"""Files as GDAL writes them, read cell for cell; and that nothing else is read."""

import contextlib
import re
import struct
import subprocess
import sys
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio import Affine
from rasterio.enums import Resampling

from spatialeco.spec import InputError
from tests.store.maps import NORTH, UTM, WEST, landscape, load_in, north_up, write_tiff

PRINTED = np.array([[1, 2, 3], [4, 5, 60]])  # as on paper, so the first row has the largest y
HOLED = [[1, 2, 3], [4, -1, 60]]
PLAIN = {"like": None, "size": [3, 2], "cells": [3, 2]}


@pytest.fixture(params=[PLAIN, {}], ids=["cell for cell", "like"])
def printed(request, tmp_path):
    """A file's values with the north row first."""

    def printed(file="m.tif", **keys):
        spec = load_in(tmp_path, landscape({"m": {"file": file, **keys}}, request.param))
        return spec.map_values("m")[::-1].tolist()

    return printed


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in ("u1", "i1", "i2", "u4", "i8", "f4", "f8")),
        *((kind, {"endianness": "big"}) for kind in ("i2", "f4", "f8")),
        ("f8", {"compress": "deflate", "predictor": 3, "tiled": True, "bigtiff": "yes"}),
        ("u1", {"nbits": 6}),
        ("u1", {"photometric": "miniswhite"}),
    ],
)
def test_every_type_and_layout(printed, tmp_path, kind, options):
    write_tiff(tmp_path / "m.tif", PRINTED.astype(kind), **options)
    assert printed() == PRINTED.tolist()


def test_no_data_is_found_before_scale_and_offset(printed, tmp_path):
    def scaled(file):
        file.scales, file.offsets = [0.5], [-10]

    write_tiff(tmp_path / "m.tif", (2 * PRINTED + 20).astype("i2"), nodata=30, then=scaled)
    assert printed(missing=-1) == HOLED


@pytest.mark.parametrize("how", ["inner mask", "mask file", "alpha", "side-car", "sparse"])
def test_every_way_to_mark_no_data(printed, tmp_path, how):
    values, path = PRINTED.astype("u1"), tmp_path / "m.tif"
    if "mask" in how:
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=how == "inner mask"):
            write_tiff(path, values, then=lambda file: file.write_mask(values != 5))
    elif how == "alpha":
        write_tiff(path, np.uint8([values, 255 * (values != 5)]), alpha="yes")
    elif how == "side-car":
        write_tiff(path, values)
        band = '<PAMRasterBand band="1"><NoDataValue>5</NoDataValue></PAMRasterBand>'
        (tmp_path / "m.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    else:
        write_tiff(path, np.uint8([[1, 2, 3], [9, 9, 9]]), nodata=9, sparse_ok=True, blockysize=1)
    assert printed(missing=-1) == ([[1, 2, 3], [-1] * 3] if how == "sparse" else HOLED)


@pytest.mark.parametrize(("across", "down"), [(1, -1), (-1, 1), (-1, -1)])
def test_coordinates_say_which_way_a_file_runs(printed, tmp_path, across, down):
    transform = Affine(100 * across, 0, WEST, 0, -100 * down, NORTH)
    write_tiff(tmp_path / "m.tif", PRINTED[::down, ::across].astype("f4"), transform)
    assert printed() == PRINTED.tolist()


def test_first_row_does_not_turn_a_south_up_file_twice(tmp_path):
    write_tiff(tmp_path / "m.tif", PRINTED.astype("f4"), Affine(100, 0, WEST, 0, 100, NORTH))
    spec = landscape({"m": {"file": "m.tif", "first_row": "bottom"}}, PLAIN)
    assert load_in(tmp_path, spec).map_values("m").tolist() == PRINTED.tolist()


@pytest.mark.parametrize("turn", range(1, 9))
def test_a_plain_tiff_is_turned_as_a_viewer_shows_it(tmp_path, turn):
    stored = PRINTED.T if turn > 4 else PRINTED
    Image.fromarray(stored.astype("u1")).save(tmp_path / "m.tif", tiffinfo={274: turn})
    with (tmp_path / "m.tif").open("rb") as stream:
        shown = np.asarray(Image.open(stream))
    assert (load_in(tmp_path, landscape({"m": "m.tif"}, PLAIN)).grids["m"][::-1] == shown).all()


def test_a_png_of_four_bits_keeps_its_levels(tmp_path):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    parts = [
        chunk(b"IHDR", struct.pack(">IIBBBBB", 3, 2, 4, 0, 0, 0, 0)),
        chunk(b"tRNS", b"\0\5"),
        chunk(b"IDAT", zlib.compress(bytes.fromhex("001230 0045f0"))),
        chunk(b"IEND", b""),
    ]
    (tmp_path / "m.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(parts))
    spec = load_in(tmp_path, landscape({"m": {"file": "m.png", "missing": -1}}, PLAIN))
    assert spec.grids["m"].tolist() == [[4, -1, 15], [1, 2, 3]]


ESRI = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 30\n"
GRASS = "north: 80\nsouth: 20\neast: 100\nwest: 10\nrows: 2\ncols: 3\n"


@pytest.mark.parametrize(
    "text",
    [
        GRASS + "0.1 2 3\n4 * 60",
        GRASS + "null: -5\n0.1 2 3\n4 -5 60",
        ESRI + "NODATA_value *\n0.1 2 3\n4 * 60",
        ESRI + "0,1 2 3\n4 null 60",
        "\ufeff" + ESRI.replace("\n", "\r\n") + "0.1 2 3\r\n4 NA 60\r\n",
    ],
)
def test_ascii_grids(printed, tmp_path, text):
    (tmp_path / "m.asc").write_bytes(text.encode())
    assert printed("m.asc", missing=-1) == [[0.1, 2, 3], [4, -1, 60]]


def test_an_ascii_grid_may_start_without_data_and_have_a_prj(printed, tmp_path):
    (tmp_path / "m.asc").write_text(GRASS + "* 2 3\n4 5 6")
    (tmp_path / "m.prj").write_text(rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"))
    assert printed("m.asc", missing=1) == [[1, 2, 3], [4, 5, 6]]
    place = load_in(tmp_path, landscape({"m": "m.asc"})).space.georeference
    assert (place.origin, place.spacing) == ((10, 20), (30, 30))
    assert rasterio.CRS.from_wkt(place.crs).to_epsg() == 32632


def test_several_bands_need_a_choice(printed, tmp_path):
    def named(file):
        file.descriptions = ("height", "slope")

    write_tiff(tmp_path / "m.tif", np.float32([PRINTED, -PRINTED]), then=named)
    with pytest.raises(InputError, match=r"2 bands: 1 \(height\), 2 \(slope\); choose one"):
        printed()
    with pytest.raises(InputError, match="no band 3; it has 2 bands"):
        printed(band=3)
    with pytest.raises(InputError, match="2 bands, but 'times' has 3"):
        printed(times=[0, 1, 2])
    assert printed(band=2) == (-PRINTED).tolist()


def test_colours_are_no_values_unless_they_are_grey(printed, tmp_path):
    write_tiff(tmp_path / "m.tif", np.uint8([PRINTED] * 3), photometric="rgb")
    assert printed() == PRINTED.tolist()
    write_tiff(tmp_path / "m.tif", np.uint8([PRINTED, PRINTED, 0 * PRINTED]), photometric="rgb")
    with pytest.raises(InputError, match=r"3 bands: 1 \(red\)"):
        printed()


def write_netcdf(path, format="NETCDF4", lat=(45.0, 45.01)):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, values, units in (
            ("time", [0, 31], "days since 2000-01-01"),
            ("lat", lat, "degrees_north"),
            ("lon", [350, 350.01, 350.02], "degrees_east"),
        ):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", name)
            axis[:], axis.units = values, units
        for name, sign in (("rain", 1), ("heat", -1)):
            variable = file.createVariable(name, "i2", ("time", "lat", "lon"), fill_value=-999)
            variable.scale_factor, variable.add_offset = 0.5, 100.0
            values = np.ma.masked_equal(PRINTED[::-1] if lat[0] < lat[1] else PRINTED, 5)
            variable[:] = np.ma.stack([sign * values, 2 * sign * values])


@pytest.mark.parametrize(
    ("format", "lat"), [("NETCDF4", (45, 45.01)), ("NETCDF3_CLASSIC", (45.01, 45))]
)
def test_netcdf(tmp_path, format, lat):
    def load(space=PLAIN, **keys):
        return load_in(tmp_path, landscape({"m": {"file": 'a "b": c.nc', **keys}}, space))

    write_netcdf(tmp_path / 'a "b": c.nc', format, lat)
    with pytest.raises(InputError, match="2 variables: rain, heat; choose one"):
        load()
    with pytest.raises(InputError, match="did you mean 'rain'"):
        load(variable="rainn")
    with pytest.raises(InputError, match=r"1 \(time 0\), 2 \(time 31\)"):
        load(variable="rain")
    assert load(variable="rain", band=1, missing=-1).grids["m"][::-1].tolist() == HOLED
    stack = load(variable="heat", times={"every": 1}, missing=0).grids["m"]
    assert stack[:, 0].tolist() == [[-4, 0, -60], [-8, 0, -120]]
    space = load({}, variable="rain", band=1).space
    middle = space.georeference.position(-9.99, 45.005)
    assert middle == pytest.approx((0, 0), abs=1) and space.counts == (3, 2)


@pytest.mark.parametrize("columns", [3, 4])
@pytest.mark.parametrize(("x", "y"), [("lon", "lat"), ("x", "y")])
def test_netcdf_with_x_before_y_is_refused(tmp_path, columns, x, y):
    with netCDF4.Dataset(tmp_path / "m.nc", "w") as file:
        for name, values, axis in ((x, 5 + np.arange(columns), "X"), (y, [1, 2, 3], "Y")):
            file.createDimension(name, len(values))
            variable = file.createVariable(name, "f8", name)
            variable[:], variable.axis = values, axis
        file.createVariable("usual", "f8", (y, x))[:] = 1
        file.createVariable("swapped", "f8", (x, y))[:] = 1
    spec = load_in(tmp_path, landscape({"m": {"file": "m.nc", "variable": "usual"}}))
    assert spec.space.extent(0) == (4.5, 4.5 + columns)
    with pytest.raises(InputError, match="transposed"):
        load_in(tmp_path, landscape({"m": {"file": "m.nc", "variable": "swapped"}}))


def test_a_stack_in_npy(tmp_path):
    np.save(tmp_path / "m.npy", [PRINTED, 2 * PRINTED])
    spec = load_in(tmp_path, landscape({"m": {"file": "m.npy", "times": [0, 1]}}, PLAIN))
    assert spec.map_values("m", time=1)[::-1].tolist() == (2 * PRINTED).tolist()
    with pytest.raises(InputError, match="it has 2 bands"):
        load_in(tmp_path, landscape({"m": "m.npy"}, PLAIN))


def test_coordinates_that_a_plain_space_would_get_wrong(tmp_path):
    def warnings(*files):
        maps = {name[0]: name for name in files}
        return " ".join(load_in(tmp_path, landscape(maps, PLAIN)).warnings())

    values = PRINTED.astype("u1")
    write_tiff(tmp_path / "a.tif", values)
    write_tiff(tmp_path / "b.tif", values, north_up(west=WEST + 100))
    write_tiff(tmp_path / "c.tif", values, north_up(0.01, 10, 60), "EPSG:4326")
    write_tiff(tmp_path / "d.tif", values, north_up() @ Affine.rotation(20))
    write_tiff(tmp_path / "e.tif", values)
    assert warnings("a.tif", "e.tif") == ""
    assert "b.tif and a.tif lie in different places" in warnings("a.tif", "b.tif")
    assert "are 2 times as tall as wide on the ground" in warnings("c.tif")
    with pytest.raises(InputError, match=r"rotated.*like"):
        warnings("d.tif")


def test_a_model_without_rasters_does_not_import_rasterio(tmp_path):
    (tmp_path / "m.csv").write_text("1,2,3\n4,5,6")
    load_in(tmp_path, landscape({"m": "m.csv"}, PLAIN))
    code = "import sys, spatialeco; spatialeco.load(sys.argv[1]); print('rasterio' in sys.modules)"
    command = [sys.executable, "-c", code, tmp_path / "spec.yaml"]
    assert subprocess.check_output(command, text=True).strip() == "False"


# ---- Local files only ----


@pytest.fixture
def server(monkeypatch, tmp_path_factory):
    """The address of a server on this machine, and a function that gives the requests it has had.

    It is in a process of its own, since GDAL may wait for it while holding the interpreter.
    """
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    folder = tmp_path_factory.mktemp("served")
    command = [sys.executable, "-uS", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True
        ) as child,
    ):
        try:
            yield (
                re.search(r"http://[0-9.:]+", child.stdout.readline())[0],
                (folder / "log").read_text,
            )
        finally:
            child.kill()


def virtual(source):
    return (
        '<VRTDataset rasterXSize="3" rasterYSize="2"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2'
        '</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_an_address_is_no_file(printed, server):
    url, requests = server
    for file in (
        f"{url}/m.tif",
        f"/vsicurl/{url}/m.tif",
        f"zip+{url}/a.zip!m.tif",
        "/vsimem/m.tif",
    ):
        with pytest.raises(InputError, match="only local files"):
            printed(file)
    for file in (f'NETCDF:"{url}/m.nc":m.nc', f"GTIFF_DIR:1:/vsicurl/{url}/m.tif"):
        with pytest.raises(InputError, match="no such file"):
            printed(file)
    with pytest.raises(InputError, match="such as EPSG"):
        printed(crs=f"{url}/crs")
    assert not requests()


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".asc", ".vrt"])
def test_a_virtual_raster_is_refused_under_any_name(printed, tmp_path, server, suffix):
    url, requests = server
    for source in (
        write_tiff(tmp_path / "mine.tif", PRINTED.astype("u1")),
        f"/vsicurl/{url}/a.tif",
    ):
        (tmp_path / f"m{suffix}").write_text(virtual(source))
        with pytest.raises(InputError, match=r"is not a|must end in|no numbers|no coordinates"):
            printed(f"m{suffix}")
    assert not requests()


def test_side_cars_lead_nowhere(printed, tmp_path, server):
    url, requests = server
    path = write_tiff(tmp_path / "m.tif", PRINTED.astype("u1"))
    for name in ("m.tif.ovr", "m.aux", "m.tif.msk"):
        (tmp_path / name).write_text(virtual(f"/vsicurl/{url}/{name}.tif"))
    with pytest.raises(InputError, match=r"m\.tif\.msk is not a TIFF"):
        printed()
    (tmp_path / "m.tif.msk").unlink()
    assert printed() == PRINTED.tolist()
    (tmp_path / "m.tif.aux.xml").write_text(f"<PAMDataset><SRS>{url}/crs</SRS></PAMDataset>")
    with contextlib.suppress(InputError):  # GDAL refuses it or ignores it, by its version
        printed()
    item = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}/o.tif</MDI></Metadata>'
    (tmp_path / "m.tif.aux.xml").write_text(f"<PAMDataset>{item}</PAMDataset>")
    with pytest.raises(InputError, match="names another file"):
        printed()
    assert not requests()
    with rasterio.open(path) as unguarded:  # which shows that the server would have told
        unguarded.overviews(1)
    assert "/m.tif.ovr.tif" in requests()


def test_a_tiff_or_a_netcdf_that_names_another_file_is_refused(printed, tmp_path, server):
    url, requests = server

    def tagged(file):
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"{url}/o.tif")

    write_tiff(tmp_path / "m.tif", PRINTED.astype("u1"), then=tagged)
    write_netcdf(tmp_path / "m.nc")
    write_netcdf(tmp_path / "mine.nc")
    with h5py.File(tmp_path / "m.nc", "a") as file:
        file["other"] = h5py.ExternalLink(str(tmp_path / "mine.nc"), "rain")
    for file, cause in (("m.tif", "names another file"), ("m.nc", "external link")):
        with pytest.raises(InputError, match=cause):
            printed(file)
    assert not requests()


def test_overviews_are_not_taken_for_the_map(tmp_path, monkeypatch):
    monkeypatch.setattr("spatialeco.store.grids.tiles.WHOLE_VALUES", 100)
    codes = np.random.default_rng(0).choice(np.uint8([10, 90]), (256, 256), p=[0.9, 0.1])
    write_tiff(
        tmp_path / "m.tif", codes, then=lambda f: f.build_overviews([2, 4, 8], Resampling.average)
    )
    entry = {"file": "m.tif", "classes": {"10": 1, "90": 2}, "resample": "mean"}
    values = load_in(tmp_path, landscape({"m": entry}, {"resolution": 6400})).map_values("m")
    assert values.mean() == pytest.approx(1.1, abs=0.03)  # three standard errors of 1,024 samples
