import pytest
from pytest import approx

from spatialeco.numerics import Undefined
from tests.theory.models import merchant, model, predict


@pytest.mark.parametrize(
    ("name", "point", "coefficients"),
    [
        ("ii", (0.1, 0.4, 0.36, 0.1414214), (-8, 0.416667, -0.644498, -1.546796)),
        (
            "iii",
            (2.5450386, 0.1579056, 0.4018038, 0.1414172),
            (0.0368394, 0.234931, -0.326375, -1.389238),
        ),
        (
            "iv",
            (0.02268025, 0.0954860, 0.0954860, 0.1414221),
            (-0.5, 0.403379, -0.711793, -1.764579),
        ),
    ],
)
def test_the_normal_forms_of_table_1(name, point, coefficients):
    (found,) = predict(merchant(name, 0.01), "hopf", parameter="B")
    assert (found.value, *found.state.values(), found.frequency) == approx(point, 1e-6)
    assert (found.growth_slope, found.l1, found.w1, found.c3) == approx(coefficients, 1e-5)
    assert found.supercritical


def test_the_brusselator_has_two_hopf_points_in_a_derived_parameter():
    rates = {"u": "a - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}
    brusselator = model(rates, (1, 1), a=1.5, s=1, b="4.25 - s^2")
    found = predict(brusselator, "hopf", parameter="s", range=[-2, 2])
    assert [point.value for point in found] == approx([-1, 1])
    assert [point.growth_slope for point in found] == approx([1, -1])
    a = 1.5
    assert found[0].c3 == approx(-(4 - 7 * a**2 + 4 * a**4) / (3 * a * (2 + a**2)))


def test_the_hopf_point_of_the_lorenz_system_is_subcritical():
    rates = {"u": "10*(v - u)", "v": "r*u - v - u*w", "w": "u*v - 8/3*w"}
    (found,) = predict(model(rates, (0, 0, 0), r=20), "hopf", parameter="r", range=[15, 30])
    assert (found.value, found.supercritical) == (approx(470 / 19), False)


def test_a_centre_is_no_hopf_point():
    rates = {"h": "h*(a - p)", "p": "p*(h - 1)"}
    with pytest.raises(Undefined, match="Hopf point with a from 1 to 2"):
        predict(model(rates, (1, 1), a=1), "hopf", parameter="a", range=[1, 2])


def test_prey_counted_in_cells_and_time_in_seconds(solve):
    """Without mortality the prey and the frequency both vanish, which is no Hopf point."""
    species = {
        "h": {"growth": "(1 - h/U - p/(h/U + 0.2))/T"},
        "p": {"growth": "(0.15*h/(h + 0.2*U) - B)/T"},
    }
    parameters = {"B": 0.095, "U": 1e15, "T": 3e7}
    (found,) = solve("hopf", species, None, parameters, parameter="B")
    assert (found.value, found.c3) == approx((0.1, -1.546796))
    diagram = solve("continuation", species, None, parameters, parameter="B", range=[0, 0.12])
    assert [point.value for point in diagram.hopf_points] == approx([0.1])


@pytest.mark.parametrize("ends", [[-1, 0], [0, 1]])
def test_a_hopf_point_at_an_end_of_the_range(ends):
    (found,) = predict(merchant("i", 0.01), "hopf", parameter="lambda0", range=ends)
    assert (found.value, found.growth_slope) == approx((0, 1))


def test_invaders_that_fail_at_the_same_time_hide_no_hopf_point():
    rates = {"h": "a*h - p", "p": "h + a*p - p^3"}
    rates |= {"u": "u*(0.001 - a - u)", "v": "v*(0.002 - 3*a - v)"}
    found = predict(model(rates, [0] * 4, a=1), "hopf", parameter="a", range=[-0.9, 1])
    assert [point.value for point in found if not any(point.state.values())] == approx([0])
