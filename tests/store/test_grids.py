import io
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image, TiffImagePlugin

import spatialeco
from spatialeco.spec import InputError
from spatialeco.spec.files import GridFile
from spatialeco.spec.maps import Reading
from spatialeco.store.grids import files
from spatialeco.store.grids.sizes import GridError

PRINTED = np.array([[1, 2, 3], [4, 5, 60]])  # as on paper, so the first row has the largest y
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n"


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def picture(array, format="PNG", mode=None, **options):
    image = Image.fromarray(array)
    (image.convert(mode) if mode else image).save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()


def tags(values):
    directory = TiffImagePlugin.ImageFileDirectory_v2()
    directory.update(values)
    return directory


def read_grid(entry, folder, shape):
    return files.read_grid(Reading(entry, ("m",), shape), folder)


@pytest.fixture
def read(tmp_path):
    def read(content, name="map.csv", shape=(2, 3), **keys):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_grid(GridFile(file=name, **keys), tmp_path, shape)

    return read


FORMATS = [
    ("a.csv", "1,2,3\n4,5,60\n"),
    ("a.TSV", "1\t2\t3\n4\t5\t60\n"),
    ("a.txt", "  1  2  3\n  4  5 60\n"),
    ("a.asc", ESRI + "1 2 3\n4 5 60\n"),
    ("a.txt", ESRI.upper() + "NODATA_value -1\n1 2 3 4\n5 60"),
    ("a.npy", npy(PRINTED)),
    ("a.npy", npy(np.asfortranarray(PRINTED, ">f4"))),
    *(("a.png", picture(PRINTED.astype("u1"), mode=m)) for m in ("L", "LA", "RGB", "RGBA", "P")),
    ("a.png", picture(PRINTED.astype("u2"))),
    *(("a.tif", picture(PRINTED.astype(kind), "TIFF")) for kind in ("u1", "u2", "i4", "f4")),
    ("a.tiff", picture(PRINTED.astype("f4"), "TIFF", compression="tiff_lzw")),
]


@pytest.mark.parametrize(("name", "content"), FORMATS, ids=range(len(FORMATS)))
def test_every_format_puts_its_first_row_at_the_top(read, name, content):
    grid = read(content, name)
    assert grid.dtype == np.float64
    assert grid.tolist() == [[4, 5, 60], [1, 2, 3]]
    assert read(content, name, first_row="bottom").tolist() == PRINTED.tolist()


CLEAN = "0.5,2,-3\n4,0.001,60\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        CLEAN.encode("utf-32"),
        ("Qualité de l'habitat\n" + CLEAN).encode("cp1252"),
        ("生息地\n" + CLEAN).encode("shift_jis"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";"),
        CLEAN.replace("\n", ",\n"),
        "0,5;2;-3\n4;1,0E-03;60",
        "0,5\t2\t−3\n4\t0,001\t60",
        "0,5 2 -3\n4 0,001 60",
        '"0,5","2","-3"\n"4","0,001","60"',
        "sep=;\n0,5;2;-3\n4;0,001;60",
        "\n\n0.5,2,-3\n,,\n\n4,0.001,60\n,,\n",
        "Habitat; surveyed, 2024\n\n" + CLEAN,
        "Habitat,,\n,,\nwest,middle,east\n" + CLEAN,
        "# written by numpy\n" + CLEAN + "# end\n",
        ",,,\n,0.5,2,-3\n,4,0.001,60\n",
        '"","V1","V2","V3"\n"1",0.5,2,-3\n"2",4,0.001,60\n',
        ",0,1,2\n0,0.5,2,-3\n1,4,0.001,60\n",
    ],
)
def test_tables_as_they_really_come(read, content):
    assert read(content).tolist() == [[4, 0.001, 60], [0.5, 2, -3]]


@pytest.mark.parametrize("content", ["1,2,3", "1\n2\n3\n", "depth\n1\n2\n\n3"])
def test_a_line_runs_from_left_to_right_as_a_row_or_a_column(read, content):
    assert read(content, shape=(3,)).tolist() == [1, 2, 3]


