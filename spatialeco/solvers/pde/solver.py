"""The solver for `kind: pde`."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.start import refuse_negative, row_blocks, start_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.base import DensitySolver, RunFailure, bad_density
from spatialeco.solvers.pde.kernel import METHODS
from spatialeco.solvers.pde.nonlocal_terms import convolution_method
from spatialeco.solvers.pde.patterns import limit_cycle_wave
from spatialeco.solvers.pde.rows import PAD, grid_pitch
from spatialeco.solvers.pde.step import Sample, StepRules, sample_cells
from spatialeco.solvers.pde.stepper import Stepper
from spatialeco.solvers.pde.tiles import LEVELS, TileStepper
from spatialeco.solvers.pde.whole import WholeStepper
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import MAX_STEPS, PdeSpec

_WATCH_WORK = 3e7  # cell updates between looks at the step: a look then costs a few percent
_CLOCK = ("step", "origin", "count", "next_watch", "rare", "outpaced")


class PdeSolver(DensitySolver):
    """The state lives at the times origin + count*step.

    A time in between is reached by one short step on a copy, so it does not disturb the run.
    """

    spec: PdeSpec

    def __init__(self, spec: PdeSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        assert spec.time
        self.method = METHODS[spec.time.method]
        self.grid = Discretisation(Model(spec))
        self.rules = StepRules(self.grid)
        self._check_coefficients()
        sample = self._sample_start()
        if spec.step:
            self.rules.check(spec.step, sample, self.time)
        self.warnings += self.rules.coarse_currents(sample, self.time)
        self.first_step = self.step = spec.step or self.rules.choose(sample, self.time)
        if (spec.time.end - self.time) / self.step > MAX_STEPS:
            cause = f"steps of {self.step:g} would number over the limit of {MAX_STEPS:.0e}"
            raise Mistake("time", cause)
        self.origin, self.count, self.next_watch = self.time, 0, 16
        self.rare = False  # later types are kept rare, and get nothing from fixed sides
        self.outpaced = False  # whether the reactions were ever too fast for the step
        self._cells = math.prod(spec.shape)
        self._views: dict[int, dict[str, Array]] = {}

    # ---- Before the run ----

    def _check_coefficients(self) -> None:
        for population in self.spec.model.populations:
            diffusion = self.spec.model.diffusion(population)
            if self.grid.is_static(diffusion):
                values = self.grid.static_value(diffusion)
                if self.grid.habitat is not None:
                    values = np.where(self.grid.habitat, values, 0)
                if not (np.isfinite(values) & (values >= 0)).all():
                    raise Mistake(
                        (*population.path, "diffusion"), "negative or undefined in places"
                    )

    def _start_blocks(self) -> Iterator[tuple[Any, dict[str, Array]]]:
        pattern = self.spec.start.pattern
        if not (pattern and pattern.limit_cycle_wave):
            yield from start_blocks(self.spec)
            return
        habitat = self.grid.habitat
        for rows in row_blocks(self.spec.shape):
            living = np.broadcast_to(1.0 if habitat is None else habitat, self.spec.shape)[rows]
            yield (
                rows,
                dict(zip(self.grid.populations, (u * living for u in self._wave), strict=True)),
            )

    @cached_property
    def _wave(self) -> Array:
        """First types follow the cycle; each species then keeps the mix that it was given."""
        model, pattern = self.spec.model, self.spec.start.pattern
        assert pattern and pattern.limit_cycle_wave
        sums = sum(np.array([u.sum() for u in b.values()]) for _, b in start_blocks(self.spec))
        cells = math.prod(self.spec.shape) if self.grid.habitat is None else self.grid.habitat.sum()
        given = dict(zip(self.grid.populations, np.divide(sums, cells), strict=True))
        totals = {label: sum(given[key] for key in types) for label, types in model.species.items()}
        state = np.array([totals[p.species] if p.first else 0.0 for p in model.populations])
        wave = limit_cycle_wave(
            self.spec, self.rules.kinetics, state, pattern.limit_cycle_wave.waves
        )
        cycle = {p.species: u for p, u in zip(model.populations, wave, strict=True) if p.first}
        mix = {
            p.name: given[p.name] / totals[p.species] if totals[p.species] else float(p.first)
            for p in model.populations
        }
        return np.array([cycle[p.species] * mix[p.name] + 0.0 for p in model.populations])

    def _sample_start(self) -> Sample:
        samples = []
        for rows, blocks in self._start_blocks():
            non_negative = {label: blocks[label] for label in self.grid.non_negative}
            refuse_negative(
                self.spec, non_negative, "a population with 'growth' cannot be negative"
            )
            if self.spec.start.spin_up:  # the step has to suit the later types too
                for types in self.spec.model.species.values():
                    total: Any = sum(blocks[key] for key in types)
                    blocks |= {key: total * rules.share for key, rules in types.items()}
            places = self.spec.place_values(rows if isinstance(rows, slice) else slice(None))
            samples.append(sample_cells(blocks, places))
        places = {k: np.concatenate([s.places[k] for s in samples]) for k in samples[0].places}
        state = np.concatenate([sample.state for sample in samples], axis=1)
        return sample_cells(dict(zip(self.grid.populations, state, strict=True)), places)

    @property
    def _tiled(self) -> bool:
        return len(self.spec.shape) == 2 and not self.grid.auxiliaries and bool(self.method.last)

    def memory(self) -> int:
        rows, cells = (1, 1, *self.spec.shape)[-2:]
        copies = 2 if self._tiled else len(self.method.weights) + 1 if self.method.last else 16
        fields = copies * len(self.grid.populations) + 6 * len(self.grid.auxiliaries)
        fields += len(self.grid.static_parts(self.grid.slopes))
        return 8 * (rows + 2) * grid_pitch(cells) * fields

    def details(self) -> dict[str, Any]:
        assert self.spec.time
        found: dict[str, Any] = {"method": self.spec.time.method, "step": self.step}
        found["step_chosen"] = "by the spec" if self.spec.step else "automatically"
        if self.step != self.first_step:
            found["first_step"] = self.first_step
        if self.spec.space and self.spec.space.frame_speed:
            found["frame_speed"] = float(self.spec.space.frame_speed)
        if kernels := [term.kernel for term in self.grid.auxiliaries.values() if term.kernel]:
            weights = [self.grid.model.kernel(kernel).weights for kernel in kernels]
            found["convolution"] = [convolution_method(self.grid, each) for each in weights]
        return found

    # ---- The state ----

    @cached_property
    def stepper(self) -> Stepper:
        if not self.method.last:
            from spatialeco.solvers.pde.implicit import ImplicitStepper

            return ImplicitStepper(self.grid, self.method, self.threads)
        return (TileStepper if self._tiled else WholeStepper)(self.grid, self.method, self.threads)

    def _fields_of(self, grid: Array) -> dict[str, Array]:
        if id(grid) not in self._views:
            cells = grid[1:-1, :, PAD : PAD + self.stepper.cells]
            self._views[id(grid)] = {
                label: cells[:, k].reshape(self.spec.shape)
                for k, label in enumerate(self.grid.populations)
            }
        return self._views[id(grid)]

    def _take_up(self) -> None:
        """Show the stepper's state, and tell it which types are present."""
        self._shown = self.stepper.state
        competing = self.origin >= 0
        self.stepper.compete(competing, competing and not self.rare)
        self.stepper.compile()

    def start(self) -> None:
        self._take_up()
        for rows, blocks in self._start_blocks():
            for label, block in blocks.items():
                self.fields()[label][rows] = block

    def begin(self, densities: Mapping[str, Array]) -> None:
        self.time, self.origin, self.rare = 0.0, 0.0, True
        self._take_up()
        for label, field in self.fields().items():
            field[...] = densities[label]

    def scale(self, population: str, factor: float) -> None:
        for grid in {id(grid): grid for grid in (self.stepper.state, self._shown)}.values():
            self._fields_of(grid)[population] *= factor

    def split(self) -> None:
        if self._shown is not self.stepper.state:
            self.stepper.state[...] = self._shown
        self.origin, self.count, self.next_watch = 0.0, 0, 16
        self._take_up()
        fields = self.fields()
        for types in self.spec.model.species.values():
            resident = fields[next(iter(types))]
            for label, rules in reversed(types.items()):
                np.multiply(resident, rules.share, out=fields[label])

    def fields(self) -> dict[str, Array]:
        return self._fields_of(self._shown)

    def means(self) -> Array:
        cells = self._shown[1:-1, :, PAD : PAD + self.stepper.cells]
        return np.add.reduce(np.einsum("ykx->yk", cells)) / self._cells

    def snapshot(self) -> dict[str, Any]:
        fields = self._fields_of(self.stepper.state)
        clock = {key: getattr(self, key) for key in _CLOCK}
        return clock | {f"field{k}": field for k, field in enumerate(fields.values())}

    def restore(self, time: float, snapshot: Mapping[str, Any]) -> None:
        for key in _CLOCK:
            setattr(self, key, type(getattr(self, key))(snapshot[key][...]))
        self._take_up()
        for k, field in enumerate(self.fields().values()):
            for rows in row_blocks(self.spec.shape):
                field[rows] = snapshot[f"field{k}"][rows]
        self.advance(time)

    def close(self) -> None:
        if "stepper" in self.__dict__:
            self.stepper.close()

    # ---- Stepping ----

    @property
    def stride(self) -> float:
        return self.step * (LEVELS // len(self.method.weights))

    def advance(self, until: float) -> None:
        stepper = self.stepper
        while True:
            exact = (until - self.origin) / self.step
            target = round(exact)
            between = abs(exact - target) > 1e-9 + 1e-14 * exact
            target = min(math.floor(exact) if between else target, self.next_watch)
            if target > self.count:
                self.count += stepper.advance(
                    self.origin, self.count, target - self.count, self.step
                )
                if self.count < target:
                    self._fail(stepper.state, self.origin + (self.count + 1) * self.step)
            if self.count < self.next_watch:
                break
            self._watch()
        self._shown = stepper.state
        if between:
            reached = self.origin + self.count * self.step
            self._shown, sound = stepper.aside(reached, until - reached)
            if not sound:
                self._fail(self._shown, until)
        self.time = until

    def _watch(self) -> None:
        """Reactions may speed up: halve an automatic step, and warn if they outran any step."""
        longest = max(int(_WATCH_WORK / (self._cells + 40)) // LEVELS * LEVELS, 16 * LEVELS)
        self.next_watch = self.count + min(max(self.count // 2 // LEVELS, 1) * LEVELS, longest)
        now = self.origin + self.count * self.step
        sample = sample_cells(self._fields_of(self.stepper.state), self.spec.place_values())
        rate = self.rules.kinetics.fastest_rate(sample.state, {**sample.places, "t": now})
        if rate * self.step > 1 and not self.outpaced:
            self.outpaced = True
            self.warnings.append(
                f"by t = {now:.6g} the reactions ran at a rate of {rate:.3g}, too fast for a step "
                f"of {self.step:g} to follow; set time.step to {0.2 / rate:.1g} or less"
            )
        if not self.spec.step:
            # Accuracy has some slack, and a true blow-up must not be chased for ever.
            wanted = max(self.rules.safe(sample, now, rate / 3), self.first_step / 64)
            while self.step > wanted * 1.1:
                self.step /= 2
                self.count, self.next_watch = self.count * 2, self.next_watch * 2

    def _fail(self, grid: Array, time: float) -> None:
        fields = self._fields_of(grid)
        bad = [label for label, field in fields.items() if not np.isfinite(field).all()]
        advice = (
            "the equations blow up or are undefined there (as is the root of a negative number)"
        )
        if not bad:
            bad = [label for label in self.grid.non_negative if np.signbit(fields[label]).any()]
            advice = (
                "'growth' is per capita, so a term that does not vanish with it belongs in 'rate'"
            )
        what = bad_density(self.spec, bad[0], fields[bad[0]], time)
        raise RunFailure(f"{what}. Either the step of {self.step:g} is too long, or {advice}")
