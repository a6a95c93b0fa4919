"""Numerical methods that know no ecology. SciPy is imported only where it is called."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # of any element type, such as a field of densities or of counts
Floats = NDArray[np.float64]
Complexes = NDArray[np.inexact[Any]]  # real where every imaginary part is 0
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Undefined(Exception):
    """There is no honest number to give. The message says why, and goes into the summary."""
