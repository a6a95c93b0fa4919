"""The solver for `kind: cml`."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np

from spatialeco import formula
from spatialeco.domain.dispersal import landing_on
from spatialeco.domain.patch_dispersal import PatchLanding
from spatialeco.formula.draws import draws_in
from spatialeco.jit.lanes import LANES, aligned_zeros, lane_mask, row_pitch
from spatialeco.jit.plans import Pinned
from spatialeco.jit.taps import BLOCK, tap_table
from spatialeco.model import Model
from spatialeco.model.delays import Delay
from spatialeco.model.draws import refuse_bad_draws
from spatialeco.model.environment import Conditions
from spatialeco.model.pulses import evaluated, next_pulse, pulsed
from spatialeco.model.start import start_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.base import DensitySolver, RunFailure, Snapshot, Stored
from spatialeco.solvers.cml import driver
from spatialeco.solvers.cml.driver import PAD, PatchBand, PatchLayout, WideKernel, WideTerm
from spatialeco.solvers.cml.history import History
from spatialeco.solvers.cml.kernel import NEAR, CmlKernel
from spatialeco.solvers.cml.whole_fields import WholeFields
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.cml import CmlSpec

MAX_GENERATIONS = 10**13
_THREAD_VALUES = 500_000  # a thread with fewer densities than this costs more than it saves


class CmlSolver(DensitySolver):
    """Two grids take turns as the input and the output of a pass."""

    spec: CmlSpec
    model: Model[CmlSpec]

    def __init__(self, spec: CmlSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        assert spec.time
        if spec.time.end - self.time > MAX_GENERATIONS:
            raise Mistake("time", f"the run is over the limit of {MAX_GENERATIONS:.0e} generations")
        for _, blocks in start_blocks(spec):
            self._refuse_negative(blocks)
        domain, equations = self.model.domain, self.model.equations
        dispersals = [spec.dispersal_of(each) for each in spec.model.populations if domain.shape]
        distinct = {dispersal: landing_on(dispersal, domain) for dispersal in set(dispersals)}
        self._landings = [distinct[dispersal] for dispersal in dispersals]
        rows, cells = domain.as_plane
        pitch = row_pitch(PAD + cells + BLOCK)
        self._mask = lane_mask(pitch, 0, cells)
        self._layout = PatchLayout(
            rows=rows,
            cells=cells,
            populations=len(equations),
            halo=NEAR if len(domain.shape) == 2 else 0,
            pitch=pitch,
            wraps_x=domain.periodic(0),
            wraps_y=domain.periodic(1),
            mask=self._mask.ctypes.data,
        )
        self._current = 0  # the grid that holds the state
        self._competing = not spec.start.spin_up
        self._beside_rare_types = False
        self._history = History(self.model)
        self._whole = WholeFields(self.model, self._landings, self._history)

    def memory(self) -> int:
        """Two grids, the fields that vary over space alone, and earlier generations."""
        layout, used = self._layout, formula.names(*(each.local for each in self.model.equations))
        static = len(set(self._landings)) + len(set(used) & set(self.spec.places))
        pulses = 4 * layout.populations if self.model.pulses else 0  # NumPy's temporaries
        fields = 2 * (layout.populations + static) + self._history.count + pulses
        return 8 * (layout.rows + 2 * layout.halo) * layout.pitch * fields + self._whole.memory()

    # ---- The state ----

    def _allocate(self) -> None:
        layout, shape = self._layout, self.model.domain.shape
        self._pinned, self._addresses, self._views = Pinned(), [], []
        for _ in range(2):
            grid = aligned_zeros(layout.rows + 2 * layout.halo, layout.populations, layout.pitch)
            patches = grid[layout.halo : layout.halo + layout.rows, :, PAD : PAD + layout.cells]
            fields = enumerate(self.model.equations)
            self._views.append({each.name: patches[:, k].reshape(shape) for k, each in fields})
            self._addresses.append(self._pinned.array(grid))
        self._history.allocate(layout.pitch if self._history.count else 0)
        convolutions = self._whole.convolutions
        self._kernel = kernel = CmlKernel(self.model, self._landings, self._history, convolutions)
        self._conditions = Conditions(self.model.environment, -self.spec.start.spin_up)
        self._constants = [self._pinned.array(kernel.constants(both)) for both in (False, True)]
        self._plan_bands(kernel)

    def _plan_bands(self, kernel: CmlKernel) -> None:
        layout, pinned, passes = self._layout, self._pinned, kernel.passes()
        self._passes = len(passes)
        static_rows = pinned.array(self._static_rows(list(kernel.statics.values())))
        reach = max((landing.reach[1] for landing in self._landings), default=0)
        margin = math.ceil(reach / PAD) * PAD
        most = layout.rows * layout.cells * layout.populations // _THREAD_VALUES
        count = max(min(self.threads, layout.rows, most), 1)
        self._totals = [np.zeros((layout.populations, LANES)) for _ in range(count)]
        self._bands = []
        for n, totals in enumerate(self._totals):
            arrivals = aligned_zeros(max(len(kernel.wide), 2), layout.pitch)
            wide = [self._wide_kernel(*each) for each in zip(kernel.wide, arrivals, strict=False)]
            band = PatchBand(
                layout=layout,
                low=layout.rows * n // count,
                high=layout.rows * (n + 1) // count,
                passes=pinned.records(passes),
                pass_count=len(passes),
                wide=pinned.records(wide),
                wide_count=len(wide),
                needs_totals=any(each.everywhere for each in wide),
                static_rows=static_rows,
                past=pinned.array(self._history.slots),
                past_stride=self._history.slots.strides[0],
                totals=pinned.array(totals),
                arrivals=pinned.array(arrivals),
                columns=pinned.array(aligned_zeros(layout.pitch + 2 * margin)[margin:]),
                margin=margin,
            )
            self._bands.append(pinned.records([band]))

    def _wide_kernel(self, population: int, arrivals: Array) -> WideKernel:
        landing, pinned = self._landings[population], self._pinned
        terms = [
            WideTerm(*(tap_table(pinned, t.offsets, t.weights) for t in (term.column, term.row)))
            for term in landing.terms
        ]
        routed = isinstance(landing, PatchLanding) and landing.wide and landing.convolution
        product = routed.call(arrivals) if routed else (0, 0)
        return WideKernel(
            population, landing.everywhere, pinned.records(terms), len(terms), *product
        )

    def _static_rows(self, fields: list[Array]) -> Array:
        """The address of each row of the static fields. Equal neighbours share one, for speed."""
        layout = self._layout
        grids = [np.broadcast_to(field, (layout.rows, layout.cells)) for field in fields]
        new = np.full(layout.rows, bool(self.model.environment.names or self._whole))  # may change
        new[0] = True
        for grid in grids:
            new[1:] |= (grid[1:] != grid[:-1]).any(axis=1)
        self._static = static = aligned_zeros(int(new.sum()), max(len(grids), 1), layout.pitch)
        for index, grid in enumerate(grids):
            static[:, index, : layout.cells] = grid[new]
        return self._pinned.array(static) + (np.cumsum(new, dtype=np.int64) - 1) * static.strides[0]

    def _take_up_environment(self, generation: int) -> float:
        """Set the static fields for a generation. Returns the time up to which they hold."""
        if self._conditions.move_to(generation):
            for index, field in self._kernel.changing_statics(self._conditions.values).items():
                self._static[:, index, : self._layout.cells] = field
        return self._conditions.until

    def _fill_whole_fields(self, index: int) -> None:
        """Before the pass of this number."""
        generation, stage = divmod(index, self._passes)
        stages, fields = list(self._kernel.stages.values())[stage], self.fields()
        columns, found = list(self._kernel.statics), list[tuple[formula.Node, Array]]()
        if stages.disperses:
            found += self._whole.for_dispersal(fields)
        if stages.grows:
            found += self._whole.for_growth(fields, generation, self._conditions.values)
        for key, field in found:
            self._static[:, columns.index(key), : self._layout.cells] = field

    def _written(self) -> None:
        driver.close_grid(self._bands[0], self._addresses[self._current])

    def start(self) -> None:
        """Compile, and fill the fields."""
        self._allocate()
        self._fill(start_blocks(self.spec))
        self._history.fill(self.fields())
        self._written()
        self._pulse(self.time)

    def begin(self, densities: Mapping[str, Array]) -> None:
        """Start at time 0 from these densities."""
        self._allocate()
        self.time, self._competing, self._beside_rare_types = 0.0, True, True
        self._fill([(..., densities)])
        self._history.fill(self.fields())
        self._written()

    def scale(self, population: str, factor: float) -> None:
        """In place, with its history."""
        for values in (self.fields()[population], *self._history.of(population)):
            values *= factor
        self._written()

    def split(self) -> None:
        """From now on a source term feeds the later types too."""
        self._competing = True
        self._divide_by_share()
        self._history.divide_by_share()
        self._written()
        self._pulse(0.0)

    def fields(self) -> dict[str, Array]:
        """Views of the grid that holds the state."""
        return self._views[self._current]

    def means(self) -> Array:
        """By the compiled sum that a global kernel uses."""
        driver.add_up(self._bands[0], self._addresses[self._current])
        return self._totals[0][:, 0] / (self._layout.rows * self._layout.cells)

    def snapshot(self) -> Snapshot:
        """The fields, their history, and whether the spin-up is over."""
        state: dict[str, Array | float] = {**self._numbered(self.fields())}
        state["competing"] = self._competing
        if self.model.pulses:
            state["rare"] = self._beside_rare_types
        if self._history.count:
            state["history"] = self._history.slots
        return state

    def restore(self, time: float, snapshot: Stored) -> None:
        """Compile, and take up the fields."""
        self._allocate()
        self.time, self._competing = time, bool(snapshot["competing"][...])
        self._restore_fields(snapshot)
        self._beside_rare_types = "rare" in snapshot and bool(snapshot["rare"][...])
        for y, row in enumerate(self._history.slots if self._history.count else ()):
            row[...] = snapshot["history"][y]
        self._written()

    # ---- Generations ----

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(len(self._bands) - 1)

    def close(self) -> None:
        """Release the threads, if any were started."""
        if pool := self.__dict__.pop("_pool", None):
            pool.shutdown()

    def advance(self, until: float) -> None:
        """Through the last whole generation, and its pulses."""
        while self.model.pulses and (stop := self._next_stop()) <= until:
            self._run(stop)
            if stop or self._competing:  # those at time 0 wait for the end of the spin-up
                self._pulse(stop)
        self._run(until)

    def _next_stop(self) -> float:
        """The next generation that has a pulse, or that one will look back at."""
        pulses, lags = self.model.pulses, (0, *self._history.lags_of_pulses)
        return min(next_pulse(pulses, math.floor(self.time) + lag) - lag for lag in lags)

    def _pulse(self, generation: float) -> None:
        if not self.model.pulses:
            return
        fields = self.fields()
        self._history.keep_census(generation, fields)

        def past(delay: Delay) -> Array:
            kept = round(delay.lag)
            return self._history.census(generation, delay) if kept else fields[delay.population]

        stage = {"competing": self._competing, "alone": self._beside_rare_types}
        with self._bad_draws_as_failures(generation):
            changed = pulsed(self.model, generation, fields, past, **stage)
        for label, values in changed.items():
            fields[label][...] = values
        self._written()
        self._refuse_bad_pulse(fields, generation)

    def _run(self, until: float) -> None:
        first, last = math.floor(self.time) * self._passes, math.floor(until) * self._passes
        while first < last:
            count = last - first if len(self._bands) == 1 else 1  # threads meet after each pass
            if (change := self._take_up_environment(first // self._passes)) < until:
                count = min(count, math.ceil(change) * self._passes - first)
            if self._whole:
                self._fill_whole_fields(first)
                count = 1
            source, target = self._addresses[self._current], self._addresses[1 - self._current]
            work = (source, target, self._constants[self._competing], first, count)
            others = [self._pool.submit(driver.run_passes, b, *work) for b in self._bands[1:]]
            done = min([driver.run_passes(self._bands[0], *work), *(f.result() for f in others)])
            self._current = (self._current + min(done + 1, count)) % 2
            if done < count:
                self._trace_draws(first + done)
                self._fail((first + done) // self._passes + 1)
            first += count
        self.time = until

    def _trace_draws(self, index: int) -> None:
        """Raise `RunFailure` if it was a bad draw that ended the pass of this number."""
        model, (generation, stage) = self.model, divmod(index, self._passes)
        if not list(self._kernel.stages.values())[stage].grows:
            return
        before = self._views[1 - self._current]
        known = {**model.constants, **model.domain.places(), **self._conditions.values, **before}

        def past(delay: Delay) -> Array:
            return self._history.seen(generation, delay)

        value = partial(evaluated, model, values=known | {"t": generation}, past=past)
        with self._bad_draws_as_failures(generation):
            for each in model.equations:
                if draws_in(each.local) and not np.isfinite(self.fields()[each.name]).all():
                    tree, owner = each.guarded_reaction, f"the formula of '{each.name}'"
                    refuse_bad_draws(tree, value, model.domain.habitat, owner)

    def _fail(self, generation: int) -> None:
        what, negative = self._bad_density(self.fields(), generation)
        advice = "The formulas blow up or are undefined there"
        if negative:
            advice = (
                "'growth' is a multiplier, so it cannot be negative; "
                "write max(..., 0) if overshooting should empty a patch"
            )
        raise RunFailure(f"{what}. {advice}")
