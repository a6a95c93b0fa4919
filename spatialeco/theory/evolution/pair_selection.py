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
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.theory.occupancy import PairSelectionOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.occupancy.closures import uniform_rates

_POINTS = 101
_STEP = 1e-5  # of the trait's range, for the gradient


class Attractor(Findings):
    trait: float
    type: Literal["ess", "branching", "end"]


class PairSelection(Findings):
    stable_trait: float | None
    attractors: list[Attractor]
    densest_trait: float
    trait: Array
    gradient: Array
    density: Array


class Invasion:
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
        self._constants, self._name, self.z = model.constants(), model.trait.name, spec.neighbours
        self.low, self.high = map(float, model.trait.range)

    def _rates(self, trait: float) -> list[float]:
        rates = [float(rate) for rate in self._evaluate(self._constants | {self._name: trait})]
        if not all(-1e-12 <= rate < math.inf for rate in rates) or rates[2] <= 0:
            raise Undefined(f"at {self._name} = {trait:g}, a rate is negative or death is 0")
        return [max(rate, 0) for rate in rates]

    def resident(self, trait: float) -> tuple[float, float]:
        """r and w, or 0 and 0 if it cannot persist."""
        from scipy.optimize import brentq

        (b, m, d), z = self._rates(trait), self.z

        def crowding(r: float) -> float:
            """q, from the second equation: a quadratic, since w is proportional to q."""
            square, linear = (1 - 1 / z) * b * r / (1 - r), b / z + m * r + d
            return 2 * d / (linear + math.sqrt(linear**2 + 4 * square * d))

        def growth(r: float) -> float:
            return b * crowding(r) + m * (1 - r) - d

        if growth(0) <= 0 or growth(1 - 1e-15) >= 0:
            return 0.0, 0.0
        r = float(brentq(growth, 0, 1 - 1e-15, xtol=1e-15))
        return r, crowding(r) * r / (1 - r)

    def fitness(self, mutant: float, resident: float) -> float:
        (b, m, d), (b1, m1, d1), z = self._rates(resident), self._rates(mutant), self.z
        r, w = self.resident(resident)
        a = (1 - 1 / z) * b * w + m * r
        births = m1 * (1 - r) + np.array([(1 - 1 / z) * b1, 0, 0])
        others = [[-(d1 + a + b1 / z), d, d1], [a, -(d + d1), 0], [2 * b1 / z, 0, -2 * d1]]
        return float(np.linalg.eigvals(others + np.outer([1 - w, w, 0], births)).real.max())

    def gradient(self, trait: float) -> float:
        """NaN where the resident cannot persist."""
        if self.resident(trait)[0] == 0:
            return math.nan
        step = _STEP * (self.high - self.low)
        below, above = max(trait - step, self.low), min(trait + step, self.high)
        return (self.fitness(above, trait) - self.fitness(below, trait)) / (above - below)

    def is_branching(self, trait: float) -> bool:
        """Whether nearby mutants on both sides can invade."""
        step = min(1e-2 * (self.high - self.low), trait - self.low, self.high - trait)
        return self.fitness(trait - step, trait) + self.fitness(trait + step, trait) > 1e-12


@entry(PairSelection, Coverage(None))
def pair_selection(model: Model[AutomatonSpec], options: PairSelectionOptions) -> PairSelection:
    spec = model.spec
    from scipy.optimize import brentq, minimize_scalar

    invasion = Invasion(spec)
    traits = np.linspace(invasion.low, invasion.high, _POINTS)
    density = np.array([invasion.resident(trait)[0] for trait in traits])
    if not density.any():
        raise Undefined("the population cannot persist at any value of the trait")
    gradient = np.array([invasion.gradient(trait) for trait in traits])
    if np.nanmax(abs(gradient)) * (invasion.high - invasion.low) < 1e-8:
        raise Undefined("the trait is neutral")
    found = [Attractor(trait=traits[0], type="end")] if gradient[0] <= 0 else []
    for i in np.flatnonzero((gradient[:-1] > 0) & (gradient[1:] <= 0)):
        trait = brentq(invasion.gradient, traits[i], traits[i + 1], xtol=1e-10)
        found.append(
            Attractor(trait=trait, type="branching" if invasion.is_branching(trait) else "ess")
        )
    found += [Attractor(trait=traits[-1], type="end")] if gradient[-1] > 0 else []
    peak = int(density.argmax())
    near = traits[max(peak - 1, 0)], traits[min(peak + 1, _POINTS - 1)]
    densest = minimize_scalar(lambda p: -invasion.resident(p)[0], bounds=near, method="bounded")
    single = len(found) == 1 and found[0].type != "branching"
    return PairSelection(
        stable_trait=found[0].trait if single else None,
        attractors=found,
        densest_trait=densest.x if -densest.fun > density[peak] else traits[peak],
        trait=traits,
        gradient=gradient,
        density=density,
        undefined={} if single else {"stable_trait": "there is no single one; see attractors"},
    )
