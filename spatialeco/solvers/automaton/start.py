"""The individuals at the start, and their traits."""

from collections.abc import Iterator, Mapping

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.start import Rows, refuse_negative, row_blocks, start_blocks
from spatialeco.numerics import Array
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.automaton import AutomatonSpec

_STREAMS = {"states": 2, "traits": 3, "split": 4}


def _stream(spec: AutomatonSpec, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(spec.seed, spawn_key=(_STREAMS[purpose],)))


def start_chances(spec: AutomatonSpec) -> Iterator[tuple[Rows, list[Array]]]:
    """For blocks of rows, the chance that a site holds each population."""
    for rows, blocks in start_blocks(spec):
        refuse_negative(spec, blocks, "it is the chance that a site holds one")
        if (highest := np.max(sum(blocks.values()))) > 1 + 1e-9:
            raise Mistake(
                "start.densities",
                f"these are the chances that a site holds each, but they add up to {highest:.4g}",
            )
        yield rows, list(blocks.values())


def formula_blocks(
    model: Model[AutomatonSpec],
    tree: formula.Node,
    rng: np.random.Generator | None = None,
    changed: Mapping[str, Array] | None = None,
) -> Iterator[tuple[Rows, Array]]:
    """A formula of parameters and place, for blocks of rows.

    `rng` serves its random draws, and `changed` holds maps that are no longer as at the start.
    """
    shape: tuple[int, ...] = ()
    draws = {
        "random": lambda _: rng and rng.random(shape),
        "normal": lambda _: rng and rng.standard_normal(shape),
    }
    for rows in row_blocks(model.grid.shape):
        shape = np.broadcast_to(0, model.grid.shape)[rows].shape
        places = model.spec.place_values(rows) | {k: v[rows] for k, v in (changed or {}).items()}
        values = formula.evaluate(tree, model.constants | places, draws)
        yield rows, np.broadcast_to(values, shape)


def start_traits(model: Model[AutomatonSpec]) -> Iterator[tuple[Rows, Array]]:
    """For blocks of rows, the trait of whoever starts at each site."""
    spec, habitat = model.spec, model.grid.habitat
    assert spec.model.trait and spec.start.trait
    (low, high), tree = spec.model.trait.range, spec.model.expand(spec.start.trait)
    for rows, values in formula_blocks(model, tree, _stream(spec, "traits")):
        values = values if habitat is None else np.where(habitat[rows], values, low)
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
    rng = _stream(spec, "states")
    for rows, chances in start_chances(spec):
        block = grid[rows]
        left = rng.random(block.shape)
        for state, chance in enumerate(chances, 1):
            block[(left >= 0) & (left < chance)] = state
            left -= chance


def split_types(spec: AutomatonSpec, *layers: Array) -> None:
    """Give each individual of a first type a type of its species, drawn by share."""
    rng = _stream(spec, "split")
    for label, types in spec.model.species.items():
        states = spec.model.states_of(label)
        shares = np.array([rules.share for rules in types.values()])
        for layer in layers if len(states) > 1 else ():
            residents = layer == states[0]
            layer[residents] = rng.choice(states, residents.sum(), p=shares / shares.sum())
