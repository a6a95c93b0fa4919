"""Tables of patches and links as people save them, and what a result keeps of them."""

import h5py
import numpy as np
import pytest

import spatialeco
from spatialeco import InputError
from spatialeco.model import Model
from spatialeco.runner.plan import checked_on_grid
from spatialeco.runner.run import run_one
from spatialeco.runner.watcher import Interrupted
from spatialeco.workflow.loading import load_spec
from tests.runner.test_resume import stop_at

NAMES = ("001", "1", "NA", "1e3", "=cmd", "$x$", "<b>", "#5", 'Étang, "le"; vieux')
AREAS = [0.5 + k for k in range(len(NAMES))]
PATCHES = "name,x,y,area\na,0,0,1.5\nb,1,0,2\nc,0,2,3\n"
LINKS = "from,to,weight\na,b,2\nb,c,0.5\n"
SPEC = {
    "model": {
        "kind": "cml",
        "species": {"n": {"growth": "area", "dispersal": {"kernel": "links", "fraction": 0.3}}},
    },
    "space": {"patches": "patches.csv", "links": "links.csv"},
    "start": {"densities": {"n": 1}},
    "time": {"end": 6},
}


@pytest.fixture
def spec_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def spec_with(patches=PATCHES, links=LINKS, values=None):
        for name, text in (("patches", patches), ("links", links)):
            (tmp_path / f"{name}.csv").write_bytes(text.encode() if type(text) is str else text)
        return load_spec(SPEC, values)

    return spec_with


def saved(separator=",", mark=".", encoding="utf-8", end="\n", above="", gap=""):
    def table(*rows):
        def cell(value):
            text = str(value).replace(".", mark) if isinstance(value, float) else value
            quoted = '"' + text.replace('"', '""') + '"'
            return quoted if {separator, '"'} & set(text) else text

        lines = [(separator + gap).join(map(cell, row)) for row in rows]
        return (above + end.join(lines) + end * 2).encode(encoding)

    patches = table(("Name", "area", "kind"), *zip(NAMES, AREAS, "abcdefghi", strict=True))
    return patches, table(("From", "To", "weight"), *zip(NAMES, NAMES[1:], AREAS, strict=False))


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"encoding": "utf-8-sig", "end": "\r\n"},
        {"separator": ";", "mark": ",", "encoding": "cp1252"},
        {"separator": "\t", "encoding": "utf-16"},
        {"separator": " ", "end": "\r"},
        {"mark": ","},
        {"above": "```csv\n"},
        {"separator": ";", "above": "sep=;\n"},
        {"above": "Survey of 2019, second half\n\n# all ponds\n", "gap": " "},
    ],
    ids=str,
)
def test_names_stay_text_however_the_tables_are_saved(spec_with, how):
    network = Model(spec_with(*saved(**how))).domain
    forwards = network.links.source < network.links.target
    assert network.names == NAMES
    assert network.places()["area"].tolist() == AREAS
    assert network.links.target[forwards].tolist() == list(range(1, len(NAMES)))
    assert network.links.weight[forwards].tolist() == AREAS[:-1]
    assert network.links.weight[~forwards].tolist() == AREAS[:-1]


