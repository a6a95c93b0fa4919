import math
from pathlib import Path

import pytest

import spatialeco
from spatialeco.cli.convergence import show_convergence
from spatialeco.workflow.converge import converge
from spatialeco.workflow.sweep import run as sweep_run
from spatialeco.workflow.workers import Inline
from tests.report.test_rasters import write
from tests.workflow.sweep.harvest import HARVEST

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture
def refined(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_run, "_workers", lambda *_: Inline())

    def refined(spec, values=None, **options):
        loaded = spatialeco.load(spec, {"sweep": None} | (values or {}))
        return converge(loaded, tmp_path, sweep_run.Placement(jobs=1), **options)

    return refined


def test_the_orders_and_the_limit_are_those_of_an_exact_solution(cli, capsys):
    """With absorbing ends, a sine grows at 1 - h - D k^2."""
    changes = ["model.parameters.crowding=0", "space.boundary=absorbing", "time.end=2"]
    changes += ["start.densities.u=sin(pi*x/4)", "time.step=0.4"]
    arguments = ["converge", cli.write(HARVEST), "-j", 1, *(f"--set={one}" for one in changes)]
    report = cli.json(*arguments)
    final = report["quantities"]["means.u.final"]
    assert (final["step"]["order"], final["grid"]["order"]) == pytest.approx((2, 2), abs=0.25)
    exact = 2 / math.pi * math.exp(2 * (0.8 - 0.1 * (math.pi / 4) ** 2))
    corrected = final["value"] / (1 + final["step"]["error"]) / (1 + final["grid"]["error"])
    assert abs(corrected - exact) < abs(final["value"] - exact) / 10
    assert not report["chaotic"]
    z = 0.4 * (0.8 - 0.1 * (math.pi / 4) ** 2)
    heun = ((1 + z + z**2 / 2) / math.exp(z)) ** 5 - 1
    assert final["step"]["error"] == pytest.approx(heun, rel=0.03)
    show_convergence(report)
    assert f"the step makes it {-heun:.1%} too low" in capsys.readouterr().out


def test_eulers_step_overstates_the_preys_exclusion_rate(refined):
    shorter = {"time.end": 1500, "space.cells": 100, "record.window": False}
    rate = refined(CONFIGS / "savill_1d_pde.yaml", shorter, only="step")["quantities"]
    step = rate["exclusion.r2.rate"]["step"]
    assert step["verdict"] == "biased"
    assert step["error"] == pytest.approx(0.001929 / 0.001861 - 1, abs=0.004)
    assert step["order"] == pytest.approx(1, abs=0.1)


def test_chaos_is_told_from_error(refined):
    rates = {"u": "10*(v - u)", "v": "u*(28 - w) - v", "w": "u*v - 8/3*w"}
    lorenz = {
        "model": {"kind": "pde", "species": {key: {"rate": rate} for key, rate in rates.items()}},
        "start": {"densities": dict.fromkeys(rates, 1)},
        "time": {"end": 100, "step": 0.005, "method": "rk4"},
        "record": {"window": False},
    }
    report = refined(lorenz)
    assert "meaningless" in report["warnings"][0]
    assert {report["quantities"][f"means.{key}.final"]["verdict"] for key in rates} == {"noise"}
    early = refined(lorenz, {"time.end": 1})
    assert not early["chaotic"]
    assert early["quantities"]["means.u.final"]["verdict"] == "converged"


def test_a_random_start_is_not_mistaken_for_an_error_of_the_grid(refined):
    report = refined(HARVEST, {"time": {"end": 0.5}})
    assert "random" in report["warnings"][0]
    assert report["quantities"]["means.u.final"]["grid"]["verdict"] == "noise"


def test_a_lattice_has_nothing_to_refine(refined):
    with pytest.raises(spatialeco.InputError, match="no step or grid"):
        refined(CONFIGS / "savill_1d_cml.yaml")


def ode(species, start, **time):
    model = {"kind": "pde", "species": species}
    return {"model": model, "start": {"densities": start}, "time": time}


@pytest.mark.parametrize("step", [0.05, 0.1])
def test_steps_that_all_overshoot_a_resource_are_not_converged(refined, step):
    monod = {"s": {"rate": "-b*s/(s + 0.001)"}, "b": {"growth": "s/(s + 0.001)"}}
    report = refined(ode(monod, {"s": 10, "b": 0.01}, end=24, step=step))
    final = report["quantities"]["means.b.final"]
    assert final["verdict"] in ("not converging", "noise")
    assert final["step"]["reference"] == pytest.approx(10.01, rel=1e-5)
    assert "remove time.step" in report["warnings"][-1]


def test_steps_that_all_miss_an_event_are_not_converged(refined, capsys):
    report = refined(ode({"n": {"rate": "100*(3.3 < t < 3.31)"}}, {"n": 1}, end=9, step=1))
    final = report["quantities"]["means.n.final"]
    assert (final["step"]["values"], final["verdict"]) == ([1, 1, 1], "not converging")
    show_convergence(report)
    assert "error control gives 2" in capsys.readouterr().out


def test_without_a_step_the_tolerance_is_tightened_with_the_grid(refined, capsys):
    changes = {"model.parameters.crowding": 0, "space.boundary": "absorbing", "time": {"end": 2}}
    report = refined(HARVEST, changes | {"start.densities.u": "sin(pi*x/4)"})
    for name in ("step", "grid"):
        first, second, third = (level["tolerance"] for level in report["refined"][name])
        assert first >= 4 * second >= 16 * third
    final = report["quantities"]["means.u.final"]
    exact = 2 / math.pi * math.exp(2 * (0.8 - 0.1 * (math.pi / 4) ** 2))
    assert final["step"]["verdict"] == "converged" and not report["warnings"]
    assert final["grid"]["limit"] == pytest.approx(exact, rel=1e-4)
    show_convergence(report)
    assert "change with tolerance" in capsys.readouterr().out


def test_chaos_is_also_found_under_error_control(refined):
    rates = {"u": "10*(v - u)", "v": "u*(28 - w) - v", "w": "u*v - 8/3*w"}
    species = {key: {"rate": rate} for key, rate in rates.items()}
    assert refined(ode(species, dict.fromkeys(rates, 1), end=100))["chaotic"]


def test_a_grid_from_a_map_is_kept_while_the_step_is_refined(refined, tmp_path):
    write(tmp_path / "m.tif")  # 46 cells with data, each of 1/16 square kilometre
    spec = ode({"n": {"growth": 1}}, {"n": 16}, end=1, step=0.25)
    report = refined(spec | {"space": {"like": str(tmp_path / "m.tif"), "unit": "km"}})
    assert [run["cells"] for run in report["refined"]["step"]] == [[8, 6]] * 3
    limit = report["quantities"]["totals.n.final"]["step"]["limit"]
    assert limit == pytest.approx(46 * math.e, rel=5e-4)
    assert any("space.resolution" in text for text in report["warnings"])
