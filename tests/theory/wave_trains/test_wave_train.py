import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute
from spatialeco.theory.wave_trains import collocation as trains
from spatialeco.theory.wave_trains.family import Family
from spatialeco.theory.wave_trains.spectrum import spectrum
from tests.theory.models import (
    PREDICTED,
    lambda_omega_system,
    merchant,
    model,
    predict,
    spec_of,
    train_of,
)


@pytest.mark.parametrize("row", PREDICTED, ids=lambda row: "-".join(map(str, row[:3])))
def test_the_selected_train(row):
    name, Dp, lambda0, c_sec, c_inv, case, *train = row
    found = train_of(name, lambda0, Dp, stability=False)
    assert (found.c_sec, found.case) == (approx(c_sec, 1e-5), case)
    assert found.c_inv == (c_inv and approx(c_inv, 1e-5))
    assert [found.speed, found.wavelength, found.period, found.saddle.speed] == approx(train, 1e-4)


@pytest.mark.parametrize(
    ("case", "group", "d", "growth", "lab", "front", "wedge"),
    [
        (("i", 0.05), -0.37651, -1.8562, 5.068e-3, 6.274e-4, -6.401e-2, (-0.3219, 0.0107)),
        (("ii", 0.01), -0.19594, -2.157, 1.451e-3, 4.306e-4, -1.241e-2, (-0.1635, 0.0144)),
        (("ii", 0.04), -0.41538, -2.8741, 1.3659e-2, 1.3618e-2, -5.229e-3, (-0.2791, 0.2912)),
        (("ii", 0.1), -0.42671, -2.086, 9.294e-3, 8.821e-3, -1.655e-2, (-0.3596, 0.2089)),
        (("ii", 0.04, 2), -0.49857, -4.633, 1.442e-2, 1.441e-2, -3.699e-3, (-0.3180, 0.4068)),
        (("iii", 0.015), -0.17491, -1.143, 7.331e-4, -7.993e-4, -1.801e-2, (-0.1608, -0.0292)),
        (("iv", 0.004), -0.05050, -0.3438, 2.40e-5, -2.244e-4, -2.919e-3, (-0.0496, -0.0261)),
    ],
)
def test_the_stability_of_unstable_trains(case, group, d, growth, lab, front, wedge):
    found = train_of(*case, frame_speed=wedge[1])
    assert found.stable is False
    assert found.group_velocity == approx(group, 1e-3)
    assert (found.phase_diffusion, found.growth_rate) == approx((d, growth), 1e-2)
    assert (found.growth_lab_frame, found.growth_front_frame) == approx((lab, front), 2e-2)
    assert found.wedge == approx(wedge, abs=1e-4)
    assert found.growth_given_frame == approx(0, abs=1e-5)  # at the edge of the wedge
    assert found.instability["lab_frame"] == ("absolute" if lab > 0 else "convective")


def test_a_stable_train_and_eckhaus_boundaries():
    found = train_of("iv", 0.01)
    assert (found.stable, found.growth_rate, found.growth_lab_frame) == (True, 0, None)
    assert (found.group_velocity, found.phase_diffusion) == approx((-0.03998, 0.5511), 1e-3)
    for case, length in ((("iv", 0.01), 174.41), (("ii", 0.01), 202.82), (("ii", 0.04), 386.6)):
        (boundary,) = train_of(*case, stability=False).family.eckhaus
        assert boundary.wavelength == approx(length, 1e-3)
    assert [train_of("iv", 0.005332 * side).stable for side in (0.999, 1.001)] == [False, True]