def test_the_decimal_key_settles_what_the_file_leaves_open(read):
    with pytest.raises(GridError, match="decimal: comma"):
        read("0,5\n1,5\n2,25", shape=(3,))
    assert read("0,5\n1,5\n2,25", shape=(3,), decimal="comma").tolist() == [0.5, 1.5, 2.25]
    with pytest.raises(GridError, match="line 1, column 2: '1,250' could be 1250"):
        read("1\t1,250\t3", shape=(3,))
    assert read("1\t1,250\t3", shape=(3,), decimal="Comma").tolist() == [1, 1.25, 3]


HOLED = np.array([[1, 2, 3], [4, np.nan, 60]])
LOWEST = np.finfo("f4").min


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *(("a.csv", f"1,2,3\n4,{mark},60") for mark in ("", "NA", "nan", "#N/A")),
        ("a.asc", ESRI + "1 2 3\n4 -9999 60"),
        ("a.asc", ESRI + "nodata_value -3.40282e+38\n1 2 3\n4 -3.4028234663852886e+38 60"),
        ("a.npy", npy(HOLED)),
        ("a.png", picture(PRINTED.astype("u1"), transparency=5)),
        ("a.png", picture(np.dstack([PRINTED, 255 * (PRINTED != 5)]).astype("u1"))),
        ("a.tif", picture(HOLED.astype("f4"), "TIFF")),
        ("a.tif", picture(PRINTED.astype("u1"), "TIFF", tiffinfo=tags({42113: "5"}))),
        (
            "a.tif",
            picture(
                np.nan_to_num(HOLED, nan=LOWEST).astype("f4"),
                "TIFF",
                tiffinfo=tags({42113: "-3.4028235e+38"}),
            ),
        ),
    ],
    ids=range(12),
)
def test_missing_values_are_refused_or_filled(read, name, content):
    with pytest.raises(GridError, match="missing in 1 cell, in row 2, column 2"):
        read(content, name)
    assert read(content, name, missing=-1).tolist() == [[4, -1, 60], [1, 2, 3]]


def test_an_empty_row_that_the_space_needs_is_missing_values(read):
    assert read(",,\n,5,\n", missing=0).tolist() == [[0, 5, 0], [0, 0, 0]]


def test_signed_bytes_in_a_tiff_keep_their_sign(read):
    content = picture((-PRINTED).astype("u1"), "TIFF", tiffinfo=tags({339: 2}))
    assert read(content, "a.tif").tolist() == (-PRINTED[::-1]).tolist()


