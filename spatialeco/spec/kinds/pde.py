"""Reaction-diffusion models:  du/dt = rate + div(diffusion grad u) - div(advection u)."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.spec.analysis import DensityAnalysis, PatternOptions
from spatialeco.spec.delays import check_delays
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.fronts import FrontAnalysis, InvasionStart, check_fronts
from spatialeco.spec.kernels import check_kernels
from spatialeco.spec.model import Community, DensityRules, Population, Rules, WrittenTerms
from spatialeco.spec.pulses import PULSES_HELP, Pulses, check_pulses, pulse_warnings
from spatialeco.spec.section import Section
from spatialeco.spec.sides import PdeBoundary, check_sides, condition, side_formulas
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.space import Space
from spatialeco.spec.start import MethodName, Start, Time
from spatialeco.spec.theory.equilibria import (
    ContinuationOptions,
    EquilibriaOptions,
    PhasePlaneOptions,
    SteadyFamilyOptions,
    SteadyStateOptions,
)
from spatialeco.spec.theory.fronts import FrontProfileOptions, FrontSpeedOptions, SpreadingOptions
from spatialeco.spec.theory.oscillations import HopfOptions
from spatialeco.spec.theory.patterns import FloquetOptions, TuringOptions
from spatialeco.spec.theory.persistence import PersistenceOptions
from spatialeco.spec.theory.thresholds import Theory
from spatialeco.spec.theory.wave_trains import LambdaOmegaOptions, WaveTrainOptions
from spatialeco.spec.traits import TraitAnalysis
from spatialeco.spec.values import (
    ANY_CASE,
    AS_WRITTEN,
    ONE_OR_MORE,
    Count,
    Formula,
    Positive,
    number_or,
)

MAX_STEPS = 10**13
# docs/numerics.md has the evidence. Without space, steps cost next to nothing.
TOLERANCE, TOLERANCE_WITHOUT_SPACE = 1e-5, 1e-8


class PdeRules(DensityRules):
    """The reaction, diffusion and current of one population."""

    alternatives: ClassVar[tuple[str, ...]] = ("growth", "rate")

    growth: Formula | None = Field(None, description="The growth rate per capita.")
    rate: Formula | None = Field(None, description="The whole reaction term.")
    diffusion: Formula = Field(0, description="The diffusion coefficient.")  # type: ignore[assignment]
    advection: Annotated[tuple[Formula, ...], ONE_OR_MORE] | None = Field(
        None, description="The velocity of a current or of taxis, along x and y."
    )

    @model_validator(mode="after")
    def _one_reaction(self) -> Self:
        if self.growth and self.rate:
            raise Mistake("rate", "give 'growth' (per capita) or 'rate' (the whole term), not both")
        if not self.growth and not self.rate:
            raise Mistake((), "give 'growth' (per capita) or 'rate' (the whole term); it may be 0")
        return self

    def terms(self) -> WrittenTerms:
        """The reaction, the diffusion and the current."""
        reaction = self.growth or self.rate
        assert reaction
        return WrittenTerms(reaction, bool(self.growth), self.diffusion, self.advection or ())


class PdeModel(Community[PdeRules]):
    """The `model` of a `pde`."""

    rules: ClassVar[type[Rules]] = PdeRules

    kind: Literal["pde"]
    pulses: Pulses | None = Field(None, description=PULSES_HELP)

    def reaction(self, population: Population[PdeRules]) -> Node:
        """The whole reaction term, expanded, in the names of species and types."""
        rules = population.rules
        if rules.rate:
            return self.expand(rules.rate, population)
        assert rules.growth
        return formula.name(population.name) * self.expand(rules.growth, population)

    def diffusion(self, population: Population[PdeRules]) -> Node:
        """The diffusion coefficient, expanded."""
        return self.expand(population.rules.diffusion, population)


class PdeSpace(Space):
    """A rectangle divided into cells, with values at their centres."""

    cells: Annotated[tuple[Count, ...], ONE_OR_MORE] = Field(description="Cells along each axis.")
    boundary: PdeBoundary = Field(  # type: ignore[assignment]
        "reflecting",
        description="periodic, reflecting, absorbing, outflow, a value or a flux; or per side.",
    )
    frame_speed: Annotated[Any, number_or("predicted"), AS_WRITTEN] = Field(
        0, description="The speed at which the grid moves along x, or 'predicted'."
    )


class LimitCycleWave(Section):
    """A start that lays the reactions' own cycle along x."""

    waves: Count = Field(1, description="How many periods to lay along x.")


class PdePattern(Section):
    """One recipe, by its name alone or with options."""

    limit_cycle_wave: LimitCycleWave | None = None
    invasion: InvasionStart | None = None

    @classmethod
    def long_form(cls, data: object) -> object:
        """A recipe's name alone takes its defaults."""
        return {data.strip().lower(): {}} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if sum(recipe is not None for _, recipe in self) != 1:
            raise Mistake((), f"name one of {', '.join(type(self).model_fields)}")
        return self


