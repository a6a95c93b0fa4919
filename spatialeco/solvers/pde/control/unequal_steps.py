"""Steps that end on pulses, on changes of maps and on the echoes of delays, with dense output.

This supervises the compiled loop of `stepping`, which returns for whatever is rare.
"""

import ctypes
import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from spatialeco.jit.cache import function_pointer
from spatialeco.model.delays import Delay
from spatialeco.model.environment import Conditions
from spatialeco.model.pulses import next_pulse, pulsed
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.base import RunFailure, Snapshot, Stored
from spatialeco.solvers.pde.control import clock as clocks
from spatialeco.solvers.pde.control import stepping
from spatialeco.solvers.pde.control.base import StepControl, UnsoundStep
from spatialeco.solvers.pde.control.clock import CLOSE, POPULATION, Clock, Wiring
from spatialeco.solvers.pde.control.workings import Workings
from spatialeco.solvers.pde.drivers.history import history_bytes
from spatialeco.solvers.pde.drivers.jobs import Job
from spatialeco.solvers.pde.drivers.procedures import ProcedureDriver
from spatialeco.solvers.pde.drivers.rows import PaddedFields, field_bytes
from spatialeco.solvers.pde.schemes import EmbeddedScheme
from spatialeco.solvers.pde.schemes.linearly_implicit import RosenbrockPair
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_LOCAL,
    LOCAL,
    MEASURE,
    SHOWN,
    START,
    START_LOCAL,
    START_SLOPE,
    Operation,
    Procedure,
)

_TakeSteps = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, ctypes.c_double)


