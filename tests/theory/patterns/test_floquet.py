from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import j1

import spatialeco
from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Undefined
from spatialeco.spec import Document, SpecError
from spatialeco.theory.entries import compute, entry_named

COHEN = Path(__file__).parents[3] / "experiments" / "cohen"


def spec_of(species, space=None, **options):
    spec = {"model": {"kind": "pde", "species": species}, "theory": {"floquet": options}}
    return spec | ({"space": space} if space else {})


@pytest.fixture
def floquet(load):
    return lambda *args, **options: compute(load(spec_of(*args, **options)), "floquet")


def ginzburg_landau(b, c, growth=1):
    """dA/dt = growth*A + (1 + ib) lap(A) - (1 + ic) |A|^2 A, whose exponents are known exactly."""
    return {
        "u": {"rate": f"{growth}*u - (u^2 + v^2)*(u - {c}*v) - {b}*lap(v)", "diffusion": 1},
        "v": {"rate": f"{growth}*v - (u^2 + v^2)*(v + {c}*u) + {b}*lap(u)", "diffusion": 1},
    }


def benjamin_feir(k, b, c):
    return -1 - k**2 + np.sqrt(1 - 2 * b * c * k**2 - b**2 * k**4 + 0j).real


def test_the_benjamin_feir_instability(floquet):
    found = floquet(ginzburg_landau(2, -1.5), start={"u": 0.1, "v": 0}, range=[0.01, 3])
    assert found.period == pytest.approx(2 * np.pi / 1.5, rel=1e-8)
    assert found.ranges["u"] == pytest.approx((-1, 1), abs=1e-5)
    assert found.exponent == pytest.approx(benjamin_feir(found.wavenumber, 2, -1.5), abs=1e-4)
    assert found.bands == [pytest.approx((0.01, np.sqrt(4 / 5)), rel=1e-5)]
    k = np.linspace(0, 1, 100_001)
    assert found.fastest_wavenumber == pytest.approx(k[benjamin_feir(k, 2, -1.5).argmax()], 1e-3)
    assert not found.stable and not found.ill_posed


def test_a_cycle_that_attracts_slowly_is_found_exactly_and_is_stable(floquet):
    species = {
        "u": {"rate": "0.004*u*(1 - u^2 - v^2) - v", "diffusion": 1},
        "v": {"rate": "0.004*v*(1 - u^2 - v^2) + u", "diffusion": 1},
    }
    found = floquet(species, start={"u": 0.99, "v": 0}, at=[0, 0.1])
    assert found.stable and found.growth_rate is None
    assert [mode.exponent for mode in found.at] == pytest.approx([0, -0.01], abs=1e-8)


def test_an_unstable_equilibrium_is_left_for_its_cycle_whatever_the_units(floquet):
    def rosenzweig(unit):
        return {
            "n": {"growth": f"1 - n/(3*{unit}) - p/(1 + n/{unit})", "diffusion": 1},
            "p": {"growth": f"n/({unit} + n) - 0.4", "diffusion": 0.1},
        }

    plain, scaled = (floquet(rosenzweig(unit), at=[0.5], range=[0.1, 1]) for unit in (1, 1e9))
    assert plain.state == "cycle"
    assert scaled.period == pytest.approx(plain.period, rel=1e-7)
    assert scaled.at[0].exponent == pytest.approx(plain.at[0].exponent, abs=1e-6)


BRUSSELATOR = {
    "u": {"rate": "2 - 4.5*u + u^2*v", "diffusion": 1},
    "v": {"rate": "3.5*u - u^2*v", "diffusion": 8},
}  # at rest at (2, 1.75); ripples grow where 8 k^4 - 16 k^2 + 4 < 0