class PdeStart(Start):
    """The start may also follow from the model's own equations."""

    pattern: PdePattern | None = None

    @property
    def needs_densities(self) -> bool:
        """An invasion finds its own."""
        return not (self.pattern and self.pattern.invasion)


class PdeTime(Time):
    """The length of the run, and how it is stepped."""

    method: Annotated[Literal[MethodName, "auto"], ANY_CASE] = Field(
        "auto", description="By default it is chosen as the run goes; with a step, that is heun."
    )
    step: Positive | None = Field(None, description="Without it, the error is controlled.")
    tolerance: Positive | None = Field(
        None, description="The error allowed in a step, as a share of the change in that step."
    )
    convolution: Annotated[Literal["auto", "direct", "fft"], ANY_CASE] = Field(
        "auto", description="How convolve() and smooth() are computed; by default the cheaper way."
    )

    @classmethod
    def long_form(cls, data: object) -> object:
        """A step that is given has no error estimate by which to choose a method."""
        if not isinstance(data, dict) or data.get("step") is None:
            return data
        automatic = str(data.get("method") or "auto").strip().lower() == "auto"
        return data | {"method": "heun"} if automatic else data

    @model_validator(mode="after")
    def _step_or_tolerance(self) -> Self:
        if self.tolerance and self.step:
            raise Mistake("tolerance", "a given 'step' is obeyed whatever its error; leave one out")
        if self.tolerance and not 1e-13 <= self.tolerance <= 0.1:
            raise Mistake("tolerance", "must be from 1e-13 to 0.1")
        return self


class PdeTheory(Theory):
    """The theory entries of a `pde` model."""

    floquet: FloquetOptions | None = Field(
        None, description="How Fourier modes grow on the uniform cycle, and on the grid."
    )
    turing: TuringOptions | None = Field(None, description="Which waves grow on a uniform state.")
    persistence: PersistenceOptions | None = Field(
        None, description="Each population's growth rate when rare."
    )
    steady_state: SteadyStateOptions | None = Field(
        None, description="The non-negative steady state on the spec's grid."
    )
    steady_family: SteadyFamilyOptions | None = Field(
        None, description="The steady state at several values of a parameter."
    )
    continuation: ContinuationOptions | None = Field(
        None, description="Branches of equilibria along a parameter, with folds and stability."
    )
    phase_plane: PhasePlaneOptions | None = Field(
        None, description="Nullclines, flow and equilibria of two species."
    )
    front_profile: FrontProfileOptions | None = Field(
        None, description="The shape of a front that travels at a given speed."
    )
    equilibria: EquilibriaOptions | None = Field(
        None, description="The non-negative equilibria of the reactions, with their eigenvalues."
    )
    hopf: HopfOptions | None = Field(
        None, description="The Hopf points in one parameter, with their normal forms."
    )
    spreading: SpreadingOptions | None = Field(
        None, description="The linear spreading speed into each unstable equilibrium."
    )
    front_speed: FrontSpeedOptions | None = Field(
        None, description="The speed of the front that the full equations select."
    )
    lambda_omega: LambdaOmegaOptions | None = Field(
        None, description="The wave train that the normal form at the nearest Hopf point selects."
    )
    wave_train: WaveTrainOptions | None = Field(
        None, description="The wave train behind an invasion front, and its stability."
    )


class PdeAnalysis(TraitAnalysis, FrontAnalysis, DensityAnalysis):
    """The measurements' options for a `pde`."""

    pattern: PatternOptions | None = Field(
        None, description="Measure the last pattern's wavelength and speed, whatever the model."
    )


