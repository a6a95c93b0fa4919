import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spatialeco.analysis.evolution.extrema import extrema


def longest_zigzag(profile, wiggle):
    """The most points that rise and fall in turn by at least `wiggle`, by search."""
    ending = []  # for each point, the longest that ends there after a rise, and after a fall
    for value in profile:
        earlier = list(zip(profile, ending, strict=False))
        up = max((fall + 1 for old, (_, fall) in earlier if value - old >= wiggle), default=1)
        down = max((rise + 1 for old, (rise, _) in earlier if old - value >= wiggle), default=1)
        ending.append((up, down))
    best = max(map(max, ending))
    return best if best > 1 else 0


@settings(max_examples=300)
@given(st.lists(st.integers(0, 6), min_size=1, max_size=14), st.integers(1, 4))
@example([0, 0], 1)
def test_the_count_is_that_of_the_longest_zigzag(values, wiggle):
    profile = np.array(values, dtype=float)
    found = extrema(profile, wiggle)
    assert len(found.cells) == longest_zigzag(values, wiggle)
    rises = np.diff(profile[found.cells])
    assert (np.where(found.is_maximum[1:], rises, -rises) >= wiggle).all()


@pytest.mark.parametrize("shift", [0, 7, 25])
def test_a_ring_has_no_ends(shift):
    profile = np.roll(np.cos(2 * np.linspace(0, 2 * np.pi, 100, endpoint=False)), shift)
    found = extrema(profile, 0.001, ring=True)
    assert sorted(found.cells) == sorted((shift + np.array([0, 25, 50, 75])) % 100)
    assert found.is_maximum.sum() == 2


def test_a_gap_in_the_habitat_is_no_minimum():
    profile = np.array([1, 1, np.nan, 3, 2, 3, 4, np.nan, 1, 1])
    assert extrema(profile, 0.1).cells.tolist() == [3, 4, 6]
    assert extrema(np.array([2, 1, np.nan, 4, 3]), 0.1, ring=True).cells.tolist() == [3, 1]
