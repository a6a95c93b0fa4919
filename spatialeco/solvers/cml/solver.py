"""The solver for `kind: cml`."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.domain.dispersal import Landing
from spatialeco.jit.lanes import LANES, aligned_zeros, lane_mask
from spatialeco.model.start import refuse_negative, row_blocks, start_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.base import DensitySolver, RunFailure, bad_density
from spatialeco.solvers.cml import driver
from spatialeco.solvers.cml.driver import PAD, Layout, WideKernels
from spatialeco.solvers.cml.kernel import NEAR, Kernel
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.cml import CmlSpec

MAX_GENERATIONS = 10**13
_THREAD_VALUES = 500_000  # a thread with fewer densities than this costs more than it saves


class CmlSolver(DensitySolver):
    """Two grids take turns as the input and the output of a pass."""

    spec: CmlSpec

    def __init__(self, spec: CmlSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        assert spec.time
        if spec.time.end - self.time > MAX_GENERATIONS:
            raise Mistake("time", f"the run is over the limit of {MAX_GENERATIONS:.0e} generations")
        populations, space = spec.model.populations, spec.space
        self._non_negative = [p.name for p in populations if p.rules.growth]
        for _, blocks in start_blocks(spec):
            starts = {label: blocks[label] for label in self._non_negative}
            refuse_negative(spec, starts, "a population with 'growth' cannot be negative")
        self._landings: list[Landing] = []
        if space:
            dispersals = [spec.dispersal_of(p) for p in populations]
            distinct = {item: Landing(item, self.model.grid) for item in set(dispersals)}
            self._landings = [distinct[item] for item in dispersals]
        rows, cells = (1, 1, *spec.shape)[-2:]
        reach = max((landing.reach[1] for landing in self._landings), default=0)
        self._layout = Layout(
            rows=rows,
            cells=cells,
            populations=len(populations),
            halo=NEAR if len(spec.shape) == 2 else 0,
            pitch=driver.grid_pitch(cells),
            wraps_x=bool(space and space.boundary.periodic(0)),
            wraps_y=bool(space and len(spec.shape) == 2 and space.boundary.periodic(1)),
            margin=math.ceil(reach / PAD) * PAD,
        )
        bands = max(min(threads, rows, rows * cells * len(populations) // _THREAD_VALUES), 1)
        self._bands = list(pairwise(rows * band // bands for band in range(bands + 1)))
        self._current = 0  # the grid that holds the state
        self._competing = not spec.start.spin_up

    def memory(self) -> int:
        layout, model = self._layout, self.spec.model
        used = formula.names(*map(model.next_generation, model.populations))
        static = len(set(self._landings)) + len(set(used) & set(self.spec.places))
        return (
            8 * (layout.rows + 2 * layout.halo) * layout.pitch * 2 * (layout.populations + static)
        )

    # ---- The state ----

    def _allocate(self) -> None:
        self._mask = lane_mask(self._layout.pitch, 0, self._layout.cells)
        layout = self._layout = self._layout._replace(mask=self._mask.ctypes.data)
        shape = (layout.rows + 2 * layout.halo, layout.populations, layout.pitch)
        self._grids = [aligned_zeros(*shape) for _ in range(2)]
        self._addresses = np.array([grid.ctypes.data for grid in self._grids], dtype=np.int64)
        patches = np.s_[layout.halo : layout.halo + layout.rows, :, PAD : PAD + layout.cells]
        self._views = [
            {
                population.name: grid[patches][:, k].reshape(self.spec.shape)
                for k, population in enumerate(self.spec.model.populations)
            }
            for grid in self._grids
        ]
        kernel = Kernel(self.spec, self._landings)
        self._passes = np.column_stack([kernel.addresses(), kernel.disperses]).astype(np.int64)
        self._constants = [kernel.constants(competing) for competing in (False, True)]
        self._static, self._static_rows = _static_rows(kernel.statics, layout)
        self._wide = WideKernels.of(self._landings, kernel.wide)
        size = driver.scratch_size(layout, len(kernel.wide))
        self._scratch = [aligned_zeros(size) for _ in self._bands]
        self._scratch_addresses = [scratch.ctypes.data for scratch in self._scratch]
        self._sums = [np.zeros((layout.populations, LANES)) for _ in self._bands]

    def _written(self) -> None:
        driver.close_grid(self._addresses[self._current], self._layout)

    def start(self) -> None:
        self._allocate()
        for rows, blocks in start_blocks(self.spec):
            for label, block in blocks.items():
                self.fields()[label][rows] = block
        self._written()

    def begin(self, densities: Mapping[str, Array]) -> None:
        self._allocate()
        self.time, self._competing = 0.0, True
        for label, field in self.fields().items():
            field[...] = densities[label]
        self._written()

    def scale(self, population: str, factor: float) -> None:
        self.fields()[population] *= factor
        self._written()

    def split(self) -> None:
        fields, self._competing = self.fields(), True
        for types in self.spec.model.species.values():
            resident = fields[next(iter(types))]
            for label, rules in reversed(types.items()):
                np.multiply(resident, rules.share, out=fields[label])
        self._written()

    def fields(self) -> dict[str, Array]:
        return self._views[self._current]

    def means(self) -> Array:
        driver.add_up(self._addresses[self._current], self._layout, self._sums[0])
        return self._sums[0][:, 0] / (self._layout.rows * self._layout.cells)

    def snapshot(self) -> dict[str, Any]:
        fields = {f"field{k}": field for k, field in enumerate(self.fields().values())}
        return fields | {"competing": self._competing}

    def restore(self, time: float, snapshot: Mapping[str, Any]) -> None:
        self._allocate()
        self.time, self._competing = time, bool(snapshot["competing"][...])
        for k, field in enumerate(self.fields().values()):
            for rows in row_blocks(self.spec.shape):
                field[rows] = snapshot[f"field{k}"][rows]
        self._written()

    # ---- Generations ----

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(len(self._bands) - 1)

    def close(self) -> None:
        if pool := self.__dict__.pop("_pool", None):
            pool.shutdown()

    def _run(self, band: int, first: int, count: int) -> int:
        return driver.run_passes(
            self._addresses,
            self._current,
            self._layout,
            self._passes,
            self._constants[self._competing],
            self._static_rows,
            self._wide,
            self._sums[band],
            self._scratch_addresses[band],
            first,
            count,
            *self._bands[band],
        )

    def advance(self, until: float) -> None:
        stages = len(self._passes)
        first, last = math.floor(self.time) * stages, math.floor(until) * stages
        while first < last:
            count = last - first if len(self._bands) == 1 else 1  # threads meet after each pass
            others = [self._pool.submit(self._run, b, first, 1) for b in range(1, len(self._bands))]
            done = min([self._run(0, first, count), *(other.result() for other in others)])
            self._current = (self._current + min(done + 1, count)) % 2
            if done < count:
                self._fail((first + done) // stages + 1)
            first += count
        self.time = until

    def _fail(self, generation: int) -> None:
        fields = self.fields()
        bad = [label for label, field in fields.items() if not np.isfinite(field).all()]
        advice = "The formulas blow up or are undefined there"
        if not bad:
            bad = [label for label in self._non_negative if (fields[label] < 0).any()]
            advice = (
                "'growth' is a multiplier, so it cannot be negative; "
                "write max(..., 0) if overshooting should empty a patch"
            )
        raise RunFailure(f"{bad_density(self.spec, bad[0], fields[bad[0]], generation)}. {advice}")


def _static_rows(fields: list[Array], layout: Layout) -> tuple[Array, Array]:
    """The static fields, and the address of each row. Equal neighbours share one, for speed."""
    grids = [np.broadcast_to(field, (layout.rows, layout.cells)) for field in fields]
    new = np.arange(layout.rows) == 0
    for grid in grids:
        new[1:] |= (grid[1:] != grid[:-1]).any(axis=1)
    static = aligned_zeros(int(new.sum()), max(len(grids), 1), layout.pitch)
    for index, grid in enumerate(grids):
        static[:, index, : layout.cells] = grid[new]
    return static, static.ctypes.data + (np.cumsum(new, dtype=np.int64) - 1) * static.strides[0]
