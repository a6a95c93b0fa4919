"""Looks at a run now and then, for what no single step shows."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.base import Snapshot, Stored
from spatialeco.solvers.pde.control.base import StepControl

if TYPE_CHECKING:
    from spatialeco.model.numerical_diffusion import NumericalDiffusion
    from spatialeco.solvers.pde.control.drift import Drift

_LOOKS = 24


class Inspection:
    """For numerical diffusion, and for errors that have grown. Each warning is given once.

    The times of its looks are set by the spec, so recording does not change what it finds.
    """

    def __init__(self, equations: Discretisation, control: StepControl) -> None:
        self._equations, self._control, spec = equations, control, equations.spec
        assert spec.time
        self._times = np.linspace(-spec.start.spin_up, spec.time.end, _LOOKS + 1)
        self._keys = [f"{kind} {u}" for kind in ("frame", "current") for u in equations.populations]
        self._given = np.zeros(len(self._keys), bool)
        self._currents = bool(equations.limited or equations.frame_speed)
        self.drift: Drift | None = None
        if spec.tolerance:
            from spatialeco.solvers.pde.control.drift import drift_of

            self.drift = drift_of(control)
        self._due = float(self._times[0]) if self._currents or self.drift else math.inf

    @property
    def due(self) -> float:
        """The time of the next look."""
        return min(self._due, self.drift.due) if self.drift else self._due

    def skip_to(self, time: float) -> None:
        """Take the looks up to this time as done."""
        if self._due <= time:
            self._due = float(np.append(self._times[self._times > time], math.inf)[0])

    def look(self) -> list[str]:
        """Advance the run to the time that is `due`, and return the warnings that are new."""
        time, regular, warnings = self.due, self.due == self._due, []
        state = self._control.advance(time)
        self.skip_to(time)
        if self._currents and regular:
            found = self._numerical_diffusion.warnings(state.fields, time)
            warnings = [
                text for key, text in found.items() if not self._given[self._keys.index(key)]
            ]
            self._given |= np.isin(self._keys, [*found])
        return warnings + (self.drift.look(state, time) if self.drift else [])

    @cached_property
    def _numerical_diffusion(self) -> "NumericalDiffusion":
        from spatialeco.model.numerical_diffusion import NumericalDiffusion

        return NumericalDiffusion(self._equations)

    def snapshot(self) -> Snapshot:
        """What it has found so far."""
        return {"warned": self._given, **(self.drift.snapshot() if self.drift else {})}

    def restore(self, time: float, snapshot: Stored) -> None:
        """Take up a snapshot that was made at this time."""
        self._given[...] = snapshot["warned"][...] if "warned" in snapshot else False
        self.skip_to(time)
        if self.drift and "drift" in snapshot:
            self.drift.restore(snapshot)
