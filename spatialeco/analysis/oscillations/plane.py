"""The geometry of spirals: cores, phase singularities, and distances from them."""

import math

import numpy as np

from spatialeco.analysis.oscillations import estimators
from spatialeco.analysis.oscillations.waves import Wave, fits_domain
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid
from spatialeco.numerics import Array

_AROUND = 2  # cells: a core is the stillest cell this far round it
_STILL = 0.5  # of the median cell's variation


def arm_distance(study: Study) -> float | None:
    """How far from a core the arm begins; None unless the first species makes waves in 2D."""
    wave = next(iter(study.each("waves", Wave).values()), None)
    if not (wave and wave.wavenumber and len(study.grid.axes) == 2):
        return None
    options = study.simulation.analysis.cores
    reach = (options and options.arm) or math.pi / wave.wavenumber
    return reach if fits_domain(study, wave.wavenumber) else None


class Plane:
    """Distances in part of a 2D grid, taken round the ring where that part spans a periodic axis.

    Points are rows of (y, x), in cells.
    """

    def __init__(self, grid: Grid, living: Array, counted: bool = False) -> None:
        self.living, self.spacing, self._counted = living, np.array(grid.spacing[::-1]), counted
        self.wraps = [grid.periodic(1 - k) and living.shape[k] == grid.shape[k] for k in (0, 1)]

    def _modes(self, at_a_side: str) -> list[str]:
        return ["wrap" if wraps else at_a_side for wraps in self.wraps]

    def distances(self, points: Array, limit: float) -> Array:
        """From each cell to the nearest point; infinite beyond `limit`."""
        from scipy.spatial import KDTree

        if not len(points):
            return np.full(self.living.shape, np.inf)
        box = self.spacing * self.living.shape * np.where(self.wraps, 1, 3)  # 3: never wraps
        cells = np.indices(self.living.shape).reshape(2, -1).T * self.spacing
        tree = KDTree(points * self.spacing, boxsize=box)
        return tree.query(cells, distance_upper_bound=limit)[0].reshape(self.living.shape)

    def depths(self, limit: float) -> Array:
        """From each cell to the nearest that lies along a side or at the habitat's edge."""
        from scipy.ndimage import minimum_filter

        rim = self.living & ~minimum_filter(self.living, 3, mode=self._modes("constant"))
        return np.where(self.living, self.distances(np.argwhere(rim), limit), -1)

    def singularities(self, first: Array, second: Array) -> Array:
        """The points round which two species' densities circle their means."""
        from scipy.ndimage import uniform_filter

        sides = []
        for field in (first, second):
            if self._counted:
                field = uniform_filter(field, 5, mode=self._modes("nearest"))
            centre = field[self.living].mean()
            if field[self.living].min() > 0 and not self._counted:
                field, centre = np.log(np.where(self.living, field, centre)), np.log(centre)
            sides.append((field - centre) / (field[self.living].std() or 1))
        widths = [(0, int(wraps)) for wraps in self.wraps]
        angles = np.pad(np.where(self.living, np.arctan2(*sides), np.nan), widths, "wrap")
        return np.argwhere(abs(estimators.winding_numbers(angles)) > 0.5) + 0.5

    def still_points(self, variation: Array) -> Array:
        """The cells that vary least of all around them, and under half as much as the median."""
        from scipy.ndimage import label, minimum_filter

        size = 2 * _AROUND + 1
        inner = minimum_filter(self.living, size, mode=self._modes("constant"))
        least = variation == minimum_filter(variation, size, mode=self._modes("nearest"))
        still = inner & least & (variation < _STILL * np.median(variation[self.living]))
        groups = label(still, np.ones((3, 3)))[0][still]  # equal neighbours are one core
        return np.argwhere(still)[np.unique(groups, return_index=True)[1]]
