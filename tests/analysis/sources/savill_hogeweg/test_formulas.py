import math

import numpy as np
import pytest

from spatialeco.analysis.competition.movement import Jumps
from spatialeco.analysis.sources.savill_hogeweg.formulas import Cosine, share_after
from spatialeco.analysis.sources.savill_hogeweg.predictions import squared_ranges
from spatialeco.numerics import Undefined
from spatialeco.spec.dispersal import Dispersal

PHASES = np.linspace(0, 2 * np.pi, 1000, endpoint=False)


@pytest.mark.parametrize(
    ("wave", "diffusions", "expected"),
    [
        ((0.268, 0.266, 0.031), (0.5, 1), 0.003460),
        ((2.25, 1.25, 0.031), (0.5, 1), 0.00009739),
        ((0.221, 0.196, 0.22), (0.5, 1), 0.02818),
        ((2.4, 0.9, 0.22), (0.5, 1), 0.001905),
        ((2.26, 1.89, 0.29), (2, 3), 0.06928),
        ((13.2, 6.66, 0.29), (2, 3), 0.01331),
    ],
)
def test_eq_30_from_the_inputs_of_table_1(wave, diffusions, expected):
    assert float(f"{Cosine(*wave).diffusion_rate(diffusions):.4g}") == expected


@pytest.mark.parametrize(
    ("wave", "spreads", "beta", "expected"),
    [
        ((32.6, 28.2, 0.24), (4, 9), 1, 1.2469),
        ((11.9, 11.0, 0.24), (4, 9), 1, 1.3993),
        ((34.7, 30.8, 0.25), (0.8, 1.6), 1, 1.0617),
        ((7.8, 7.3, 0.57), (1, 4), 1, 2.3246),
        ((0.115, 0.107, 0.57), (1, 4), 1, 2.2601),
        ((2.86, 2.27, 0.52), (4, 9), 1, 1.5119),
        ((2.51, 1.89, 0.52), (4, 9), 1, 1.4433),
        ((0.77, 0.28, 0.5), (0.5, 0.05), 1, 0.9894),
        ((1.0261, 1.0215, 0.5), (0.5, 0.05), 1, 0.2600),
        ((0.75, 0.50, 0.5), (0.5, 0.05), 1.3, 1.2532),
        ((1.0208, 1.0170, 0.5), (0.5, 0.05), 1.3, 0.3079),
        ((0.549, 0.51, 0.5), (0.5, 0.05), 2, 1.6146),
        ((1.15776, 0.15765, 0.5), (0.5, 0.05), 2, 1.9941),
        ((1.15776, 1.15765, 0.5), (0.5, 0.05), 2, 0.2082),
    ],
)
def test_eqs_61_63_and_64_from_the_inputs_of_tables_1_and_2(wave, spreads, beta, expected):
    assert beta * Cosine(*wave).trough_multiplier(spreads) == pytest.approx(expected, abs=5.1e-5)


def test_gains_iterate_eq_58():
    mean, amplitude, k, first, later = 32.6, 28.2, 0.24, 4, 9
    phases, shares = 0.6 * np.arange(80), [0.01]
    for r in mean + amplitude * np.cos(phases):
        s, rho = (r - mean) * k**2, shares[-1]
        shares.append(rho * (6 * r - s * later) / (6 * r - s * first - s * (later - first) * rho))
    gains = Cosine(mean, amplitude, k).gains((first, later), phases)
    np.testing.assert_allclose(share_after(0.01, np.log(gains).cumsum()), shares[1:], rtol=1e-12)


def test_the_cycle_average_is_the_mean_log_gain():
    first, later = (10 + 9 * g * np.cos(PHASES) for g in (0.95, -0.3))
    expected = np.log(later / first).mean()
    assert Cosine(10, 9, 0.5).cycle_rate((0.95, -0.3)) == pytest.approx(expected, rel=1e-10)


def test_eq_31_neither_overflows_nor_underflows():
    shares = share_after(0.1, np.array([-1e4, 0, math.log(9), 1e4]))
    np.testing.assert_allclose(shares, [0, 0.1, 0.5, 1])


def test_a_formula_outside_its_domain_is_undefined():
    with pytest.raises(Undefined, match="amplitude"):
        Cosine(1, 1.1, 0.3)
    with pytest.raises(Undefined, match="troughs above 0"):
        Cosine(1, 1, 0.3).diffusion_rate((1, 2))
    with pytest.raises(Undefined, match="range is over"):
        Cosine(1, 0.9, 1).gains((1, 25), PHASES)


def moves(rate=1, dimensions=2, **keys):
    dispersal, spacing = Dispersal(**keys), (1.0,) * dimensions
    chances = None if dispersal.kernel == "global" else dispersal.chances(spacing)
    return Jumps(dispersal, rate, chances, spacing)


def test_kernels_in_the_formulas_terms():
    assert moves(kernel="disc", range=2).variance == pytest.approx(14 / 13)
    assert moves(0.2, range=1).damping(0.7) == pytest.approx(0.8 + 0.2 * (1 + 2 * np.cos(0.7)) / 3)
    assert moves(0.2, kernel="global").damping(0.7) == 0.8
    assert squared_ranges(moves(range=2), moves(range=3)) == (4, 9)
    smooth = squared_ranges(moves(range=2), moves(kernel="gaussian", range=2))
    assert smooth == pytest.approx((6, 12), rel=1e-5)
    with pytest.raises(Undefined, match="without drift"):
        moves(dimensions=1, kernel="weights", weights=[0, 1, 2]).damping(0.7)
