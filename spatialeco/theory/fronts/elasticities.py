"""The elasticity of a spreading speed c to each parameter p: (p/c) dc/dp.

c is the least value of s/decay, so to first order only s changes with p, and the decay need not be
sought again (Neubert and Caswell 2000). The state ahead does follow the parameter.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake, SimulationSpec, SpecError
from spatialeco.spec.theory.fronts import SpreadingOptions
from spatialeco.theory.fronts.ahead import Ahead, first_densities
from spatialeco.theory.fronts.linear import Habitat, habitat_of, states_ahead
from spatialeco.theory.fronts.pulled import Cohort, Edge, fastest

Elasticities = dict[str, float | dict[str, float | None] | None]
Speed = Callable[[Model[SimulationSpec]], float]


@dataclass
class Sensitivity:
    """One speed's elasticities, with a population's own parameters under its name."""

    values: Elasticities = field(default_factory=dict)
    undefined: dict[str, str] = field(default_factory=dict)


def _parameters(spec: SimulationSpec) -> Iterator[tuple[str, str, float]]:
    """Each one's key in the summary, its path in the spec, and its value."""
    constants = spec.model.constants()
    for key in spec.model.parameters:
        yield key, f"model.parameters.{key}", constants[key]
    for population in spec.model.residents:
        for key in population.rules.parameters:
            path = ".".join(map(str, (*population.path, "parameters", key)))
            yield f"{population.species}.{key}", path, constants[f"{population.name}.{key}"]


def _varied(spec: SimulationSpec, path: str, value: float) -> Model[SimulationSpec]:
    try:
        return Model(spec.with_values({path: value}))
    except SpecError:
        pass
    # It may also set something that has no bearing on the speed, and has to be a whole number.
    fixed: dict[str, object] = {"time": None, "record": None, "sweep": None, "analysis": None}
    if space := spec.space:
        fixed["space.size"] = list(map(float, space.size))
        fixed |= {"space.cells": list(space.counts)} if space.cells else {}
    try:
        return Model(spec.with_values(fixed | {path: value}))
    except SpecError as error:
        raise Undefined(error.cause) from None


@lru_cache(maxsize=2)
def _habitat(model: Model[SimulationSpec]) -> tuple[Habitat, SpreadingOptions]:
    """The options may be formulas of the parameters too."""
    options = model.spec.theory.asked()["spreading"]
    assert isinstance(options, SpreadingOptions)
    return habitat_of(model, options.period, options.season), options


def speed_after_change(ahead: Ahead, leader: Cohort, edge: Edge) -> Speed:
    """The speed of one front, for models whose parameters differ a little from its own."""

    def speed(model: Model[SimulationSpec]) -> float:
        habitat, options = _habitat(model)
        if ahead.source == "equations":
            state = habitat.near(ahead.means)
        elif not (habitat.constant or options.ahead):  # what picks it out of a continuum may change
            state = habitat.near(
                first_densities(habitat.reactions, options.near, ahead.means != 0)[0]
            )
        else:
            states = states_ahead(habitat, options)
            state = min(states, key=lambda each: abs(each.means - ahead.means).max()).densities
        cohort = habitat.cohort(state, leader)
        if not edge.stationary:
            return fastest([cohort], +1)[1].speed
        return cohort.growth(complex(-edge.decay, edge.wavenumber)) / edge.decay

    return speed


def elasticities(
    model: Model[SimulationSpec], speeds: Sequence[Speed], step: float
) -> list[Sensitivity]:
    """For some functions that give a speed, by differences over a relative `step` either way."""
    usual, found = [speed(model) for speed in speeds], [Sensitivity() for _ in speeds]
    for key, path, value in _parameters(model.spec) if speeds else ():
        models, why = {}, "the speed is 0"
        for shift in (-step, step) if value else ():
            try:
                models[shift] = _varied(model.spec, path, value * (1 + shift))
            except Undefined as cause:  # such as a fraction above 1, which leaves the other side
                why = f"it cannot be changed a little: {cause}"
        for speed, base, sensitivity in zip(speeds, usual, found, strict=True):
            points = {0.0: base}
            for shift, changed in models.items() if base else ():
                try:
                    points[shift] = speed(changed)
                except (Undefined, Mistake) as cause:
                    why = f"a small change in it leaves no speed: {cause}"
            low, high = min(points), max(points)
            elasticity = None if value else 0.0
            with suppress(ZeroDivisionError):
                elasticity = round((points[high] - points[low]) / (high - low) / base, 5) + 0.0
            if elasticity is None:
                sensitivity.undefined[f"elasticities.{key}"] = why
            owner, _, label = key.rpartition(".")
            within = sensitivity.values.setdefault(owner, {}) if owner else sensitivity.values
            assert isinstance(within, dict)
            within[label] = elasticity
    return found
