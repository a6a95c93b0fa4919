"""How far a run has drifted from the true solution, which the error of each step cannot tell.

Errors may fade, add up as a cycle's phase does, or multiply as in chaos. So once a run has come a
long way, a *shadow* sets out from its state at a much looser tolerance, which costs little. The
run's own error is their distance, times the ratio of the errors that each has made. A shadow that
strays too far for that to hold is drawn back, to where a tighter tolerance would have left it.
"""

import math

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure, Snapshot, Stored
from spatialeco.solvers.pde.control.base import StepControl, UnsoundStep
from spatialeco.solvers.pde.control.clock import Registers, registers
from spatialeco.solvers.pde.control.error_control import ErrorControl
from spatialeco.solvers.pde.drivers.rows import PaddedFields

PROMISED = 1e-3  # of each population's largest density so far
_LOOSER, _LOOSEST = 200, 1e-2
_LONG_WAY = 40  # a sum of changes; a cycle of predators and prey is about 5
_BETWEEN_LOOKS = 12  # likewise
_SMALL = 1000  # cells times populations; so small a run is shadowed sooner, and from its start
_STRAYED, _DRAWN_BACK = 0.04, 8  # a distance, and by what it is then divided
_MOST_MEMORY = 2**30  # bytes; a larger run has no shadow


@registers
class _Ledger(Registers):
    carried: float  # the error that earlier shadows found
    error: float  # at the last look
    own: float  # each one's sum of errors, less this, is what their distance comes from
    shadows: float
    tolerance: float  # the shadow's
    time: float  # of the last look
    swung: float
    due: float
    shadowed: float
    warned: float


class Drift:
    """The shadow never touches the run, so it changes no bit of a result."""

    def __init__(self, run: ErrorControl) -> None:
        self._run, self._ledger, self._shadow = run, _Ledger(), list[ErrorControl]()
        self._small = run.costs.values <= _SMALL
        self._outset: dict[str, Array] = {}  # the state of a small run at the first look
        self._ledger.due, self._ledger.time = math.inf, run.clock.time

    @property
    def due(self) -> float:
        """A time by which it needs a look, lest the shadow stray unseen."""
        return self._ledger.due

    def _set_out(self, snapshot: Stored) -> None:
        competing = self._run.competing
        self._shadow = [shadow := self._run.with_tolerance(self._ledger.tolerance)]
        shadow.competing = competing
        shadow.driver.compete(competing, competing)
        shadow.state.cells[...] = snapshot["start"][...]
        shadow.restore(snapshot)

    def close(self) -> None:
        """Do without the shadow, but keep what it found."""
        self._ledger.carried, self._ledger.shadowed = self._ledger.error, 0
        self._ledger.due, self._outset = math.inf, {}
        while self._shadow:
            self._shadow.pop().close()

    def look(self, state: PaddedFields, time: float) -> list[str]:
        """With the run's densities at this time. Returns the warning, if it is now due."""
        run, ledger = self._run, self._ledger
        span, way = time - ledger.time, run.clock.swung - ledger.swung
        ledger.time, ledger.swung = time, run.clock.swung
        if not (self._shadow or ledger.warned):
            self._consider()
        if self._shadow and (population := self._compare(state, time)):
            ledger.warned = 1
            self.close()
            return [self._warning(population, time)]
        if self._shadow and span > 0:
            wanted = max(_BETWEEN_LOOKS, ledger.swung / 100)
            ledger.due = time + span * min(max(wanted / (way or 1e-9), 1e-3), 2)
        return []

    def _consider(self) -> None:
        """Let a shadow set out, if the run has come far enough."""
        run, ledger = self._run, self._ledger
        due = ledger.swung > (_LONG_WAY / 10 if self._small else _LONG_WAY)
        if not self._outset and (due or self._small):
            self._outset = {key: np.array(value) for key, value in _whole(run).items()}
        if due:
            looser = _LOOSER / 8 if self._small else _LOOSER  # which is dearer, and more exact
            ledger.tolerance = min(looser * run.wiring.tolerance, _LOOSEST)
            self._set_out(self._outset)
            ledger.own = ledger.shadows = self._shadow[0].clock.erred
            ledger.shadowed, self._outset = 1, {}

    def _compare(self, state: PaddedFields, time: float) -> str | None:
        """The population whose error is too large, if any is."""
        run, ledger, (shadow,) = self._run, self._ledger, self._shadow
        try:
            offset = shadow.advance(time).cells - state.cells
        except (RunFailure, UnsoundStep):
            self.close()
            return None
        apart = abs(offset).max(axis=(0, 2))
        apart /= np.maximum(run.populations["peak"], run.populations["next_size"]) + 1e-300
        distance, erred = float(apart.max()), shadow.clock.erred - ledger.shadows
        ratio = min((run.clock.erred - ledger.own) / (erred + 1e-300), 1)
        ledger.error = ledger.carried + distance * ratio
        if ledger.error > max(PROMISED, 30 * run.wiring.tolerance):
            return run.equations.populations[int(apart.argmax())]
        if distance > _STRAYED:
            ledger.tolerance = max(ledger.tolerance / _DRAWN_BACK, 3 * run.wiring.tolerance)
            ledger.shadows = shadow.clock.erred - erred / _DRAWN_BACK
            shadow.displace(time, state.cells + offset / _DRAWN_BACK, ledger.tolerance)
        return None

    def _warning(self, population: str, time: float) -> str:
        tighter = 10.0 ** math.floor(math.log10(self._run.wiring.tolerance / 100) + 1e-9)
        remedy = (
            f"Set time.tolerance to {tighter:g}. If that only puts this off, the"
            if tighter >= 1e-13
            else "The"
        )
        return (
            f"by t = {time:.6g} the error of '{population}' has probably passed {PROMISED:.1%} of "
            f"its scale, since small errors grow in this model. {remedy} dynamics are chaotic: "
            "averages, rates and patterns then hold, but not the state at a given time"
        )

    def snapshot(self) -> Snapshot:
        """With the shadow's whole state, if there is one."""
        found: dict[str, Array | float] = {"drift": self._ledger.array}
        own = _whole(self._shadow[0]) if self._shadow else self._outset
        return found | {f"shadow-{key}": value for key, value in own.items()}

    def restore(self, snapshot: Stored) -> None:
        """After the run's own."""
        self._ledger.array[...] = snapshot["drift"][...]
        keys = (key for key in snapshot if key.startswith("shadow-"))
        own = {key.removeprefix("shadow-"): np.array(snapshot[key][...]) for key in keys}
        if self._ledger.shadowed:
            self._set_out(own)
        else:
            self._outset = own


def _whole(control: ErrorControl) -> Snapshot:
    return {**control.snapshot(), "start": control.state.cells}


def drift_of(control: StepControl) -> Drift | None:
    """None if the run is too large, or its tolerance too loose, for a shadow."""
    if not isinstance(control, ErrorControl) or control.wiring.tolerance > _LOOSEST / 30:
        return None
    return Drift(control) if control.memory() <= _MOST_MEMORY else None
