"""The solver for `kind: pde`. It joins a scheme, a step control and a driver."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array
from spatialeco.solvers.base import DensitySolver, RunFailure, Snapshot, Stored
from spatialeco.solvers.pde.control import control_for
from spatialeco.solvers.pde.control.base import UnsoundStep
from spatialeco.solvers.pde.control.sample import CellSample, sample_cells
from spatialeco.solvers.pde.drivers.nonlocal_terms import convolution_method
from spatialeco.solvers.pde.inspection import Inspection
from spatialeco.solvers.pde.start import StartingFields
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeSpec


class PdeSolver(DensitySolver):
    """Reaction, diffusion, advection and non-local terms, by finite volumes and time steps."""

    spec: PdeSpec
    model: Model[PdeSpec]

    def __init__(self, spec: PdeSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        self.discretisation = Discretisation(self.model)
        self._check_diffusion()
        self._start = StartingFields(spec, Reactions(self.model, types=True))
        self.control = control_for(self.discretisation, self._sample_start(), threads)
        self.warnings = self.control.warnings
        self._inspection = Inspection(self.discretisation, self.control)
        self._cells = self.model.domain.cells

    def _check_diffusion(self) -> None:
        for each in self.model.equations:
            if self.discretisation.is_static(each.diffusion):
                values = self.discretisation.in_habitat(each.diffusion)
                if not (np.isfinite(values) & (values >= 0)).all():
                    path = (*each.population.path, "diffusion")
                    raise Mistake(path, "negative or undefined in places")

    def _sample_start(self) -> CellSample:
        samples = []
        for rows, blocks in self._start:
            self._refuse_negative(blocks)
            if self.spec.start.spin_up:  # the step has to suit the later types too
                for types in self.spec.model.species.values():
                    total = reduce(np.add, [blocks[key] for key in types])
                    blocks |= {key: total * rules.share for key, rules in types.items()}
            samples.append(sample_cells(blocks, self.spec.place_values(rows), self.time))
        places = {k: np.concatenate([s.places[k] for s in samples]) for k in samples[0].places}
        state = np.concatenate([sample.state for sample in samples], axis=1)
        return sample_cells(dict(zip(blocks, state, strict=True)), places, self.time)

    @property
    def step(self) -> float:
        """The present time step."""
        return self.control.step

    @property
    def stride(self) -> float:
        """As the step control has it."""
        return self.control.stride

    def memory(self) -> int:
        """What the control's driver needs, and as much again for a shadow."""
        return self.control.memory() * (2 if self._inspection.drift else 1)

    def details(self) -> dict[str, Any]:
        """The method and the steps, any moving frame, and how each convolution is computed."""
        details = self.control.details()
        if self.discretisation.frame_speed:
            details["frame_speed"] = self.discretisation.frame_speed
        if kernels := [a.kernel for a in self.discretisation.auxiliaries.values() if a.kernel]:
            weights = [self.model.kernel(kernel).weights for kernel in kernels]
            details["convolution"] = [convolution_method(self.model, each) for each in weights]
        return details

    # ---- The state ----

    def _take_up(self, competing: bool, rare: bool = False) -> None:
        """Show the control's state, and say which types are present. This may compile."""
        control = self.control
        control.competing, control.rare, self._shown = competing, rare, control.state
        control.driver.compete(competing, competing and not rare)

    def _restart(self, split: bool = False) -> None:
        try:
            self.control.restart(self.time, split)
        except UnsoundStep as failed:
            self._fail(failed)

    def start(self) -> None:
        """Compile, and fill the fields."""
        self._take_up(competing=self.time >= 0)
        self._fill(self._start)
        self._restart()

    def begin(self, densities: Mapping[str, Array]) -> None:
        """Start at time 0 from these densities, with later types kept rare."""
        self.time = 0.0
        self._inspection.skip_to(math.inf)  # the main run shows the same
        self._take_up(competing=True, rare=True)
        self._fill([(..., densities)])
        self._restart()

    def scale(self, population: str, factor: float) -> None:
        """Both the state that is stepped and the one that is shown, if they differ."""
        if self._shown is not self.control.state:
            self._shown.fields[population] *= factor
        self.control.scale(population, factor)

    def split(self) -> None:
        """Go on from the state at time 0, even if that fell between two steps."""
        self._end_shadow()
        self.control.state.array[...] = self._shown.array
        self._take_up(competing=True)
        self._divide_by_share()
        self._restart(split=True)

    def fields(self) -> dict[str, Array]:
        """Views of the state at `time`."""
        return self._shown.fields

    def means(self) -> Array:
        """In one pass over the rows."""
        return np.add.reduce(np.einsum("ykx->yk", self._shown.cells)) / self._cells

    def snapshot(self) -> Snapshot:
        """The state at the last whole step, and all that decides the next."""
        control = self.control
        stage = {"competing": control.competing, "rare": control.rare}
        fields = self._numbered(control.state.fields)
        state = {**control.snapshot(), **stage, **fields}
        assert self.spec.time
        if self.time >= self.spec.time.end:  # what was watched for depends on the end
            return state
        return {**state, **control.suspicions(), **self._inspection.snapshot()}

    def restore(self, time: float, snapshot: Stored) -> None:
        """Take up the last whole step, and go on to `time`."""
        competing = (
            snapshot["competing"][...] if "competing" in snapshot else snapshot["origin"][...] >= 0
        )
        self._take_up(bool(competing), bool(snapshot["rare"][...]))
        self._restore_fields(snapshot)
        self.control.restore(snapshot)
        self._inspection.restore(math.inf if self.control.rare else time, snapshot)
        self.advance(time)

    def close(self) -> None:
        """Release any threads."""
        self._end_shadow()
        self.control.close()

    def _end_shadow(self) -> None:
        if self._inspection.drift:
            self._inspection.drift.close()

    def advance(self, until: float) -> None:
        """Let the step control run its driver."""
        try:
            while self._inspection.due <= until:
                self.warnings += self._inspection.look()
            self._shown = self.control.advance(until)
        except UnsoundStep as failed:
            self._fail(failed)
        self.time = until

    def _fail(self, failed: UnsoundStep) -> NoReturn:
        if failed.pulse:
            self._refuse_bad_pulse(failed.state.fields, failed.time)
        what, negative = self._bad_density(failed.state.fields, failed.time)
        if not self.spec.step:
            raise RunFailure(
                f"{what}, though it has a 'growth': a side or its movement takes more than there "
                "is. Let a flux out vanish with the density, use more cells for a moving frame, "
                "or write its reaction as a 'rate', which may be negative"
            ) from None
        advice = (
            "'growth' is per capita, so a term that does not vanish with it belongs in 'rate'"
            if negative
            else "the equations blow up or are undefined there "
            "(as is the root of a negative number)"
        )
        either = f"Either the step of {self.step:g} is too long, or {advice}"
        raise RunFailure(f"{what}. {either}") from None
