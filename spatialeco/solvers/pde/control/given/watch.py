"""Looks at a run of given steps now and then, and warns of errors that are plainly large.

The looks fall on counts of steps that follow from the spec alone, and change nothing in the run.
Errors are shares of a population's largest density, so most are judged when the run ends.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spatialeco import formula
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.base import Stored
from spatialeco.solvers.pde.control.clock import Registers, registers
from spatialeco.solvers.pde.control.given.limits import StepLimits
from spatialeco.solvers.pde.control.given.positivity import kept_positive, vanishes_with
from spatialeco.solvers.pde.control.given.truncation import Doubling, Truncation, is_forced
from spatialeco.solvers.pde.control.sample import CellSample, sample_cells
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.drivers.tiles import LEVELS
from spatialeco.solvers.pde.schemes import scheme_named
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import MAX_STEPS

if TYPE_CHECKING:
    from spatialeco.solvers.pde.control.given.sampling import Sampling

_WATCH_WORK = 3e7  # cell updates between looks at the reactions: a look then costs a few percent
_LARGE_GRID, _LARGE_GAP = 20_000, 2000  # cells, and the steps that pay for a doubling on so many
_MOST_COPIED = 2**21  # values; a larger state is not worth its memory twice
# Plainly large, as shares of a population's largest density.
_NEGATIVE, _ONE_STEP, _FORCING, _LASTING, _PASSING = 1e-3, 0.02, 0.025, 0.05, 0.15
_GROWTH = 0.04  # as a share of the rate of growth when rare
_AIM = 0.01  # the error of the step that a warning suggests
_LEAVE_OUT = "Leave time.step out, to have the error controlled"


@registers
class _Record(Registers):
    origin: float  # of the spin-up, or of the run after it
    watched: float  # the time of the last look
    measured: float  # and of the last that measured the error of a step
    jumped: float  # of the start, or the last pulse or change of maps
    jumps: float
    finished: float
    # Whether each warning has been given.
    outpaced: float
    negative: float
    missed: float
    inexact: float


class GivenStep:
    """Each kind of warning is given once. `copies` says whether steps are ever doubled."""

    def __init__(self, equations: Discretisation, start: CellSample) -> None:
        spec = equations.spec
        assert spec.time and spec.step
        self.step, self.method, self.warnings = spec.step, spec.time.method, list[str]()
        self.scheme, self._end = scheme_named(self.method), float(spec.time.end)
        self._equations, self._reactions = equations, Reactions(equations.model, types=True)
        StepLimits(equations, self.scheme, self._reactions).refuse_unstable(self.step, start)
        if (spec.time.end - start.time) / self.step > MAX_STEPS:
            cause = f"steps of {self.step:g} would number over the limit of {MAX_STEPS:.0e}"
            raise Mistake("time", cause)
        self.copies = equations.domain.cells * len(equations.populations) <= _MOST_COPIED
        self._record = _Record(origin=start.time)
        self._truncation = Truncation(equations, self._reactions, self.scheme, self.step)
        # For each population: its largest size, and whether the start or a pulse made it negative.
        self._peaks, self._signed = np.zeros((2, len(equations.populations)))

    @cached_property
    def _sampling(self) -> "Sampling | None":
        equations = self._equations
        if not is_forced(equations):
            return None
        from spatialeco.solvers.pde.control.given.sampling import Sampling

        span = self._record.origin, self._last_time
        return Sampling(equations, self._reactions, self.scheme, self.step, span)

    @property
    def _last_time(self) -> float:
        return 0.0 if self._record.origin < 0 else self._end

    @property
    def closing_time(self) -> float:
        """When the look is due that ends the spin-up or the run; infinite once it is over."""
        return math.inf if self._record.finished else self._last_time

    def restart(self, state: PaddedFields, time: float, rare: bool) -> None:
        """The run begins from this state. A run of rare types has the main run's warnings."""
        r = self._record
        r.origin = r.watched = r.measured = r.jumped = time
        r.jumps, r.finished = 0, rare
        vars(self).pop("_sampling", None)
        self._truncation.worst[...] = self._truncation.sums[...] = self._peaks[...] = 0
        self.jumped(state, time)

    def jumped(self, state: PaddedFields, time: float, before: Array | None = None) -> None:
        """The state has been set, from one whose lowest densities were those `before`."""
        cells, r = state.cells, self._record
        lowest, highest = cells.min(axis=2).min(axis=0), cells.max(axis=2).max(axis=0)
        self._signed[(lowest < 0) & (before is None or before >= 0)] = 1
        np.maximum(self._peaks, np.maximum(highest, -lowest), out=self._peaks)
        r.jumped, r.jumps = time, r.jumps + (before is not None)

    def steps_to_next_watch(self, count: int) -> int:
        """Often at first, and always after whole passes over the tiles."""
        passes = max(int(_WATCH_WORK / (self._equations.domain.cells + 40)) // LEVELS, 64)
        return LEVELS * min(max(count // 2 // LEVELS, 1), passes)

    def watch(
        self,
        state: PaddedFields,
        time: float,
        maps: Mapping[str, Array],
        doubling: Doubling,
        closing: bool = False,
    ) -> None:
        """One look. After `doubling`, `state` need no longer be the run's."""
        r, domain = self._record, self._equations.domain
        age, gap = time - r.origin, time - r.measured
        small = domain.cells < _LARGE_GRID
        measures = closing or (gap >= 0.25 * age and (small or gap >= _LARGE_GAP * self.step))
        if r.finished or not (age or measures):
            return
        sample = sample_cells(state.fields, {**domain.places(), **maps}, time)
        np.maximum(self._peaks, abs(sample.state).max(axis=1), out=self._peaks)
        with np.errstate(all="ignore"):
            if age:
                self._check_signs(sample.state.min(axis=1), time)
                self._check_rate(sample)
            r.watched, since = time, r.watched
            if self._sampling:
                until = self._last_time if closing else time
                self._sampling.follow(state.fields, maps, since, until)
            if measures:
                rough = domain.cells > 1 and time - r.jumped < (LEVELS - 0.5) * self.step
                self._truncation.look(
                    doubling if self.copies else None, sample, self._scales, gap, rough
                )
                r.measured = time
            if closing:
                self._check_forcing()
                self._check_errors(self._last_time - r.origin)
                r.finished = 1

    @property
    def _scales(self) -> Floats:
        return np.maximum(self._peaks, 1e-300)

    def _check_rate(self, sample: CellSample) -> None:
        jacobian = self._reactions.jacobian(sample.state, {**sample.places, "t": sample.time})
        rate = float(abs(jacobian).sum(axis=-1).max())  # a bound, which is quicker to find
        if not rate * self.step <= 1:
            rate = self._reactions.fastest_rate(sample.state, {**sample.places, "t": sample.time})
        if self._equations.domain.cells > 1:
            span = sample.time - self._record.watched
            self._truncation.look_ahead_of_fronts(sample, self._scales, span, rate)
        if rate * self.step > 1 and not self._record.outpaced:
            self._record.outpaced = 1
            self.warnings.append(
                f"by t = {sample.time:.6g} the reactions ran at a rate of {rate:.3g}, too fast for "
                f"a step of {self.step:g} to follow. {_LEAVE_OUT}, or set it to "
                f"{0.2 / rate:.1g} or less"
            )

    def _check_signs(self, lowest: Array, time: float) -> None:
        below = (lowest < -_NEGATIVE * self._peaks) & (self._signed == 0)
        if self._record.negative or not below.any():
            return
        labels = np.array(self._equations.populations)
        kept = kept_positive(self._equations, set(labels[self._signed > 0].tolist()))
        self._signed[...] = [label not in kept for label in labels]
        for k in np.flatnonzero(below & (self._signed == 0))[:1]:
            self._record.negative = 1
            self.warnings.append(
                f"by t = {time:.6g} a step of {self.step:g} had taken '{labels[k]}' below 0, to "
                f"{lowest[k]:.3g}, though its equation keeps it from turning negative. {_LEAVE_OUT}"
            )

    def _check_forcing(self) -> None:
        if not self._sampling or self._record.missed:
            return
        scales = dict(zip(self._equations.populations, self._scales.tolist(), strict=True))
        share, time, subject = self._sampling.verdict(scales)
        if share > _FORCING:
            self._record.missed = 1
            self.warnings.append(
                f"a step of {self.step:g} passes over or badly samples the changes with t in "
                f"{subject}, for an error of {_roughly(share)} by t = {time:.6g}. {_LEAVE_OUT} "
                "and the steps end on every switch"
            )

    def _check_errors(self, span: float) -> None:
        r, order = self._record, self.scheme.order
        if r.outpaced or r.negative or r.missed or r.inexact:  # the cause has been named
            return
        single = self._truncation.worst / self._scales
        resets = r.jumps / span if r.jumps and self._resets() else 0
        total, growth = self._truncation.accumulated(resets), self._truncation.in_growth(span)
        if single.max() > _ONE_STEP:
            label = self._equations.populations[single.argmax()]
            what = f"errs by {_roughly(single.max())} of '{label}' in a single step"
        elif total > (_LASTING if self._truncation.lasting(span) and not resets else _PASSING):
            what = f"makes errors that add up to {_roughly(total)} over the run"
        elif growth > _GROWTH:
            what = f"errs by {_roughly(growth)} in growth when rare, and so in the speed of fronts"
        else:
            return
        r.inexact = 1
        shorter = self.step * (_AIM / max(total, growth, 4 * single.max())) ** (1 / order)
        self.warnings.append(
            f"a step of {self.step:g} by {self.method} {what}. {_LEAVE_OUT}, or try "
            f"{shorter:.1g}" + (", or method: rk4" if order == 1 else "")
        )

    def _resets(self) -> bool:
        """Whether some pulse does more than multiply densities, which leaves errors as they are."""
        populations = {*self._equations.populations}
        return any(
            formula.operators(tree)
            or not vanishes_with(tree, label)
            or populations & {*formula.names(formula.differentiate(tree, label))}
            for pulse in self._equations.model.pulses
            for label, tree in pulse.changes.items()
        )

    def details(self) -> dict[str, Any]:
        """The method and the step, and who chose it."""
        return {"method": self.method, "step": self.step, "step_chosen": "by the spec"}

    def snapshot(self) -> dict[str, Floats]:
        """Views of all that decides the warnings to come."""
        arrays = {"watch": self._record.array, "peaks": self._peaks, "signed": self._signed}
        arrays |= {"step-errors": self._truncation.worst, "error-sums": self._truncation.sums}
        if self._record.finished or not self._sampling:
            return arrays
        return arrays | self._sampling.arrays()

    def restore(
        self, snapshot: Stored, state: PaddedFields, span: tuple[float, float], rare: bool
    ) -> None:
        """Take up a `snapshot`; without one, begin to watch a run that has covered this span."""
        if "watch" not in snapshot:
            self.restart(state, span[0], rare)
            self._record.watched = self._record.measured = span[1]
            return
        self._record.array[...] = snapshot["watch"][...]  # it says which others there are
        for key, array in self.snapshot().items():
            array[...] = snapshot[key][...]


def _roughly(share: float) -> str:
    return "100% or more" if share > 0.95 else f"about {float(f'{share:.1g}'):.0%}"
