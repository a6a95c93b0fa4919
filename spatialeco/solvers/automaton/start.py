"""The individuals at the start, and their traits."""

from collections.abc import Iterator, Mapping

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid
from spatialeco.model import Model
from spatialeco.model.releases import PlacedRelease, cells_within, placed_releases
from spatialeco.model.start import Rows, refuse_negative, row_blocks, start_blocks
from spatialeco.numerics import Array, Flags, Indices
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.automaton import AutomatonSpec

_STREAMS = {"states": 2, "traits": 3, "split": 4, "releases": 5}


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
    if spec.start.releases:
        _release(spec, grid)


def _release(spec: AutomatonSpec, grid: Array) -> None:
    """Each release adds its amount of sites. It may displace others, but no earlier release."""
    rng, model, domain = _stream(spec, "releases"), spec.model, Grid(spec)
    released = np.zeros(grid.shape, bool)
    for release in placed_releases(spec):
        owner = next(p for p in model.populations if release.population in (p.name, p.species))
        kin = model.states_of(owner.species)
        states, shares = model.states_of(release.population), None
        if spec.start.spin_up:
            states = kin[:1]
        elif len(states) > 1:
            shares = np.array([rules.share for rules in model.species[owner.species].values()])
            shares /= shares.sum()
        free = ~released & ~np.isin(grid, states)
        sites = np.unravel_index(_sites(domain, release, free, grid != 0, rng), grid.shape)
        grid[sites], released[sites] = rng.choice(states, len(sites[0]), p=shares), True


def _sites(
    domain: Grid, release: PlacedRelease, free: Flags, held: Flags, rng: np.random.Generator
) -> Indices:
    """The nearest sites that are `free`; or within a radius, any, and empty ones first."""
    amount = round(release.amount)
    if release.radius:
        cells, rank = release.cells, held.ravel()[release.cells] * 1.0
    else:
        reach = max(domain.spacing)
        while True:
            cells, rank = cells_within(domain, release.position, reach)
            if free.ravel()[cells].sum() >= amount or reach > sum(a.length for a in domain.axes):
                break
            reach *= 2
        rank = np.round(rank / min(domain.spacing), 6)
    usable = free.ravel()[cells]
    cells, rank = cells[usable], rank[usable]
    if len(cells) < amount:
        room = "within its radius" if release.radius else "in the habitat"
        cause = f"a site holds one individual, and only {len(cells):,} {room} are free for it"
        raise Mistake((*release.path, "amount"), cause)
    return cells[np.lexsort((rng.random(len(cells)), rank))[:amount]]


def split_types(spec: AutomatonSpec, *layers: Array) -> None:
    """Give each individual of a first type a type of its species, drawn by share."""
    rng = _stream(spec, "split")
    for label, types in spec.model.species.items():
        states = spec.model.states_of(label)
        shares = np.array([rules.share for rules in types.values()])
        for layer in layers if len(states) > 1 else ():
            residents = layer == states[0]
            layer[residents] = rng.choice(states, residents.sum(), p=shares / shares.sum())
