import itertools

import numpy as np
import pytest

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import refine
from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute


@pytest.fixture
def kinetics(load):
    def kinetics(key="rate", parameters=None, **reactions):
        species = {label: {key: text} for label, text in reactions.items()}
        model = {"kind": "pde", "parameters": parameters or {}, "species": species}
        return Reactions(Model(load({"model": model, "theory": {"equilibria": {}}})))

    return kinetics


def find_equilibria(reactions):
    return compute(reactions.model.spec, "equilibria")


def states(kinetics):
    return np.array([list(found.state.values()) for found in find_equilibria(kinetics)])


@pytest.mark.parametrize(("H", "P"), [(1, 1), (1e9, 1e-7), (1e-15, 1e14)])
def test_predator_and_prey_in_any_units(kinetics, H, P):
    model = kinetics(
        parameters={"H": H, "P": P},
        h="h*(1 - h/H) - h*(p/P)/(h/H + 0.2)",
        p="0.15*p*h/(h + 0.2*H) - 0.095*p",
    )
    h = 0.095 * 0.2 / 0.055
    found = find_equilibria(model)
    expected = np.array([[0, 0], [h, (1 - h) * (h + 0.2)], [1, 0]]) * [H, P]
    np.testing.assert_allclose(states(model), expected, rtol=1e-12)
    assert [e.type for e in found] == ["saddle", "unstable focus", "saddle"]
    assert found[1].eigenvalues[0] == pytest.approx((0.034545, 0.146992), abs=1e-6)


def test_every_equilibrium_of_random_lotka_volterra_communities(kinetics):
    random = np.random.default_rng(1)
    for _ in range(3):
        a = random.uniform(0, 1.3, (4, 4)) + 0.5 * np.eye(4)
        growth = {f"u{i}": "1" + "".join(f" - {a[i, j]}*u{j}" for j in range(4)) for i in range(4)}
        expected = []
        for present in map(np.array, itertools.product((False, True), repeat=4)):
            state = np.zeros(4)
            state[present] = np.linalg.solve(a[present][:, present], np.ones(present.sum()))
            expected += [tuple(state)] if (state >= 0).all() else []
        np.testing.assert_allclose(states(kinetics("growth", **growth)), sorted(expected))


def test_two_bistable_patches_have_nine_equilibria_of_which_four_are_stable(kinetics):
    found = find_equilibria(
        kinetics(u="u*(1 - u)*(u - 0.4) + 0.01*(v - u)", v="v*(1 - v)*(v - 0.4) + 0.01*(u - v)")
    )
    assert (len(found), sum(e.stable for e in found)) == (9, 4)


@pytest.mark.parametrize(
    ("reactions", "expected"),
    [
        ({"u": "u*(u - 1)*(1.001 - u)"}, [[0], [1], [1.001]]),
        ({"u": "v", "v": "u*(2 - u)"}, [[0, 0], [2, 0]]),
        ({"u": "1 - u", "v": "u - 1 - v"}, [[1, 0]]),
        ({"u": "2 - 4*u + u^2*v", "v": "3*u - u^2*v"}, [[2, 1.5]]),
        ({"u": "u*exp(-u)"}, [[0]]),
    ],
)
def test_awkward_roots(kinetics, reactions, expected):
    np.testing.assert_allclose(states(kinetics(**reactions)), expected, rtol=1e-9)


def test_there_may_be_none(kinetics):
    with pytest.raises(Undefined, match="none was found"):
        find_equilibria(kinetics(u="1 + u"))


def test_linearisation_does_not_decide_a_centre_or_a_double_root(kinetics):
    centre = find_equilibria(kinetics("growth", h="0.7 - 0.3*p", p="0.1*h - 0.9"))[1]
    (double,) = find_equilibria(kinetics(u="u^2 - 0.6*u + 0.09"))
    assert double.state["u"] == pytest.approx(0.3, rel=1e-6)
    for found in (centre, double):
        assert (found.stable, found.type, found.isolated) == (None, "non-hyperbolic", True)


def test_a_continuum_is_reported_once(kinetics):
    found = find_equilibria(kinetics("growth", u="1 - u - v", v="2*(1 - u - v)"))
    (line,) = [e for e in found if not e.isolated]
    assert len(found) == 4
    assert sum(line.state.values()) == pytest.approx(1)


def test_a_state_without_a_derivative_has_no_eigenvalues(kinetics):
    empty = find_equilibria(kinetics("growth", h="1 - h - p", p="1 - p/h"))[0]
    assert empty.state == {"h": 0, "p": 0}
    assert "no derivative" in empty.undefined["eigenvalues"]


def test_derivatives_and_changed_parameters(kinetics):
    model = kinetics(parameters={"a": 2, "b": "a^2"}, u="b*u^3*v", v="a - v")
    assert model.derivatives([2, 5], 3)[0, 0, 0, 1] == 4 * 6 * 2
    np.testing.assert_allclose(model.with_parameters({"a": 3}).rates([2, 5]), [9 * 40, -2])
    np.testing.assert_allclose(refine(model, np.array([0, 1.0])), [0, 2])


@pytest.mark.parametrize(
    ("rate", "cause"), [("sin(t) - u", "on t"), ("convolve(u, 1)", r"convolve\(\)")]
)
def test_reactions_must_be_local_and_constant(kinetics, rate, cause):
    with pytest.raises(Undefined, match=cause):
        find_equilibria(kinetics(u=rate))


def test_the_summary_lists_them_with_the_range_searched(summary):
    model = {"kind": "pde", "species": {"u": {"growth": "(u - 2)*(50 - u)"}}}
    found = summary({"model": model, "theory": {"equilibria": {"range": [1, 10]}}})
    listed = found["theory"]["equilibria"]
    assert [e["state"]["u"] for e in listed] == pytest.approx([0, 2])
    assert [e["stable"] for e in listed] == [True, False]
    assert listed[0]["searched"] == [1, 10]
