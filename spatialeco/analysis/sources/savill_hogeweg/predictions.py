"""Each formula's prediction for one later type against its species' first type."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Literal

import numpy as np

from spatialeco import formula
from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.movement import MOVEMENT_IN_A_WAVE, Jumps
from spatialeco.analysis.competition.residents import Residents
from spatialeco.analysis.oscillations.waves import Wave, fits_domain
from spatialeco.analysis.sources.savill_hogeweg.formulas import Cosine, Pair
from spatialeco.analysis.study import Study
from spatialeco.domain import Side
from spatialeco.formula import ZERO
from spatialeco.numerics import Array, Undefined
from spatialeco.spec.kinds import is_ibm
from spatialeco.spec.model import Population, Rules
from spatialeco.theory.findings import Findings

Kind = Literal["rate", "multiplier"]

_PHASES = (np.arange(4096) + 0.5) * np.pi / 4096  # half a cycle, which the other half mirrors
_SAME_PERIOD = 0.2
_ITERATED = 100_000  # generations of eq. 58; beyond them its average gain is used


class Prediction(Findings):
    """The value of one formula."""

    value: float | None
    kind: Kind  # no advantage is 0 for a rate, and 1 for a multiplier


def have_ranges(first: Jumps, later: Jumps) -> bool:
    """Whether both kernels are flat and of one shape, so that their ranges can be compared."""
    shapes = {jumps.dispersal.kernel for jumps in (first, later) if jumps.rate}
    return len(shapes) <= 1 and shapes <= {"square", "disc", "ring"}


def squared_ranges(first: Jumps, later: Jumps) -> Pair:
    """The d^2 of eqs 58 to 64. Other kernels count as the flat line with their variance, d^2/3."""
    if have_ranges(first, later):
        return first.dispersal.range**2, later.dispersal.range**2
    return 3 * first.variance, 3 * later.variance


class TypePair:
    """A later type and its species' first type. A method that has no value raises `Undefined`."""

    def __init__(self, study: Study, later: Population[Rules]) -> None:
        self._study, self._waves = study, study.each("waves", Wave)
        self._both = self.first, self.later = study.first_type(later), later
        self.discrete, self._counted = study.simulation.discrete, study.simulation.counted
        self.kind: Kind = "multiplier" if self.discrete else "rate"

    # ---- What the formulas take ----

    def _require_coverage(self) -> None:
        MOVEMENT_IN_A_WAVE.require(self._study.model, "the formula")

    @cached_property
    def wave(self) -> Cosine:
        """The species' measured wave."""
        self._require_coverage()
        if self._study.mixed:
            raise Undefined("the model is well mixed, so there is no wave")
        wave = self._waves.get(self.later.species)
        if wave is None or wave.amplitude is None or wave.wavenumber is None:
            raise Undefined(f"no wave of '{self.later.species}' was measured")
        return Cosine(wave.mean, wave.amplitude, self.wavenumber)

    @property
    def _period(self) -> float:
        if not (period := self._waves[self.later.species].period):
            raise Undefined(f"no wave of '{self.later.species}' was measured")
        return period

    @property
    def wavenumber(self) -> float:
        """Species that share a period share a wave. As in the paper, the first of them gives k."""
        for wave in self._waves.values():
            if abs((wave.period or 0) / self._period - 1) < _SAME_PERIOD and wave.wavenumber:
                return wave.wavenumber
        return 0.0

    @cached_property
    def _residents(self) -> Residents:
        return Residents(self._study)

    @cached_property
    def _jumps(self) -> tuple[Jumps, Jumps]:
        self._require_coverage()
        return Jumps.of(self._study, self.first), Jumps.of(self._study, self.later)

    def _alike(self, first: formula.Node, later: formula.Node) -> bool:
        """Whether two formulas are the same, once parameters have their values."""
        numbers = {key: formula.number(value) for key, value in self._study.model.constants.items()}
        return formula.substitute(first, numbers) == formula.substitute(later, numbers)

    @property
    def _diffusions(self) -> Pair:
        if not self._counted:
            first, later = (self._study.equation(p).velocity for p in self._both)
            if not all(map(self._alike, (*first, ZERO, ZERO), (*later, ZERO, ZERO))):
                raise Undefined("the formula needs both types to drift alike")
        one, other = (movement.diffusion(self._study, p) for p in self._both)
        return one, other

    @property
    def _same_fraction(self) -> bool:
        return self._jumps[0].rate == self._jumps[1].rate != 0

    def _spreads(self, with_fraction: bool = False) -> Pair:
        """The paper leaves out a fraction that both types share."""
        squares = squared_ranges(*self._jumps)
        if self._same_fraction and not with_fraction:
            return squares
        return squares[0] * self._jumps[0].rate, squares[1] * self._jumps[1].rate

    @cached_property
    def _grow_alike(self) -> bool:
        """Whether movement is the only difference."""
        if is_ibm(spec := self._study.spec):
            section = spec.model
            rules = [p.rules.model_dump(exclude={"share", "dispersal"}) for p in self._both]
            named = {label for stage in section.generation or () for _, label in stage.subjects()}
            return rules[0] == rules[1] and not named & {p.name for p in self._both}
        first, later = map(self._study.equation, self._both)
        return first.per_capita and later.per_capita and self._alike(first.local, later.local)

    @cached_property
    def _fitness(self) -> float:
        """The later type's excess growth rate, averaged over the wave; in generations, ln(beta)."""
        if self._grow_alike or self._counted:
            return 0.0
        residents = self._residents
        first, later = (residents.inside(residents.growth(p)) for p in self._both)
        present = residents.inside(residents.growing[self.later.species]) > 0
        if self.discrete:
            present &= (first != 0) | (later != 0)
        with np.errstate(all="ignore"):
            excess = (np.log(later / first) if self.discrete else later - first)[present]
        if not excess.size or not np.isfinite(excess).all():
            raise Undefined("the types' growth cannot be compared everywhere in the wave")
        return float(excess.mean())

    def warnings(self, paper: Prediction) -> Iterator[str]:
        """Which assumptions of the formulas this pair breaks, given the paper's lambda."""
        with suppress(Undefined):
            if not fits_domain(self._study, self.wave.wavenumber):
                yield "the domain holds under half a wavelength, but the formulas assume many"
        if self._counted and paper.value is not None and not self._grow_alike:
            yield "the types differ in their rules, but the formulas count movement only"

    # ---- The formulas ----

    @property
    def equation(self) -> str:
        """The paper's formula for this pair."""
        if not self._grow_alike and not self._counted:
            return "eq64" if self.discrete else "eq32"
        return self._dispersal_equation

    @property
    def _dispersal_equation(self) -> str:
        with suppress(Undefined):
            if self.discrete and not self._same_fraction:
                return "eq63"
        return "eq61" if self.discrete else "eq30"

    def paper(self, wave: Cosine, fitness: bool = True) -> float:
        """The paper's lambda for any wave: eq. 32 or 64, or without `fitness` eq. 30, 61 or 63."""
        self._require_coverage()
        excess = self._fitness if fitness else 0.0
        if self.discrete:
            return wave.trough_multiplier(self._spreads()) * math.exp(excess)
        return wave.diffusion_rate(self._diffusions) + excess

    def log_gain(self, time: Array) -> Array:
        """The predicted change in ln(later/first) at one place: by eq. 31, or by eq. 58."""
        if not self.discrete:
            return self.paper(self.wave) * time
        gain = self._recursion_rate() * time
        generations = np.arange(min(int(time[-1]), _ITERATED))
        steps = np.log(self.wave.gains(self._spreads(), 2 * np.pi * generations / self._period))
        early = time <= len(generations)
        gain[early] = np.cumsum([0, *(steps + self._fitness)])[time[early].astype(int)]
        return gain

    def _recursion_rate(self) -> float:
        return float(np.log(self.wave.gains(self._spreads(), _PHASES)).mean()) + self._fitness

    def _cycle_average(self) -> float:
        first, later = (jumps.damping(self.wave.wavenumber) for jumps in self._jumps)
        return self.wave.cycle_rate((first, later)) + self._fitness

    def _by_range(self) -> float:
        first, later = self._jumps
        if not (self._same_fraction and have_ranges(first, later)):
            raise Undefined("this form needs types that differ in the range of a flat kernel")
        return self.wave.diffusion_rate((first.dispersal.range, later.dispersal.range))

    def _gradient(self) -> float:
        """(D2 - D1) <|grad ln u|^2>; on a lattice, <ln(u dispersed as later/u dispersed as first)>.

        These are eq. 30 and the cycle average for a wave of any shape.
        """
        self._require_coverage()
        if self._study.mixed:
            return self._fitness
        residents = self._residents
        fields = residents.moving(self.first)
        with np.errstate(all="ignore"):
            if self.discrete:
                first, later = (residents.dispersed(fields, j.dispersal) for j in self._jumps)
                value = np.log(residents.inside(later) / residents.inside(first)).mean()
            else:
                value = self._squared_gradient(np.log(fields)) * np.diff(self._diffusions)[0]
        if not np.isfinite(value):
            raise Undefined("the formula needs densities above 0 everywhere")
        return float(value) + self._fitness

    def _squared_gradient(self, fields: Array) -> float:
        grid = self._study.grid
        if {grid.edge, *grid.sides(0), *grid.sides(1)} - {None, Side.PERIODIC, Side.REFLECTING}:
            raise Undefined("the formula needs periodic or reflecting sides")
        slopes = (movement.rises(grid, fields, axis) / h for axis, h in enumerate(grid.spacing))
        return sum((slope**2).sum() for slope in slopes) / (len(fields) * len(grid.sites))

    def predictions(self) -> dict[str, Prediction]:
        """Every formula that suits this kind of model."""
        table: dict[str, tuple[Kind, Callable[[], float]]] = {
            self._dispersal_equation: (self.kind, lambda: self.paper(self.wave, fitness=False))
        }
        table.setdefault(self.equation, (self.kind, lambda: self.paper(self.wave)))
        if "eq61" in table:
            table["eq61_with_fraction"] = (
                "multiplier",
                lambda: self.wave.trough_multiplier(self._spreads(with_fraction=True)),
            )
        if self.discrete:
            table["eq58"] = ("rate", self._recursion_rate)
            table["cycle_average"] = ("rate", self._cycle_average)
        elif self._counted:
            table["eq30_by_range"] = ("rate", self._by_range)
        if not self._counted:
            table["gradient"] = ("rate", self._gradient)
        return {key: _attempt(*entry) for key, entry in table.items()}


def _attempt(kind: Kind, compute: Callable[[], float]) -> Prediction:
    try:
        return Prediction(value=compute(), kind=kind)
    except Undefined as why:
        return Prediction(value=None, kind=kind, undefined={"value": str(why)})
