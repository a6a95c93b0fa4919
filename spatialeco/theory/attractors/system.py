"""A lattice of a few patches as one map, with its Jacobian.

Each species is its first type. A state lists the first species' patches, then the second's.
"""

import copy
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from spatialeco.domain.dispersal import landing_on
from spatialeco.formula import Node, name
from spatialeco.jit.function import Program
from spatialeco.jit.lanes import LANES, aligned_zeros
from spatialeco.model import Model
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import DISPERSAL, EDGES, LANDSCAPE, Coverage
from spatialeco.numerics import Array, Floats
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.theory.attractors.findings import Densities
from spatialeco.theory.attractors.loops import ENDING, GROW, iterate
from spatialeco.theory.entry import with_networks

AUTONOMOUS_MAPS = with_networks(Coverage(DISPERSAL | EDGES | LANDSCAPE))


class Orbits(NamedTuple):
    """What became of some starts."""

    states: Floats  # indexed (start, generation, variable); NaN if the orbit has ended
    endings: Array  # an `ENDING` for each start


@cache
def _growth(
    trees: tuple[Node, ...], species: tuple[str, ...], places: tuple[str, ...], *parameters: str
) -> tuple[Program, int]:
    """The growth of a block, in place, and its address. It serves any values of the parameters."""
    program = Program(dict.fromkeys(parameters, 0.0))
    body = program.function("grow", GROW, ["block", "places", "constants", "patches"])
    patch = body.block("for i in range(patches):")
    slots = [f"({k} * patches + i) * {LANES}" for k in range(len(species))]
    reads = [f"load(block, {slot})" for slot in slots]
    reads += [f"load_number(places, i * {len(places)} + {k})" for k in range(len(places))]
    patch.add(*(f"u{k} = {read}" for k, read in enumerate(reads)))
    grown = patch.evaluate(trees, {name(key): f"u{k}" for k, key in enumerate(species + places)})
    for slot, density in zip(slots, grown, strict=True):
        patch.add(f"store(block, {slot}, maths.flushed(spread({density})))")
    body.add("return 0")
    return program, program.address("grow")


class System:
    """One generation of growth and dispersal. With `signed`, negative values end no orbit."""

    def __init__(self, model: Model[CmlSpec], signed: bool) -> None:
        spec, domain = model.spec, model.domain
        self.species, self.signed = tuple(each.name for each in model.residents), signed
        self.cells, self.patches = domain.sites, len(domain.sites)
        self.size = len(self.species) * self.patches
        self._disperses_first = spec.model.disperses_first
        self._moves = np.ones((len(self.species), 1, 1))  # indexed (species, to, from)
        if domain.shape:
            alone = [domain.on_cells(unit) for unit in np.eye(self.patches)]
            ways = [landing_on(spec.dispersal_of(p), domain) for p in spec.model.residents]
            moved = [[domain.on_sites(way.dispersed(field)) for field in alone] for way in ways]
            self._moves = np.array(moved).transpose(0, 2, 1).copy()

        self._places = {k: domain.on_sites(v).astype(float) for k, v in domain.places().items()}
        self._table = np.array([*self._places.values()]).reshape(-1, self.patches).T.copy()
        trees = tuple(each.guarded_reaction for each in model.residents)
        program, self._grow = _growth(trees, self.species, tuple(self._places), *model.constants)
        self._constants = program.values(model.constants)
        self._reactions = Reactions(model).at({k: abs(v).max() for k, v in self._places.items()})

    @property
    def magnitudes(self) -> Floats:
        """For each species, the power of ten nearest to the density that its equations imply."""
        return np.power(10.0, np.log10(self._reactions.scales.densities).round())

    def by_patch(self, states: Floats) -> Floats:
        """With the last axis split into species and patch."""
        return states.reshape(*states.shape[:-1], len(self.species), self.patches)

    def by_species(self, states: Floats) -> Densities:
        """As plain lists whose last index is the patch, or without it if there is only one."""
        parts = np.moveaxis(self.by_patch(states), -2, 0)
        parts = parts[..., 0] if self.patches == 1 else parts
        return dict(zip(self.species, parts.tolist(), strict=True))

    def in_step(self) -> Self:
        """The map as patches in step experience it: each gets back what it sends out."""
        kept = self._moves.sum(axis=2).mean(axis=1)
        kept[abs(kept - 1) < 1e-12] = 1  # so that rounding gives every fraction the same orbit
        alone = copy.copy(self)
        alone._moves = kept[:, None, None] * np.eye(self.patches)
        alone._table = np.repeat(self._table[:1], self.patches, axis=0)
        return alone

    def follow(self, starts: Floats, steps: int, kept: int) -> Orbits:
        """Iterate each of `starts` (start, variable), and keep its last `kept` states."""
        record = np.empty((len(starts), kept, self.size))
        ended = np.zeros(len(starts) + LANES, dtype=ENDING)
        blocks = aligned_zeros(2, self.size, LANES)
        fixed = (self._grow, self._table, self._constants, self._moves)
        flags = (self._disperses_first, self.signed)
        for first in range(0, len(starts), LANES):
            part = slice(first, first + LANES)
            blocks[0] = starts[np.minimum(np.arange(first, first + LANES), len(starts) - 1)].T
            iterate(*fixed, *flags, blocks, steps, record[part], ended[part])
        ended = ended[: len(starts)]
        record[ended["cause"] != 0] = np.nan
        return Orbits(record, ended)

    def jacobians(self, states: Floats) -> Floats:
        """The derivative of a whole generation at each of `states` (state, variable)."""
        before = self.by_patch(states)
        if self._disperses_first:
            before = np.einsum("sij,nsj->nsi", self._moves, before)
        if (abs(before) < RARE).any():  # the limit of rarity, as growth may be 0/0 at 0
            rare = RARE * self.magnitudes[:, None]
            before = np.where(abs(before) < rare, rare, before)
        with np.errstate(all="ignore"):
            local = self._reactions.jacobian(before.swapaxes(0, 1), self._places)
            # Species a in patch i responds to species b in patch j.
            order = "niab,bij->naibj" if self._disperses_first else "njab,aij->naibj"
            return np.einsum(order, local, self._moves).reshape(-1, self.size, self.size)
