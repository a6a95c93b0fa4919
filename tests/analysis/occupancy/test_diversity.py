"""Diversity and the empty share of lattices that are held still."""

import pytest

# Three stripes two sites wide, and then two empty columns
STRIPES = """
model: {kind: automaton, trait: {name: kind, range: [-9, 9]}, species: {tree: {}}}
space: {size: [8, 4], boundary: periodic}
start: {densities: {tree: x < 6}, trait: floor(x/2)}
time: {end: 1}
analysis: {diversity: {}}
"""


@pytest.mark.parametrize(
    ("space", "alike"),
    [
        ({}, (24 + 12) / (24 + 20)),
        ({"space.boundary": "reflecting"}, (18 + 12) / (18 + 20)),
        ({"space.neighbours": 8}, (24 + 3 * 12) / (24 + 3 * 20)),
    ],
)
def test_stripes_of_three_kinds(summary, space, alike):
    found = summary(STRIPES, space)["lattice"]
    averages = {key: each["average"] for key, each in found["diversity"].items()}
    assert averages == pytest.approx(
        {"richness": 3, "pairs_alike": 7 / 23, "neighbours_alike": alike}
    )
    assert found["empty"]["average"] == pytest.approx(1 / 4)


def test_only_habitat_can_be_empty(summary):
    found = summary(STRIPES, {"space.habitat": "x < 7"})["lattice"]
    assert found["empty"]["average"] == pytest.approx(1 / 7)
