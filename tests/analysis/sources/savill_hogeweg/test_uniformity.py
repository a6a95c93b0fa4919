import numpy as np
import pytest

from tests.analysis.scripted import scripted

TOTAL = "(3 + 2*cos(2*pi*(x - 25*T)/400))"


def shared(share):
    types = {"n1": f"(1 - {share})*{TOTAL}", "n2": f"{share}*{TOTAL}"}
    return scripted([400], 96, "periodic", n=types)


def test_the_ratio_against_the_terms_of_eq_65(summary):
    """Here the dropped terms are written out, as total lap(rho) + 2 grad(total) grad(rho)."""
    found = summary(
        shared("(0.3 + 0.01*sin(4*pi*x/400))"), {"analysis.uniformity": {"from": 5, "to": 5.001}}
    )
    angle = 2 * np.pi * np.arange(400) / 400
    phase, share = angle - 2 * np.pi * 125 / 400, 0.3 + 0.01 * np.sin(2 * angle)
    dropped = (3 + 2 * np.cos(phase)) * 0.04 * np.sin(2 * angle)
    dropped += 2 * 2 * np.sin(phase) * 0.02 * np.cos(2 * angle)
    for label, own in (("n2", share), ("n1", 1 - share)):
        expected = abs(own * 2 * np.cos(phase)).sum() / abs(dropped).sum()
        assert found["uniformity"][label]["median"] == pytest.approx(expected, rel=1e-3)


def test_an_even_share_or_an_empty_span_has_no_ratio(summary):
    assert "exactly even" in summary(shared("0.3"))["undefined"]["uniformity.n2.median"]
    late = summary(shared("0.3"), {"analysis.uniformity": {"from": 500, "to": 600}})
    assert "no frame is in the span" in late["undefined"]["uniformity.n2.median"]
