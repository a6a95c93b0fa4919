"""Selection on a trait of one population, in the pair approximation.

A resident has local births b, global births m and deaths d. With z neighbours, density r,
q = P(empty | occupied), w = P(occupied | empty) = q r/(1 - r) and a = (1 - 1/z) b w + m r:

    b q + m (1 - r) = d        q (b/z + a) = d (1 - q)

A rare mutant (b', m', d') has pairs with an empty site (x), a resident (y) or its own kind (u).
With G = (1 - 1/z) b' x + m' (1 - r)(x + y + u), its fitness is the leading eigenvalue of

    dx/dt = -(d' + a + b'/z) x + d y + d' u + (1 - w) G
    dy/dt = a x - (d + d') y + w G
    du/dt = 2 b' x/z - 2 d' u
"""

import math
from typing import Literal

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.numerics.eigenvalues import leading_eigenvalue
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.theory.occupancy import PairSelectionOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.evolution.fitness import InvasionFitness, Resident
from spatialeco.theory.evolution.singular import StrategySearch, lowest
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.occupancy.closures import UNIFORM_LATTICES, uniform_rates

_POINTS = 101
_INSIDE = 1e-6  # of the trait's range: how near to each end its gradient is taken
_FULL = 1 - 1e-15  # the highest density


class TraitAttractor(Findings):
    """A value that selection leads to: a singular strategy, or an end of the range."""

    trait: float
    type: Literal["ess", "branching", "end"]


class PairSelection(Findings):
    """Where selection takes the trait, with its gradient and the resident's density."""

    stable_trait: float | None
    attractors: list[TraitAttractor]
    densest_trait: float
    trait: Array
    gradient: Array
    density: Array


class PairFitness(InvasionFitness):
    """The growth rate of a rare mutant's pairs."""

    neutral = 0.0

    def __init__(self, spec: AutomatonSpec) -> None:
        model, rates = spec.model, uniform_rates(spec)
        assert model.trait
        simple = len(model.populations) == 1 and not model.transitions and not spec.discrete
        if not simple or model.settling()[0][1].tolist() != [1, 0]:
            raise Undefined(
                "it needs continuous time, and one population with only births and deaths"
            )
        if any(item.kind != "trait" for rate in rates for item in rate.inputs):
            raise Undefined("it needs rates that depend on the trait and parameters alone")
        trees: dict[str, formula.Node] = {rate.event.action: rate.event.rate for rate in rates}
        actions = ("local", "global", "change")
        self._evaluate = formula.evaluator([trees.get(key, formula.ZERO) for key in actions])
        self._constants, self._name, self._z = model.constants(), model.trait.name, spec.neighbours

    def _rates(self, traits: Floats) -> Floats:
        """b, m and d, as rows."""
        rates = self._evaluate(self._constants | {self._name: traits})
        stacked = np.array(np.broadcast_arrays(traits, *rates)[1:])
        sound = ((-1e-12 * stacked.max(axis=0) <= stacked) & (stacked < math.inf)).all(axis=0)
        for trait in traits[~(sound & (stacked[2] > 0))]:
            raise Undefined(f"at {self._name} = {trait:g}, a rate is negative or death is 0")
        return np.maximum(stacked, 0)

    def _crowding(self, r: float, b: float, m: float, d: float) -> float:
        """q, from the second equation: a quadratic, since w is proportional to q."""
        square, linear = (1 - 1 / self._z) * b * r / (1 - r), b / self._z + m * r + d
        return 2 * d / (linear + math.sqrt(linear**2 + 4 * square * d))

    def _growth(self, r: float, b: float, m: float, d: float) -> float:
        return b * self._crowding(r, b, m, d) + m * (1 - r) - d

    def viability(self, strategy: float) -> float:
        """The resident's growth rate when it is rare."""
        rates = self._rates(np.array([strategy])).ravel().tolist()
        return self._growth(0, *rates) if self._growth(_FULL, *rates) < 0 else 0.0

    def settled(self, strategy: float) -> Resident:
        """The resident at its density r."""
        (b, m, d), z = self._rates(np.array([strategy])).ravel().tolist(), self._z
        r = root(lambda r: self._growth(r, b, m, d), 0, _FULL, 1e-15)
        w = self._crowding(r, b, m, d) * r / (1 - r)
        a = (1 - 1 / z) * b * w + m * r
        # The matrix for (x, y, u): the resident's part, and the coefficients of b', m' and d'.
        offspring = np.array([[1 - w], [w], [0]])
        fixed = np.array([[-a, d, 0], [a, -d, 0], [0, 0, 0]])
        by_local = (offspring * (1 - 1 / z) + np.array([[-1], [0], [2]]) / z) * [1, 0, 0]
        by_global = offspring * np.full(3, 1 - r)
        parts = np.array([by_local, by_global, [[-1, 0, 1], [0, -1, 0], [0, 0, -2]]])

        def fitness(mutants: Floats) -> Floats:
            return leading_eigenvalue(fixed + np.tensordot(self._rates(mutants).T, parts, 1)).real

        return Resident(fitness, {"density": r}, unit=b + m + d)


@entry(PairSelection, UNIFORM_LATTICES)
def pair_selection(model: Model[AutomatonSpec], options: PairSelectionOptions) -> PairSelection:
    """The values of the trait that selection leads to, and the one with the highest density."""
    trait = model.spec.model.trait
    assert trait
    search = StrategySearch(PairFitness(model.spec), trait.name, trait.range, _POINTS, "linear")
    if search.outcome == "extinct":
        raise Undefined("the population cannot persist at any value of the trait")
    if search.outcome == "neutral":
        raise Undefined("the trait is neutral")

    def density(strategy: float) -> float:
        return resident.state["density"] if (resident := search.resident(strategy)) else 0.0

    attractors = [
        TraitAttractor(trait=s.strategy, type="branching" if s.type == "branching" else "ess")
        for s in search.singular
        if s.convergence_stable
    ]
    limits = [end.strategy for end in search.ends if end.type == "limit"]
    attractors += [TraitAttractor(trait=limit, type="end") for limit in limits]
    traits, margin = search.spread(_POINTS), _INSIDE * (search.high - search.low)
    inside = traits.clip(search.low + margin, search.high - margin)
    tried = sorted([*search.strategies, search.low, search.high])
    peak = int(np.argmax([density(x) for x in tried]))
    near = tried[max(peak - 1, 0) : peak + 2]
    refined = lowest(lambda x: -density(x), near[0], near[-1])
    single = len(attractors) == 1 and attractors[0].type != "branching"
    return PairSelection(
        stable_trait=attractors[0].trait if single else None,
        attractors=sorted(attractors, key=lambda attractor: attractor.trait),
        densest_trait=max(tried[peak], refined, key=density),
        trait=traits,
        gradient=np.array([search.gradient(x).value for x in inside.tolist()]),
        density=np.array([density(x) for x in traits.tolist()]),
        undefined={} if single else {"stable_trait": "there is no single one; see attractors"},
        warnings=tuple(search.warnings),
    )
