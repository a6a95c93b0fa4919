"""The driver for steps of any size: it carries out procedures on numbered states."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node, name
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import aligned_zeros
from spatialeco.jit.plans import dtype_of
from spatialeco.model.discretisation import DIRECTIONS, Discretisation, neighbour
from spatialeco.solvers.pde.drivers import interpreter, measuring
from spatialeco.solvers.pde.drivers.barrier import barrier
from spatialeco.solvers.pde.drivers.base import CompiledGrid
from spatialeco.solvers.pde.drivers.history import History
from spatialeco.solvers.pde.drivers.jobs import (
    MOST_PASSES,
    MOST_TERMS,
    SERVE,
    SIGNATURE,
    Band,
    InterpreterPlan,
    Job,
    Levels,
    LinearCalls,
    Measures,
    RowCall,
)
from spatialeco.solvers.pde.drivers.kernel import SHARES, RowFunctions
from spatialeco.solvers.pde.drivers.passes import Layout, table_of
from spatialeco.solvers.pde.drivers.rows import PaddedFields, grid_pitch
from spatialeco.solvers.pde.drivers.whole import AuxiliaryFields
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    FACTOR,
    LOCAL,
    MEASURE,
    RECUR,
    SHOWN,
    Operation,
)

if TYPE_CHECKING:
    from spatialeco.solvers.pde.drivers.jacobian import Jacobian

VALUES_PER_THREAD = 16_000  # with fewer, threads wait for one another more than they work
_WHOLE, _REAL = ctypes.c_int64, ctypes.c_double
_Interpret = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _WHOLE, *[_REAL] * len(Job._fields))
_Serve = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _WHOLE, _WHOLE)


def _without_movement(equations: Discretisation) -> list[Node]:
    """The slopes, as if each cell's neighbours were like it."""
    alike: dict[Node, Node] = {}
    for label in (*equations.populations, *equations.auxiliaries):
        term = equations.auxiliaries.get(label)
        value = ZERO if term and term.op in (*formula.DERIVATIVES, "slope") else name(label)
        alike |= {neighbour(label, direction): value for direction in DIRECTIONS.values()}
        alike[name(label)] = value
    return [formula.substitute(slope, alike) for slope in equations.slopes]


def _recurrence(equations: Discretisation) -> list[Node]:
    """The sum for RECUR. The slope comes last, as it takes the longest."""
    sums = []
    for label, slope in zip(equations.populations, equations.slopes, strict=True):
        states = [name(label), *(neighbour(label, f"stage{n}") for n in range(2))]
        terms = [share * state for share, state in zip(SHARES[1:], states, strict=True)]
        sums.append(formula.total(terms) + SHARES[0] * slope)
    return sums


class OperationRows:
    """The row functions of each kind of operation, written when they are first needed."""

    def __init__(self, equations: Discretisation) -> None:
        functions = RowFunctions.of_auxiliaries(equations) | {"slope": equations.slopes}
        self.equations, self.slope = equations, RowFunctions(equations, functions)

    def _of(self, trees: list[Node]) -> RowFunctions:
        return RowFunctions(self.equations, {"row": trees}, self.slope.static, stages=2)

    @cached_property
    def local(self) -> RowFunctions:
        """For LOCAL."""
        return self._of(_without_movement(self.equations))

    @cached_property
    def recurrence(self) -> RowFunctions:
        """For RECUR."""
        return self._of(_recurrence(self.equations))