@pytest.mark.parametrize(
    ("size", "cells", "verdict"),
    [
        ([100], [400], "resolved"),
        ([100], [50], "grid_scale"),
        ([100], [25], "too_coarse"),
        ([100, 100], [25, 25], "grid_scale"),  # the diagonal reaches further
        ([2], [40], "too_short"),
    ],
)
def test_the_verdict_on_a_grid(floquet, size, cells, verdict):
    found = floquet(BRUSSELATOR, {"size": size, "cells": cells})
    assert found.state == "equilibrium"
    assert found.bands == [pytest.approx(np.sqrt([1 - 0.5**0.5, 1 + 0.5**0.5]), rel=1e-6)]
    assert found.grid.verdict == verdict
    assert bool(found.grid.warnings) == (verdict != "resolved")
    if verdict == "too_coarse":
        finer = floquet(BRUSSELATOR, {"size": size, "cells": found.grid.cells_needed})
        assert finer.grid.verdict == "resolved"


def test_a_grid_that_distorts_growth_in_a_current_does_not_resolve_them(floquet):
    species = {
        "water": {"rate": "3.25 - water - water*plants^2", "advection": [-182.5]},  # near onset
        "plants": {"rate": "water*plants^2 - 0.45*plants", "diffusion": 1},
    }
    spaces = ({"size": [200], "cells": [cells], "boundary": "periodic"} for cells in (130, 4000))
    coarse, fine = (floquet(species, space, start={"water": 0.1, "plants": 3}) for space in spaces)
    assert "use more cells" in coarse.grid.warnings[0]
    assert (coarse.grid.verdict, fine.grid.verdict) == ("grid_scale", "resolved")


def test_an_instability_of_the_grid_alone(floquet):
    """Three cells of a narrow kernel weigh the neighbours more than the kernel does."""
    species = {"u": {"growth": "1 - convolve(u, exp(-distance^2/2)*(distance > 0))"}}
    space = {"size": [40], "cells": [40], "boundary": "periodic"}
    assert floquet(species, space).grid.verdict == "spurious"


@pytest.mark.parametrize(
    ("growth", "ill_posed"),
    [
        ("1 - u - 1.1*lap(u)", True),
        ("1 - u - 0.9*lap(u)", False),
        ("1 - u - 9*lap(u) - lap(lap(u))", False),
    ],
)
def test_negative_diffusion_is_ill_posed_unless_a_higher_term_checks_it(floquet, growth, ill_posed):
    found = floquet({"u": {"growth": growth, "diffusion": 1}})
    assert found.ill_posed == ill_posed == any("ill-posed" in text for text in found.warnings)


def test_diffusion_that_is_negative_for_part_of_the_cycle_is_ill_posed(floquet):
    species = ginzburg_landau(0, 1)
    for rules in species.values():
        rules["diffusion"] = "0.9 + u"
    assert floquet(species, start={"u": 1, "v": 0}, range=[0.1, 1]).ill_posed


def test_a_top_hat_kernel_in_one_and_two_dimensions(floquet):
    species = {"u": {"growth": "1 - convolve(u, distance < 1.5)", "diffusion": 0.001}}
    line = floquet(species)
    k = line.wavenumber
    assert line.ranges["u"] == pytest.approx((1 / 3, 1 / 3))
    assert line.exponent == pytest.approx(-np.sinc(1.5 * k / np.pi) - 0.001 * k**2, abs=1e-7)
    plane = floquet(species, {"size": [9, 9], "cells": [40, 40], "boundary": "periodic"})
    k = plane.wavenumber
    assert plane.exponent == pytest.approx(-2 * j1(1.5 * k) / (1.5 * k) - 0.001 * k**2, abs=1e-7)


@pytest.mark.parametrize("crowding", ["mean(u)", "convolve(u, 0.1)"])
def test_a_mean_acts_on_the_uniform_mode_alone(floquet, crowding):
    species = {"u": {"growth": f"1 + u - 3*{crowding}", "diffusion": 1}}
    found = floquet(species, {"size": [10], "cells": [50]}, at=[0, 0.1], start={"u": 0.4})
    assert [mode.exponent for mode in found.at] == pytest.approx([-1, 0.49])


