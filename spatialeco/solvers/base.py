"""What the runner asks of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.model.draws import BadDraw
from spatialeco.model.start import Rows, refuse_negative, row_blocks
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec

Snapshot = Mapping[str, Array | float]
Stored = Mapping[str, Array]  # a snapshot as it comes back: each value is an array or a dataset


class RunFailure(Exception):
    """The model cannot be run further. The command line exits with status 1."""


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
        self.model = Model(spec, drawing=True)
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

    def observations(self) -> Mapping[str, Array | float]:
        """Further numbers, or 1D arrays of a fixed length, to record with the means."""
        return {}

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Arrays and numbers that hold the whole state but `time`; they need not be copies."""

    @abstractmethod
    def restore(self, time: float, snapshot: Stored) -> None:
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

    def _refuse_negative(self, start: Mapping[str, Array]) -> None:
        watched = {each.name: start[each.name] for each in self.model.equations if each.per_capita}
        refuse_negative(self.spec, watched, "a population with 'growth' cannot be negative")

    def _fill(self, blocks: Iterable[tuple[Rows, Mapping[str, Array]]]) -> None:
        for rows, densities in blocks:
            for label, field in self.fields().items():
                field[rows] = densities[label]

    def _divide_by_share(self) -> None:
        fields = self.fields()
        for types in self.spec.model.species.values():
            resident = fields[next(iter(types))]
            for label, rules in reversed(types.items()):
                np.multiply(resident, rules.share, out=fields[label])

    def _numbered(self, fields: Mapping[str, Array]) -> dict[str, Array]:
        """Fields under their keys in a snapshot."""
        return {f"field{k}": field for k, field in enumerate(fields.values())}

    def _restore_fields(self, snapshot: Stored) -> None:
        for key, field in self._numbered(self.fields()).items():
            for rows in row_blocks(field.shape):
                field[rows] = snapshot[key][rows]

    def _refuse_bad_pulse(self, fields: Mapping[str, Array], time: float) -> None:
        """Raise `RunFailure` if a pulse has left a density that no run could go on from."""
        watched = (fields[each.name] for each in self.model.equations if each.per_capita)
        if all(np.isfinite(f).all() for f in fields.values()) and all(
            f.min() >= 0 for f in watched
        ):
            return
        what, negative = self._bad_density(fields, time)
        advice = "write max(..., 0) to take all that there are" if negative else "check its formula"
        raise RunFailure(f"{what}, in a pulse; {advice}")

    def _bad_density(self, fields: Mapping[str, Array], time: float) -> tuple[str, bool]:
        """Words for what went wrong, to whom, where and when; and whether it is just negative."""
        watched = (each.name for each in self.model.equations if each.per_capita)
        bad = [label for label, field in fields.items() if not np.isfinite(field).all()]
        label = (bad or [label for label in watched if np.signbit(fields[label]).any()])[0]
        values = fields[label]
        worst = np.where(np.isfinite(values), values, -np.inf).argmin()
        index = tuple(map(int, np.unravel_index(worst, values.shape)))
        what = f"turned negative ({values[index]:.3g})"
        if bad:
            what = "blew up to infinity" if np.isinf(values[index]) else "became undefined (NaN)"
        return f"'{label}' {what} {self._at(time, index)}", not bad

    def _at(self, time: float, index: tuple[int, ...]) -> str:
        during = " (in the spin-up)" if time < 0 else ""
        place = f", {self.model.domain.position(index)}" if index else ""
        return f"at t = {time:.8g}{during}{place}"

    @contextmanager
    def _bad_draws_as_failures(self, time: float) -> Iterator[None]:
        try:
            yield
        except BadDraw as bad:
            raise RunFailure(f"{bad.cause} {self._at(time, bad.index)}. {bad.advice}") from None