@pytest.mark.parametrize(
    ("patches", "links", "words"),
    [
        (PATCHES + "\nb,3,3,1\n", LINKS, "row 6: the name 'b' is repeated from row 3"),
        (PATCHES + ",3,3,1\n", LINKS, "row 5, column 'name' is empty"),
        (PATCHES + "d,3,,1\n", LINKS, "row 5, column 'y' has no value"),
        (PATCHES + "d,3,3,NA\n", LINKS, "'area' of patches.csv is not a map: row 5"),
        (PATCHES + "d,3,3,2 ha\n", LINKS, "row 5, column 'area': .* is not a number"),
        (PATCHES + "d,3,3,1,5\n", LINKS, "row 5 has 5 cells"),
        (PATCHES + '"d,3,3,1\ne,4,4,1\n', LINKS, "row 5 .* quote"),
        ('name,area,note\na,1,"wet\nb,2,dry\n', LINKS, "row 2 runs over the rows below"),
        (PATCHES + "Total,1,2,6.5\n", LINKS, "row 5 holds totals"),
        (PATCHES + "\x1b[1md,3,3,1\n", LINKS, "row 5 holds the control character"),
        (PATCHES + "d e,3,3,1\nd\xa0e,4,4,1\n", LINKS, "row 6: the name 'd e' is repeated"),
        ("name;area\na;1.250\nb;2\nc;3\n", LINKS, "could be 1250"),
        ("0,0,1\n1,0,2\n", LINKS, "a header must name the columns"),
        ("area\n1\n2\n", "from,to\n0,1\n", "row 2.* called 1 to 2"),
        ("name,area,n\na,1,1\nb,1,1\nc,1,1\n", LINKS, "'n' is also a column"),
        (PATCHES, LINKS + "c,d,1\n", "links.csv: row 4, column 'to': there is no patch 'd'"),
        (PATCHES, LINKS + "A,c,1\n", "did you mean 'a'"),
        (PATCHES, LINKS + "a,c,-1\n", "row 4, column 'weight': the weight -1 is negative"),
        (PATCHES, LINKS + "a,c\n", "row 4, column 'weight' has no value"),
        (PATCHES, "a,b\nb,c\n", "needs the columns 'from' and 'to'"),
    ],
)
def test_a_mistake_is_refused_with_its_row(spec_with, patches, links, words):
    with pytest.raises(InputError, match=words):
        spec_with(patches, links)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"space.boundary": "periodic"}, "no sides"),
        ({"model.species.n.dispersal": {"fraction": 1}}, "choose links"),
        ({"model.kind": "automaton"}, "use kind: ibm"),
        ({"space.links": None}, "needs space.links"),
        ({"model.kind": "pde", "model.species.n": {"rate": "ddx(n)"}}, "directed: true"),
        ({"model.kind": "pde", "model.species.n": {"rate": 0, "advection": 1}}, "directed: true"),
        ({"model.species.n.growth": "convolve(n, 1/distance)"}, r"where\(distance > 0"),
        ({"model.species.n.dispersal.kernel": "1 - distance"}, "kernel: .* negative"),
        ({"model.species.n.dispersal.fraction": "0.1/area"}, "'area' has no value .* one number"),
        ({"model.parameters": {"K": "10*area"}}, "'area' has no value .* model.define"),
        ({"record.probes.at": ["d"]}, "probes.at.0: there is no patch 'd'"),
        ({"start.releases": {"population": "n", "at": [0, 90], "amount": 1}}, "far from all"),
    ],
)
def test_what_a_network_cannot_do_is_refused_with_a_remedy(spec_with, values, words):
    with pytest.raises(InputError, match=words):
        checked_on_grid(spec_with(values=values))


def test_what_may_not_be_meant_gets_a_warning(spec_with):
    assert checked_on_grid(spec_with()) == []
    spec = spec_with(links=LINKS + "b,a,1\nc,c,4\na,c,0\n")
    assert "row 4 repeats the link of row 2" in spec.warnings()[0]
    links = [part.tolist() for part in Model(spec).domain.links]
    assert links == [[0, 1, 1, 2, 2], [1, 0, 2, 1, 2], [3, 3, 0.5, 0.5, 4]]
    narrow = {"model.species.n.dispersal.kernel": "exp(-1000*distance)"}
    assert "units of x and y" in checked_on_grid(spec_with(values=narrow))[0]
    others = {"model.species.n.growth": "convolve(n, (distance > 0)*exp(-distance))"}
    assert "one position" in checked_on_grid(spec_with(PATCHES + "d,0,2,1\n", values=others))[0]


@pytest.mark.parametrize(("codes", "doubts"), [("312", 1), ("123", 0), ("789", 0), ("211", 0)])
def test_links_that_may_mean_an_overlooked_column_get_a_warning(spec_with, codes, doubts):
    spec = spec_with("pond,area\n" + "".join(f"{code},2\n" for code in codes), "from,to\n1,2\n")
    assert sum("its column 'pond'" in note for note in spec.warnings()) == doubts


def test_kernels_that_would_not_fit_in_memory_are_refused(spec_with, monkeypatch):
    monkeypatch.setattr("spatialeco.runner.resources.usable_memory", lambda: 1e8)
    rows = "".join(f"p{k},{k % 60},{k // 60},1\n" for k in range(3600))
    fat = {"model.species.n.dispersal.kernel": "1/(1 + distance^3)"}
    with pytest.raises(InputError, match="Cut it off"):
        checked_on_grid(spec_with(PATCHES + rows, values=fat))
    cut = {key: f"{value}*(distance < 5)" for key, value in fat.items()}
    assert checked_on_grid(spec_with(PATCHES + rows, values=cut)) == []


