"""Cached code that is linked without numba does all that it did with numba."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only ELF is linked apart")

SCRIPT = """
import math, sys
from typing import NamedTuple
import numpy as np
from spatialeco.jit.cache import compiled

class Pair(NamedTuple):
    values: np.ndarray
    scale: float

@compiled
def corner(pair):
    if pair.scale < 0:
        raise ValueError("negative")
    spare = np.empty(1)
    spare[0] = pair.values[0, 1]
    return math.sin(pair.scale) * spare[0]

@compiled
def again(values):
    return values.copy()

table = np.arange(12.0).reshape(3, 4)
for values in (table, table.T, table[:, ::2], table.astype(np.int32)) * 2:
    assert corner(Pair(values, 2.0)) == math.sin(2.0) * values[0, 1]
print("numba" in sys.modules)
try:
    corner(Pair(table, -1.0))
except ValueError as error:
    print(error)
assert (again(table) == table).all()
assert corner(pair=Pair(table, 1.0)) == math.sin(1.0)
"""


def test_each_layout_has_its_own_code_and_errors_and_arrays_come_back(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    paths = {
        "SPATIALECO_CACHE": str(tmp_path / "cache"),
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    env = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")} | paths
    said = [subprocess.check_output([sys.executable, script], env=env, text=True) for _ in "ab"]
    assert [text.split() for text in said] == [["True", "negative"], ["False", "negative"]]
