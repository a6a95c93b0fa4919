import csv
import io

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from spatialeco.report.tables import _write_numbers, write_csv

TEXT = st.text(alphabet='=+-@;,"\r\n\t a1＝', max_size=8)


@given(st.lists(st.lists(TEXT, min_size=2, max_size=2), min_size=1, max_size=3))
@example([["a\r=1+1", "b;=1+1"], ["\r@x", 'c;"=1'], ["d\t-1", "e; +1\r\n=2"]])
def test_no_spreadsheet_finds_a_formula_and_the_text_is_kept(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("csv") / "t.csv"
    write_csv(path, rows[0], rows[1:])
    text = path.read_bytes().decode()

    def cells(delimiter):
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))

    for delimiter in ",;\t":
        starts = {cell.lstrip()[:1] for row in cells(delimiter) for cell in row}
        assert not starts & set("=+-@＝")
    assert [[cell.replace("'", "") for cell in row] for row in cells(",")] == rows


def test_numbers_and_harmless_text_are_written_as_they_are(tmp_path):
    write_csv(tmp_path / "t.csv", ["a-b", "c; d"], [[-2.5, "[1, -2]"], [None, "1e-3"]])
    assert (tmp_path / "t.csv").read_bytes() == b'a-b,c; d\n-2.5,"[1, -2]"\n,1e-3\n'


def test_numbers_come_back_from_a_table_to_the_last_bit(tmp_path):
    values = np.random.default_rng(1).integers(0, 2**64, (500, 3), np.uint64).view(float)
    values[:3] = [[np.nan, np.inf, -np.inf], [-0.0, 1e-5, 5e-324], [1, 1e16, 0.1]]
    _write_numbers(tmp_path / "t.csv", ["=a", "b", "c"], [values[:7].tolist(), values[7:].tolist()])
    header, first, *_ = lines = (tmp_path / "t.csv").read_text().splitlines()
    assert (header, first) == ("'=a,b,c", "nan,inf,-inf")
    np.testing.assert_array_equal(np.loadtxt(lines[1:], delimiter=","), values)
