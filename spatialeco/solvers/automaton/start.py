"""The individuals at the start, and their traits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.model.start import refuse_negative, row_blocks, start_blocks
from spatialeco.numerics import Array
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.automaton import AutomatonSpec

_STREAMS = {"states": 2, "traits": 3, "split": 4}


def stream(spec: AutomatonSpec, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(spec.seed, spawn_key=(_STREAMS[purpose],)))


def start_chances(spec: AutomatonSpec) -> Iterator[tuple[Any, list[Array]]]:
    """For blocks of rows, the chance that a site holds each population."""
    for rows, blocks in start_blocks(spec):
        refuse_negative(spec, blocks, "it is the chance that a site holds one")
        if (highest := np.max(sum(blocks.values()))) > 1 + 1e-9:
            raise Mistake(
                "start.densities",
                f"these are the chances that a site holds each, but they add up to {highest:.4g}",
            )
        yield rows, list(blocks.values())


def start_traits(spec: AutomatonSpec) -> Iterator[tuple[Any, Array]]:
    """For blocks of rows, the trait of whoever starts at each site."""
    assert spec.model.trait and spec.start.trait
    rng, tree, habitat = stream(spec, "traits"), spec.model.expand(spec.start.trait), spec.habitat()
    low, high = spec.model.trait.range
    shape: tuple[int, ...] = ()
    draws = {"random": lambda _: rng.random(shape), "normal": lambda _: rng.standard_normal(shape)}
    for rows in row_blocks(spec.shape):
        shape = np.broadcast_to(0, spec.shape)[rows].shape
        places = spec.place_values(rows if len(shape) == 2 else slice(None))
        values = formula.evaluate(tree, spec.model.constants() | places, draws)
        values = np.where(True if habitat is None else habitat[rows], values, np.full(shape, low))
        slack = 1e-12 * (high - low)
        if (outside := values[~((low - slack <= values) & (values <= high + slack))]).size:
            raise Mistake(
                "start.trait",
                f"comes to {outside[0]:.4g} at some sites, outside model.trait.range; "
                f"clip(..., {low:g}, {high:g}) would keep it inside",
            )
        yield rows, values.clip(low, high)


def populate(spec: AutomatonSpec, grid: Array) -> None:
    """Put individuals on an empty grid. Sites that are not habitat have no chance of one."""
    rng = stream(spec, "states")
    for rows, chances in start_chances(spec):
        block = grid[rows]
        left = rng.random(block.shape)
        for state, chance in enumerate(chances, 1):
            block[(left >= 0) & (left < chance)] = state
            left -= chance


def split_types(spec: AutomatonSpec, *layers: Array) -> None:
    """Give each individual of a first type a type of its species, drawn by share."""
    rng = stream(spec, "split")
    for label, types in spec.model.species.items():
        states = spec.model.states_of(label)
        shares = np.array([rules.share for rules in types.values()])
        for layer in layers if len(states) > 1 else ():
            residents = layer == states[0]
            layer[residents] = rng.choice(states, residents.sum(), p=shares / shares.sum())
