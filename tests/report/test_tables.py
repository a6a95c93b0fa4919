import csv
import io

from hypothesis import example, given
from hypothesis import strategies as st

from spatialeco.report.tables import write_csv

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
