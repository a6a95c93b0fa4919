import numpy as np
import pytest

from spatialeco.domain import Grid
from spatialeco.domain.dispersal import Landing
from spatialeco.solvers import RunFailure, make_solver
from spatialeco.solvers.cml import solver as solver_module
from spatialeco.spec import SpecError
from tests.conftest import ROOT
from tests.solvers.cml import twin

RING = ROOT / "configs" / "savill_1d_cml.yaml"
MIXED_SIDES = {"left": "absorbing", "right": "reflecting", "y": "periodic"}
CORNERS = {"left": "reflecting", "right": "absorbing", "bottom": "absorbing", "top": "reflecting"}
HOLES = "mod(3*x + 5*y, 7) > 1"
WIDE = [
    {"kernel": "square", "range": 6},
    {"kernel": "ring", "range": 5},
    {"kernel": "disc", "range": 7.5},
    {"kernel": "gaussian", "range": 1.3},
    {"kernel": "exponential", "range": 0.5},
    {"kernel": "global"},
]
NARROW = [
    {"kernel": "square", "range": 4},
    {"kernel": "ring", "range": 1},
    {"kernel": "disc", "range": 2},
    {"kernel": "weights", "weights": [[0, 3, 1, 0, 0], [0, 1, 0, 2, 5], [0, 0, 0, 0, 1]]},
]


def lattice(dispersals, space, growth=1, **model):
    species = {
        f"u{k}": {"growth": growth, "dispersal": {"fraction": 0.9 - 0.1 * k} | dispersal}
        for k, dispersal in enumerate(dispersals)
    }
    return {
        "model": {"kind": "cml", "species": species, **model},
        "space": space,
        "start": {"densities": dict.fromkeys(species, "random()^4")},
        "time": {"end": 100},
    }


def started(spec, threads=1):
    solver = make_solver(spec, threads)
    solver.start()
    return solver


def assert_like_twin(spec, count=3):
    solver = started(spec)
    expected = twin.generations(spec, solver.fields(), count)
    solver.advance(count)
    for label, field in solver.fields().items():
        np.testing.assert_allclose(field, expected[label], rtol=1e-12, atol=0, err_msg=label)
    np.testing.assert_allclose(solver.means(), [u.mean() for u in expected.values()], rtol=1e-12)


def test_exact_means_of_the_host_parasitoid_ring(load):
    start = {"r": "27*(1 + 0.5*cos(2*pi*x/25))", "p": "12*(1 - 0.5*sin(2*pi*x/25))"}
    shares = {
        f"model.species.{s}.types.{s}{k}.share": share
        for s in "rp"
        for k, share in ((1, 0.9), (2, 0.1))
    }
    solver = started(load(RING.read_text(), {"start": {"densities": start}} | shares))
    solver.advance(50)
    expected = [24.475239216, 5.165043523, 0.096775492, 8.646535933]
    np.testing.assert_allclose(solver.means(), expected, rtol=1e-7)


SPACES = {
    "torus": {"size": [37, 19], "boundary": "periodic"},
    "open": {"size": [16, 17], "boundary": "absorbing"},
    "walled": {"size": [21, 18], "boundary": "reflecting"},
    "tube": {"size": [21, 18], "boundary": MIXED_SIDES},
    "corners": {"size": [21, 18], "boundary": CORNERS},
    "holes": {"size": [21, 18], "boundary": CORNERS, "habitat": HOLES},
    "traps": {"size": [21, 18], "habitat": {"where": HOLES, "edge": "absorbing"}},
    "tiny torus": {"size": [4, 3], "boundary": "periodic"},
    "tiny box": {"size": [3, 1], "boundary": CORNERS},
    "mixed": {"size": [21, 18], "boundary": "absorbing", "habitat": HOLES, "mixed": True},
}


