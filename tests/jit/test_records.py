"""Pointers and records reach the memory of the arrays behind them."""

from typing import NamedTuple

import numpy as np
import pytest

from spatialeco.jit.cache import compiled
from spatialeco.jit.records import ahead, bare, record_at, record_type

ROW = record_type(("births", "deaths", "change"), np.int32)


class Table(NamedTuple):
    rows: np.ndarray
    count: int


@compiled
def balance(table):
    pointers = bare(table)
    for index in range(pointers.count):
        row = record_at(ahead(pointers.rows, 3 * index), ROW)
        row.change = row.births - row.deaths


def test_fields_name_the_columns_of_a_row():
    rows = np.array([[5, 2, 0], [1, 4, 0], [9, 1, 0]], np.int32)
    balance(Table(rows, 2))
    assert rows[:, 2].tolist() == [3, -3, 0]


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        balance(Table(np.zeros((4, 3), np.int32)[::2], 2))
