import pytest

from spatialeco.analysis.convergence import trend


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_order_and_the_limit_of_a_power_law_are_exact(order):
    found = trend([-2 + 0.1 * h**order for h in (1, 0.5, 0.25)], 0, False, 0.01)
    assert (found.order, found.limit, found.error) == pytest.approx((order, -2, 0.05))
    assert found.verdict == "biased"


@pytest.mark.parametrize(
    ("values", "noise", "chaotic", "verdict"),
    [
        ([1.004, 1.001, 1.00025], 0, False, "converged"),
        ([0, 0, 0], 0, False, "converged"),
        ([1.012, 1.006, 1.003], 0, False, "biased"),  # only its limit is over 1% away
        ([1.001, 0.999, 1.002], 0.002, True, "converged"),
        ([1.001, 0.999, 1.002], 0.2, True, "noise"),
        ([1.2, 1.1, 1.05], 0.1, False, "noise"),
        ([1.2, 1.1, 1.05], 0.02, True, "noise"),
        ([1.0, 1.2, 1.0], 0, False, "not converging"),
        ([1.0, 1.004, 1.008], 0, False, "not converging"),
        (["a", "b", "b"], 0, False, "not converging"),
        ([1.0, None, 1.0], 0, False, "undefined"),
    ],
)
def test_verdicts(values, noise, chaotic, verdict):
    assert trend(values, noise, chaotic, 0.01).verdict == verdict


def test_an_error_is_not_given_relative_to_a_limit_of_zero():
    found = trend([4e-3, 1e-3, 2.5e-4], 0, False, 0.01)
    assert (found.verdict, found.error) == ("biased", None)
