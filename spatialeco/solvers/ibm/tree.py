"""Events drawn through a tree of the patches' total rates (Gillespie 1977; Gibson and Bruck 2000).

It wastes no picks however uneven the rates are, but each costs several times the roster's.
Where rates depend on t the tree holds bounds, and a pick beyond the true rate does nothing.
"""

from typing import Any

import numpy as np

from spatialeco.jit import maths
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.random import pack, uniform, unpack
from spatialeco.numerics import Array
from spatialeco.solvers.ibm import channels as c
from spatialeco.solvers.ibm import effects as e
from spatialeco.solvers.ibm.kernel import CEILING, CHOOSE
from spatialeco.solvers.ibm.moves import LOST, Moves, with_pointers
from spatialeco.solvers.ibm.pointers import ahead, pointer

_ceiling, _choose = caller(CEILING), caller(CHOOSE)


@compiled
def patch_rates(patches: e.Patches, ceiling: int, rates: Array) -> None:
    p = e.patch_pointers(patches)
    for patch in range(len(rates)):
        rates[patch] = _ceiling(ceiling, e.inputs(p, patch))


def plant_tree(rates: Array) -> Array:
    """Node n is the sum of nodes 2n and 2n + 1. The second half holds the patches' rates."""
    tree, end = np.concatenate([np.zeros(len(rates)), rates]), len(rates)
    while end > 1:
        first = (end + 1) // 2
        tree[first:end] = tree[2 * first : 2 * end : 2] + tree[2 * first + 1 : 2 * end : 2]
        end = first
    return tree


@inlined
def _update(p: e.Patches, ceiling: int, tree: Any, leaves: int, patch: int) -> None:
    """Sums are made afresh, so that round-off cannot build up."""
    node, rate = leaves + patch, _ceiling(ceiling, e.inputs(p, patch))
    while node > 1:
        tree[node] = rate
        rate += tree[node ^ 1]
        node >>= 1
    tree[1] = rate


@compiled
def run_tree(
    patches: e.Patches,
    lattice: Moves,
    ceiling: int,
    choose: int,
    sums: Array,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    p, moves, now = e.patch_pointers(patches), with_pointers(lattice), progress[0]
    tree, leaves = pointer(sums), len(sums) // 2
    rng, alive, outcome = unpack(state), patches.totals.sum(), e.REACHED
    while now.next <= until and outcome == e.REACHED:
        now.time = now.next
        chance, rng = uniform(rng)
        node, level = 1, chance * tree[1]
        while node < leaves:
            right = level >= tree[2 * node]
            level -= tree[2 * node] * right
            node = 2 * node + right
        patch = node - leaves
        counts, places, constants = e.inputs(p, patch)
        channel = _choose(choose, (counts, places, constants, level, now.time))
        if channel < 0:
            now.patch, outcome = patch, e.BAD_RATE
            break
        if channel < p.channel_count:
            effect = ahead(p.effects, channel * c.EFFECT_WIDTH)
            if effect[c.ACTOR] != c.NONE:
                goal, victim, rng = e.act(p, moves, effect, patch, rng)
                alive -= int(goal == LOST) + int(victim != c.NONE)
                p.last_loss[effect[c.ACTOR]] = now.time
                if victim != c.NONE:
                    p.last_loss[victim] = now.time
                if goal != LOST and goal != patch:
                    _update(p, ceiling, tree, leaves, goal)
            if effect[c.BORN] != c.NONE:
                clutches, size, rng = e.litter(effect, rng)
                for _ in range(clutches):
                    goal, born, rng = e.bear(p, moves, effect, patch, size, rng)
                    alive += born
                    if goal != patch:
                        _update(p, ceiling, tree, leaves, goal)
            _update(p, ceiling, tree, leaves, patch)
        chance, rng = uniform(rng)
        now.next = now.time - maths.log(1.0 - chance) / tree[1] if tree[1] > 0 else np.inf
        now.picks_left -= 1
        if alive > p.total_limit:
            outcome = e.TOO_MANY
        elif p.crowded[0] != c.NONE:
            outcome = e.TOO_CROWDED
        elif not tree[1] < np.inf:  # the next plan will say why
            outcome = e.OUTGROWN
        elif now.picks_left <= 0:
            outcome = e.SPENT
    pack(rng, state)
    return outcome