class ProcedureDriver(CompiledGrid):
    """Memory that is set aside for a state is not taken until a procedure uses it."""

    def __init__(
        self,
        rows: OperationRows,
        states: int,
        threads: int,
        jacobian: Callable[[], Jacobian],
    ) -> None:
        self._rows, equations = rows, rows.equations
        super().__init__(equations, rows.slope)
        grid, fields = self.grid_plan, len(equations.populations)
        self._memory = aligned_zeros(states, grid.rows + 2, fields, grid_pitch(grid.cells))
        self._states = [
            PaddedFields(equations.domain, equations.populations, a) for a in self._memory
        ]
        self._now, self._jacobian = np.zeros(1), jacobian
        self.history = History(equations, self.pinned, self._now)
        self._auxiliary = AuxiliaryFields(self, self.history.recall)
        self.levels = np.zeros(fields, dtype_of(Levels))
        self._row_calls = np.zeros(MEASURE + 1, dtype_of(RowCall))
        self._linear = np.zeros(1, dtype_of(LinearCalls))
        slope, stride = self.kernel.program.address("slope"), self._memory.strides[1]
        self._row_calls[COMBINE] = RowCall(slope, grid.constants, 0, stride)
        measure = function_pointer(measuring.measure, SIGNATURE).address
        self._row_calls[MEASURE] = RowCall(measure, 0, 0, 0)
        self.interpreter = function_pointer(interpreter.interpret, SIGNATURE).address
        self._interpret = _Interpret(self.interpreter)
        most = min(grid.rows * grid.cells * fields // VALUES_PER_THREAD, grid.rows // 8)
        self.bands = max(min(threads, most), 1)
        self.measures = aligned_zeros(self.bands, -(-fields * len(Measures._fields) // 8) * 8)
        self._alone = self._plan(1)
        self._together = self._plan(self.bands) if self.bands > 1 else self._alone
        self._pool = ThreadPoolExecutor(self.bands - 1) if self.bands > 1 else None
        wide = [label in self._auxiliary.whole for label in equations.auxiliaries]
        height = grid.rows // self.bands
        self._layout = Layout(wide, stride, max(height // (2 if self.bands == 1 else 6), 1))
        self._tables: dict[object, int] = {}

    def _compile(self, kind: int, own: RowFunctions) -> None:
        """The row function of a kind of operation, when it is first needed."""
        if not self._row_calls[kind]["function"]:
            function, stride = own.program.address("row"), self._memory.strides[1]
            self._row_calls[kind] = RowCall(function, self.constants_of(own), 0, stride)

    def _plan(self, threads: int) -> int:
        pinned, rows = self.pinned, self.grid_plan.rows
        cuts = pairwise(rows * part // threads for part in range(threads + 1))
        bands = [
            Band(
                y0,
                y1,
                pinned.array(aligned_zeros(2 * MOST_TERMS * MOST_PASSES)),
                pinned.array(measures),
            )
            for (y0, y1), measures in zip(cuts, self.measures, strict=False)
        ]
        plan = InterpreterPlan(
            whole=self._auxiliary.plan,
            team=barrier(pinned, threads),
            state_bytes=self._memory.strides[0],
            states=self._states[0].address,
            row_calls=pinned.array(self._row_calls),
            linear=pinned.array(self._linear),
            levels=pinned.array(self.levels),
            bands=pinned.records(bands),
            job=pinned.array(aligned_zeros(len(Job._fields))),
            now=pinned.array(self._now),
        )
        return pinned.records([plan])

    def compete(self, types: bool, held: bool) -> None:
        """A delayed density has its population's ghost rules."""
        super().compete(types, held)
        labels = [*self.discretisation.auxiliaries]
        self._auxiliary.ghosts[...] = self.discretisation.ghosts(labels, not held)

    def compile_local(self) -> None:
        """Be ready for LOCAL."""
        self._compile(LOCAL, self._rows.local)

    @cached_property
    def _solver(self) -> tuple[RowCall, LinearCalls]:
        return self._jacobian().linear_solver(self)

    def state(self, number: int, parity: float = 0) -> PaddedFields:
        """One of the states, when their pairs have or have not changed places."""
        return self._states[number ^ int(parity) if number < SHOWN else number]

    def table(self, key: object, operations: Sequence[Operation]) -> int:
        """Lay out some operations, or find those of this key. Returns their address."""
        if key not in self._tables:
            if any(each.kind == FACTOR for each in operations):
                self._row_calls[FACTOR], self._linear[0] = self._solver
            if any(each.kind == RECUR for each in operations):
                self._compile(RECUR, self._rows.recurrence)
            self._tables[key] = table_of(self.pinned, operations, self._layout)
        return self._tables[key]

    def carry_out(self, job: Job) -> None:
        """On this thread alone."""
        self._interpret(self._alone, 0, *job)
        self.raise_any_error()

    @contextmanager
    def together(self) -> Iterator[Callable[[Job], None]]:
        """As `carry_out`, but on all threads."""

        def carry_out(job: Job) -> None:
            self._interpret(self._together, 0, *job)
            self.raise_any_error()

        with self.team() if self._pool else nullcontext():
            yield carry_out

    def slope(self, source: int, out: int, time: float) -> None:
        """Set one state to the slope at another. Neither may be one of a pair."""
        table = self.table((source, out), [Operation(COMBINE, source, slope=out)])
        self.carry_out(Job(table, 0, 0, 0, time, time, 0))

    @property
    def plan(self) -> int:
        """The address of the `InterpreterPlan` for jobs within `team`."""
        return self._together

    @contextmanager
    def team(self) -> Iterator[None]:
        """Have the other threads stand by."""
        assert self._pool
        serve = _Serve(function_pointer(interpreter.serve, SERVE).address)
        others = [
            self._pool.submit(serve, self._together, thread, self.interpreter)
            for thread in range(1, self.bands)
        ]
        try:
            yield
        finally:
            self._interpret(self._together, 0, *Job(0, 0, 0, 0, 0, 0, 0))
            for each in others:
                each.result()

    def raise_any_error(self) -> None:
        """An exception cannot pass through compiled code, so it waits to be asked for."""
        self._auxiliary.non_local.raise_any_error()

    def close(self) -> None:
        """Release the threads."""
        if self._pool:
            self._pool.shutdown()
