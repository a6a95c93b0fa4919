"""A lattice of a few patches as one map, with its Jacobian.

Each species is its first type. A state lists the first species' patches, then the second's.
"""

import copy
from functools import cache
from typing import Any, Self

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid
from spatialeco.domain.dispersal import Landing
from spatialeco.formula import Node, apply, name, where
from spatialeco.jit.cache import function_pointer, load_source
from spatialeco.jit.emit import MATHS, Emitter, indented
from spatialeco.jit.lanes import LANES, aligned_zeros
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.theory.attractors.loops import GROW, Floats, Integers, iterate

_RARE = 1e-100  # stands for 0 in a derivative, since growth may be 0/0 there


@cache
def _kernel(
    trees: tuple[Node, ...],
    species: tuple[str, ...],
    places: tuple[str, ...],
    known: frozenset[str],
) -> tuple[Any, Emitter]:
    """The compiled growth of a block, in place. Other parameter values need no new one."""
    emitter = Emitter(dict.fromkeys(known, 0.0))
    slots = [f"({k} * patches + i) * {LANES}" for k in range(len(species))]
    body = [f"u{k} = load(block, {slot})" for k, slot in enumerate(slots)]
    body += [f"w{k} = load_number(places, i * {len(places)} + {k})" for k in range(len(places))]
    variables = {name(label): f"u{k}" for k, label in enumerate(species)}
    variables |= {name(label): f"w{k}" for k, label in enumerate(places)}
    steps, results = emitter.lines(trees, variables)
    body += steps + [f"new{k} = maths.flushed(spread({r}))" for k, r in enumerate(results)]
    body += [f"store(block, {slot}, new{k})" for k, slot in enumerate(slots)]
    lines = [
        MATHS,
        "from spatialeco.jit.lanes import load, load_number, spread, store\n\n",
        "def grow(block, places, constants, patches):",
        *indented(emitter.constant_lines("load_number(constants, {})")),
        "    for i in range(patches):",
        *indented(body, 2),
        "    return 0\n",
    ]
    return function_pointer(load_source("\n".join(lines)).grow, GROW), emitter


@cache
def _slopes(trees: tuple[Node, ...], species: tuple[str, ...]) -> Any:
    return formula.evaluator([formula.differentiate(t, label) for t in trees for label in species])


class System:
    """With `signed`, a negative value does not end an orbit."""

    def __init__(self, spec: CmlSpec, signed: bool) -> None:
        model, habitat = spec.model, spec.habitat()
        self.species, self.signed = tuple(model.species), signed
        self.cells = np.flatnonzero(np.ones(spec.shape) if habitat is None else habitat)
        self.patches = len(self.cells)
        self.size = len(self.species) * self.patches
        self._disperses_first = model.disperses_first
        self._moves = np.ones((len(self.species), 1, 1))  # indexed (species, to, from)
        if spec.space:
            units = np.eye(int(np.prod(spec.shape)))[self.cells].reshape(-1, *spec.shape)
            landings = [Landing(spec.dispersal_of(p), Grid(spec)) for p in model.residents]
            moved = [[way.dispersed(u).ravel()[self.cells] for u in units] for way in landings]
            self._moves = np.array(moved).transpose(0, 2, 1).copy()

        trees = tuple(model.by_species(model.next_generation(p)) for p in model.residents)
        guarded = tuple(
            where(apply("!=", name(p.species), 0), tree, 0) if p.rules.growth else tree
            for p, tree in zip(model.residents, trees, strict=True)
        )
        constants = model.constants()
        places = {
            label: np.broadcast_to(values, spec.shape).ravel()[self.cells].astype(float)
            for label, values in spec.place_values().items()
        }
        self._grow, emitter = _kernel(guarded, self.species, tuple(places), frozenset(constants))
        self._constants = emitter.values(constants)
        self._places = np.array(list(places.values())).reshape(-1, self.patches).T.copy()
        self._values, self._slopes = constants | places, _slopes(trees, self.species)

    def by_patch(self, states: Floats) -> Floats:
        """With the last axis split into species and patch."""
        return states.reshape(*states.shape[:-1], len(self.species), self.patches)

    def by_species(self, states: Floats) -> dict[str, Any]:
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
        alone._places = np.repeat(self._places[:1], self.patches, axis=0)
        return alone

    def follow(self, starts: Floats, steps: int, kept: int) -> tuple[Floats, Integers]:
        """The last `kept` states of each orbit, and the cause, generation and variable of its end.

        The states of an orbit that has ended are NaN.
        """
        record = np.empty((len(starts), kept, self.size))
        ended = np.zeros((len(starts) + LANES, 3), dtype=np.int64)
        blocks = aligned_zeros(2, self.size, LANES)
        fixed = (self._grow.address, self._places, self._constants, self._moves)
        flags = (self._disperses_first, self.signed)
        for first in range(0, len(starts), LANES):
            part = slice(first, first + LANES)
            blocks[0] = starts[np.minimum(np.arange(first, first + LANES), len(starts) - 1)].T
            iterate(*fixed, *flags, blocks, steps, record[part], ended[part])
        ended = ended[: len(starts)]
        record[ended[:, 0] != 0] = np.nan
        return record, ended

    def jacobians(self, states: Floats) -> Floats:
        """The derivative of a whole generation at each state."""
        before, count = self.by_patch(states), len(self.species)
        if self._disperses_first:
            before = np.einsum("sij,nsj->nsi", self._moves, before)
        before = np.where(abs(before) < _RARE, _RARE, before)
        values = self._values | {label: before[:, k] for k, label in enumerate(self.species)}
        whole = np.empty((len(states), count, self.patches, count, self.patches))
        with np.errstate(all="ignore"):
            for index, slope in enumerate(self._slopes(values)):
                of, by = divmod(index, count)
                slope = np.broadcast_to(slope, (len(states), self.patches))
                if self._disperses_first:
                    whole[:, of, :, by] = slope[:, :, None] * self._moves[by]
                else:
                    whole[:, of, :, by] = self._moves[of] * slope[:, None, :]
        return whole.reshape(-1, self.size, self.size)