@pytest.mark.parametrize("space", SPACES)
def test_every_kernel_and_boundary_against_the_twin(load, space):
    """Both the compiled solver, and the NumPy form that the analysis uses."""
    spec = load(lattice(NARROW + WIDE, SPACES[space]))
    assert_like_twin(spec, 2)
    field = started(spec).fields()["u0"]
    for population in spec.model.populations:
        dispersal = spec.dispersal_of(population)
        np.testing.assert_allclose(
            Landing(dispersal, Grid(spec)).dispersed(field),
            twin.disperse(field, dispersal, spec.space, spec.habitat()),
            rtol=1e-12,
        )


@pytest.mark.parametrize("boundary", ["periodic", {"left": "absorbing"}])
@pytest.mark.parametrize("size", [6, 45])
def test_a_line_against_the_twin_with_ranges_wider_than_it(load, size, boundary):
    dispersals = [
        {"range": 3},
        {"range": 100},
        {"kernel": "gaussian", "range": 30},
        {"kernel": "weights", "weights": [1, 0, 0, 0, 0, 0, 0, 0, 2, 0, 5]},
    ]
    assert_like_twin(load(lattice(dispersals, {"size": size, "boundary": boundary})))


def test_weights_are_written_as_on_a_map(load):
    up_and_right = {"kernel": "weights", "weights": [[0, 0, 1], [0, 0, 0], [0, 0, 0]]}
    spec = lattice([up_and_right | {"fraction": 1}], {"size": [9, 9], "boundary": "periodic"})
    solver = started(load(spec, {"start.densities.u0": "(x == 2)*(y == 7)"}))
    solver.advance(3)
    assert np.argwhere(solver.fields()["u0"]).tolist() == [[1, 5]]


@pytest.mark.parametrize(
    "space", [SPACES["torus"], SPACES["walled"], SPACES["walled"] | {"habitat": HOLES}]
)
def test_dispersal_alone_conserves_each_total(load, space):
    solver = started(load(lattice(NARROW + WIDE, space)))
    first = solver.means()
    for time in (1, 500):
        solver.advance(time)
        np.testing.assert_allclose(solver.means(), first, rtol=1e-12)


def test_empty_space_stays_exactly_empty_beyond_the_range(load):
    spec = lattice([{"kernel": "ring", "range": 6, "fraction": 1}], {"size": [40, 40]})
    solver = started(load(spec, {"start.densities.u0": "1e30*(x == 20)*(y == 20) + 1e-30*(x < 1)"}))
    solver.advance(1)
    field = solver.fields()["u0"]
    assert field[20, 20] == 0 and not field[:, 27:].any()
    assert field[20, 3] == pytest.approx(1e-30 * 13 / 168, rel=1e-14, abs=0)


INVENTED = """
model:
  kind: cml
  parameters: {a: 1.2, K: 3}
  define: {season: 1 + 0.3*sin(2*pi*t/5), soil: K*(1 + x/30 + y^2/400)}
  species:
    plant:
      growth: exp(a*season*(1 - plant/soil) - 0.3*moth)
      dispersal: {fraction: 0.4}
      types:
        short: {}
        tall: {parameters: {a: a - 0.1}, dispersal: {kernel: disc, range: 6}}
    moth:
      next: 0.01*(x < 5) + 0.6*(plant + tall)*(1 - exp(-moth))
      dispersal: {fraction: 0.7, kernel: ring}
    seedbank: {next: 0.8*seedbank + short - 1}
space: {size: [27, 13], boundary: {x: absorbing, y: periodic}, habitat: "(x - 9)^2 + (y - 6)^2 > 9"}
start: {densities: {plant: 1 + random(), moth: random(), seedbank: 0}}
time: {end: 30}
"""


@pytest.mark.parametrize("order", [["disperse", "grow"], ["grow", "disperse"]])
def test_a_model_with_places_time_and_types_against_the_twin(load, order):
    assert_like_twin(load(INVENTED, {"model.order": order, "start.densities.seedbank": 9}), 6)