@pytest.mark.parametrize("c3", [-1.546796, 0.7])
def test_exact_lambda_omega_results(c3):
    found = predict(lambda_omega_system(c3), "wave_train")
    k = (np.hypot(1, c3) - 1) / c3
    R = 1 - k**2
    assert (found.wavenumber, found.speed) == approx((k, 2 + 3 / k), 1e-8)
    assert found.range["h"] == approx((-(R**0.5), R**0.5), 1e-4)
    assert found.phase_diffusion == approx(1 - 2 * k**2 * (1 + c3**2) / R, 1e-7)
    assert (2 * np.pi / found.family.eckhaus[0].wavelength) ** 2 == approx(1 / (3 + 2 * c3**2))
    assert found.growth_lab_frame == (approx(0.0125472, 1e-3) if c3 < 0 else None)
    q, s = found.spectrum.wavenumber, found.spectrum.eigenvalue
    for wavenumber in q[::40]:
        nu = 1j * wavenumber
        exact = nu**2 - R + np.sqrt(R**2 + 4 * k * c3 * R * nu - 4 * k**2 * nu**2)
        assert abs(s[q == wavenumber] - (exact + nu * found.speed)).min() < 1e-8
    normal = predict(lambda_omega_system(c3), "lambda_omega", parameter="lambda0")
    assert (normal.speed, normal.amplitude) == approx((found.speed, R**0.5))
    assert normal.stable == found.stable


def test_lambda_omega_thresholds():
    def either_side(c3, part):
        return [predict(lambda_omega_system(-c3 * (1 + s * part)), "wave_train") for s in (-1, 1)]

    assert [found.stable for found in either_side(1.0714005, 1e-5)] == [True, False]
    kinds = [found.instability["lab_frame"] for found in either_side(1.512658, 1e-5)]
    assert kinds == ["convective", "absolute"]


def test_the_train_from_a_dirichlet_side_turns_absolutely_unstable():
    growths = []
    for c3 in (1.576465 * (1 - 1e-5), 1.576465 * (1 + 1e-5)):
        kinetics = Reactions(Model(spec_of(lambda_omega_system(c3), theory={"equilibria": {}})))
        family = Family(kinetics, np.zeros(2), 1 + 3j)
        R = 2 / (1 + np.sqrt(1 + 8 * c3**2 / 9))
        k = np.sqrt(1 - R)
        train = family.crossing(3, c3 * R / k)
        assert approx(k**2) == train.K
        found = spectrum(family.trains, train, k, {"lab": 0}, 1)
        growths.append(found.frames["lab"].mode.growth(0))
    assert growths[0] < 0 < growths[1]


@pytest.mark.parametrize(("name", "speed"), [("ii", -25.972), ("iii", -27.596), ("iv", -34.328)])
def test_the_normal_form_is_the_limit_at_the_hopf_point(name, speed):
    assert train_of(name, 1e-4, stability=False).speed == approx(speed, 1e-4)
    assert predict(merchant(name, 1e-4), "lambda_omega", parameter="B").speed == approx(speed, 2e-3)


def test_units_do_not_matter():
    rates = {
        "h": "100*(h*(1 - h/1e6) - 1e9*h*p/(h + 2e5))",
        "p": "100*(0.15*p*h/(h + 2e5) - 0.095*p)",
    }
    found = predict(model(rates, (1e-4, 1e-4)), "wave_train", invader="p")
    assert (found.speed, found.wavelength) == approx((-0.128142, 0.069582), 1e-4)
    assert found.growth_lab_frame == approx(1.3618, 1e-3)


def test_a_train_of_three_species_solves_the_travelling_wave_equations():
    rates = {"h": "h*(1 - h) - h*p/(h + 0.4)", "j": "0.5*h*p/(h + 0.4) - j", "p": "j - 0.22*p"}
    stages = model(rates, (1, 0.5, 2))
    found = predict(stages, "wave_train", invader="p", stability=False)
    kinetics = Reactions(Model(spec_of(stages, theory={"equilibria": {}})))
    x, u = found.profile["x"], np.array([found.profile[label] for label in rates])
    gradient = np.fft.ifft(2j * np.pi * np.fft.fftfreq(len(x), x[1]) * np.fft.fft(u)).real

    def wave(_, y):
        return [
            *y[3:],
            *(-(found.speed * y[3:] + kinetics.rates(y[:3])) / kinetics.model.constant_diffusion()),
        ]

    start = [*u[:, 0], *gradient[:, 0]]  # leftwards is the direction in which errors die out
    end = solve_ivp(wave, (0, -20 * x[1]), start, "DOP853", rtol=1e-10, atol=1e-12).y[:3, -1]
    np.testing.assert_allclose(end, u[:, -20], rtol=1e-5)
    assert abs(u[:, -20] / u[:, 0] - 1).max() > 0.05