class PdeSpec(SimulationSpec):
    """A spec of `kind: pde`."""

    model: PdeModel
    space: PdeSpace | None = Field(None, description="Without it the model is a plain ODE.")
    start: PdeStart = Field({})  # type: ignore[assignment]
    time: PdeTime | None = Field(None, description="Without it nothing is simulated.")
    theory: PdeTheory = Field({})  # type: ignore[assignment]
    analysis: PdeAnalysis = Field({})  # type: ignore[assignment]

    @property
    def step(self) -> float | None:
        """`time.step`, if it is given."""
        return float(self.time.step) if self.time and self.time.step else None

    @property
    def tolerance(self) -> float | None:
        """`time.tolerance` or its default, if the error is controlled."""
        if not self.time or self.time.step:
            return None
        cheap = not self.space and self.time.method != "euler"
        return float(self.time.tolerance or (TOLERANCE_WITHOUT_SPACE if cheap else TOLERANCE))

    @property
    def needs_theory(self) -> bool:
        """Whether theory supplies the start or the speed of the frame."""
        predicted = self.space is not None and self.space.frame_speed == "predicted"
        return predicted or not self.start.needs_densities

    def held(
        self, side: str, population: Population[PdeRules], alone: bool = False
    ) -> float | None:
        """The density at which a side holds a population, or None if it holds none.

        A species' value is split by share, or is all its first type's when that is `alone`.
        One that is a formula of time or place counts as 0 here.
        """
        own = condition(self, side, population)
        if own.kind != "held":
            return None
        if not alone:
            return own.number * (population.rules.share if own.for_species else 1.0)
        if not population.first or own.for_species:
            return own.number * population.first
        fellows = (p for p in self.model.populations if p.species == population.species)
        return sum(condition(self, side, p).number for p in fellows)

    def check(self) -> None:
        """Also check each population's terms, the sides and the step."""
        super().check()
        for population in self.model.populations:
            self._check_population(population)
        operators = ["delayed", *(("mean", "convolve") if self.space else ())]
        check_pulses(self, self.model.pulses, operators, self._check_operators)
        check_sides(self)
        if self.start.releases and self.start.pattern and self.start.pattern.limit_cycle_wave:
            raise Mistake("start.releases", "limit_cycle_wave sets every density itself")
        if self.start.pattern and not self.space:
            raise Mistake("start.pattern", "a pattern needs a 'space'")
        if self.time and self.step and self.time.end + self.start.spin_up > MAX_STEPS * self.step:
            raise Mistake("time.step", f"the steps would number over the limit of {MAX_STEPS:.0e}")
        check_fronts(self)

    def warnings(self) -> list[str]:
        """Also of pulses that may not act when they are meant to, and of x in a moving frame."""
        return super().warnings() + pulse_warnings(self, self.model.pulses) + self._frame_warnings()

    def _frame_warnings(self) -> list[str]:
        """Under a moving frame x is the grid's coordinate, which x - c*t may have overlooked."""
        if not self.space or not self.space.frame_speed:
            return []
        written = [(f"the {side} side", p, each.written) for side, p, each in side_formulas(self)]
        for p in self.model.populations:
            terms = p.rules.terms()
            formulas = (terms.reaction, terms.diffusion, *terms.velocity)
            written += [(f"'{p.species}'", p, each) for each in formulas]
        owners = [
            owner
            for owner, p, each in written
            if each and {"x", "t"} <= {*formula.names(self.model.expand(each, p))}
        ]
        return [
            f"a formula of {owner} holds both x and t, but under space.frame_speed x is the "
            "grid's coordinate and already moves with it: a place on the ground is "
            "x + frame_speed*t, and a habitat that keeps pace is a formula of x alone"
            for owner in dict.fromkeys(owners)
        ]

    def _check_population(self, population: Population[PdeRules]) -> None:
        rules, path = population.rules, population.path
        # Theory needs no grid, so without a simulation the operators of a line are allowed.
        dimensions = len(self.shape) or (0 if self.time else 1)
        operators = [[], ["lap", "ddx", "cumulative", "mean", "convolve"], list(formula.OPERATORS)][
            dimensions
        ]
        known = [*self.model.densities, *rules.parameters, *self.places, "t"]
        key = "rate" if rules.rate else "growth"
        self.model.check_formula(getattr(rules, key), (*path, key), known, [*operators, "delayed"])
        self._check_operators(self.model.reaction(population), (*path, key))
        self.model.check_formula(rules.diffusion, (*path, "diffusion"), known, ["delayed"])
        check_delays(self, self.model.diffusion(population), (*path, "diffusion"))
        constants = self.model.constants()
        diffusion = self.model.diffusion(population)
        if constants.keys() >= set(formula.names(diffusion)) and not formula.operators(diffusion):
            value = formula.evaluate(diffusion, constants)
            if not 0 <= value < np.inf:
                raise Mistake((*path, "diffusion"), f"must be at least 0, but is {value:g}")
        if rules.advection is not None and self.space and len(rules.advection) != len(self.shape):
            form = ("[vx]", "[vx, vy]")[len(self.shape) - 1]
            raise Mistake((*path, "advection"), f"in a {len(self.shape)}D space, write {form}")
        for velocity in rules.advection or ():
            planar = ["ddy"] if len(rules.advection or ()) == 2 and dimensions else []
            allowed = [*operators, *planar, "delayed"]
            self.model.check_formula(velocity, (*path, "advection"), known, allowed)
            self._check_operators(self.model.expand(velocity, population), (*path, "advection"))

    def _check_operators(self, tree: Node, path: KeyPath) -> None:
        check_delays(self, tree, path)
        check_kernels(tree, self.model.constants(), path)
        if "cumulative" in formula.calls(tree) and self.space and self.space.boundary.periodic(0):
            raise Mistake(path, "cumulative() starts from the left side, which a ring has not")