def test_a_map_from_a_file_sets_each_patch_s_equilibrium(run, arrays, tmp_path):
    (tmp_path / "soil.csv").write_text("1,2,3\n4,5,6\n")
    spec = lattice([{"fraction": 0}], {"size": [3, 2]}, "2/(1 + u0/K)", maps={"K": "soil.csv"})
    np.testing.assert_allclose(arrays(run(spec))["fields/u0"][-1], [[4, 5, 6], [1, 2, 3]])


@pytest.mark.parametrize("order", [["disperse", "grow"], ["grow", "disperse"]])
def test_stops_threads_and_snapshots_change_nothing(load, monkeypatch, order):
    spec = load(INVENTED, {"model.order": order})
    whole = started(spec)
    whole.advance(30)
    monkeypatch.setattr(solver_module, "_THREAD_VALUES", 1)
    first = started(spec, threads=3)
    for time in (1, 2, 9):
        first.advance(time)
    second = make_solver(spec, 2)
    second.restore(9, {key: np.array(value) for key, value in first.snapshot().items()})
    second.advance(30)
    for solver in (first, second):
        solver.close()
    for label, field in whole.fields().items():
        np.testing.assert_array_equal(second.fields()[label], field)


def well_mixed(rules, start=0.1):
    return {
        "model": {"kind": "cml", "species": {"n": rules}},
        "start": {"densities": {"n": start}},
        "time": {"end": 20},
    }


def test_without_space_beverton_holt_follows_its_solution(run, arrays):
    found = arrays(run(well_mixed({"growth": "1.5/(1 + 0.5*n)", "dispersal": {"range": 3}})))
    expected = 0.1 / (0.1 + 0.9 * 1.5 ** -found["means/time"])
    np.testing.assert_allclose(found["means/n"], expected, rtol=1e-14)


def test_a_source_term_brings_no_later_type_into_the_spin_up(load):
    types = {"a": {"next": "a/2 + 1"}, "b": {"next": "b/2 + 3"}}
    solver = started(load(well_mixed({"types": types}), {"start.spin_up": 80}))
    solver.advance(0)
    assert solver.means().tolist() == [2, 0]
    solver.split()
    solver.advance(1)
    assert solver.means().tolist() == [1.5, 3.5]


def test_an_absent_population_stays_so_where_its_growth_is_undefined(load):
    solver = started(load(well_mixed({"growth": "(1 - exp(-n))/n - 2"}, start=0)))
    solver.advance(5)
    assert solver.means()[0] == 0


@pytest.mark.parametrize(
    ("growth", "message"),
    [
        ("where(x == 7 and t == 3, -1, 1)", r"'u0' turned negative \(-2\) at t = 4, x = 7\."),
        ("where(x == 9, u0, 1)", r"'u0' blew up to infinity at t = 10, x = 9\."),
        ("sqrt(9.5 - x)", r"'u0' became undefined \(NaN\) at t = 1, x = 10\."),
    ],
)
def test_a_failure_names_the_population_time_and_place(load, growth, message):
    spec = load(lattice([{"fraction": 0}], {"size": 11}, growth), {"start.densities.u0": 2})
    with pytest.raises(RunFailure, match=message):
        started(spec).advance(100)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"start.densities.u0": "x - 1"}, "cannot be negative"),
        ({"model.order": ["grow"]}, r"write \[disperse, grow\] or"),
        ({"model.species.u0.next": 1}, "not both"),
        ({"model.species.u0.growth": "lap(u0)"}, r"lap\(\) cannot be used here"),
        ({"model.species.u0.growth": "y"}, "needs a 2D 'space'"),
        ({"model.species.u0.dispersal": NARROW[3]}, "in a 1D space, give a list of numbers"),
        ({"model.species.u0.dispersal.range": 1.5}, "whole number of patches"),
        ({"model.species.u0.dispersal.range": 1e6}, "at most 2,000"),
        ({"model.species.u0.dispersal.fraction": 1.2}, "at most 1"),
        ({"time.end": 2.5}, "whole number of generations"),
    ],
)
def test_a_mistake_is_named(load, values, message):
    with pytest.raises(SpecError, match=message):
        make_solver(load(lattice([{}], {"size": 11}), values))
