"""A spec's equations, with definitions written out and each species as the sum of its types.

In continuous time     du/dt = reaction + div(diffusion grad u) - div(velocity u),
and in generations     u becomes `reaction`, before or after dispersal.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Generic, Self, TypeVar

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid, Network, NotAGrid, domain_of
from spatialeco.formula import ZERO, Node
from spatialeco.formula.draws import at_means
from spatialeco.formula.kernels import INTEGRAL, SUM, unmarked
from spatialeco.model.delays import Delay, delays_in, of_densities
from spatialeco.model.draws import keyed, keys
from spatialeco.model.environment import environment_of
from spatialeco.model.rarity import if_present
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.model import Community, DensityRules, Population
from spatialeco.spec.noise import reshaped_noise

if TYPE_CHECKING:
    from spatialeco.domain.kernels import Kernel
    from spatialeco.model.pulses import Pulse
    from spatialeco.model.terms import Use

S = TypeVar("S", bound=Spec, covariant=True)


@dataclass(frozen=True)
class Equation:
    """The terms of one population whose state is a density."""

    name: str
    population: Population[DensityRules]
    local: Node  # the reaction as it was written: per capita, or whole
    per_capita: bool  # if so, the population is never negative and never arises from nothing
    diffusion: Node
    velocity: tuple[Node, ...]  # along x and y; empty without a current

    @property
    def reaction(self) -> Node:
        """The whole reaction term, to inspect or differentiate. It may be 0/0 at density 0."""
        return formula.name(self.name) * self.local if self.per_capita else self.local

    @property
    def guarded_reaction(self) -> Node:
        """The whole reaction term, to evaluate: an absent population stays so."""
        return if_present(self.name, self.reaction) if self.per_capita else self.local

    @property
    def trees(self) -> tuple[Node, ...]:
        """Each of its terms."""
        return (self.local, self.diffusion, *self.velocity)

    @property
    def drift(self) -> tuple[Node, ...]:
        """The velocity without its terms in gradients, so 0 for plain taxis."""

        def level(node: Node) -> Node:
            if node.op in formula.DERIVATIVES:
                return ZERO
            if node.op in ("*", "/", "neg", "abs", "sign", "tanh", "atan") and node.args[0] is ZERO:
                return ZERO
            nothing = [arg is ZERO for arg in node.args]
            vanishes = any(nothing) if node.op == "*" else node.op in ("+", "-") and all(nothing)
            return ZERO if vanishes else node

        return tuple(formula.rewrite(part, level) for part in self.velocity)

    def rewritten(self, rule: Callable[[Node], Node]) -> Equation:
        """The equation with `rule` applied to each of its terms."""
        velocity = tuple(map(rule, self.velocity))
        return replace(
            self, local=rule(self.local), diffusion=rule(self.diffusion), velocity=velocity
        )


def _written(
    section: Community[DensityRules], population: Population[DensityRules], drawing: bool
) -> Equation:
    terms = population.rules.terms()
    local = keyed(section, terms.reaction, population, "growth", population.name)
    return Equation(
        name=population.name,
        population=population,
        local=local if drawing else at_means(local),
        per_capita=terms.per_capita,
        diffusion=section.expand(terms.diffusion, population) if terms.diffusion else ZERO,
        velocity=tuple(section.expand(part, population) for part in terms.velocity),
    )


class Model(Generic[S]):
    """What solvers, theory and measurements all answer for. Building one costs next to nothing.

    Kinds that count individuals have a domain, constants and terms, but no `equations`.
    Equations and pulses have each poisson() and binomial() at its mean, unless the model is
    `drawing`, as a solver's is. `uses` names them either way.
    """

    def __init__(self, spec: S, drawing: bool = False) -> None:
        self.spec, self.drawing = spec, drawing
        self.domain = domain_of(spec)
        self.environment = environment_of(spec)  # the maps that change with time
        self.constants = spec.model.constants()
        self.changes: dict[str, float] = {}  # of parameters, from their values in the spec
        self._kernels: dict[Node, Kernel] = {}
        section = spec.model
        self.equations: tuple[Equation, ...] = ()  # one for each population
        self.residents: tuple[Equation, ...] = ()  # one for each species, as its first type alone
        if isinstance(section, Community) and issubclass(section.rules, DensityRules):
            written = [_written(section, each, drawing) for each in section.populations]
            simplest = partial(of_densities, populations=section.densities)
            self.equations = tuple(
                each.rewritten(section.by_type).rewritten(simplest) for each in written
            )
            self.residents = tuple(
                replace(
                    each.rewritten(section.by_species).rewritten(simplest),
                    name=each.population.species,
                )
                for each in written
                if each.population.first
            )
        if drawing and spec.model.kind == "cml":
            changes = [tree for pulse in self.pulses for tree in pulse.changes.values()]
            self.constants |= keys(spec.seed, *(each.local for each in self.equations), *changes)

    @property
    def grid(self) -> Grid:
        """The domain, for code that covers regular grids only. Raises `NotAGrid`."""
        if not isinstance(self.domain, Grid):
            raise NotAGrid(f"this needs a regular grid, but the space is a {self.domain.kind}")
        return self.domain

    @cached_property
    def uses(self) -> list[Use]:
        """Every term that the model has, and where."""
        from spatialeco.model.terms import uses_of

        return uses_of(self.spec, self.domain)

    @cached_property
    def pulses(self) -> tuple[Pulse, ...]:
        """The sudden changes of density, in the order in which they were listed."""
        if not getattr(self.spec.model, "pulses", None):
            return ()
        from spatialeco.model.pulses import pulses_of

        return pulses_of(self.spec, self.constants, self.drawing)

    @property
    def delays(self) -> list[Delay]:
        """The earlier densities that equations and pulses use. Every lag is above 0."""
        trees = [tree for each in self.equations for tree in each.trees]
        trees += [tree for pulse in self.pulses for tree in pulse.changes.values()]
        return [
            each for each in dict.fromkeys(delays_in(trees, self.constants).values()) if each.lag
        ]

    def kernel(self, tree: Node) -> Kernel:
        """The second argument of a convolution, on this model's domain."""
        if tree not in self._kernels:
            constants, (weighting, shape) = self.constants, unmarked(tree)
            if isinstance(self.domain, Network):
                numbers = {key: formula.number(value) for key, value in constants.items()}
                shape = formula.substitute(shape, numbers)
                from spatialeco.domain.patch_kernels import PatchKernel

                return self._kernels.setdefault(tree, PatchKernel(shape, self.domain, weighting))
            counted = isinstance(self.spec, SimulationSpec) and self.spec.counted
            evaluate = formula.evaluator([shape])
            from spatialeco.domain.kernels import Kernel

            self._kernels[tree] = Kernel(
                lambda distance: evaluate(constants | {"distance": distance})[0],
                self.grid,
                SUM if counted and weighting == INTEGRAL else weighting,  # counts are not densities
            )
        return self._kernels[tree]

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """The same equations and domain with other values of some parameters; the rest follow."""
        changed = copy.copy(self)
        vars(changed).pop("pulses", None)
        changed.changes, changed._kernels = self.changes | dict(changes), {}
        try:
            changed.constants = self.spec.model.constants(changed.changes)
        except ValueError as error:
            values = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
            raise Undefined(f"at {values}, {error}") from None
        if isinstance(self.spec, SimulationSpec) and self.spec.model.noise:
            trees = [tree for each in self.equations for tree in each.trees]
            for label in reshaped_noise(self.spec, trees, changed.constants):
                cause = (
                    f"the noise '{label}' is another field at each value of {', '.join(changes)}"
                )
                raise Undefined(f"{cause}; vary that with a sweep")
        return changed

    def mirrored(self) -> Self:
        """The same equations seen facing -x, so that currents run the other way."""

        def turned(equation: Equation) -> Equation:
            seen = equation.rewritten(
                lambda tree: formula.rewrite(tree, lambda n: -n if n.op == "ddx" else n)
            )
            return replace(seen, velocity=(*(-v for v in seen.velocity[:1]), *seen.velocity[1:]))

        seen = copy.copy(self)
        seen.equations = tuple(map(turned, self.equations))
        seen.residents = tuple(map(turned, self.residents))
        return seen

    def constant_diffusion(self) -> Floats:
        """Each species' diffusion coefficient. Raises `Undefined` unless all are constants."""
        return self._constant("diffusion", [each.diffusion for each in self.residents])

    def constant_velocity(self, axis: int = 0) -> Floats:
        """Each species' velocity along an axis. Raises `Undefined` unless all are constants."""
        trees = [(*each.velocity, ZERO, ZERO)[axis] for each in self.residents]
        return self._constant("advection", trees)

    def _constant(self, term: str, trees: Sequence[Node]) -> Floats:
        for equation, tree in zip(self.residents, trees, strict=True):
            for label in sorted(set(formula.names(tree)) - self.constants.keys()):
                cause = f"the {term} of '{equation.name}' depends on {label}"
                raise Undefined(f"{cause}, and this theory needs it to be a constant")
        return np.array(formula.evaluator(trees)(self.constants), dtype=float)