GREY = PRINTED.astype("u1")
BAD = [
    ("a.csv", "", "empty"),
    ("a.csv", "\n \n", "no values"),
    ("a.csv", "a,b\nc,d", "no numbers"),
    ("a.csv", "1,2\n3,4\n5,6", r"3 rows of 2 values.*3 by 2 cells.*\[columns, rows\]"),
    ("a.csv", "0,1,2\n1,2,3\n4,5,6", "first row numbers the columns"),
    ("a.csv", "1,2,3\n4,5", "line 1 has 3 values, but line 2 has 2"),
    ("a.csv", "1O,2,3\n4,5,6", "line 1, column 1: '1O' is not a number"),
    ("a.csv", "1,2,3\n\n4,1_0,6", "line 3, column 2: '1_0' is not a number"),
    ("a.csv", "1,2,3\n#DIV/0!,5,6", "line 2, column 1: '#DIV/0!' is not a number"),
    ("a.csv", "1,2,3\n4,1e999,6", "infinite in 1 cell, in row 2, column 2"),
    ("a.csv", "1,5;2;3\n4;1.234;6", "line 2, column 2: '1.234' has a '.'"),
    ("a.csv", "1;2;3\n4;1.234;6", "could be 1234"),
    ("a.csv", "1;2;3\n4;1.234,5;6", "thousands"),
    ("a.csv", b"PK\x03\x04\x14\0\0\0\x08", "not text"),
    ("a.asc", ESRI + "1 2 3\n4 5", "promises 6 values, but 5 follow"),
    ("a.asc", ESRI + "1 2 3\n4 5 6 7", "promises 6 values, but 7 follow"),
    ("a.asc", ESRI + "1 2 3\n4 5O 6", "line 7, column 2: '5O' is not a number"),
    ("a.asc", "ncols 3\n1 2 3", "needs 'nrows'"),
    ("a.npy", npy(np.array([[{}] * 3] * 2)), "pickled"),
    ("a.npy", npy(PRINTED + 1j), "complex"),
    ("a.npy", npy(np.zeros((2, 3, 1))), "3 dimensions"),
    ("a.npy", npy(PRINTED)[:-1], "cut short"),
    ("a.npy", npy(PRINTED).replace(b"(2, 3), }      ", b"(9999999, 3), }"), "9,999,999 rows"),
    ("a.npy", "1,2,3", "numpy.save"),
    ("a.png", "1,2,3", "not a PNG"),
    ("a.png", picture(GREY, "JPEG"), "not a PNG"),
    ("a.png", picture(GREY)[:45], "damaged"),
    ("a.png", picture(np.dstack([GREY, GREY, GREY * (GREY < 9)])), "row 2, column 3 is coloured"),
    ("a.tif", picture(GREY, "TIFF", save_all=True, append_images=[Image.new("L", (3, 2))]), "sev"),
    ("a.h5", "1,2,3", "not a result"),
]


@pytest.mark.parametrize(("name", "content", "cause"), BAD, ids=range(len(BAD)))
def test_a_bad_file_gets_its_cause(read, name, content, cause):
    with pytest.raises(GridError, match=cause):
        read(content, name)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(FORMATS), st.integers(0, 999), st.integers(0, 4), st.binary(max_size=4))
def test_a_damaged_file_gives_a_grid_or_a_cause(read, sample, place, cut, inserted):
    name, content = sample
    content = content.encode() if isinstance(content, str) else content
    place %= len(content)
    try:
        grid = read(content[:place] + inserted + content[place + cut :], name)
    except GridError as cause:
        assert str(cause)
    else:
        assert grid.shape == (2, 3) and np.isfinite(grid).all()


def test_an_oversized_file_is_refused_unread(tmp_path):
    (tmp_path / "a.csv").touch()
    os.truncate(tmp_path / "a.csv", 300_000_000)
    with pytest.raises(GridError, match="limit of 250,000,000 bytes"):
        read_grid(GridFile(file="a.csv"), tmp_path, (5000, 5000))


def test_a_settled_file_is_read_once_and_an_edit_is_always_seen(read, tmp_path, monkeypatch):
    for digit in range(10):  # many of these fall within one tick of the file's clock
        assert read(f"{digit},2,3", shape=(3,))[0] == digit
    monkeypatch.setattr(files, "SETTLED_SECONDS", -1)
    entry = GridFile(file="map.csv")
    first = read_grid(entry, tmp_path, (3,))
    assert read_grid(entry, tmp_path, (3,)) is first
    before = (tmp_path / "map.csv").stat()
    (tmp_path / "new.csv").write_text("7,2,3")
    os.utime(tmp_path / "new.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    (tmp_path / "new.csv").replace(tmp_path / "map.csv")
    assert read_grid(entry, tmp_path, (3,))[0] == 7


def test_an_error_gives_the_line_of_the_spec(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "model:\n  kind: pde\n  maps:\n    K: maps/k.csv\n  species: {u: {growth: K - u}}\n"
        "space: {size: [3], cells: [3]}\nstart: {densities: {u: 1}}\ntime: {end: 1}\n"
    )
    with pytest.raises(InputError, match=r"a.yaml:4: model.maps.K: maps/k.csv: there is no such"):
        spatialeco.load(tmp_path / "a.yaml")