def test_a_locked_train_appears_where_the_family_gets_as_slow_as_the_invader():
    before, after, far = (train_of("ii", x, 2, stability=False) for x in (0.1174, 0.1178, 0.19))
    assert (before.locked, after.locked.speed) == (None, approx(after.c_inv))
    assert far.locked.wavelength == approx(28.8, 1e-2)
    assert "lock" in far.warnings[0]


def test_a_faster_rival_is_no_part_of_the_front():
    rivals = merchant("ii", 0.04)
    rivals["species"]["q"] = {"growth": "h - 0.8", "diffusion": 1}
    found = predict(rivals, "wave_train", invader="p", stability=False)
    assert (found.c_inv, found.speed) == approx((0.346410, -1.28142), 1e-5)


QUINTIC = {
    "u": "a*u - v + (u + v)*(u^2 + v^2) - u*(u^2 + v^2)^2",
    "v": "u + a*v + (v - u)*(u^2 + v^2) - v*(u^2 + v^2)^2",
}


@pytest.mark.parametrize(
    ("kinetics", "options", "cause"),
    [
        (merchant("ii", -0.01), {"invader": "p"}, "no oscillation"),
        (merchant("ii", -0.5), {"invader": "p"}, "no equilibrium with 'p'"),
        (model(QUINTIC, (1, 1), a=0.05), {}, "subcritical"),
        (lambda_omega_system(0), {}, "no train"),
    ],
)
def test_a_failed_assumption_is_named(kinetics, options, cause):
    found = predict(kinetics, "wave_train", **options)
    assert (found.speed, found.stable) == (None, None)
    assert cause in found.undefined["speed"]
    keys = set(type(found).model_fields)
    assert {key for key in keys if getattr(found, key) is None} == found.undefined.keys()


def test_an_unresolved_train_gives_no_number(monkeypatch):
    monkeypatch.setattr(trains, "MAX_UNKNOWNS", 70)
    found = train_of("iii", 0.19)
    assert found.speed is None
    assert "33 points" in found.undefined["speed"] or "no convergence" in found.undefined["speed"]


def test_a_subcritical_normal_form_predicts_no_train():
    with pytest.raises(Undefined, match="subcritical"):
        predict(model(QUINTIC, (1, 1), a=0.05), "lambda_omega", parameter="a")


def test_a_hint_reaches_a_state_with_negative_values():
    below = merchant("i", 0.05)
    for species in below["species"].values():
        species["rate"] = species["rate"].replace("h", "(h + 1)")
    with pytest.raises(Undefined, match="no oscillation"):
        predict(below, "wave_train")
    found = predict(below, "wave_train", behind={"h": -0.99, "p": 0}, stability=False)
    assert found.speed == approx(-0.71477, 1e-4)


def test_residents_that_cycle_are_named_and_warned_of(load):
    growth = {
        "R": "1 - R - 5*C/(1 + 2.2*R)",
        "C": "5*R/(1 + 2.2*R) - 0.1*P/(1 + 2*C) - 0.4",
        "P": "0.1*C/(1 + 2*C) - 0.01",
    }
    species = {label: {"growth": text, "diffusion": 1} for label, text in growth.items()}
    spec = {"model": {"kind": "pde", "species": species}}
    options = {"invader": "P", "stability": False}
    with pytest.raises(Undefined, match="give it as 'ahead'"):
        compute(load(spec, {"theory.wave_train": options}), "wave_train")
    options["ahead"] = {"R": 0.1, "C": 0.2, "P": 0}
    found = compute(load(spec, {"theory.wave_train": options}), "wave_train")
    assert "unstable even without the invader" in found.warnings[0]