def test_a_value_that_is_also_a_title_does_not_move_the_header(spec_with):
    spec = spec_with("shape,area\nround,4\nlong,5\nround,6\n", "from,to\n1,3\n")
    assert spec.grids["area"].tolist() == [4, 5, 6]


def test_links_alone_name_the_patches(spec_with):
    alone = {"space.patches": None, "space.directed": True, "model.species.n.growth": 1}
    network = Model(spec_with(links="to,from\n7,007\n8,7\n", values=alone)).domain
    assert (network.names, network.positions) == (("007", "7", "8"), None)
    assert [part.tolist() for part in network.links] == [[0, 1], [1, 2], [1, 1]]
    with pytest.raises(InputError, match="put the name in quotes"):
        checked_on_grid(
            spec_with(links="to,from\n7,007\n", values=alone | {"record.probes.at": [7]})
        )


def test_degrees_give_distances_on_the_ellipsoid(spec_with):
    """The equator is 40,075.017 km round, and its degree of latitude 110.574 km long."""
    patches = "name,lon,lat,area\na,179.5,0,1\nb,-179.5,0,1\nc,179.5,1,1\n"
    values = {"space.unit": "km", "record.probes.at": [{"lon": -179.6, "lat": 0.1}]}
    spec = spec_with(patches, values=values)
    network = Model(spec).domain
    apart = np.hypot(*(network.positions[1:] - network.positions[0]).T)
    assert apart == pytest.approx([40_075.017 / 360, 110.574], rel=5e-5)
    assert network.cell_at(spec.record.probes.positions[0]) == (1,)


def test_a_result_resumes_and_starts_another_without_the_tables(spec_with, tmp_path, monkeypatch):
    release = {"population": "n", "at": "001", "amount": 5}
    spec = spec_with(*saved(), {"start.releases": release, "record.probes.at": ["NA", "1"]})
    run_one(spec, tmp_path / "unbroken.h5")
    stop_at(monkeypatch, 3)
    with pytest.raises(Interrupted):
        run_one(spec, tmp_path / "stopped.h5")
    again = {"start.densities.n": "unbroken.h5"}
    assert load_spec(SPEC, again).grids["start.n"].shape == (len(NAMES),)
    with pytest.raises(InputError, match="same order"):
        spec_with(*(table.replace(b"1e3", b"1e4") for table in saved()), again)
    for name in ("patches.csv", "links.csv"):
        (tmp_path / name).unlink()
    spatialeco.run(tmp_path / "stopped.h5.partial", tmp_path / "stopped.h5")
    with h5py.File("unbroken.h5") as unbroken, h5py.File("stopped.h5") as file:
        assert file["fields/n"][0].tolist() == [6] + [1] * 8
        assert file["fields/n"][...].tolist() == unbroken["fields/n"][...].tolist()
        assert file["probes/n"][...].tolist() == file["fields/n"][...][:, [2, 1]].tolist()
        assert tuple(file["fields/patch"].asstr()) == NAMES
        assert tuple(file["probes/patch"].asstr()) == ("NA", "1")


def test_a_changed_table_is_another_run(spec_with):
    same = spec_with(PATCHES.replace(",", ";").replace(".", ",")).digest()
    assert spec_with().digest() == same
    assert spec_with(links=LINKS.replace("0.5", "0.6")).digest() != same
    assert spec_with(PATCHES.replace("1.5", "1.6")).digest() != same


def test_a_sweep_varies_the_links_and_is_analysed_without_them(spec_with, tmp_path, inline):
    (tmp_path / "other.csv").write_text("from,to\na,c\n", encoding="utf-8")
    values = {"sweep.vary": {"space.links": ["links.csv", "other.csv"]}, "time.end": 1}
    folder = spatialeco.run(spec_with(values=values), tmp_path / "sweep")
    for table in tmp_path.glob("*.csv"):
        table.unlink()
    points = spatialeco.analyze(folder, figures=False, jobs=1)["points"]
    means = [point["quantities"]["means.n.final"]["mean"] for point in points]
    assert means == pytest.approx([(0.94 * 1.5 + 1.3 * 2 + 0.76 * 3) / 3, 6.5 / 3])


def test_a_column_may_have_a_label_and_a_unit(spec_with):
    assert spec_with(values={"labels.area": "pond area", "units.area": "ha"}).units["area"] == "ha"
    with pytest.raises(InputError, match="did you mean 'area'"):
        spec_with(values={"labels.arae": "pond area"})
