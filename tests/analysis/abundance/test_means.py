import pytest

RICKER = {
    "model": {"kind": "cml", "species": {"n": {"growth": "exp(2.3*(1 - n))"}}},
    "start": {"densities": {"n": 0.5}},
}
SEASONS = {
    "model": {"kind": "pde", "species": {"n": {"rate": "1 + cos(2*pi*t) - n"}}},
    "start": {"densities": {"n": 1}},
}


@pytest.mark.parametrize(
    ("spec", "time"),
    [
        (RICKER, {"end": 4000}),
        (RICKER, {"end": 200_000}),
        (SEASONS, {"end": 2000}),
        (SEASONS, {"end": 2000, "step": 0.01}),
    ],
)
def test_the_default_record_sees_every_phase_of_a_cycle(summary, spec, time):
    """Both models average exactly 1."""
    found = summary(spec | {"time": time})
    assert found["means"]["n"]["average"] == pytest.approx(1, abs=0.002)
    assert not any("means" in text for text in found["warnings"])


@pytest.mark.parametrize(("every", "words"), [(2, "in one phase"), (400, "last frame alone")])
def test_a_record_that_biases_the_average_is_flagged(summary, every, words):
    found = summary(RICKER, {"time.end": 400, "record.means.every": every})
    assert any(words in text for text in found["warnings"])