def test_every_operator_is_linearised_as_the_solver_applies_it(load, run, arrays):
    """One Euler step of the compiled kernel, on a small ripple, gives the matrix itself."""
    species = {
        "u": {
            "growth": "1 - convolve(u*v, exp(-distance)) + ddx(u*ddx(v))/(1 + u) + 0.2*ddy(v^2)",
            "diffusion": "0.2*(1 + v)",  # enough for centred differences, which are linear
            "advection": ["v", -0.01],
        },
        "v": {
            "rate": "mean(u)*v - v/(2 + lap(u)) + ddx(ddy(u)) + 0.1*ddx(lap(v)) - 0.1*lap(lap(v))"
        },
    }
    k, size, step = np.array([3 * np.pi / 4, -2 * np.pi / 3]), 1e-6, 1e-3
    ripple = f"{size}*cos({k[0]}*x + {k[1]}*y)"
    spec = spec_of(species, {"size": [8, 6], "cells": [10, 9], "boundary": "periodic"})
    del spec["theory"]
    spec["time"] = {"end": step, "step": step, "method": "euler"}
    columns = []
    for u, v in ((f"0.5 + {ripple}", 0.8), (0.5, f"0.8 + {ripple}")):
        spec["start"] = {"densities": {"u": u, "v": v}}
        found = arrays(run(spec))
        wave = np.exp(-1j * (k[0] * found["fields/x"] + k[1] * found["fields/y"][:, None]))
        changes = [found[f"fields/{label}"][-1] - found[f"fields/{label}"][0] for label in "uv"]
        columns.append([2 * (change * wave).mean() / (size * step) for change in changes])
    model = Model(load(spec))
    linear = Symbol(Reactions(model), model.grid.spacing)
    matrix = linear.matrices(np.array([[0.5], [0.8]]), k[None])[0, 0]
    assert matrix == pytest.approx(np.transpose(columns), abs=1e-5)
    covered = formula.OPERATORS.keys() & (entry_named("turing").covers.terms or ())
    assert covered == {"lap", "ddx", "ddy", "mean", "convolve"}


def cohen(**parts):
    data = Document.read(COHEN / "comb.yaml").data
    return {"model": data["model"]} | parts


def test_cohen_against_a_jacobian_derived_by_hand(load):
    s = np.array([0.01, 0.1, 0.5, 1, 1.4, 2, 3, 4, 30])
    options = {"at": (1000 * np.sqrt(s)).tolist(), "range": [100, 2100]}
    found = compute(load(cohen(theory={"floquet": options})), "floquet")

    def rates(_, z):
        u, v = z[:2]
        jacobian = [
            [1.01 - 2 * u - 0.2 * v / (u + 0.2) ** 2 - s * 0.0101, -u * (3 - s) / (3 * u + 0.6)],
            [0.06 * v**2 * (3 - s) / (9 * u**2), 0.02 - 0.04 * v / u - s * 0.0002],
        ]
        ripples = np.einsum("ijs,jks->iks", jacobian, z[2:].reshape(2, 2, -1))
        return [u * (1.01 - u - v / (u + 0.2)), v * (0.02 - 0.02 * v / u), *ripples.ravel()]

    start = [0.680674, 0.290029, *np.repeat(np.eye(2), len(s))]
    end = solve_ivp(rates, (0, 81.0746), start, "DOP853", rtol=1e-10, atol=1e-14).y[2:, -1]
    multipliers = abs(np.linalg.eigvals(end.reshape(2, 2, -1).transpose(2, 0, 1))).max(axis=1)
    exponents = [mode.exponent for mode in found.at]
    assert exponents == pytest.approx(np.log(multipliers) / 81.0746, abs=2e-6)
    assert (np.array(found.bands).ravel()[:3] / 1000) ** 2 == pytest.approx(
        [0.1236, 2.76, 3.259], 3e-4
    )


