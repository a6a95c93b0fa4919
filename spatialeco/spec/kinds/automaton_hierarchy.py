"""Recognising two species of which one displaces the other and is not affected by it."""

from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.numerics import Floats
from spatialeco.spec.errors import Mistake
from spatialeco.spec.kinds.automaton_model import AutomatonModel

# Vacancy ages are recorded as a histogram with these edges, in lifetimes of the inferior species.
# Its bins are narrow enough to move a threshold by under 0.03%.
_AGE_EDGES = (1e-4, 1e4)
AGE_BINS = 256


@dataclass(frozen=True)
class Competitor:
    """One of the two species, with its rates of death and of local and global birth."""

    name: str
    state: int
    death: float
    local: float
    far: float  # the global birth rate

    @property
    def birth(self) -> float:
        """The local and the global birth rate together."""
        return self.local + self.far


@dataclass(frozen=True)
class Hierarchy:
    """The two species, and how long a displaced individual stays on."""

    superior: Competitor
    inferior: Competitor
    delay: float
    synchronous: bool

    def age_edges(self) -> Floats:
        """The first and the last bin also take the ages beyond them."""
        return np.geomspace(*_AGE_EDGES, AGE_BINS + 1) / self.inferior.death


def hierarchy(model: AutomatonModel) -> Hierarchy:
    """Raises a `Mistake`, with an empty path, that says which assumption fails."""
    if len(model.populations) != 2 or model.transitions:
        raise Mistake((), "this needs exactly two populations, and no 'transitions'")
    if model.exchange_rate:
        raise Mistake((), "this needs individuals that stay in their sites, with no 'exchange'")
    constants = model.constants()
    rates = {(state, action): 0.0 for state in (1, 2) for action in ("change", "local", "global")}
    for event in model.events:
        if not constants.keys() >= set(formula.names(event.rate)):
            raise Mistake((), "this needs rates that are formulas of parameters alone")
        rates[event.state, event.action] = float(formula.evaluate(event.rate, constants))
    chance, delay = model.settling()
    top, bottom = (1, 2) if chance[1, 2] else (2, 1)
    wanted = np.zeros((3, 3))
    wanted[1:, 0] = wanted[top, bottom] = 1
    if (chance != wanted).any():
        raise Mistake(
            (),
            "this needs two populations that settle on empty sites, with one displacing the other",
        )
    superior, inferior = (
        Competitor(model.states[k], k, rates[k, "change"], rates[k, "local"], rates[k, "global"])
        for k in (top, bottom)
    )
    if not all(0 <= rate < np.inf for rate in rates.values()):
        raise Mistake((), "a rate is negative or undefined")
    if superior.death == 0 or inferior.death == 0:
        raise Mistake((), "this needs death rates above 0")
    if inferior.local:
        raise Mistake((), f"this needs all the offspring of '{inferior.name}' to be global")
    if model.synchronous and inferior.death != 1:
        raise Mistake((), f"in generations, this needs '{inferior.name}' to be annual (death: 1)")
    return Hierarchy(superior, inferior, float(delay[top, bottom]), model.synchronous)
