"""The solver for `kind: pde`. It joins a scheme, a step control and a driver."""

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.base import DensitySolver, RunFailure, Snapshot, Stored
from spatialeco.solvers.pde.control import control_for
from spatialeco.solvers.pde.control.base import UnsoundStep
from spatialeco.solvers.pde.control.limits import StepLimits
from spatialeco.solvers.pde.control.sample import CellSample, sample_cells
from spatialeco.solvers.pde.drivers import driver_for
from spatialeco.solvers.pde.drivers.base import Driver
from spatialeco.solvers.pde.drivers.nonlocal_terms import convolution_method
from spatialeco.solvers.pde.drivers.rows import grid_pitch
from spatialeco.solvers.pde.drivers.tiles import LEVELS
from spatialeco.solvers.pde.schemes import scheme_named
from spatialeco.solvers.pde.start import StartingFields
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import MAX_STEPS, PdeSpec


class PdeSolver(DensitySolver):
    """Reaction, diffusion, advection and non-local terms, by finite volumes and time steps."""

    spec: PdeSpec
    model: Model[PdeSpec]

    def __init__(self, spec: PdeSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        assert spec.time
        self._method, self.scheme = spec.time.method, scheme_named(spec.time.method)
        self.discretisation = Discretisation(self.model)
        self._driver_class = driver_for(self.discretisation, self.scheme)
        self._check_diffusion()
        limits = StepLimits(self.discretisation, self.scheme)
        self._start = StartingFields(spec, limits.reactions)
        sample = self._sample_start()
        self.control = control_for(limits, sample)
        self.warnings = self.control.warnings
        self.warnings += limits.coarse_currents(sample)
        if (spec.time.end - self.time) / self.step > MAX_STEPS:
            cause = f"steps of {self.step:g} would number over the limit of {MAX_STEPS:.0e}"
            raise Mistake("time", cause)
        self._rare = False  # later types are kept rare, and get nothing from fixed sides
        self._cells = self.model.grid.cells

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
        """The steps of one pass over the tiles."""
        return self.step * max(LEVELS // len(self.scheme.times), 1)

    def memory(self) -> int:
        """The driver's states, and the auxiliary and static fields."""
        equations, (rows, cells) = self.discretisation, self.model.grid.as_plane
        fields = self._driver_class.copies(self.scheme) * len(equations.populations)
        fields += 6 * len(equations.auxiliaries) + len(equations.static_parts(equations.slopes))
        return 8 * (rows + 2) * grid_pitch(cells) * fields

    def details(self) -> dict[str, Any]:
        """The method and the step, any moving frame, and how each convolution is computed."""
        details: dict[str, Any] = {"method": self._method, **self.control.details()}
        if self.discretisation.frame_speed:
            details["frame_speed"] = self.discretisation.frame_speed
        if kernels := [a.kernel for a in self.discretisation.auxiliaries.values() if a.kernel]:
            weights = [self.model.kernel(kernel).weights for kernel in kernels]
            details["convolution"] = [convolution_method(self.model, each) for each in weights]
        return details

    # ---- The state ----

    @cached_property
    def driver(self) -> Driver:
        """Building it compiles the kernel and allocates the state."""
        return self._driver_class(self.discretisation, self.scheme, self.threads)

    def _take_up(self) -> None:
        """Show the driver's state, and tell it which types are present."""
        self._shown, competing = self.driver.state, self.control.origin >= 0
        self.driver.compete(competing, competing and not self._rare)
        self.driver.compile()

    def start(self) -> None:
        """Compile, and fill the fields."""
        self._take_up()
        self._fill(self._start)

    def begin(self, densities: Mapping[str, Array]) -> None:
        """Start at time 0 from these densities, with later types kept rare."""
        self.time, self._rare = 0.0, True
        self.control.restart(0.0)
        self._take_up()
        self._fill([(..., densities)])

    def scale(self, population: str, factor: float) -> None:
        """Both the state that is stepped and the one that is shown, if they differ."""
        for state in {self.driver.state, self._shown}:
            state.fields[population] *= factor

    def split(self) -> None:
        """Go on from the state at time 0, even if that fell between two steps."""
        self.driver.state.array[...] = self._shown.array
        self.control.restart(0.0)
        self._take_up()
        self._divide_by_share()

    def fields(self) -> dict[str, Array]:
        """Views of the state at `time`."""
        return self._shown.fields

    def means(self) -> Array:
        """In one pass over the rows."""
        return np.add.reduce(np.einsum("ykx->yk", self._shown.cells)) / self._cells

    def snapshot(self) -> Snapshot:
        """The state at the last whole step."""
        fields = self._numbered(self.driver.state.fields)
        return {**self.control.snapshot(), "rare": self._rare, **fields}

    def restore(self, time: float, snapshot: Stored) -> None:
        """Take up the last whole step, and go on to `time`."""
        self.control.restore(snapshot)
        self._rare = bool(snapshot["rare"][...])
        self._take_up()
        self._restore_fields(snapshot)
        self.advance(time)

    def close(self) -> None:
        """Release the driver's threads, if it was built."""
        if "driver" in self.__dict__:
            self.driver.close()

    def advance(self, until: float) -> None:
        """Let the step control run the driver."""
        try:
            self._shown = self.control.advance(self.driver, until)
        except UnsoundStep as failed:
            what, negative = self._bad_density(failed.state.fields, failed.time)
            advice = (
                "'growth' is per capita, so a term that does not vanish with it belongs in 'rate'"
                if negative
                else "the equations blow up or are undefined there "
                "(as is the root of a negative number)"
            )
            either = f"Either the step of {self.step:g} is too long, or {advice}"
            raise RunFailure(f"{what}. {either}") from None
        self.time = until
