"""Each formula's prediction for one later type against its species' first type."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from spatialeco import formula
from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.movement import Moves
from spatialeco.analysis.competition.residents import Residents
from spatialeco.analysis.oscillations.estimators import Array
from spatialeco.analysis.oscillations.waves import fits_domain
from spatialeco.analysis.sources.savill_hogeweg.formulas import Cosine, Pair
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.spec.model import Population
from spatialeco.theory.findings import Findings

Kind = Literal["rate", "multiplier"]

_PHASES = (np.arange(4096) + 0.5) * np.pi / 4096  # half a cycle, which the other half mirrors
_SAME_PERIOD = 0.2
_ITERATED = 100_000  # generations of eq. 58; beyond them its average gain is used


class Prediction(Findings):
    value: float | None
    kind: Kind  # no advantage is 0 for a rate, and 1 for a multiplier


class Contest:
    """A method that has no value raises `Undefined`."""

    def __init__(self, study: Study, later: Population[Any]) -> None:
        self._study, self.later = study, later
        self.spec: Any = study.simulation
        self.first = next(p for p in self.spec.model.residents if p.species == later.species)
        self.kind: Kind = "multiplier" if self.spec.discrete else "rate"

    # ---- What the formulas take ----

    @cached_property
    def wave(self) -> Cosine:
        if movement.is_mixed(self.spec):
            raise Undefined("the model is well mixed, so there is no wave")
        wave = self._study.measured.get("waves", {}).get(self.later.species)
        if wave is None or wave.amplitude is None or wave.wavenumber is None:
            raise Undefined(f"no wave of '{self.later.species}' was measured")
        return Cosine(wave.mean, wave.amplitude, self.wavenumber)

    @property
    def wavenumber(self) -> float:
        """Species that share a period share a wave. As in the paper, the first of them gives k."""
        waves = self._study.measured["waves"]
        if not (period := waves[self.later.species].period):
            raise Undefined(f"no wave of '{self.later.species}' was measured")
        together = (w for w in waves.values() if abs((w.period or 0) / period - 1) < _SAME_PERIOD)
        return next((wave.wavenumber for wave in together if wave.wavenumber), 0.0)

    @property
    def lacks_waves(self) -> bool:
        """Whether the species oscillates, but nearly in step everywhere."""
        try:
            return not fits_domain(self.spec, self.wave.wavenumber)
        except Undefined:
            return False

    @cached_property
    def residents(self) -> Residents:
        return Residents(self._study)

    @cached_property
    def moves(self) -> tuple[Moves, Moves]:
        return Moves.of(self.spec, self.first), Moves.of(self.spec, self.later)

    @property
    def diffusions(self) -> Pair:
        if self._values(self.first, "advection") != self._values(self.later, "advection"):
            raise Undefined("the formula needs both types to drift alike")
        return movement.diffusion(self.spec, self.first), movement.diffusion(self.spec, self.later)

    def _values(self, population: Population[Any], key: str) -> list[formula.Node]:
        """A population's formulas under one key, with numbers in place of parameters."""
        model, written = self.spec.model, getattr(population.rules, key, None) or ()
        numbers = {label: formula.number(value) for label, value in model.constants().items()}
        items = written if isinstance(written, tuple) else (written,)
        return [formula.substitute(model.expand(item, population), numbers) for item in items]

    @property
    def same_fraction(self) -> bool:
        return self.moves[0].rate == self.moves[1].rate != 0

    def spreads(self, with_fraction: bool = False) -> Pair:
        """The paper leaves out a fraction that both types share."""
        squares = movement.squared_ranges(*self.moves)
        if self.same_fraction and not with_fraction:
            return squares
        return squares[0] * self.moves[0].rate, squares[1] * self.moves[1].rate

    @cached_property
    def grow_alike(self) -> bool:
        """Whether movement is the only difference."""
        if self.spec.counted:
            rules = [p.rules.model_dump(exclude={"share", "dispersal"}) for p in self._both]
            stages = [stage.subjects() for stage in self.spec.model.generation or ()]
            named = {label for subjects in stages for _, label in subjects}
            return rules[0] == rules[1] and not named & {p.name for p in self._both}
        first, later = (self._values(p, "growth") for p in self._both)
        return bool(first) and first == later

    @property
    def _both(self) -> tuple[Population[Any], Population[Any]]:
        return self.first, self.later

    @cached_property
    def fitness(self) -> float:
        """The later type's excess growth rate, averaged over the wave; in generations, ln(beta)."""
        if self.grow_alike or self.spec.counted:
            return 0.0
        residents = self.residents
        first, later = (residents.inside(residents.growth(p)) for p in self._both)
        present = residents.inside(residents.growing[self.later.species]) > 0
        if self.spec.discrete:
            present &= (first != 0) | (later != 0)
        with np.errstate(all="ignore"):
            excess = (np.log(later / first) if self.spec.discrete else later - first)[present]
        if not excess.size or not np.isfinite(excess).all():
            raise Undefined("the types' growth cannot be compared everywhere in the wave")
        return float(excess.mean())

    # ---- The formulas ----

    @property
    def equation(self) -> str:
        """The paper's formula for this pair."""
        if not self.grow_alike and not self.spec.counted:
            return "eq64" if self.spec.discrete else "eq32"
        return self._dispersal_equation

    @property
    def _dispersal_equation(self) -> str:
        if not self.spec.discrete:
            return "eq30"
        try:
            return "eq61" if self.same_fraction else "eq63"
        except Undefined:
            return "eq61"

    def paper(self, wave: Cosine, fitness: bool = True) -> float:
        """The paper's lambda for any wave: eq. 32 or 64, or without `fitness` eq. 30, 61 or 63."""
        excess = self.fitness if fitness else 0.0
        if self.spec.discrete:
            return wave.trough_multiplier(self.spreads()) * math.exp(excess)
        return wave.diffusion_rate(self.diffusions) + excess

    def log_gain(self, time: Array) -> Array:
        """The predicted change in ln(later/first) at one place: by eq. 31, or by eq. 58."""
        if not self.spec.discrete:
            return self.paper(self.wave) * time
        gain = self._recursion_rate() * time
        period = self._study.measured["waves"][self.later.species].period
        generations = np.arange(min(int(time[-1]), _ITERATED))
        steps = np.log(self.wave.gains(self.spreads(), 2 * np.pi * generations / period))
        early = time <= len(generations)
        gain[early] = np.cumsum([0, *(steps + self.fitness)])[time[early].astype(int)]
        return gain

    def _recursion_rate(self) -> float:
        return float(np.log(self.wave.gains(self.spreads(), _PHASES)).mean()) + self.fitness

    def _cycle_average(self) -> float:
        first, later = (moves.damping(self.wave.wavenumber) for moves in self.moves)
        return self.wave.cycle_rate((first, later)) + self.fitness

    def _by_range(self) -> float:
        first, later = self.moves
        if not (self.same_fraction and movement.have_ranges(first, later)):
            raise Undefined("this form needs types that differ in the range of a flat kernel")
        return self.wave.diffusion_rate((first.dispersal.range, later.dispersal.range))

    def _gradient(self) -> float:
        """(D2 - D1) <|grad ln u|^2>; on a lattice, <ln(u dispersed as later/u dispersed as first)>.

        These are eq. 30 and the cycle average for a wave of any shape.
        """
        if movement.is_mixed(self.spec):
            return self.fitness
        residents = self.residents
        fields = residents.moving(self.first)
        with np.errstate(all="ignore"):
            if self.spec.discrete:
                first, later = (residents.dispersed(fields, m.dispersal) for m in self.moves)
                value = np.log(residents.inside(later) / residents.inside(first)).mean()
            else:
                value = self._squared_gradient(np.log(fields)) * np.diff(self.diffusions)[0]
        if not np.isfinite(value):
            raise Undefined("the formula needs densities above 0 everywhere")
        return float(value) + self.fitness

    def _squared_gradient(self, fields: Array) -> float:
        space, habitat, total = self.spec.space, self.residents.habitat, 0.0
        sides = [side for axis in range(len(space.shape)) for side in space.boundary.sides(axis)]
        if space.habitat:
            sides.append(space.habitat.edge)
        if any(side not in ("periodic", "reflecting") for side in sides):
            raise Undefined("the formula needs periodic or reflecting sides")
        living = np.ones(space.shape, bool) if habitat is None else habitat
        for axis, spacing in enumerate(space.spacing):
            faces = living & np.roll(living, -1, -1 - axis)
            if not space.boundary.periodic(axis):
                np.moveaxis(faces, -1 - axis, 0)[-1] = False
            rise = (np.roll(fields, -1, -1 - axis) - fields)[:, faces]
            total += (rise**2).sum() / spacing**2
        return total / (len(fields) * living.sum())

    def predictions(self) -> dict[str, Prediction]:
        """Every formula that suits this kind of model."""
        table: dict[str, tuple[Kind, Callable[[], float]]] = {
            self._dispersal_equation: (self.kind, lambda: self.paper(self.wave, fitness=False))
        }
        table.setdefault(self.equation, (self.kind, lambda: self.paper(self.wave)))
        if "eq61" in table:
            table["eq61_with_fraction"] = (
                "multiplier",
                lambda: self.wave.trough_multiplier(self.spreads(with_fraction=True)),
            )
        if self.spec.discrete:
            table["eq58"] = ("rate", self._recursion_rate)
            table["cycle_average"] = ("rate", self._cycle_average)
        elif self.spec.counted:
            table["eq30_by_range"] = ("rate", self._by_range)
        if not self.spec.counted:
            table["gradient"] = ("rate", self._gradient)
        return {key: _attempt(*entry) for key, entry in table.items()}


def _attempt(kind: Kind, compute: Callable[[], float]) -> Prediction:
    try:
        return Prediction(value=compute(), kind=kind)
    except Undefined as why:
        return Prediction(value=None, kind=kind, undefined={"value": str(why)})
