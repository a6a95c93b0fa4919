"""Write fragments.csv: an invented landscape of habitat quality, from 0 (none) to 9 (best).

Smoothed noise is cut at its 38th percentile, which leaves patches joined by narrow corridors.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

ROWS, COLUMNS = 50, 100

noise = gaussian_filter(np.random.default_rng(1).standard_normal((ROWS, COLUMNS)), 2.5)
level = np.quantile(noise, 0.38)
quality = np.ceil(9 * np.sqrt(np.maximum(noise - level, 0) / (noise.max() - level)))
np.savetxt(Path(__file__).with_suffix(".csv"), quality, fmt="%d", delimiter=",")
