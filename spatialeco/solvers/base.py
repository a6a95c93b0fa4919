"""What the runner asks of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec


class RunFailure(Exception):
    """The model cannot be run further. The command line exits with status 1."""


def bad_density(spec: SimulationSpec, population: str, values: Array, time: float) -> str:
    """Words for the worst of a field's values: what happened, to whom, where and when."""
    worst = np.where(np.isfinite(values), values, -np.inf).argmin()
    index = np.unravel_index(worst, values.shape)
    value = values[index]
    what = f"turned negative ({value:.3g})"
    if not np.isfinite(value):
        what = "blew up to infinity" if np.isinf(value) else "became undefined (NaN)"
    place = ""
    if spec.space:
        centres = (spec.space.centres(axis)[i] for axis, i in enumerate(index[::-1]))
        place = "".join(f", {k} = {v:.6g}" for k, v in zip(spec.axes, centres, strict=True))
    during = " (in the spin-up)" if time < 0 else ""
    return f"'{population}' {what} at t = {time:.8g}{during}{place}"


class Solver(ABC):
    """Advances a state to a time, and does no I/O. Built as `Solver(spec, threads)`.

    The constructor checks what only the solver can, raising `Mistake`, and neither compiles nor
    allocates the state: `validate` stops there. Then comes `start` or `restore`.

    The state at a given time must not depend on `threads`, on the times at which `advance`
    stopped on the way, or on a `snapshot` and `restore` in between. So recording does not
    change a run, and a resumed run equals an unbroken one.
    """

    def __init__(self, spec: SimulationSpec, threads: int = 1) -> None:
        self.spec = spec
        self.model = Model(spec)
        self.threads = threads
        self.time = -float(spec.start.spin_up) or 0.0  # the spin-up ends at 0
        self.warnings: list[str] = []  # may grow during the run

    @abstractmethod
    def memory(self) -> int:
        """About how many bytes a run will need."""

    def details(self) -> dict[str, Any]:
        """Plain facts for `validate` and the summary's `run`, such as the step."""
        return {}

    @abstractmethod
    def start(self) -> None:
        """Set up the state of the spec's `start`."""

    @abstractmethod
    def advance(self, until: float) -> None:
        """Move `time` to `until`, or raise `RunFailure`."""

    @property
    def stride(self) -> float:
        """A span of time that is quick to advance over. Shorter stops would waste work."""
        return 1.0

    @abstractmethod
    def split(self) -> None:
        """End the spin-up: divide each species among its types by share."""

    @abstractmethod
    def fields(self) -> Mapping[str, Array]:
        """Each population's grid, and any others to record, valid until the next `advance`."""

    def means(self) -> Sequence[float] | Array:
        """Each population's average over all cells."""
        fields = self.fields()
        return [fields[population.name].mean() for population in self.spec.model.populations]

    def observations(self) -> Mapping[str, Any]:
        """Further numbers, or 1D arrays of a fixed length, to record with the means."""
        return {}

    @abstractmethod
    def snapshot(self) -> Mapping[str, Any]:
        """Arrays and numbers that hold the whole state but `time`; they need not be copies."""

    @abstractmethod
    def restore(self, time: float, snapshot: Mapping[str, Any]) -> None:
        """Take up a snapshot in place of `start`. Read its values with `value[...]`."""

    def close(self) -> None:  # noqa: B027
        """Release any threads."""


class DensitySolver(Solver):
    """A solver of continuous densities, in which a type can be made as rare as one likes."""

    @abstractmethod
    def begin(self, densities: Mapping[str, Array]) -> None:
        """Start at time 0 from these densities, as residents with rare later types.

        Sides held at a fixed value hold the first types only.
        """

    @abstractmethod
    def scale(self, population: str, factor: float) -> None:
        """Multiply one population's density everywhere."""
