"""Which band of a changing map holds when."""

import math
from fractions import Fraction

import pytest

from spatialeco.spec import Mistake
from spatialeco.spec.times import BandTimes


def changes(times: BandTimes, bands: int, time: float, end: float) -> list[tuple[float, int]]:
    found = [(time, times.band_at(time, bands))]
    while (time := times.next_after(time, bands)) <= end:
        found.append((time, times.band_at(time, bands)))
    return found


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ([0, 1, 2.5], [(-3, 0), (1, 1), (2.5, 2)]),
        ([-2, -1, 4], [(-3, 0), (-1, 1), (4, 2)]),
        ({"every": 2}, [(-3, 0), (2, 1), (4, 2)]),
        ({"every": 2, "repeat": True}, [(-3, 1), (-2, 2), (0, 0), (2, 1), (4, 2), (6, 0)]),
        ({"every": 3, "repeat": True, "first": 1}, [(-3, 1), (-2, 2), (1, 0), (4, 1)]),
        ({"at": [1, 2, 4], "period": 5}, [(-3, 1), (-1, 2), (1, 0), (2, 1), (4, 2), (6, 0)]),
    ],
)
def test_each_band_holds_until_the_next(written, expected):
    assert changes(BandTimes.nested(written, {}), 3, -3, 6) == expected


@pytest.mark.parametrize("every", [Fraction(1, 10), Fraction(1, 12), Fraction(7, 3 * 10**9)])
@pytest.mark.parametrize("listed", [False, True])
def test_rounding_never_skips_or_repeats_a_band(every, listed):
    written = {"every": float(every), "repeat": True}
    if listed:
        written = {"at": [float(k * every) for k in range(12)], "period": float(12 * every)}
    times = BandTimes.nested(written, {})
    found = changes(times, 12, 0, float(every) * 2000.5)
    assert [band for _, band in found] == [k % 12 for k in range(2001)]
    assert [time for time, _ in found] == pytest.approx(
        [float(k * every) for k in range(2001)], rel=1e-14, abs=0
    )
    for time, band in found[1:]:
        assert times.band_at(math.nextafter(time, 0), 12) == (band - 1) % 12


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ([2001, 2011], "a run starts at t = 0"),
        ([0, 2, 2], "later than the one before"),
        ({"at": [0, 1], "every": 1}, "a start time for each band, or"),
        ({"at": [0, 1], "repeat": True}, "'period'"),
        ({"at": [0, 3], "period": 3}, "the last band would never hold"),
        ({"every": 1, "period": 12}, "repeat: true"),
        ({"every": 0}, "above 0"),
    ],
)
def test_times_that_make_no_sense_are_refused(written, cause):
    with pytest.raises(Mistake, match=cause):
        BandTimes.nested(written, {})
