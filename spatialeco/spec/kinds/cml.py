"""Coupled map lattices. In a generation u becomes (1 - fraction) u + fraction K*u, then next(u)."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.draws import draws_in
from spatialeco.spec.analysis import DensityAnalysis
from spatialeco.spec.chance import draws_of
from spatialeco.spec.delays import check_delays
from spatialeco.spec.dispersal import Dispersal, PatchSpace
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.fronts import PatchFrontAnalysis
from spatialeco.spec.kernels import check_kernels
from spatialeco.spec.model import Community, DensityRules, Population, Rules, WrittenTerms
from spatialeco.spec.pulses import PULSES_HELP, Pulses, check_pulses, pulse_warnings
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.theory.attractors import MapTheory
from spatialeco.spec.theory.fronts import FrontSpeedOptions, SpreadingOptions
from spatialeco.spec.theory.persistence import PersistenceOptions
from spatialeco.spec.theory.thresholds import Theory
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE, Formula

Stage = Annotated[Literal["disperse", "grow"], ANY_CASE]

_STAYS = Dispersal(fraction=0, range=0)


class CmlRules(DensityRules):
    """The map and the dispersal of one population."""

    alternatives: ClassVar[tuple[str, ...]] = ("growth", "next")

    growth: Formula | None = Field(None, description="The multiplier per capita and generation.")
    next: Formula | None = Field(None, description="The whole density of the next generation.")
    dispersal: Dispersal | None = Field(None, description="Without it nobody moves.")

    @model_validator(mode="after")
    def _one_map(self) -> Self:
        choice = "give 'growth' (a multiplier per capita) or 'next' (the whole density)"
        if self.growth and self.next:
            raise Mistake("next", f"{choice}, not both")
        if not self.growth and not self.next:
            raise Mistake((), f"{choice}; growth: 1 leaves it unchanged")
        return self

    def terms(self) -> WrittenTerms:
        """The map of one generation. Dispersal is a stage of its own."""
        reaction = self.growth or self.next
        assert reaction
        return WrittenTerms(reaction, bool(self.growth))


class CmlModel(Community[CmlRules]):
    """The `model` of a `cml`."""

    rules: ClassVar[type[Rules]] = CmlRules

    kind: Literal["cml"]
    order: Annotated[tuple[Stage, ...], ONE_OR_MORE] = Field(
        ("disperse", "grow"), description="The stages of a generation; the census follows them."
    )
    pulses: Pulses | None = Field(None, description=PULSES_HELP)

    @model_validator(mode="after")
    def _each_stage_once(self) -> Self:
        if sorted(self.order) != ["disperse", "grow"]:
            raise Mistake("order", "write [disperse, grow] or [grow, disperse]")
        return self

    @property
    def disperses_first(self) -> bool:
        """Whether dispersal comes before growth in a generation."""
        return self.order[0] == "disperse"

    def next_generation(self, population: Population[CmlRules]) -> Node:
        """The population's density after growth, expanded, in the names of species and types.

        Under `growth` this is density * growth, which a caller must take as 0 at density 0.
        """
        rules = population.rules
        if rules.next:
            return self.expand(rules.next, population)
        assert rules.growth
        return formula.name(population.name) * self.expand(rules.growth, population)


class CmlTheory(MapTheory, Theory):
    """The theory entries of a `cml`."""

    front_speed: FrontSpeedOptions | None = Field(
        None, description="The speed of the front that the full equations select."
    )
    persistence: PersistenceOptions | None = Field(
        None, description="Each population's multiplier and growth rate when rare."
    )

    spreading: SpreadingOptions | None = Field(
        None, description="The linear spreading speed into each unstable state."
    )


class CmlAnalysis(PatchFrontAnalysis, DensityAnalysis):
    """The measurements' options for a `cml`."""


class CmlSpec(SimulationSpec):
    """A spec of `kind: cml`."""

    model: CmlModel
    space: PatchSpace | None = Field(None, description="Without it the model is a plain map.")
    theory: CmlTheory = Field({})  # type: ignore[assignment]
    analysis: CmlAnalysis = Field({})  # type: ignore[assignment]

    @property
    def discrete(self) -> bool:
        """Time always passes in generations."""
        return True

    def dispersal_of(self, population: Population[CmlRules]) -> Dispersal:
        """How a population moves; one without `dispersal` has a fraction of 0."""
        return (population.rules.dispersal or _STAYS).of(self.model, population)

    def warnings(self) -> list[str]:
        """Also of pulses that may not act when they are meant to, and of a draw per capita."""
        warnings = super().warnings() + pulse_warnings(self, self.model.pulses)
        for p in self.model.populations:
            tree = self.model.expand(p.rules.growth) if p.rules.growth else formula.ONE
            if tree.op in formula.DRAWS and {p.name, p.species} & {*formula.names(tree.args[0])}:
                warnings.append(
                    f"'growth' is per capita, so '{p.name}' is multiplied by this {tree.op}(); "
                    f"if that is the whole next generation, write next: {tree.op}(...)"
                )
        return warnings

    def check(self) -> None:
        """Also check each population's formula and kernel."""
        super().check()
        self.analysis.check_front(self)
        # Theory needs no grid, so without a simulation the kernels of a line are allowed.
        kernels = ["convolve"] if self.space or not self.time else []
        operators = ["delayed", *kernels, *formula.DRAWS]
        in_pulses = [*operators, *(["mean"] if self.space else [])]
        check_pulses(self, self.model.pulses, in_pulses, self._check_operators)
        for population in self.model.populations:
            rules, path = population.rules, population.path
            known = [*self.model.densities, *rules.parameters, *self.places, "t"]
            key = "next" if rules.next else "growth"
            self.model.check_formula(getattr(rules, key), (*path, key), known, operators)
            self._check_operators(self.model.next_generation(population), (*path, key))
            if rules.dispersal:
                rules.dispersal.check(self.model, population, self.space)
        self._check_draws()

    def _check_draws(self) -> None:
        if self.analysis.invasion and (draws := draws_of(self)):
            raise Mistake(
                "analysis.invasion",
                f"this grows each later type from far less than one individual, which {draws[0]}() "
                "would end at once; release a few of them, and use sweep.replicates",
            )
        for index, pulse in enumerate(self.model.pulses or ()):
            for label, written in pulse.set.items():
                types = list(self.model.species.get(label, ()))
                if len(types) > 1 and (found := draws_in(self.model.expand(written))):
                    raise Mistake(
                        ("model", "pulses", index, "set", label),
                        f"one {found[0].op}() cannot be divided among the types of '{label}'; "
                        f"set each of {', '.join(types)} by a formula of its own",
                    )

    def _check_operators(self, tree: Node, path: KeyPath) -> None:
        check_delays(self, tree, path)
        check_kernels(tree, self.model.constants(), path, maxima=not self.network)
