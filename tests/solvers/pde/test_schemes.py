import math
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest

from spatialeco.solvers.pde.schemes import SCHEMES, scheme_named
from spatialeco.spec.start import Method


def test_each_method_of_the_spec_has_a_scheme_and_none_needs_numba():
    assert set(get_args(get_args(Method)[0])) == set(SCHEMES)
    code = "import sys, spatialeco.solvers.pde.schemes; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("step", [0.3, 1e-14])
@pytest.mark.parametrize("method", SCHEMES)
def test_the_increment_is_the_classical_one_however_small_the_step(method, step):
    z = step * np.random.default_rng(0).normal(size=(5, 3, 3, 2)) @ [1, 1j]
    scheme = scheme_named(method)
    powers = range(1, scheme.order + 1)
    expected = sum(np.linalg.matrix_power(z, n) / math.factorial(n) for n in powers)
    np.testing.assert_allclose(scheme.increment(z, 0 * z), expected, rtol=1e-13)
    if scheme.implicit_diffusion:
        expected = np.linalg.solve(np.eye(3) - z / 2, z)
    np.testing.assert_allclose(scheme.increment(z, z), expected, rtol=1e-13)
