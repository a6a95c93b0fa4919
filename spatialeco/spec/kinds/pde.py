"""Reaction-diffusion models:  du/dt = rate + div(diffusion grad u) - div(advection u)."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.spec.analysis import DensityAnalysis
from spatialeco.spec.delays import check_delays
from spatialeco.spec.errors import KeyPath, Mistake, under
from spatialeco.spec.fronts import FrontAnalysis, InvasionStart, check_fronts
from spatialeco.spec.model import Community, DensityRules, Population, Rules, WrittenTerms
from spatialeco.spec.pulses import PULSES_HELP, Pulses, check_pulses, pulse_warnings
from spatialeco.spec.section import Section
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.space import SIDES, Boundary, Space
from spatialeco.spec.start import Method, Start, Time
from spatialeco.spec.theory.equilibria import (
    ContinuationOptions,
    EquilibriaOptions,
    PhasePlaneOptions,
    SteadyFamilyOptions,
    SteadyStateOptions,
)
from spatialeco.spec.theory.fronts import FrontProfileOptions, SpreadingOptions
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
    parameters_of,
    read_number,
)

MAX_STEPS = 10**13
_EDGES = ("periodic", "reflecting", "absorbing")


class PdeRules(DensityRules):
    """The reaction, diffusion and current of one population."""

    alternatives: ClassVar[tuple[str, ...]] = ("growth", "rate")

    growth: Formula | None = Field(None, description="The growth rate per capita.")
    rate: Formula | None = Field(None, description="The whole reaction term.")
    diffusion: Formula = Field(0, description="The diffusion coefficient.")  # type: ignore[assignment]
    advection: Annotated[tuple[Formula, ...], ONE_OR_MORE] | None = Field(
        None, description="The velocity of a current, along x and y."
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


def _side(value: object, info: ValidationInfo) -> object:
    """A word, or the value held there: one number for all species, or one for each."""
    if isinstance(value, dict):
        value = value["value"] if value.keys() == {"value"} else value
    if isinstance(value, dict):
        return {key: _held(key, item, info) for key, item in value.items()}
    if isinstance(value, str) and value not in parameters_of(info):
        word = value.strip().lower()
        if word in _EDGES:
            return word
        if formula.is_name(word.replace("-", "_").replace(" ", "_")) and word != "pi":
            advice = formula.suggestion(word, _EDGES)
            raise ValueError(f"'{value}' is neither a boundary nor a fixed value; {advice}")
    return read_number(value, info)


def _held(key: str, value: object, info: ValidationInfo) -> object:
    with under(key):
        held = _side(value, info)
        if isinstance(held, dict) or held == "periodic":
            raise ValueError("expected a number, reflecting or absorbing")
    return held


WrittenSide = Annotated[
    Any,
    PlainValidator(_side, json_schema_input_type=float | str | dict[str, float | str]),
    AS_WRITTEN,
]


class PdeBoundary(Boundary):
    """A side may also hold densities at fixed values."""

    left: WrittenSide = "reflecting"
    right: WrittenSide = "reflecting"
    bottom: WrittenSide = "reflecting"
    top: WrittenSide = "reflecting"


class PdeSpace(Space):
    """A rectangle divided into cells, with values at their centres."""

    cells: Annotated[tuple[Count, ...], ONE_OR_MORE] = Field(description="Cells along each axis.")
    boundary: PdeBoundary = Field(  # type: ignore[assignment]
        "reflecting", description="periodic, reflecting, absorbing or a fixed value; or per side."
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

    method: Method = "heun"
    step: Positive | None = Field(None, description="By default a safe one is chosen.")
    convolution: Annotated[Literal["auto", "direct", "fft"], ANY_CASE] = Field(
        "auto", description="How convolve() is computed; by default the cheaper way."
    )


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
    lambda_omega: LambdaOmegaOptions | None = Field(
        None, description="The wave train that the normal form at the nearest Hopf point selects."
    )
    wave_train: WaveTrainOptions | None = Field(
        None, description="The wave train behind an invasion front, and its stability."
    )


class PdeAnalysis(TraitAnalysis, FrontAnalysis, DensityAnalysis):
    """The measurements' options for a `pde`."""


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
    def needs_theory(self) -> bool:
        """Whether theory supplies the start or the speed of the frame."""
        predicted = self.space is not None and self.space.frame_speed == "predicted"
        return predicted or not self.start.needs_densities

    def held(
        self, side: str, population: Population[PdeRules], alone: bool = False
    ) -> float | None:
        """The density at which a side holds a population, or None if it holds none.

        A species' value is split by share, or is all its first type's when that is `alone`.
        """
        assert self.space
        value = getattr(self.space.boundary, side)
        share = float(population.first) if alone else population.rules.share
        if isinstance(value, dict) and population.species in value:
            value = value[population.species]
        elif isinstance(value, dict):
            fellows = [value[key] for key in self.model.species[population.species]]
            value = value[population.name]
            if alone and not isinstance(value, str):
                value = sum(item for item in fellows if not isinstance(item, str))
            else:
                share = 1.0
        if isinstance(value, str):
            return 0.0 if value == "absorbing" else None
        return float(value * share)

    def check(self) -> None:
        """Also check each population's terms, the sides and the step."""
        super().check()
        for population in self.model.populations:
            self._check_population(population)
        operators = ["delayed", *(("mean", "convolve") if self.space else ())]
        check_pulses(self, self.model.pulses, operators, self._check_operators)
        if self.space:
            for side in (side for pair in SIDES[: len(self.shape)] for side in pair):
                self._check_side(side)
        if self.start.pattern and not self.space:
            raise Mistake("start.pattern", "a pattern needs a 'space'")
        if self.time and self.step and self.time.end + self.start.spin_up > MAX_STEPS * self.step:
            raise Mistake("time.step", f"the steps would number over the limit of {MAX_STEPS:.0e}")
        check_fronts(self)

    def warnings(self) -> list[str]:
        """Also of pulses that may not act when they are meant to."""
        return super().warnings() + pulse_warnings(self, self.model.pulses)

    def _check_population(self, population: Population[PdeRules]) -> None:
        rules, path = population.rules, population.path
        # Theory needs no grid, so without a simulation the operators of a line are allowed.
        dimensions = len(self.shape) or (0 if self.time else 1)
        operators = [[], ["lap", "ddx", "mean", "convolve"], list(formula.OPERATORS)][dimensions]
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
            self.model.check_formula(velocity, (*path, "advection"), known, ["delayed"])
            check_delays(self, self.model.expand(velocity, population), (*path, "advection"))

    def _check_operators(self, tree: Node, path: KeyPath) -> None:
        check_delays(self, tree, path)
        self._check_kernels(tree, path)

    def _check_kernels(self, tree: Node, path: KeyPath) -> None:
        allowed = {"distance", *self.model.constants()}

        def drop_kernel(node: Node) -> Node:
            if node.op != "convolve":
                return node
            kernel = node.args[1]
            if set(formula.names(kernel)) - allowed or formula.calls(kernel) & {*formula.OPERATORS}:
                raise Mistake(path, "a kernel of convolve() may use only distance and parameters")
            return node.args[0]

        if "distance" in formula.names(formula.rewrite(tree, drop_kernel)):
            raise Mistake(path, "'distance' belongs in the second argument of convolve()")

    def _check_side(self, side: str) -> None:
        assert self.space
        value, path = getattr(self.space.boundary, side), ("space", "boundary", side)
        if isinstance(value, dict):
            for key in value.keys() - set(self.model.densities):
                advice = formula.suggestion(key, self.model.densities)
                raise Mistake((*path, key), f"'{key}' is not a species or type; {advice}")
            for p in self.model.populations:
                if len({p.name, p.species} & value.keys()) != 1:
                    cause = f"give one value for '{p.species}', or one for each of its types"
                    raise Mistake(path, cause)
        for p in self.model.populations:
            if p.rules.growth and (self.held(side, p) or 0) < 0:
                raise Mistake(path, f"'{p.name}' has a 'growth', so it cannot be held below 0")
