"""Results stored by each released format keep opening, whole, and their specs keep running.

The files of a released format are never regenerated; see write_fixtures.py. Each of those here
holds a spec that expects exact values.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import spatialeco
from spatialeco.store.layout import FORMAT_VERSION

HERE = Path(__file__).parent
STORED = sorted([*HERE.glob("format_*/*.h5"), *HERE.glob("format_*/sweep")])


def passed(summary):
    return bool(summary["checks"]) and all(check["passed"] for check in summary["checks"])


def test_every_version_has_its_files():
    folders = {path.parent.name for path in STORED}
    assert folders == {f"format_{n}" for n in range(1, FORMAT_VERSION + 1)}


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_result_is_analysed_and_runs_again(path, tmp_path, arrays):
    if path.is_dir():  # analysing a sweep writes beside its runs
        assert passed(spatialeco.analyze(shutil.copytree(path, tmp_path / "sweep"), jobs=1))
        return
    assert passed(spatialeco.analyze(path, tmp_path / "analysis", figures=path.stem == "pde"))
    again = spatialeco.run(path, tmp_path / "again.h5")
    assert passed(spatialeco.analyze(again, figures=False))
    if path.stem in ("pde", "cml"):
        fresh = arrays(again)
        for key, values in arrays(path).items():
            if not key.startswith("state/"):
                np.testing.assert_allclose(values, fresh[key], rtol=1e-9, atol=1e-12, err_msg=key)
