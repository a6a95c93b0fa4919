"""Each pair of term and side, in the equations that both the solver and theory use."""

import re

import numpy as np
import pytest

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.field_values import FieldValues
from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Undefined
from spatialeco.solvers.pde.control.forcing import Forcing
from spatialeco.spec.errors import SpecError
from spatialeco.theory.entries import compute
from spatialeco.theory.equilibria.relaxation import root_near
from tests.model.manufactured import model_of

# Of u, on the unit square. Currents leave through the right and the top.
TERMS = {
    "diffusion": {"diffusion": 0.7},
    "by place": {"diffusion": "0.5 + x^2 + y/2"},
    "by density": {"diffusion": "u^2/4 + v/10"},
    "current": {"diffusion": 0.7, "advection": [1.5, 0.5]},
    "uneven current": {"diffusion": "0.5 + x", "advection": ["1 + x*u/2", "y + v/4"]},
    "taxis": {"diffusion": 1, "advection": ["0.4*ddx(v)/v", "0.4*ddy(v)/v"]},
    "taxis on a landscape": {"diffusion": 1, "advection": ["ddx(x^2/2 + y)", "ddy(x^2/2 + y)"]},
    "along contours": {"diffusion": 1, "advection": ["ddy(v)/2", "-ddx(v)/2"]},
    "operators": {"diffusion": 1, "rate": "lap(v^2)/20 - ddx(u) + ddx(u*v)/5 + ddx(ddy(v))/5"},
}
KINDS = {
    "held": "held",
    "flux": "0",
    "robin": "-3*@",
    "harvest": "-2*@^2/(1 + @) - u*v/5",
    "outflow": "outflow",
    "reflecting": "reflecting",
}
SLOPING = {"u": "2 + sin(2*x + y + 0.5)", "v": "3 - cos(x - 2*y + 1)"}
LEVEL = {"u": "2 + cos(pi*x)*cos(pi*y)/2", "v": "3 - cos(pi*x)/2 + cos(pi*y)/3"}
CARRIED = ("current", "uneven current", "taxis on a landscape", "along contours")


def on_a_line(item):
    if isinstance(item, dict):
        return {k: on_a_line(v[:1] if k == "advection" else v) for k, v in item.items()}
    if isinstance(item, list):
        return [on_a_line(part) for part in item]
    flat = re.sub(r"\by\b", "0.3", str(item))
    return flat.replace("ddx(ddy(v))", "0").replace("ddy(v)", "v")


def steady_error(pde, species, solution, kinds, cells, frame_speed=0):
    species, boundary = model_of(species, solution, kinds, frame_speed)
    space = {"size": [1] * len(cells), "cells": cells, "boundary": boundary}
    equations = GridEquations(Model(pde(species, space | {"frame_speed": frame_speed})))
    places, on_sites = equations.domain.places(), equations.domain.on_sites
    exact = np.array(
        [on_sites(formula.evaluate(formula.parse(solution[u]), places)) for u in species]
    )
    return abs(root_near(equations, exact, exact > -np.inf) - exact)


PAIRS = [
    (term, kind)
    for term in TERMS
    for kind in KINDS
    if not (kind == "reflecting" and term in CARRIED) and (term, kind) != ("operators", "harvest")
]


@pytest.mark.parametrize(
    ("term", "kind", "cells"),
    [(*pair, [24]) for pair in PAIRS] + [(*pair, [10, 8]) for pair in PAIRS[::7]],
)
def test_each_pair_of_term_and_side_is_second_order(pde, term, kind, cells):
    rules = TERMS[term] | {"rate": f"{TERMS[term].get('rate', 0)} - 4*u"}
    species = {"u": rules, "v": {"rate": "-v", "diffusion": 1}}
    solution = LEVEL if kind in ("outflow", "reflecting") else SLOPING
    kinds = dict.fromkeys(("left", "right", "bottom", "top")[: 2 * len(cells)], KINDS[kind])
    if kind == "outflow":  # where a current comes in, its flux is given instead
        leaving = () if term == "along contours" else ("right", "top")
        kinds = {side: kind if side in leaving else "0" for side in kinds}
    if len(cells) == 1:
        species, solution = on_a_line(species), on_a_line(solution)
    coarse, fine = (
        steady_error(pde, species, solution, kinds, [n * k for n in cells]).max() for k in (1, 2)
    )
    assert fine < 0.012
    assert np.log2(coarse / fine) > 1.75


