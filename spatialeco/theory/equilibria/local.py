"""The entry `equilibria`: the non-negative equilibria of the reactions, and their stability."""

from collections.abc import Sequence

import numpy as np

from spatialeco.model import Model
from spatialeco.model.delayed_reactions import DelayedReactions
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import (
    Need,
    Source,
    UniformState,
    UniformStates,
    uniform_states,
)
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import EquilibriaOptions
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.findings import Findings

_NEUTRAL = "an eigenvalue has real part 0, so linearisation cannot tell"
_CONTINUUM = (
    "the equilibria form a continuum, and this point of it was chosen as if there were no delays; "
    "a run may end at another, since a conserved total includes those held up in a delay"
)


class Equilibrium(Findings):
    """One uniform steady state."""

    state: dict[str, float]
    eigenvalues: list[tuple[float, float]] | None  # by falling real part
    stable: bool | None
    type: str | None  # such as "saddle" or "unstable focus"
    isolated: bool  # false for one point of a line or surface of equilibria
    state_from: Source | None = None
    searched: tuple[float, float]  # the range of positive densities


@entry(list[Equilibrium], with_networks(UNIFORM_REACTIONS.plus(frozenset({"delayed"}))))
def equilibria(model: Model[PdeSpec], options: EquilibriaOptions) -> list[Equilibrium]:
    """Every equilibrium that the search finds, sorted by state."""
    reactions = Reactions(model)
    search = uniform_states(reactions, Need.ALL, options.near, options.range)
    if not search.states:
        low, high = search.searched
        raise Undefined(f"none was found with densities of 0 or from {low:g} to {high:g}")
    found, delayed = listed(reactions, search), DelayedReactions(reactions)
    if not delayed.lags.any():
        return found
    return [_with_delays(delayed, *pair) for pair in zip(search, found, strict=True)]


def listed(reactions: Reactions, search: UniformStates) -> list[Equilibrium]:
    """The states of a search as findings."""
    return [_described(reactions, state, search) for state in search]


def _described(reactions: Reactions, state: UniformState, search: UniformStates) -> Equilibrium:
    undefined = {}
    if state.eigenvalues is None:
        why = "the reactions have no derivative at this state"
        undefined = dict.fromkeys(("eigenvalues", "stable", "type"), why)
    elif state.stable is None:
        undefined["stable"] = _NEUTRAL
    return Equilibrium(
        state=reactions.named(state.densities),
        eigenvalues=[(z.real, z.imag) for z in state.eigenvalues] if state.eigenvalues else None,
        stable=state.stable,
        type=_type(state.signs, state.eigenvalues[0].imag != 0) if state.eigenvalues else None,
        isolated=state.isolated,
        state_from=state.source,
        searched=search.searched,
        undefined=undefined,
        warnings=state.warnings + search.warnings * (state is search.states[0]),
    )


def _with_delays(delayed: DelayedReactions, state: UniformState, found: Equilibrium) -> Equilibrium:
    """`eigenvalues` become the roots that grow, and the next few. There are infinitely many."""
    if not state.isolated:
        found = found.model_copy(update={"warnings": (*found.warnings, _CONTINUUM)})
    try:
        system = delayed.linearised(state.densities)
        if not system.feeds_back and state.eigenvalues:
            return found
        roots = system.roots(max(len(state.densities), 2) + 1)
    except Undefined as why:
        undefined = dict.fromkeys(("eigenvalues", "stable", "type"), str(why))
        return found.model_copy(update=dict.fromkeys(undefined) | {"undefined": undefined})
    neutral = abs(roots.real) <= 1e-9 * np.abs(roots)
    if (
        0 in state.signs
        and abs(np.array(state.eigenvalues)[np.equal(state.signs, 0)].imag).min() == 0
    ):
        neutral[np.abs(roots).argmin()] = True  # 0 is a root with any lags, if it is one without
    signs = np.where(neutral, 0, np.sign(roots.real)).astype(int).tolist()
    spirals, highest = roots[0].imag != 0, max(signs)
    return found.model_copy(
        update={
            "eigenvalues": [(z.real, z.imag) for z in roots.tolist()],
            "stable": highest < 0 if highest else None,
            "type": "unstable focus" if spirals and highest > 0 else _type(signs, spirals),
            "undefined": {} if highest else {"stable": _NEUTRAL},
        }
    )


def _type(signs: Sequence[int], spirals: bool) -> str:
    if not all(signs):
        return "non-hyperbolic"
    if max(signs) != min(signs):
        return "saddle focus" if spirals else "saddle"
    return f"{'stable' if signs[0] < 0 else 'unstable'} {'focus' if spirals else 'node'}"
