"""Looks at a run now and then, for currents that the grid smooths more than the model does."""

import math
from collections.abc import Mapping

import numpy as np

from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array

_LOOKS = 24


class CurrentWatch:
    """The times of its looks are set by the spec, so recording does not change its warnings."""

    def __init__(self, equations: Discretisation) -> None:
        self._equations, spec = equations, equations.spec
        assert spec.time
        self._times = np.linspace(-spec.start.spin_up, spec.time.end, _LOOKS + 1)
        self._keys = [f"{kind} {u}" for kind in ("frame", "current") for u in equations.populations]
        self.given = np.zeros(len(self._keys), bool)  # whether each warning has been
        self.due = self._times[0] if equations.limited or equations.frame_speed else math.inf

    def skip_to(self, time: float) -> None:
        """Take the looks up to this time as done."""
        if self.due <= time:
            self.due = float(np.append(self._times[self._times > time], math.inf)[0])

    def look(self, fields: Mapping[str, Array], time: float) -> list[str]:
        """The warnings that are new."""
        from spatialeco.model.numerical_diffusion import NumericalDiffusion

        self.skip_to(time)
        found = NumericalDiffusion(self._equations).warnings(fields, time)
        new = [text for key, text in found.items() if not self.given[self._keys.index(key)]]
        self.given |= np.isin(self._keys, [*found])
        return new