@pytest.mark.parametrize("kind", ["held", "flux", "robin", "harvest"])
def test_sides_are_second_order_in_a_moving_frame(pde, kind):
    species = {u: {"rate": f"-4*{u}", "diffusion": 0.5, "advection": [0.5]} for u in "uv"}
    kinds, solution = dict.fromkeys(("left", "right"), KINDS[kind]), on_a_line(SLOPING)
    errors = [steady_error(pde, species, solution, kinds, [n], 1.5).max() for n in (24, 48)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("speed", [2, -2])
@pytest.mark.parametrize("kind", ["held", "flux", "robin"])
def test_a_current_without_diffusion_is_second_order_from_its_inlet(pde, kind, speed):
    species, solution = {"u": {"rate": "-u", "advection": [speed]}}, {"u": "2 + sin(x + 0.2)"}
    inlet, mouth = ("left", "right")[:: np.sign(speed)]
    kinds = {inlet: KINDS[kind], mouth: "outflow"}
    errors = [steady_error(pde, species, solution, kinds, [n]).mean() for n in (40, 80)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


def test_cumulative_and_its_gradient_are_second_order(pde):
    """With w = exp(x), u = cumulative(w) + ddx(cumulative(w)^2)/2 = exp(2 x) - 1."""
    species = {
        "w": {"rate": "exp(x) - w"},
        "u": {"rate": "cumulative(w) + ddx(cumulative(w)^2)/2 - u"},
    }
    errors = []
    for cells in (20, 40):
        equations = GridEquations(Model(pde(species, {"size": [1], "cells": [cells]})))
        x = equations.domain.places()["x"]
        state = np.array([np.exp(x), np.expm1(2 * x)])
        errors.append(abs(equations.rates(state)).mean())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


def line(boundary, cells=200, size=1):
    return {"size": [size], "cells": [cells], "boundary": boundary}


@pytest.mark.parametrize("k", [0, 1e-6, 0.3, 40, 1e9, 1e30])
def test_a_leaky_side_runs_from_reflecting_to_absorbing(solve, k):
    """On [0, 1], closed at 0: the eigenvalue is -q^2, with q tan q = k/D."""
    from scipy.optimize import brentq

    q = brentq(lambda q: q - np.arctan2(k / 0.5, q), 0, 2, xtol=1e-15)
    space = line({"right": {"n": {"flux": f"-{k}*n"}}})
    found = solve("persistence", {"n": {"growth": "-n", "diffusion": 0.5}}, space)["n"]
    assert found.eigenvalue == pytest.approx(-0.5 * q**2, rel=2e-5, abs=1e-10)


@pytest.mark.parametrize(
    ("boundary", "speed", "length"),
    [
        ("absorbing", 1, 2 * np.pi / np.sqrt(3)),
        ({"right": "outflow"}, 1, 2 * np.pi / 3**1.5),
        ({"left": "outflow"}, -1, 2 * np.pi / 3**1.5),
        ("outflow", 1, 2 * np.pi / 3**1.5),
        ({"right": {"flux": "-n"}}, 1, 2 * np.pi / 3**1.5),
        ({"right": "absorbing"}, 1, 4 * np.pi / 3**1.5),
        ({"flux": "-2*n"}, 0, 2 * np.arctan(2)),
        ({"left": "absorbing", "right": {"flux": "-2*n"}}, 0, np.pi / 2 + np.arctan(2)),
    ],
)
def test_critical_lengths(pde, boundary, speed, length):
    species = {"n": {"growth": "1 - n", "diffusion": 1, "advection": speed}}
    options = {"parameter": "L", "quantity": "persistence.n.eigenvalue", "range": [0.5, 5]}
    space, options = line(boundary, size="L"), options | {"points": 2, "tolerance": 1e-6}
    spec = pde(species, space, {"L": 1}, threshold=options, persistence={})
    assert compute(spec, "threshold").value == pytest.approx(length, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e15])
def test_a_steady_state_fed_through_a_side_in_any_units(solve, unit):
    space = line({"left": {"flux": 3 * unit}, "right": "outflow"}, 400)
    species = {"n": {"rate": "-n", "diffusion": 1, "advection": 1.5}}
    found = solve("steady_state", species, space)["n"]
    roots = np.array([2, -0.5])
    weights = np.linalg.solve([1.5 - roots, roots * np.exp(roots)], [3, 0])
    assert found.density / unit == pytest.approx(np.exp(np.outer(found.x, roots)) @ weights, 1e-5)


def test_a_branch_follows_the_parameter_of_a_flux(solve):
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    space = line({"flux": "-k*n"}, 40, size=2)
    found = solve("continuation", species, space, {"k": 1}, parameter="k", range=[0.5, 3])
    assert [point.value for point in found.branch_points] == pytest.approx([np.tan(1)], rel=2e-3)


@pytest.mark.parametrize("rules", [{"growth": "1 - n"}, {"rate": "n*(1 - n)"}])
@pytest.mark.parametrize("flux", ["-2*n", "-2*n/(1 + n)"])
def test_a_rare_population_leaks_at_its_limiting_rate(solve, rules, flux):
    plain = solve(
        "persistence", {"n": {"growth": 1, "diffusion": 0.2}}, line({"flux": "-2*n"}, 20, 0.5)
    )
    types = {"a": {"diffusion": "0.2 + n"}, "b": {"diffusion": 0.2}}
    species = {"n": rules | ({"types": types} if "growth" in rules else types["a"])}
    for found in solve("steady_state", species, line({"flux": flux}, 20, 0.5)).values():
        assert found.invasion_rate == pytest.approx(plain["n"].eigenvalue)
        assert found.eigenvalue[0] == pytest.approx(plain["n"].eigenvalue)


def rates_of(pde, species, space, state):
    return GridEquations(Model(pde(species, space))).rates(state)


@pytest.mark.parametrize("habitat", [None, "sin(5*{0}) + {1} < 1.2"])
@pytest.mark.parametrize("kind", ["0.5 + {1}", "outflow", "absorbing", {"flux": "{1} - u^2*v"}])
def test_x_and_y_can_be_swapped(pde, kind, habitat):
    state, found = np.random.default_rng(0).random((2, 6, 9)), []
    for axes in ("xy", "yx"):
        step = 1 if axes == "xy" else -1
        velocity = ["9*dd{0}(v) - 5*{0}", "30*{0} - 12 + dd{0}(v)"]
        species = {
            "u": {
                "rate": 0,
                "diffusion": f"u*{axes[0]}",
                "advection": [part.format(*axes) for part in velocity][::step],
            },
            "v": {"rate": "lap(u)", "diffusion": "1 + {1}".format(*axes)},
        }
        own = {"flux": kind["flux"].format(*axes)} if "flux" in kind else kind.format(*axes)
        boundary = {axes[0]: {"u": own, "v": {"flux": "-v"}}, axes[1]: "outflow"}
        space = {"size": [1, 0.8][::step], "cells": [9, 6][::step], "boundary": boundary}
        space["habitat"] = habitat and {"where": habitat.format(*axes), "edge": "absorbing"}
        equations = GridEquations(Model(pde(species, space)))
        grid, turned = equations.domain, (lambda a: a) if step > 0 else np.transpose
        rates = equations.rates(np.array([grid.on_sites(turned(u)) for u in state]))
        found.append([turned(grid.on_cells(rate)) for rate in rates])
    np.testing.assert_allclose(*found, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize("term", [term for term in TERMS if term != "operators"])
def test_totals_change_only_by_the_flux_through_the_sides(pde, term):
    fast = [f"20*({part})" for part in TERMS[term].get("advection", (0, 0))]
    species = {"u": TERMS[term] | {"rate": 0, "advection": fast}, "v": {"rate": 0, "diffusion": 1}}
    boundary = {
        "left": {"u": {"flux": "2 + y"}, "v": "reflecting"},
        "top": {"u": {"flux": "-3*u*v"}, "v": {"flux": "3*u*v - x"}},
    }
    space = {"size": [1, 1], "cells": [10, 7], "boundary": boundary, "habitat": "x + y > 0.3"}
    equations = GridEquations(Model(pde(species, space)))
    state = 1 + np.random.default_rng(0).random(equations.empty().shape)
    y = equations.domain.places()["y"].ravel()
    entering = (2 + y)[y > 0.25].sum() / 7 - 0.5
    assert equations.rates(state).sum() / 70 == pytest.approx(entering, abs=1e-11)


def test_a_current_only_leaves_by_an_outflow_side(pde):
    species = {"u": {"rate": 0, "diffusion": 0.1, "advection": ["2 + x"]}}
    state = np.random.default_rng(0).random((1, 10))
    assert rates_of(pde, species, line("outflow", 10), state).mean() == pytest.approx(
        -3 * state[0, -1]
    )


@pytest.mark.parametrize("diffusion", ["u", "u^3", "(u > 0.5)", 0.001])
@pytest.mark.parametrize("side", [1, {"flux": "2*(1 - u)"}, {"flux": 1}, {"flux": "1 - u^2"}])
def test_an_empty_space_fills_from_a_side(pde, diffusion, side):
    species = {"u": {"growth": 0, "diffusion": diffusion}}
    assert rates_of(pde, species, line({"left": side}, 10), np.zeros((1, 10)))[0, 0] > 0


@pytest.mark.parametrize("diffusion", ["u", "u/(u + v)", "(0 < x < 1)", "1/u"])
def test_a_coefficient_that_fails_at_a_deadly_side_does_not_seal_it(pde, diffusion):
    species = {"u": {"growth": 0, "diffusion": diffusion}, "v": {"growth": 0}}
    rates = rates_of(pde, species, line("absorbing", 10), np.ones((2, 10)))
    assert rates[0, 0] < -10 and rates[0, -1] == pytest.approx(rates[0, 0])


@pytest.mark.parametrize("flux", ["-1e6*u", "-1e6*u^2", "-1e3*u/(1e-3 + u)"])
@pytest.mark.parametrize("rules", [{"diffusion": 1}, {"diffusion": "u", "advection": -40}])
def test_a_heavy_harvest_takes_and_never_gives(pde, flux, rules):
    equations = GridEquations(
        Model(pde({"u": {"growth": 0} | rules}, line({"left": {"flux": flux}}, 5)))
    )
    for density in (1e-300, 1e-200, 1e-9, 1, 1e9):
        state = np.full((1, 5), density)
        assert -np.inf < equations.rates(state).sum() <= 1e-12 * density
        assert np.isfinite(equations.jacobian(state).data).all()
    assert not equations.rates(np.zeros((1, 5))).any()


@pytest.mark.parametrize("flux", ["1e20*(2 - u)", "1e20*(2 - u)/(1 + u)"])
def test_a_very_steep_flux_holds_the_side(pde, flux):
    species, state = {"u": {"growth": 0, "diffusion": 1}}, np.full((1, 10), 1.99)
    steep, held = (rates_of(pde, species, line(side, 10), state) for side in ({"flux": flux}, 2))
    assert steep == pytest.approx(held, rel=0.01)


def test_no_movement_or_side_takes_from_an_empty_cell(load):
    diffusions = [0, 0.01, 1, "u*v", "1 + sin(t)", "delayed(v, 1)"]
    currents = [3, -3, "9*sin(7*x + t)", "-ddx(u + v)", "ddx(smooth(v, exp(-distance)))"]
    sides = ["reflecting", "absorbing", "outflow", "1 + sin(t)"]
    sides += [{"flux": f} for f in ("-3*u", "1 - u*v", "-u/(0.1 + u)", "1 - u^2", "5*(1 - u)")]
    random = np.random.default_rng(0)

    def any_of(choices):
        return choices[random.integers(len(choices))]

    for _ in range(25):
        u = {"growth": 0, "diffusion": any_of(diffusions), "advection": any_of(currents)}
        u |= any_of([{}, {"types": {"a": {}, "b": {"share": 0.3}}}])
        ends = {
            end: {"u": any_of(sides), "v": any_of([2, {"flux": 1}])} for end in ("left", "right")
        }
        spec = {
            "model": {"kind": "pde", "species": {"u": u, "v": {"growth": 0, "diffusion": 0.01}}},
            "space": line(ends, cells := any_of([1, 2, 7])),
            "start": {"densities": {"u": 1, "v": 1}},
            "time": {"end": 2},
        }
        scheme = Discretisation(Model(load(spec)))
        shape = (len(scheme.populations), cells)
        state = 10 ** random.uniform(-3, 1, shape) * (random.random(shape) < 0.5)
        values = FieldValues(scheme, dict(zip(scheme.populations, state, strict=True)), 1)
        rates = np.array(values(*scheme.slopes))
        assert np.isfinite(rates).all() and (rates[state == 0] >= 0).all(), spec


def test_theory_names_the_side_that_it_leaves_out(solve):
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    with pytest.raises(Undefined, match="the left side of 'n' depends on t"):
        solve("steady_state", species, line({"left": "1 + sin(t)"}))
    with pytest.raises(Undefined, match="the left side of 'n' depends on t"):
        solve("steady_state", species, line({"left": {"flux": "-t*n"}}))
    fed = solve("persistence", species, line({"left": {"flux": 1}}))["n"]
    assert "never rare" in fed.undefined["eigenvalue"]
    assert "a flux through a side" in solve("turing", species, line({"flux": "-n"})).warnings[-1]


@pytest.mark.parametrize(
    ("boundary", "rules", "cause"),
    [
        ({"left": {"n": {"flux": 1}}, "right": "periodic"}, {}, "must both be periodic"),
        ({"x": "periodic", "left": {"flux": 1}}, {}, "must both be periodic"),
        ({"left": "outflw"}, {}, "left: 'outflw' is neither.*did you mean 'outflow'"),
        ({"left": "no-flux"}, {}, "did you mean 'reflecting'"),
        ({"left": {"flx": 1}}, {}, "did you mean 'flux'"),
        ({"left": {"n": {"flx": 1}}}, {}, "left.n: expected a number.*{flux: formula}"),
        ({"left": {"n": {"flux": 1, "value": 2}}}, {}, "left.n: expected a number"),
        ({"left": {"n": {"flux": "-k*n"}}}, {}, "left.n.flux: unknown name 'k'"),
        ({"left": {"n": {"flux": "ddx(n)"}}}, {}, r"ddx\(\) cannot be used here"),
        ({"left": {"flux": "outflow"}}, {}, "left.flux: unknown name 'outflow'"),
        ({"left": {"flux": "1/x"}}, {}, "undefined or infinite"),
        ({"left": "n/2"}, {}, "cannot depend on 'n'.*flux"),
        ({"left": "y"}, {}, "needs a 2D 'space'"),
        ({"left": "sin(t)"}, {}, "cannot be held below 0"),
        ({"left": "log(t)"}, {}, "undefined or infinite"),
        ({"left": "t*random()"}, {}, r"random\(\) cannot be used here"),
        ({"left": {"flux": "-n"}}, {"diffusion": 0}, "no diffusion or current along x"),
        ({"left": {"flux": "-n"}}, {"growth": "lap(n)/n"}, r"moves by lap\(\)"),
        ("periodic", {"growth": "1 - cumulative(n)"}, "growth: cumulative.*a ring"),
    ],
)
def test_a_senseless_side_is_refused_with_its_line(load, boundary, rules, cause):
    spec = {
        "model": {"kind": "pde", "species": {"n": {"growth": 1, "diffusion": 1} | rules}},
        "space": line(boundary),
        "start": {"densities": {"n": 1}},
        "time": {"end": 10},
    }
    with pytest.raises(SpecError, match=cause) as refusal:
        load(spec)
    assert refusal.value.line


def test_the_new_words_take_no_name_from_a_spec(pde):
    species = {"flux": {"rate": "-flux", "diffusion": 1}}
    spec = pde(species, line({"left": "outflow", "right": {"flux": 2}}), {"outflow": 3})
    (population,) = spec.model.populations
    assert [spec.held(side, population) for side in ("left", "right")] == [3, 2]


def test_sides_are_stored_as_they_were_written(load, pde):
    boundary = {"left": {"n": {"flux": "-k*n"}}, "right": "k*(1 + t)", "y": {"flux": "k"}}
    space = {"size": [1, 1], "cells": [4, 4], "boundary": boundary}
    spec = pde({"n": {"rate": 0, "diffusion": 1}}, space, {"k": 2})
    assert load(spec.yaml()).data() == spec.data()
    assert spec.data()["space"]["boundary"]["top"] == {"flux": "k"}


@pytest.mark.parametrize("swing", [0.5, 2])
def test_types_share_a_seasonal_flux_without_stalling_the_search_for_its_turns(pde, swing):
    species = {"n": {"rate": 0, "diffusion": 1, "types": {"a": {"share": 0.75}, "b": {}}}}
    space = line({"flux": f"1 + {swing}*sin(t)"}, 4, 1)
    equations = Discretisation(Model(pde(species, space)))
    found = Forcing(equations, {}).landmarks(0, 6, 1024)
    assert found.end == 6
    assert abs(found.at - np.pi / 2).min() < 0.01
