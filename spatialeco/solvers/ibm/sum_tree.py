"""Events drawn through a tree of the patches' total rates (Gillespie 1977; Gibson and Bruck 2000).

It wastes no trials however uneven the rates are, but each costs several of rejection sampling.
Where rates depend on t or on neighbours the tree holds bounds, and a trial beyond the true rate
does nothing.
"""

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.random import pack, uniform, unpack
from spatialeco.jit.records import bare
from spatialeco.jit.samplers import exponential_by_inversion
from spatialeco.numerics import Array
from spatialeco.solvers.ibm import effects as e
from spatialeco.solvers.ibm.channels import NONE
from spatialeco.solvers.ibm.moves import LOST, MoveTable
from spatialeco.solvers.ibm.neighbourhoods import Sums, patch_changed, set_leaf, show_sums
from spatialeco.solvers.ibm.rates import CHOOSE, TOTAL_RATE

_total_rate, _choose = caller(TOTAL_RATE), caller(CHOOSE)


@compiled
def patch_rates(patches: e.Patches, total_rate: int, rates: Array) -> None:
    """Fill `rates` with the total rate of each patch."""
    for patch in range(len(rates)):
        rates[patch] = _total_rate(total_rate, e.inputs(bare(patches), patch))


def build_tree(rates: Array) -> Array:
    """Node n is the sum of nodes 2n and 2n + 1. The second half holds the patches' rates."""
    tree, end = np.concatenate([np.zeros(len(rates)), rates]), len(rates)
    while end > 1:
        first = (end + 1) // 2
        tree[first:end] = tree[2 * first : 2 * end : 2] + tree[2 * first + 1 : 2 * end : 2]
        end = first
    return tree


@inlined
def _update(
    patches: e.Patches, near: Sums | None, total_rate: int, tree: Array, patch: int
) -> None:
    if near is None:
        rate = _total_rate(total_rate, e.inputs(bare(patches), patch))
        set_leaf(bare(tree), len(tree) // 2, patch, rate)
    else:
        patch_changed(patches, near, total_rate, tree, patch)


@compiled
def run_tree(
    patches: e.Patches,
    move_table: MoveTable,
    near: Sums | None,
    total_rate: int,
    choose: int,
    sums: Array,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    """Carry out the events up to `until`, or until a new plan is due. Returns why it stopped."""
    p, moves, now = bare(patches), bare(move_table), progress[0]
    tree, leaves = bare(sums), len(sums) // 2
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
        if near is not None:
            show_sums(p, near, patch)
        counts, places, constants = e.inputs(p, patch)
        channel = _choose(choose, (counts, places, constants, level, now.time))
        if channel < 0:
            now.patch, outcome = patch, e.BAD_RATE
            break
        if channel < p.channel_count:
            effect = e.effect_of(p, channel)
            if effect.actor != NONE:
                goal, victim, rng = e.act(p, moves, effect, patch, rng)
                alive -= int(goal == LOST) + int(victim != NONE)
                p.last_loss[effect.actor] = now.time
                if victim != NONE:
                    p.last_loss[victim] = now.time
                if goal != LOST and goal != patch:
                    _update(patches, near, total_rate, sums, goal)
            if effect.born != NONE:
                clutches, size, rng = e.litter(effect, rng)
                for _ in range(clutches):
                    goal, born, rng = e.place_clutch(p, moves, effect, patch, size, rng)
                    alive += born
                    if goal != patch:
                        _update(patches, near, total_rate, sums, goal)
            _update(patches, near, total_rate, sums, patch)
        wait, rng = exponential_by_inversion(rng)
        now.next = now.time + wait / tree[1] if tree[1] > 0 else np.inf
        now.trials_left -= 1
        if alive > p.total_limit:
            outcome = e.TOO_MANY
        elif p.crowded[0] != NONE:
            outcome = e.TOO_CROWDED
        elif not tree[1] < np.inf:  # the next plan will say why
            outcome = e.OUTGROWN
        elif now.trials_left <= 0:
            outcome = e.SPENT
        if near is not None and near.outgrown[0] and outcome == e.REACHED:
            outcome = e.OUTGROWN
    pack(rng, state)
    return outcome
