"""Steps whose error is controlled: the default. `stepping` has the test that each must pass."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.model import Equation
from spatialeco.numerics import Array, Flags, Floats
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.pde.control import clock as clocks
from spatialeco.solvers.pde.control.base import UnsoundStep
from spatialeco.solvers.pde.control.clock import Registers, registers
from spatialeco.solvers.pde.control.forcing import FAR, Forcing
from spatialeco.solvers.pde.control.lenience import positive_constants
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.control.selection import Selection
from spatialeco.solvers.pde.control.signs import truly_negative
from spatialeco.solvers.pde.control.stiffness import spectral_radius
from spatialeco.solvers.pde.control.unequal_steps import UnequalSteps
from spatialeco.solvers.pde.control.workings import Workings
from spatialeco.solvers.pde.schemes import EmbeddedScheme, first_scheme
from spatialeco.solvers.pde.schemes.procedure import END, ERROR, START_SLOPE, WORK

_JUMPS = {"<", "<=", ">", ">=", "sign", "floor", "ceil", "round", "mod"}
_AUTOMATIC_STATES = WORK + 9  # for the scheme that needs the most
# A run crawls if for this much work it would need too many steps, or too much work, to end.
_CRAWL, _TOO_MANY_STEPS, _TOO_MUCH_WORK = 2e9, 1e10, 3e15
_BLOW_UP = "It blows up to infinity: check what should limit its growth"
_CAUTION = 100  # lest a density pass through a narrow window of a rate between two stages
_COARSEST = 1e-8
_MOST_RESCUES = 3  # in a row, with no step in between


@registers
class _Progress(Registers):
    search_from: float  # the last search of the forcing
    search_to: float
    budget: float
    time: float  # when the run last got on well
    work: float
    steps: float
    reviewed_steps: float
    reviewed_rejected: float
    reviewed_swung: float
    rescues: float
    rescued_at: float  # a count of steps


def _forced(equation: Equation) -> bool:
    """Whether a population has a source in t, whose round-off does not shrink with its density."""
    return not equation.per_capita and "t" in formula.names(equation.local)


class ErrorControl(UnequalSteps):
    """Nothing but a verdict of failure depends on `time.end`, so a longer run extends a shorter."""

    def __init__(
        self, workings: Workings, start: CellSample, threads: int, tolerance: float = 0.0
    ) -> None:
        super().__init__(workings, start.time, threads)
        equations = workings.equations
        spec, self._progress = equations.spec, _Progress()
        assert spec.time and spec.tolerance
        self._start, tolerance = start, tolerance or spec.tolerance
        self.end, self._automatic = float(spec.time.end), spec.time.method == "auto"
        first = first_scheme(spec.time.method)
        self._selection = Selection(first, self._automatic, self.costs, self.timed, tolerance)
        self._reactions = reactions = workings.reactions
        rate = reactions.fastest_rate(start.state, {**start.places, "t": start.time})
        rate = max(rate, reactions.scales.rate) if rate < math.inf else reactions.scales.rate
        self.clock.step = float(f"{0.01 / rate:.1g}")
        self.wiring.tolerance, self.wiring.infancy = tolerance, 1e-3 * self.clock.step
        switching = self._in_switches()
        self.wiring.rough = bool(switching.any())
        self.populations["caution"] = switching * (
            _CAUTION if equations.domain.shape else 10 * _CAUTION
        )
        self._signs_judged: bytes | None = None
        self._searched = -math.inf

    def with_tolerance(self, tolerance: float) -> "ErrorControl":
        """Another control for the same run, which has not begun."""
        return ErrorControl(self.workings, self._start, self._threads, tolerance)

    def displace(self, time: float, densities: Array, tolerance: float) -> None:
        """Go on at another tolerance, from other densities at the time that was last asked for."""
        c = self.clock
        c.time, c.pending, c.remembered = max(time, c.time), 0, 0
        self.state.cells[...] = densities
        self.wiring.tolerance = self._selection.tolerance = tolerance
        self._jumped(echo=math.inf)
        self.use(c.step * c.radius)

    def compile_ahead(self) -> None:
        """Compile now what each scheme would when first chosen, so that it can be timed apart."""
        for scheme in self._selection.schemes:
            self.driver.table(object(), scheme.procedure(100, self.timed).operations)

    def _in_switches(self) -> Flags:
        """For each population, whether some rate jumps with its density."""
        trees = [
            t for each in self.model.equations for t in (each.local, each.diffusion, *each.velocity)
        ]
        jumps = (node for node in formula.walk(*trees) if node.op in _JUMPS)
        names = formula.names(*jumps)
        return np.array([label in names for label in self.equations.populations])

    @property
    def scheme(self) -> EmbeddedScheme:
        """As the selection has it."""
        return self._selection.scheme

    @property
    def states(self) -> int:
        """Enough for any scheme that may be chosen."""
        return _AUTOMATIC_STATES if self._automatic else max(super().states, WORK + 2)

    def memory(self) -> int:
        """With the matrices of an implicit scheme, if one may be used."""
        return super().memory() + self._selection.memory()

    def restart(self, time: float, split: bool = False) -> None:
        """Keep the scheme and the step, but search the forcing anew."""
        self._selection.restart(self.clock, time)
        self._searched, self._progress.budget = -math.inf, 0
        self.clock.review_at = self.clock.work + self._selection.interval / 3
        self._progress.time, self._progress.work = time, self.clock.work
        super().restart(time, split)

    # ---- Forcing ----

    @cached_property
    def _forcing(self) -> Forcing:
        return Forcing(self.equations, self.conditions.values)

    def interrupted(self) -> None:
        """Rare densities may have appeared, and the landmarks may have run out or moved."""
        c, p = self.clock, self._progress
        c.sifting = self._may_sift
        moved = self._forcing.by_place and bool(self.conditions.values)
        if c.time + clocks.CLOSE * abs(c.time) >= self._searched or moved:
            if moved:
                del self._forcing
            span = 32 * (self._searched - p.search_from) if p.budget and not moved else FAR
            p.search_from, p.search_to = (
                c.time,
                min(c.time + span, self.conditions.until if moved else FAR),
            )
            p.budget = min(max(4 * p.budget, 64), 2048)
            self._search()
            c.knot = 0

    def _search(self) -> None:
        p = self._progress
        found = self._forcing.landmarks(p.search_from, p.search_to, int(p.budget))
        if (
            not found.end > p.search_from + 1e-9 * max(abs(p.search_from), self.wiring.infancy)
            and found.end < p.search_to
        ):
            raise RunFailure(
                f"at t = {p.search_from:.8g} a formula of t switches or turns too often to follow; "
                "write it in a simpler form, or give time.step"
            )
        self._searched = found.end
        self._knots = np.append(found.at, math.inf)
        self._kinds = np.append(np.where(found.switch, clocks.SWITCH, clocks.TURN), 0.0)
        self.wiring.knots, self.wiring.knot_kinds = self._knots.ctypes.data, self._kinds.ctypes.data

    def next_stop(self) -> float:
        """Where the search of the forcing ended."""
        return self._searched

    # ---- Signs ----

    def take_as_signed(self, populations: Array) -> None:
        """What may multiply depends on what may be negative."""
        super().take_as_signed(populations)
        if (signed := self.populations["signed"]).tobytes() != self._signs_judged:
            self._signs_judged = signed.tobytes()
            self.driver.set_constants(positive_constants(self.equations, (signed > 0).tolist()))
            spatial = self.equations.domain.cells > 1
            forced = np.array([_forced(each) for each in self.model.equations])
            multiplies = np.zeros(len(signed), bool)
            if spatial or forced.any():
                multiplies = self.workings.may_multiply(tuple((signed > 0).tolist()))
            self.populations["noisy"] = np.maximum(1e-6 * signed, 1e-3 * (forced & ~multiplies))
            self.populations["multiplies"] = multiplies & spatial
            self._may_sift = spatial and bool(multiplies.any())
            if self._may_sift:
                self.driver.compile_local()

    def negative(self) -> None:
        """Blame the step, unless the equations take a density below 0 when it is at 0."""
        c = self.clock
        kept = self.populations["signed"] == 0
        below = truly_negative(self.driver, self.attempt, kept, c.last_sample, c.taken)
        if below.any():
            if any(self.model.equations[k].per_capita for k in np.flatnonzero(below)):
                raise UnsoundStep(self.attempt, c.finish)
            self.take_as_signed(below)
            c.step, c.ceiling, c.trust = c.taken, math.inf, 0
        elif self._selection.turned_negative(c):
            c.step, c.ceiling = c.taken, math.inf
            self.use(c.step * c.radius)
        c.trusted = c.trust = min(2 * c.trust + (not below.any()), 8)

    # ---- Stiffness, and failure ----

    def _estimate_radius(self) -> None:
        c, table = self.clock, self.populations
        sizes = np.where(table["size"] > 1e-200, table["size"], self._reactions.scales.densities)
        c.radius = spectral_radius(self.driver, c.parity, sizes, c.time + 1e-9 * c.step)

    def review(self) -> None:
        """Estimate the stiffness, choose the scheme, and see that the run is getting on."""
        c, p = self.clock, self._progress
        self._estimate_radius()
        self._ease()
        self._selection.review(c)
        self.use(c.step * c.radius)
        span, steps, work = c.time - p.time, c.steps - p.steps, c.work - p.work
        left = (self.end - c.time) / (span or 1e-300)
        slow = left * steps > _TOO_MANY_STEPS or left * work > _TOO_MUCH_WORK
        if not slow or (span > 0.5 * (c.time - c.origin) > 0 and work > _CRAWL):
            p.time, p.steps, p.work = c.time, c.steps, c.work
        elif work > _CRAWL and steps > 2000:
            raise self._collapse(
                f"the steps have shrunk to {span / steps:.2g}, so that {left * steps:.0e} are left"
            )

    def _ease(self) -> None:
        """Steps that fail and change next to nothing, with nothing stiff, are up against noise.

        That is round-off in a source, or a root's infinite slope at 0.
        """
        c, p = self.clock, self._progress
        steps, rejected = c.steps - p.reviewed_steps, c.rejected - p.reviewed_rejected
        swung = c.swung - p.reviewed_swung
        if steps < 30:
            return
        p.reviewed_steps, p.reviewed_rejected, p.reviewed_swung = c.steps, c.rejected, c.swung
        idle = swung < 3e-3 * self.wiring.pace * steps and c.step * c.radius < 0.3
        if not (idle and rejected > 0.02 * steps) or self.wiring.rough:
            c.coarseness /= 3
        else:
            self._floor()
            c.coarseness = min(max(100 * c.coarseness, 1e-14), _COARSEST)

    def stuck(self) -> None:
        """Let a density that is too close to 0 to follow arrive there, or try another scheme."""
        c, p = self.clock, self._progress
        p.rescues, p.rescued_at = (c.steps - p.rescued_at < 100) * p.rescues + 1, c.steps
        failure = self._collapse(f"no step is short enough, down to {c.taken:.2g}")
        step = 1e4 * max(c.taken, c.step)
        if self._vanish(step):
            c.step, c.ceiling, c.failures, p.rescues = step, math.inf, 0, 0
            self._jumped(echo=math.inf)
            return
        if p.rescues <= _MOST_RESCUES and self._floor():
            c.step, c.ceiling, c.failures = step, math.inf, 0
            return
        self._estimate_radius()
        if p.rescues > _MOST_RESCUES or not self._selection.fall_back(c, step):
            raise failure
        self.use(c.step * c.radius)

    def _vanish(self, time: float) -> bool:
        """Set to 0 what will be so within this time, as under a square root or a fixed harvest."""
        u, slope = self.state.cells, self.driver.state(START_SLOPE, self.clock.parity).cells
        table = self.populations
        small = u < 1e-8 * (table["peak"] * (1 - table["signed"]))[:, None]
        with np.errstate(all="ignore"):
            arriving = small & (u > 0) & (u + time * slope < 0)
        u[arriving] = 0.0
        return bool(arriving.any())

    def _floor(self) -> bool:
        """Give a scale to a population that is so small that it may be made of round-off."""
        k, table = int(self.clock.culprit), self.populations
        usual = max(self._reactions.scales.densities[k], table["peak"][k])
        if not 0 < (size := max(table["size"][k], table["next_size"][k])) < 1e-7 * usual:
            return False
        table["floor"][k] = min(1e4 * max(size, table["floor"][k]), 1e-4 * usual)
        return True

    def _collapse(self, what: str) -> RunFailure:
        c, k = self.clock, int(self.clock.culprit)
        label = self.equations.populations[k]
        now, tried = (
            state.fields[label] for state in (self.state, self.driver.state(END, c.parity))
        )
        with np.errstate(all="ignore"):
            slope = self.driver.state(START_SLOPE, c.parity).fields[label]
            blame = abs(self.driver.state(ERROR).fields[label] if c.failures else slope)
        if abs(now).max() > 1e300:
            blame, cause = abs(now), _BLOW_UP
        elif not np.isfinite(slope).all():
            blame, cause = 1.0 * ~np.isfinite(slope), "Its rate is infinite or undefined there"
        elif not np.isfinite(tried).all():
            blame = 1.0 * ~np.isfinite(tried)
            cause = "Its rate becomes undefined just after, as does the root of a negative number"
        elif abs(now).max() * 1e-7 < abs(c.time - c.origin) * 1e-13 * (slope * np.sign(now)).max():
            blame, cause = abs(now), _BLOW_UP
        else:
            cause = (
                "Its rate changes too abruptly: look for a divisor near 0, a switch that keeps "
                "flipping, or a diffusion below 0; or loosen time.tolerance"
            )
        index = tuple(map(int, np.unravel_index(np.argmax(np.nan_to_num(blame)), now.shape)))
        during = " (in the spin-up)" if c.time < 0 else ""
        place = f", {self.model.domain.position(index)}" if index else ""
        return RunFailure(
            f"'{label}' is {now[index]:.3g} at t = {c.time:.8g}{during}{place}, and {what}. {cause}"
        )

    # ---- Records ----

    def details(self) -> dict[str, Any]:
        """`method` is the scheme that covered the most time, and `methods` has their steps."""
        usage, c = self._selection.usage(self.clock), self.clock
        assert self.equations.spec.time
        return {
            "method": next(iter(usage), self.equations.spec.time.method),
            **super().details(),
            "step_chosen": "automatically",
            "first_step": c.first_step or c.step,
            "tolerance": self.wiring.tolerance,
            **({"methods": usage} if usage else {}),
        }

    def arrays(self) -> dict[str, Floats]:
        """With those of the selection and the search."""
        return super().arrays() | self._selection.arrays() | {"progress": self._progress.array}

    def restored(self) -> None:
        """The landmarks, and what may multiply."""
        self.take_as_signed(self.populations["signed"] > 0)
        self._search()