@pytest.mark.filterwarnings("ignore:theory.floquet")
def test_a_run_multiplies_a_ripple_as_predicted(run, arrays):
    spec = cohen(
        space={"size": [0.2], "cells": [200]},
        start={"densities": {"u": "0.680674 + 1e-9*cos(200*pi*x)", "v": 0.290029}},
        time={"end": 4 * 81.0746, "method": "rk4", "step": 0.1},
        record={"fields": {"every": 81.0746}},
        theory={"floquet": {"at": ["200*pi"], "range": [1e4, 2e4]}},
    )
    found = arrays(result := run(spec))
    sizes = (found["fields/u"] - found["fields/u"][:, :1]) @ np.cos(200 * np.pi * found["fields/x"])
    mode = spatialeco.analyze(result, figures=False)["theory"]["floquet"]["at"][0]
    assert mode["grid_multiplier"] == pytest.approx([-6.98, 0], abs=0.03)
    assert sizes[3:] / sizes[2:-1] == pytest.approx(mode["grid_multiplier"][0], abs=0.01)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"growth": "x - u"}, "depends on x"),
        ({"growth": "1 - u", "diffusion": "1 + x"}, "depends on x"),
        ({"growth": "1 + sin(t) - u"}, "give floquet.period"),
        ({"growth": "1 - u + x*lap(u)"}, "depends on x"),
        ({"growth": "1"}, "grow without bound"),
    ],
)
def test_what_the_theory_cannot_treat_gets_a_reason(floquet, rules, cause):
    with pytest.raises(Undefined, match=cause):
        floquet({"u": rules}, {"size": [1], "cells": [8]})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"range": [2, 1]}, "lower and then a higher"),
        ({"start": {"u": 1}}, "density for 'v'"),
        ({"start": {"u": 1, "v": 1, "w": 1}}, "'w' is not a species"),
        ({"direction": 45}, "2D"),
    ],
)
def test_wrong_options(load, options, cause):
    with pytest.raises(SpecError, match=cause):
        load(spec_of(BRUSSELATOR, **options))


def test_seasonal_growth_and_movement(floquet):
    """Over a year, ln u returns to where it was, so u averages 0.5 and damps ripples by that."""
    species = {"u": {"growth": "0.5 + 2*sin(2*pi*t) - u", "diffusion": "1 + cos(2*pi*t)"}}
    found = floquet(species, period=1, at=[0, 2], range=[1, 2])
    assert found.period == 1
    assert [mode.exponent for mode in found.at] == pytest.approx([-0.5, -4.5], abs=1e-6)
    with pytest.raises(Undefined, match="do not repeat"):
        floquet(species, period=1.5)


def test_a_cycle_of_two_seasons(floquet):
    """dA/dt = (1 + i pi - |A|^2) A + exp(2 pi i t) conj(A)/2 locks on A = 1.5^0.5 exp(i pi t)."""
    own, cos, sin = "(1 - u^2 - v^2)", "cos(2*pi*t)/2", "sin(2*pi*t)/2"
    species = {
        "u": {"rate": f"{own}*u - pi*v + u*{cos} + v*{sin}", "diffusion": 1},
        "v": {"rate": f"{own}*v + pi*u + u*{sin} - v*{cos}", "diffusion": 1},
    }
    found = floquet(species, period=1, at=[0, 1], range=[1, 2])
    assert found.period == 2
    assert found.ranges["u"][1] == pytest.approx(1.5**0.5, rel=1e-5)
    assert [mode.exponent for mode in found.at] == pytest.approx([-1, -2], abs=1e-5)


def test_the_search_gives_up_on_chaos(floquet, monkeypatch):
    monkeypatch.setattr("spatialeco.theory.oscillations.orbit.MAX_EVALUATIONS", 10_000)
    lorenz = {"X": "10*(Y - X)", "Y": "X*(28 - Z) - Y", "Z": "X*Y - 8*Z/3"}
    with pytest.raises(Undefined, match="chaotic"):
        floquet({key: {"rate": rate} for key, rate in lorenz.items()})


def test_without_a_start_a_stable_equilibrium_is_kept(load):
    model = Document.read(COHEN / "local_competition_grids.yaml").data["model"]
    found = compute(load({"model": model, "theory": {"floquet": {}}}), "floquet")
    assert found.ranges["u"] == pytest.approx((0.14671, 0.14671), abs=1e-5)
    assert found.ill_posed