class UnequalSteps(StepControl):
    """A step is kept until a later time is asked for, so any time within it can be shown."""

    def __init__(self, workings: Workings, time: float, threads: int) -> None:
        self.workings, equations = workings, workings.equations
        self.equations, self.model, self._threads = equations, equations.model, threads
        self.costs, self.timed, self.warnings = workings.costs, workings.timed, []
        self.clock, self.wiring = Clock(time=time, ceiling=math.inf), Wiring()
        self.populations = np.zeros(len(equations.populations), POPULATION)
        self._tally = np.zeros(clocks.BINS_PER_OCTAVE * clocks.OCTAVES)
        self.conditions = Conditions(self.model.environment, time)
        self._stiffness, self._echo = np.zeros((2, 1))  # of the procedure; of the next event
        self._handlers: dict[int, Callable[[], None]] = {
            clocks.EVENT: self._interrupt,
            clocks.REVIEW: self.review,
            clocks.LEAVING: self._remember,
            clocks.UNSUITED: lambda: self.use(self.clock.taken * self.clock.radius),
            clocks.NEGATIVE: self.negative,
            clocks.STUCK: self.stuck,
            clocks.RAISED: lambda: self.driver.raise_any_error(),
        }

    # ---- What a subclass decides ----

    @property
    @abstractmethod
    def scheme(self) -> EmbeddedScheme:
        """The one in use."""

    @property
    def states(self) -> int:
        """How many the driver must hold."""
        return self.scheme.procedure(0, self.timed).states

    @abstractmethod
    def review(self) -> None:
        """Look over the run between two steps, and set `clock.review_at`."""

    @abstractmethod
    def stuck(self) -> None:
        """No step is both short enough and long enough. Mend that, or raise."""

    def negative(self) -> None:
        """An attempt was rejected for a negative density alone."""

    def interrupted(self) -> None:
        """The state or the maps have jumped, or the run begins."""

    def next_stop(self) -> float:
        """A time of the subclass's own at which to call `interrupted`."""
        return math.inf

    # ---- The driver ----

    @cached_property
    def driver(self) -> ProcedureDriver:
        """It is wired to the compiled loop as it is built."""
        costs, rows, w = self.costs, self.workings.rows, self.wiring
        driver = ProcedureDriver(rows, self.states, self._threads, lambda: costs.jacobian)
        w.interpreter, w.plan, w.fields = driver.interpreter, driver.plan, len(self.populations)
        w.bands, w.measures_stride = driver.bands, driver.measures.strides[0]
        w.measures, w.levels, w.tally = (
            each.ctypes.data for each in (driver.measures, driver.levels, self._tally)
        )
        w.start_slope = driver.table("slope", [Operation(COMBINE, START, slope=START_SLOPE)])
        w.start_local = driver.table("local", [Operation(LOCAL, START, slope=START_LOCAL)])
        w.delayed = bool(driver.history)
        self._take_steps = _TakeSteps(
            function_pointer(stepping.take_steps, stepping.SIGNATURE).address
        )
        self._addresses = [*map(ctypes.addressof, (self.clock, w)), self.populations.ctypes.data]
        return driver

    def use(self, stiffness: float) -> None:
        """Wire in the scheme's procedure for a step times the spectral radius."""
        scheme, driver, w = self.scheme, self.driver, self.wiring
        procedure = scheme.procedure(stiffness, self.timed)
        self._stiffness[0] = stiffness
        w.operations = driver.table(procedure, _measured(procedure))
        w.dense = driver.table(scheme, [Operation(COMBINE, out=SHOWN, terms=procedure.dense)])
        (w.suits_from, w.suits_to), w.cost = procedure.suits, self.costs.of(procedure)
        w.stability, w.order, w.slack = scheme.stability, scheme.order, scheme.slack
        implicit = isinstance(scheme, RosenbrockPair)
        w.round_off = 1e-10 if implicit and self.timed else 1e-14  # dF/dt is a difference
        w.pace, w.extrapolation = scheme.pace(w.tolerance), scheme.extrapolation

    def memory(self) -> int:
        """The states, the auxiliary and static fields, and the history."""
        equations = self.equations
        fields = self.states * len(equations.populations) + 6 * len(equations.auxiliaries)
        fields += len(equations.static_parts(equations.slopes))
        return fields * field_bytes(equations.domain) + history_bytes(self.model)

    @property
    def state(self) -> PaddedFields:
        """START."""
        return self.driver.state(START, self.clock.parity)

    @property
    def attempt(self) -> PaddedFields:
        """END, as the last attempt left it."""
        return self.driver.state(END, self.clock.parity)

    @property
    def step(self) -> float:  # type: ignore[override]
        """The one in hand, or the next to try."""
        return self.clock.taken if self.clock.pending else self.clock.step

    @property
    def stride(self) -> float:
        """A few steps, but not far past an event, after which they may be much shorter."""
        c = self.clock
        return min(4 * self.step, max(c.event - c.time, self.step))

    # ---- The run ----

    def restart(self, time: float, split: bool = False) -> None:
        """Fire any pulse of this time, but not again for rare types that begin from its result."""
        c, history = self.clock, self.driver.history
        c.time = c.origin = time
        c.pending = c.remembered = 0
        if self.conditions.move_to(time):
            self.driver.change_maps(self.conditions.values)
        if history and split:
            for types in self.model.spec.model.species.values():
                first, *_ = past = [history.fields().get(label) for label in types]
                for nodes, rules in reversed([*zip(past, types.values(), strict=True)]):
                    if nodes is not None and first is not None:
                        np.multiply(first, rules.share, out=nodes)
        elif history:
            history.begin(time, self.state.fields)
        if not self.rare:
            self._pulse()
        self._jumped(echo=0)
        self.use(self.clock.step * self.clock.radius)

    def advance(self, until: float) -> PaddedFields:
        """Run the compiled loop, and see to whatever it returns for."""
        driver, c = self.driver, self.clock
        while True:
            if driver.bands > 1:
                with driver.team():
                    reason = self._take_steps(*self._addresses, until)
            else:
                reason = self._take_steps(*self._addresses, until)
            if reason == clocks.REACHED:
                return driver.state(SHOWN) if c.pending and until > c.time else self.state
            self._handlers[reason]()

    def _interrupt(self) -> None:
        c = self.clock
        if c.landing < clocks.SWITCH:
            self._look_ahead()
            return
        changed = self.conditions.move_to(c.time)
        if changed:
            self.driver.change_maps(self.conditions.values)
        # A pulse at time 0 waits for the end of the spin-up.
        pulse = bool(c.time or self.competing) and self._pulse()
        own = c.landing == clocks.INTERRUPTION and not (changed or pulse)
        self._jumped(echo=float(self._echo[0]) if own else 0)

    def _pulse(self) -> bool:
        time, fields = self.clock.time, self.state.fields
        if not any(pulse.acts_at(time) for pulse in self.model.pulses):
            return False

        def past(delay: Delay) -> Array:
            return self.driver.history.at(delay.population, time - delay.lag - CLOSE * abs(time))

        changes = pulsed(self.model, time, fields, past, competing=self.competing, alone=self.rare)
        for label, values in changes.items():
            fields[label][...] = values
        negative = any(fields[label].min() < 0 for label in self.equations.non_negative)
        if negative or not np.isfinite(self.state.cells).all():
            raise UnsoundStep(self.state, time, pulse=True)
        return True

    def _jumped(self, echo: float) -> None:
        c, cells, table = self.clock, self.state.cells, self.populations
        c.fresh, c.local_known, c.last_step = 1, 0, 0
        lowest = cells.min(axis=(0, 2))
        table["size"] = np.maximum(cells.max(axis=(0, 2)), -lowest)
        table["peak"], table["born"] = np.maximum(table["peak"], table["size"]), c.time
        if self.driver.history:
            self._add_node(c.time, self.state, echo)
        self.take_as_signed(lowest < 0)
        self.interrupted()
        self._look_ahead()

    def take_as_signed(self, populations: Array) -> None:
        """Let some populations be negative from now on."""
        self.populations["signed"][populations] = 1

    def _look_ahead(self) -> None:
        c, history = self.clock, self.driver.history
        stops = [next_pulse(self.model.pulses, c.time), self.conditions.until]
        c.event, c.longest = min(*stops, 0.0 if c.time < 0 else math.inf), math.inf
        soft, self._echo[0] = self.next_stop(), math.inf
        if history:
            c.longest = history.longest_step(c.time)
            if (echo := history.next_echo(c.time))[0] <= soft:
                soft, self._echo[0] = echo
        if soft + CLOSE * abs(soft) < c.event:  # pulses and maps keep their exact times
            c.event = soft

    def _remember(self) -> None:
        """Add the step that is being left to the history, at its quarters if there is room."""
        c, history = self.clock, self.driver.history
        for theta in (0.25, 0.5, 0.75):
            time = c.time + theta * c.taken
            if min(time - history.latest, c.finish - time) >= history.spacing:
                self.driver.carry_out(Job(self.wiring.dense, c.parity, 0, c.taken, 0, 0, theta))
                self._add_node(time, self.driver.state(SHOWN))
        gap = c.finish - history.latest
        if c.landing >= clocks.SWITCH or gap >= min(history.spacing, history.lags[0] / 2):
            self._add_node(c.finish, self.attempt)
        c.remembered = 1

    def _add_node(self, time: float, state: PaddedFields, *echo: float) -> None:
        if not self.driver.history.add(time, state.fields, *echo):
            raise RunFailure(
                f"at t = {time:.8g} the history for delayed() is full: its longest lag spans too "
                "many pulses, switches or shorter lags. Use fewer cells, or lags more alike"
            )

    def _redo(self) -> None:
        """Take the step in hand again, for its dense output."""
        c, w = self.clock, self.wiring
        if c.pending:
            times = c.taken, c.first_sample, c.last_sample
            self.driver.carry_out(Job(w.operations, c.parity, c.sifted, *times, 0))
        else:
            c.local_known = 0

    def scale(self, population: str, factor: float) -> None:
        """With its slope, its past and its sizes."""
        k, driver = self.equations.populations.index(population), self.driver
        for number in (START, START_SLOPE):
            driver.state(number, self.clock.parity).fields[population] *= factor
        driver.history.scale(population, factor)
        for column in ("size", "next_size", "peak", "floor"):
            self.populations[column][k] *= factor
        driver.levels["negligible"][k] *= factor
        self._redo()

    def details(self) -> dict[str, Any]:
        """The median step is right to 1%."""
        c, step = self.clock, self.clock.step
        if c.steps:
            middle = np.searchsorted(np.cumsum(self._tally), c.steps / 2)
            step = 2.0 ** (int(middle) / clocks.BINS_PER_OCTAVE - clocks.OCTAVES / 2)
        return {"step": float(f"{step:.3g}"), "steps": int(c.steps), "rejected": int(c.rejected)}

    def arrays(self) -> dict[str, Floats]:
        """Views of the numbers that a snapshot holds."""
        return {
            "clock": self.clock.array,
            "populations": self.populations.view(np.float64),
            "levels": self.driver.levels.view(np.float64),
            "stiffness": self._stiffness,
            "echo": self._echo,
            "slope": self.driver.state(START_SLOPE, self.clock.parity).cells,
        }

    def snapshot(self) -> Snapshot:
        """All from which the step in hand can be taken again."""
        sizes = np.flatnonzero(self._tally)
        tally = {"tally": np.append(sizes, self._tally[sizes])}
        return self.arrays() | tally | self.driver.history.snapshot()

    def restore(self, snapshot: Stored) -> None:
        """The fields have been put where an even parity has START."""
        fields = self.state.cells
        self.clock.array[...] = snapshot["clock"][...]
        self.state.cells[...] = fields
        for key, array in self.arrays().items():
            array[...] = snapshot[key][...]
        sizes, counts = snapshot["tally"][...].reshape(2, -1)
        self._tally[sizes.astype(int)] = counts
        self.driver.history.restore(snapshot)
        if self.conditions.move_to(self.clock.time):
            self.driver.change_maps(self.conditions.values)
        self.restored()
        self.use(float(self._stiffness[0]))
        self._redo()

    def restored(self) -> None:
        """Work out again what follows from the `arrays`."""


def _measured(procedure: Procedure) -> list[Operation]:
    first, second = procedure.errors
    tail = [Operation(LOCAL, END, 1, END_LOCAL), Operation(MEASURE, first, slope=second)]
    return [*procedure.operations, *tail]
